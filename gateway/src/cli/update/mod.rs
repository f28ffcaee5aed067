//! Field updates through RAUC.
//!
//! The updater is `mobridge update`, run as root. It speaks to the daemon through
//! `daemon::update` and the control socket.
//!
//! - `install`, `download`, `confirm` after a boot, and `restart` are its jobs
//! - `rauc` and `record` are the slots, and what is remembered across a restart

pub mod command;
mod confirm;
mod download;
mod examination;

mod install;

mod rauc;
mod record;
mod restart;
mod tool;

use anyhow::Context;
pub use examination::Patience;
pub use install::Source;

use self::rauc::Slots;
use self::record::Record;
use crate::config::Config;
use crate::config::update::Server;
use crate::daemon::socket::Address;
use crate::daemon::update::folder::{Folder, Lock};
use crate::daemon::update::progress::{Progress, Report};

/// There is one at a time on a box.
pub struct Updater {
    folder: Folder,
    daemon: Address,
    server: Option<Server>,
    slots: Slots,
    record: Record,
    /// Whether to restart the box, or to leave that to somebody else.
    restarts: bool,
    tell: fn(&str),
    told: Option<Report>,
    _lock: Lock,
}

impl Updater {
    /// `tell` gets a line for each step.
    pub fn new(config: &Config, restarts: bool, tell: fn(&str)) -> anyhow::Result<Self> {
        let folder = Folder::new(&config.update);
        let lock = folder.lock()?;
        Ok(Self {
            slots: rauc::slots().context("cannot learn the slots from RAUC")?,
            record: Record::load()?,
            daemon: Address::of(config),
            server: config.update.server.clone(),
            folder,
            restarts,
            tell,
            told: None,
            _lock: lock,
        })
    }

    fn report(&mut self, report: Report) {
        if self.told.as_ref() != Some(&report) {
            (self.tell)(&report.to_string());
            self.publish(report);
        }
    }

    /// For `status` alone. An update does not fail for want of it.
    fn publish(&mut self, report: Report) {
        let (slot, pid) = (self.slots.booted.clone(), std::process::id());
        if let Err(error) = self.folder.write(&Progress { report: report.clone(), slot, pid }) {
            (self.tell)(&format!("`mobridge status` cannot show this: {error}"));
        }
        self.told = Some(report);
    }
}
