//! Field updates through RAUC.
//!
//! The updater is `mobridge update`, run as root. The daemon has no privilege: it only shows the
//! updater's progress, passes on the shore's order, and says whether a restart must wait.
//!
//! - the updater: `install`, `download`, `confirm` after a boot, `restart`; `rauc` and `record`
//! - the daemon: `monitor`
//! - between them: `folder` and `progress`

mod confirm;
mod download;
mod examination;
mod folder;
mod install;
mod monitor;
mod progress;
mod rauc;
mod record;
mod restart;
mod tool;

use anyhow::Context;
pub use examination::Patience;
pub use install::Source;
pub use mobridge_model::update::BundleName;
pub use monitor::{Postbox, show};

use self::folder::{Folder, Lock};
use self::progress::{Progress, Report};
use self::rauc::Slots;
use self::record::Record;
use crate::config::Config;
use crate::config::update::Server;
use crate::control::socket::Address;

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
