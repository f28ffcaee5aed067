//! What the updater remembers across a restart.
//!
//! It lies in U-Boot's redundant environment, beside the boot counters: a power cut cannot tear
//! it, and a new slot that cannot mount /data still knows that it is on trial.

use std::collections::BTreeSet;
use std::process::Command;

use anyhow::Context;
use serde::{Deserialize, Serialize};

use super::tool;
use crate::daemon::update::progress::UpdateReport;

const VARIABLE: &str = "mobridge_update";

/// The stored record. The versions in both slots read it, so fields may be added, but not changed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Record {
    format: u8,
    pub trial: Option<Trial>,
    /// How the last trial ended.
    pub outcome: UpdateReport,
    /// The version that was last rolled back, which a stick left in must not bring again.
    pub abandoned: Option<String>,
}

/// A slot that has yet to pass its health check.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Trial {
    /// The slot on trial. It must come first: the image's `fall-back` script looks for it there.
    pub slot: String,
    pub version: Option<String>,
    /// Whether the install is known to have finished.
    pub written: bool,
    /// The parts that worked before the restart.
    pub required: BTreeSet<String>,
    /// The required parts that did not work in the new slot.
    pub blamed: BTreeSet<String>,
    /// Why the health check failed.
    pub failure: Option<String>,
}

impl Default for Record {
    fn default() -> Self {
        Self { format: 1, trial: None, outcome: UpdateReport::default(), abandoned: None }
    }
}

impl Record {
    pub(super) fn load() -> anyhow::Result<Self> {
        let environment = tool::run(&mut Command::new("fw_printenv"));
        Ok(Self::find(&environment.context("cannot read the boot loader's environment")?))
    }

    /// Finds the record. An unreadable one counts as empty, so that it cannot bar an update.
    fn find(environment: &str) -> Self {
        let mut lines = environment.lines();
        let json = lines.find_map(|line| line.strip_prefix(VARIABLE)?.strip_prefix('='));
        json.and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default()
    }

    pub(super) fn save(&self) -> anyhow::Result<()> {
        tool::run(Command::new("fw_setenv").args([VARIABLE, &serde_json::to_string(self)?]))
            .context("cannot write the boot loader's environment")?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn format_1_is_read_with_fields_that_a_later_version_added() {
        let record = Record::find(concat!(
            "BOOT_ORDER=B A\nmobridge_updated=no\n",
            r#"mobridge_update={"format":1,"trial":{"slot":"B","version":"0.2.0+1","written":true,"#,
            r#""required":["store"],"later":1},"outcome":{"stage":"confirmed"},"later":2}"#,
        ));
        let json = serde_json::to_string(&record).unwrap();
        assert!(json.contains(r#""trial":{"slot":"B""#), "{json}");
        let trial = record.trial.unwrap();
        assert!(trial.written && trial.required.contains("store"));
        assert_eq!(Record::find("mobridge_update={torn"), Record::default());
    }
}
