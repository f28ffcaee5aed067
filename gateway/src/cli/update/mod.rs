//! Field updates through RAUC.
//!
//! The updater is `mobridge update`, run as root. It speaks to the daemon through
//! `daemon::update` and the control socket.
//!
//! - `install`, `download`, `confirm` after a boot, and `restart` are its jobs
//! - `rauc` and `record` are the slots, and what is remembered across a restart

pub(crate) mod command;
mod confirm;
mod download;
mod health_check;
mod install;
mod rauc;
mod record;
mod restart;
mod tool;

use anyhow::Context;
pub use health_check::HealthCheckLimits;
pub use install::Source;

use self::rauc::Slots;
use self::record::Record;
use crate::config::Config;
use crate::config::update::Server;
use crate::daemon::socket::Address;
use crate::daemon::update::folder::{Folder, Lock};
use crate::daemon::update::progress::{Progress, UpdateReport};

/// Installs, confirms and rolls back updates. A lock allows one at a time on a box.
pub struct Updater {
    folder: Folder,
    daemon: Address,
    server: Option<Server>,
    slots: Slots,
    record: Record,
    /// Whether to restart the box, or to leave that to somebody else.
    restarts: bool,
    print: fn(&str),
    last_report: Option<UpdateReport>,
    _lock: Lock,
}

impl Updater {
    /// Takes the lock, and reads the slots and the record. `print` gets a line for each step.
    pub fn new(config: &Config, restarts: bool, print: fn(&str)) -> anyhow::Result<Self> {
        let folder = Folder::new(&config.update);
        let lock = folder.lock()?;
        Ok(Self {
            slots: rauc::slots().context("cannot learn the slots from RAUC")?,
            record: Record::load()?,
            daemon: Address::of(config),
            server: config.update.server.clone(),
            folder,
            restarts,
            print,
            last_report: None,
            _lock: lock,
        })
    }

    /// Prints and publishes a report, unless it repeats the last.
    fn report(&mut self, report: UpdateReport) {
        if self.last_report.as_ref() != Some(&report) {
            (self.print)(&report.to_string());
            self.publish(report);
        }
    }

    /// Writes the progress file. It is for `status` alone, so an update does not fail without it.
    fn publish(&mut self, report: UpdateReport) {
        let slot = self.slots.booted.clone();
        let pid = std::process::id();
        if let Err(error) = self.folder.write(&Progress { report: report.clone(), slot, pid }) {
            (self.print)(&format!("`mobridge status` cannot show this: {error}"));
        }
        self.last_report = Some(report);
    }
}
