//! RAUC's command line. RAUC alone checks signatures, writes slots and sets the boot order.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, bail, ensure};
use serde::Deserialize;

use super::tool;

/// The state of the two slots, which go by their boot names, `A` and `B`.
#[derive(Debug, PartialEq)]
pub(super) struct Slots {
    pub compatible: String,
    pub booted: String,
    pub other: String,
    pub other_is_good: bool,
    pub other_is_next: bool,
    /// The other slot's version, which is unknown if it is still as it was flashed.
    pub other_version: Option<String>,
}

#[derive(Debug, Deserialize)]
pub(super) struct Bundle {
    pub compatible: String,
    pub version: Option<String>,
}

#[derive(Deserialize)]
struct Status {
    compatible: String,
    boot_primary: Option<String>,
    slots: Vec<BTreeMap<String, Slot>>,
}

#[derive(Deserialize)]
struct Slot {
    bootname: Option<String>,
    state: String,
    boot_status: Option<String>,
    #[serde(default)]
    slot_status: serde_json::Value,
}

fn rauc(arguments: &[&str]) -> Command {
    let mut command = Command::new("rauc");
    command.args(arguments);
    command
}

pub(super) fn slots() -> anyhow::Result<Slots> {
    read_slots(&tool::run(&mut rauc(&["status", "--detailed", "--output-format=json"]))?)
}

fn read_slots(json: &str) -> anyhow::Result<Slots> {
    let status: Status = serde_json::from_str(json)?;
    let bootable = status.slots.iter().flatten();
    let (booted, others): (Vec<_>, Vec<_>) = bootable
        .filter_map(|(name, slot)| Some((name, slot.bootname.clone()?, slot)))
        .partition(|(.., slot)| slot.state == "booted");
    let ([(_, booted, _)], [(name, other, slot)]) = (&booted[..], &others[..]) else {
        bail!("there must be one slot that is running, and one other");
    };
    Ok(Slots {
        compatible: status.compatible,
        booted: booted.clone(),
        other: other.clone(),
        other_is_good: slot.boot_status.as_deref() == Some("good"),
        other_is_next: status.boot_primary.as_ref() == Some(name),
        other_version: slot.slot_status["bundle"]["version"].as_str().map(Into::into),
    })
}

/// Checks the signature. `path` is absolute, so RAUC cannot take it for an option or a URL.
pub(super) fn inspect(path: &Path) -> anyhow::Result<Bundle> {
    let json = tool::run(rauc(&["info", "--output-format=json"]).arg(path))?;
    serde_json::from_str(&json).context("cannot read RAUC's answer")
}

/// Writes the other slot, and makes it the next to boot.
pub(super) fn install(path: &Path, mut progress: impl FnMut(u8)) -> anyhow::Result<()> {
    let mut child = tool::spawn(rauc(&["install"]).arg(path))?;
    let stdout = child.stdout.take().expect("`tool::spawn` pipes standard output");
    let lines = BufReader::new(stdout).split(b'\n');
    let mut cause = None;
    for line in lines.map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        if let Some(error) = line.strip_prefix("LastError: ") {
            cause = Some(error.to_owned());
        } else if let Some(Ok(percent)) = line.split_once('%').map(|(n, _)| n.trim().parse()) {
            progress(percent);
        }
    }
    let output = child.wait_with_output()?;
    let cause = cause.or_else(|| tool::last_line(&output.stderr));
    ensure!(output.status.success(), cause.unwrap_or_else(|| format!("rauc: {}", output.status)));
    Ok(())
}

#[derive(Clone, Copy)]
pub(super) enum Mark {
    BootedGood,
    BootedBad,
    OtherBad,
    OtherNext,
}

pub(super) fn mark(mark: Mark) -> anyhow::Result<()> {
    let (verb, slot) = match mark {
        Mark::BootedGood => ("mark-good", "booted"),
        Mark::BootedBad => ("mark-bad", "booted"),
        Mark::OtherBad => ("mark-bad", "other"),
        Mark::OtherNext => ("mark-active", "other"),
    };
    tool::run(&mut rauc(&["status", verb, slot])).with_context(|| format!("{verb} failed"))?;
    Ok(())
}
