//! The `store` part of `status`, put together from the faults of both writers.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use mobridge_model::health::{Cause, Part, details};

use super::disk::{self, Damage};
use super::lock;

/// How long damage stays a fault. It is repaired at once, but must be seen and published.
const DAMAGE_FAULT_DURATION: Duration = Duration::from_secs(20);

#[derive(Debug)]
pub(super) struct StoreHealth {
    pub part: Part<details::Store>,
    root: PathBuf,
    faults: Mutex<Faults>,
}

#[derive(Debug, Default)]
struct Faults {
    by_writer: BTreeMap<&'static str, Cause>,
    damage: Option<(Instant, Cause)>,
}

impl StoreHealth {
    pub(super) fn new(part: Part<details::Store>, root: PathBuf) -> Self {
        Self { part, root, faults: Mutex::default() }
    }

    /// Sets or clears one writer's fault.
    pub(super) fn report(&self, writer: &'static str, error: Option<&io::Error>) {
        let mut faults = lock(&self.faults);
        match error {
            Some(error) => faults.by_writer.insert(writer, self.explain(error)),
            None => faults.by_writer.remove(writer),
        };
        let damage = faults.damage.as_ref().filter(|(at, _)| at.elapsed() < DAMAGE_FAULT_DURATION);
        match faults.by_writer.values().next().or(damage.map(|(_, cause)| cause)) {
            Some(cause) => self.part.fail(cause.clone()),
            None => self.part.ok(),
        }
    }

    /// Counts the messages lost to damage, and shows it as a fault.
    pub(super) fn report_damage(&self, damage: Option<Damage>) {
        let Some(damage) = damage else { return };
        let lost_state = damage.lost_state.as_ref().map_or(0, |loss| loss.count);
        self.part.update(|store| {
            store.lost = store.lost.saturating_add(damage.lost);
            if lost_state > 0 {
                *store.lost_state.get_or_insert(0) += lost_state;
            }
        });
        let cause = Cause::from(damage);
        self.part.update(|store| store.last_damage = Some(cause.to_string()));
        self.part.fail(cause.clone());
        lock(&self.faults).damage = Some((Instant::now(), cause));
    }

    fn explain(&self, error: &io::Error) -> Cause {
        let path = self.root.display().to_string();
        match error.kind() {
            _ if disk::is_full(error) => Cause::StoreFull { path },
            ErrorKind::ReadOnlyFilesystem => Cause::StoreReadOnly { path },
            ErrorKind::PermissionDenied => Cause::StorePermissionDenied { path },
            ErrorKind::ResourceBusy => Cause::StoreLocked { path },
            ErrorKind::TimedOut => Cause::StoreNoAnswer { path },
            _ => Cause::StoreUnusable { path, error: error.to_string() },
        }
    }
}
