//! The `store` part of `status`, put together from the faults of both keepers.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use mobridge_model::health::Part;

use super::disk::{self, Damage};
use super::lock;

/// Damage is mended at once, but stays a fault long enough to be seen and published.
const DAMAGE_SHOWN: Duration = Duration::from_secs(20);

#[derive(Debug)]
pub struct Condition {
    pub part: Part,
    root: PathBuf,
    faults: Mutex<Faults>,
}

#[derive(Debug, Default)]
struct Faults {
    by_keeper: BTreeMap<&'static str, String>,
    damage: Option<(Instant, String)>,
}

impl Condition {
    pub fn new(part: Part, root: PathBuf) -> Self {
        for counter in ["alerts", "alerts_unsaved", "queued", "thinned", "dropped", "lost"] {
            part.count(counter, 0);
        }
        Self { part, root, faults: Mutex::default() }
    }

    pub fn report(&self, keeper: &'static str, error: Option<&io::Error>) {
        let mut faults = lock(&self.faults);
        match error {
            Some(error) => faults.by_keeper.insert(keeper, self.explain(error)),
            None => faults.by_keeper.remove(keeper),
        };
        let damage = faults.damage.as_ref().filter(|(at, _)| at.elapsed() < DAMAGE_SHOWN);
        match faults.by_keeper.values().next().or(damage.map(|(_, text)| text)) {
            Some(fault) => self.part.fault(fault),
            None => self.part.ok(),
        }
    }

    pub fn note(&self, damage: Option<Damage>) {
        let Some(damage) = damage else { return };
        self.part.count("lost", damage.lost);
        self.part.detail("last_damage", damage.to_string());
        self.part.fault(&damage);
        lock(&self.faults).damage = Some((Instant::now(), damage.to_string()));
    }

    fn explain(&self, error: &io::Error) -> String {
        let root = self.root.display();
        let cause = match error.kind() {
            _ if disk::is_full(error) => format!("the disk of {root} is full: free some space"),
            ErrorKind::ReadOnlyFilesystem => {
                format!("{root} is on a read-only file system: check it and mount it for writing")
            }
            ErrorKind::PermissionDenied => {
                format!("permission denied in {root}: give it to this user, or set [store] path")
            }
            ErrorKind::ResourceBusy => {
                format!("{root} is locked by another program: stop that, or set [store] path")
            }
            ErrorKind::TimedOut => format!("the disk of {root} does not answer: check it"),
            _ => format!("cannot use {root}: {error}"),
        };
        format!("{cause}. Alarms go on, and what cannot be stored waits in memory")
    }
}
