//! The checks that touch no device: the configuration, permissions, the store and the clock.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use mobridge_model::clock::earliest_plausible;
use rustix::fs::Access;

use super::Findings;
use super::account::Account;
use crate::config::Config;
use crate::config::input::Endpoint;
use crate::config::output::Destination;
use crate::config::store::StoreConfig;

const READ_AND_WRITE: Access = Access::READ_OK.union(Access::WRITE_OK);
/// The least free space for the store. Alerts and their reserve take less than this.
const MIN_FREE_MB: u64 = 16;
/// `statfs`'s numbers for tmpfs and ramfs.
const RAM_FILE_SYSTEMS: [u32; 2] = [0x0102_1994, 0x8584_58F6];
const MAX_CLOCK_ERROR_S: i64 = 10;

pub(super) fn check(file: &Path, config: &Config, account: &Account, findings: &mut Findings) {
    configuration(file, config, findings.on("configuration"));
    permissions(file, config, account, findings.on("permissions"));
    store(&config.store, account, findings.on("store"));
}

fn configuration(file: &Path, config: &Config, findings: &mut Findings) {
    findings.ok(format_args!("{} is valid, for vessel {}", file.display(), config.vessel.mmsi));
    if config.radio.is_empty() && config.input.is_empty() {
        findings.fail("nothing can be heard: add a [[radio]] or an [[input]]");
        return;
    }
    for warning in config.warnings() {
        findings.warn(format_args!("{warning}; add the section if the boat is to have it"));
    }
    if config.siren.is_none() {
        findings.warn("no [siren]: only an open page will sound an alarm; wire one and add it");
    }
    if config.crew.is_empty() {
        findings.warn("no [[crew]]: an alarm will not say who it is; add each beacon aboard");
    }
}

fn permissions(file: &Path, config: &Config, account: &Account, findings: &mut Findings) {
    let devices = devices(config);
    let files = files(file, config);
    let before = findings.all.len();
    let wanted = (devices.iter().map(|(path, group)| (path, Some(group))))
        .chain(files.iter().map(|path| (path, None)));
    for (path, group) in wanted {
        let access = if group.is_some() { READ_AND_WRITE } else { Access::READ_OK };
        let Err(error) = account.check_access(path, access) else { continue };
        let name = path.display();
        let user = account.name();
        findings.fail(match (error.kind(), group) {
            (ErrorKind::NotFound, Some(_)) => {
                format!("there is no {name}: plug it in, or add its overlay to config.txt and reboot")
            }
            (ErrorKind::NotFound, None) => format!("there is no {name}: correct its path"),
            (_, Some(group)) => format!(
                "{user} cannot use {name}: {error}; the user and the device both need the group {group}"
            ),
            (_, None) => format!(
                "{user} cannot read {name}: {error}; `chgrp mobridge` it, `chmod 640` it, and check its folder"
            ),
        });
    }
    if findings.all.len() == before {
        findings.ok(format_args!("{} can open every device and file", account.name()));
    }
}

/// The devices that the configuration names, each with its usual group.
fn devices(config: &Config) -> Vec<(PathBuf, &'static str)> {
    let mut devices = Vec::new();
    for wiring in config.radio.iter().map(|radio| radio.wiring()) {
        devices.push((wiring.spi, "spi"));
        devices.extend(wiring.sdn.map(|(chip, _)| (chip, "gpio")));
    }
    devices.extend(config.siren.iter().map(|siren| (siren.gpio_chip.clone(), "gpio")));
    devices.extend(config.beidou.iter().map(|beidou| (beidou.port.clone().into(), "dialout")));
    for input in &config.input {
        if let Endpoint::Serial(port) = &input.url {
            devices.push((port.clone(), "dialout"));
        }
    }
    for output in &config.output {
        if let Destination::Serial(port) = &output.url {
            devices.push((port.clone(), "dialout"));
        }
    }
    devices.sort();
    devices.dedup();
    devices
}

fn files(file: &Path, config: &Config) -> Vec<PathBuf> {
    let secrets = (config.mqtt.iter())
        .flat_map(|mqtt| [&mqtt.password_file, &mqtt.ca_file, &mqtt.cert_file, &mqtt.key_file]);
    let named = secrets.chain(config.radio.iter().map(|radio| &radio.patch)).flatten().cloned();
    named.chain([file.into()]).collect()
}

/// Checks the store's folder and disk. It creates nothing: a folder made by root would lock the
/// daemon out.
fn store(config: &StoreConfig, account: &Account, findings: &mut Findings) {
    let name = config.path.display();
    let path = Path::new(".").join(&config.path);
    let Some(folder) = path.ancestors().find(|folder| folder.exists()) else { return };
    if !folder.is_dir() {
        findings.fail(format_args!("{} is no folder: set [store] path", folder.display()));
        return;
    }
    // The service manager makes the usual folder for the daemon.
    let is_to_be_made = folder != path && config.path == StoreConfig::default().path;
    if let Err(error) = account.check_access(folder, Access::WRITE_OK | Access::EXEC_OK)
        && !(is_to_be_made && *account != Account::Own)
    {
        findings.fail(format_args!(
            "{} cannot write in {}: {error}; give it {name}, or set [store] path",
            account.name(),
            folder.display()
        ));
        return;
    }
    let disk = match rustix::fs::statfs(folder) {
        Ok(disk) => disk,
        Err(error) => {
            findings.fail(format_args!("{name}: {error}; check its disk"));
            return;
        }
    };
    let free_mb = disk.f_bavail.saturating_mul(disk.f_bsize as u64) / 1_000_000;
    if RAM_FILE_SYSTEMS.contains(&(disk.f_type as u32)) {
        findings.fail(format_args!(
            "{name} is in memory, so a power cut would lose open incidents: set [store] path"
        ));
    } else if free_mb < MIN_FREE_MB {
        findings.fail(format_args!("the disk of {name} has only {free_mb} MB left: free some"));
    } else if folder != path && free_mb < config.quota.bytes / 1_000_000 {
        findings.warn(format_args!(
            "{name} has {free_mb} MB, which is less than `quota_mb`: lower that, or free some"
        ));
    } else {
        findings.ok(format_args!("{name} can be written, with {free_mb} MB free"));
    }
}

/// Checks the system clock against `best`: the date by GNSS, or the one that the daemon trusts.
pub(super) fn clock(system: Timestamp, best: Option<Timestamp>, findings: &mut Findings) {
    findings.on("clock");
    let error = best.map(|best| system.duration_since(best).as_secs().abs());
    match error {
        Some(seconds) if seconds > MAX_CLOCK_ERROR_S => findings.warn(format_args!(
            "the system says {system:.0}, which is {seconds} s from GNSS. Alerts carry the GNSS \
             date, but the log does not: set the clock, or fit its battery"
        )),
        None if system < earliest_plausible() => findings.fail(format_args!(
            "the date is unknown (the system says {system:.0}): connect GNSS, or set the clock"
        )),
        _ => findings.ok(format_args!("{system:.0}")),
    }
}
