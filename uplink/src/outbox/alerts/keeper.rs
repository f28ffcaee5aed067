//! Writes alerts and state as soon as they come, and reads them back at the start.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::ops::ControlFlow;
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::SavedState;
use super::queue::StoredAlert;
use crate::outbox::disk::format::{Key, Value};
use crate::outbox::disk::{self, Shelf};
use crate::outbox::worker::{Keeper, Rest, TICK};
use crate::outbox::{Class, Shared, lock};

/// Removals are gathered for this long. A cut before then costs only a duplicate.
const REMOVAL_DELAY: Duration = Duration::from_millis(500);
/// State that is not urgent is written with the next commit, or after this long.
const LAZY_DELAY: Duration = Duration::from_secs(600);
/// Payloads read at the start. The others are fetched as their turn comes.
const FIRST_READ: usize = 1024;

pub struct AlertKeeper {
    shared: Arc<Shared>,
    shelf: Option<Shelf>,
    last_commit: Instant,
    /// Dropped once the saved state has been read, or has proved out of reach.
    starting: Option<mpsc::Sender<()>>,
}

#[derive(Default)]
struct Contents {
    state: SavedState,
    alerts: Vec<StoredAlert>,
}

impl Contents {
    fn add(&mut self, key: &[u8], value: Value) {
        match Key::parse(key) {
            Some(Key::State(name)) if value.is_readable() => {
                self.state.insert(name.into(), value.body);
            }
            Some(Key::Chunk(Class::Alert, number)) => {
                for alert in value.to_messages(Class::Alert).into_iter().flatten() {
                    let payload = (self.alerts.len() < FIRST_READ).then_some(alert.payload);
                    self.alerts.push((number, alert.topic, payload));
                }
            }
            _ => {}
        }
    }
}

impl AlertKeeper {
    pub fn new(shared: Arc<Shared>, starting: mpsc::Sender<()>) -> Self {
        Self { shared, shelf: None, last_commit: Instant::now(), starting: Some(starting) }
    }

    fn open(&mut self) -> io::Result<Shelf> {
        let site = &self.shared.site;
        site.claim()?;
        let (shelf, damage) = disk::open(site, &site.alerts())?;
        self.shared.condition.note(damage);
        if shelf.unreadable() > 0 {
            self.shared
                .condition
                .part
                .update(|store| store.kept_for_later_version = Some(shelf.unreadable()));
        }
        let mut contents = Contents::default();
        shelf.scan(&[], |key, value| {
            contents.add(key, value);
            ControlFlow::Continue(())
        })?;
        // Past the numbers of a later version's alerts too, which must not be overwritten.
        self.adopt(contents, shelf.tally().next);
        self.fetch(&shelf)?;
        Ok(shelf)
    }

    /// A store that cannot be written still has the open incidents and the undelivered alerts.
    fn read_without_writing(&mut self) {
        let name = format!("mobridge-{:016x}", RandomState::new().hash_one(0));
        let copy = disk::read_copy(&self.shared.site.alerts(), &std::env::temp_dir().join(name));
        if let Ok(entries) = copy {
            let mut contents = Contents::default();
            entries.into_iter().for_each(|(key, value)| contents.add(&key, value));
            self.adopt(contents, 0);
        }
    }

    fn adopt(&self, contents: Contents, next_number: u64) {
        let mut ledger = lock(&self.shared.ledger);
        ledger.state.adopt(&contents.state);
        ledger.alerts.adopt(contents.alerts, next_number);
        self.shared.changed.notify_one();
    }

    fn commit(&mut self, shelf: &mut Shelf, flush: bool) -> io::Result<()> {
        let waited = self.last_commit.elapsed();
        let mut ledger = lock(&self.shared.ledger);
        let (unsaved, delivered) = (ledger.alerts.unsaved(), ledger.alerts.delivered());
        let urgent = flush || ledger.state.urgent || !unsaved.is_empty();
        if !urgent && waited < if delivered.is_empty() { LAZY_DELAY } else { REMOVAL_DELAY } {
            return Ok(());
        }
        let mut edits = ledger.state.take_edits();
        drop(ledger);

        let key = |number: &u64| Key::Chunk(Class::Alert, *number).bytes();
        edits.extend(delivered.iter().map(|number| (key(number), None)));
        for (number, alert) in &unsaved {
            edits.push((key(number), Some(Value::of_messages(std::slice::from_ref(alert)))));
        }
        if !edits.is_empty() {
            shelf.commit(&edits)?;
            lock(&self.shared.ledger).alerts.committed(unsaved.len(), &delivered);
            self.last_commit = Instant::now();
        }
        Ok(())
    }

    fn fetch(&self, shelf: &Shelf) -> io::Result<()> {
        let wanted: Vec<u64> = lock(&self.shared.ledger).alerts.wanted().map(|(n, _)| n).collect();
        let mut fetched = BTreeMap::new();
        for number in wanted {
            let value = shelf.get(&Key::Chunk(Class::Alert, number).bytes())?;
            let alert = value.and_then(|value| value.to_messages(Class::Alert)?.pop());
            fetched.insert(number, alert.ok_or(ErrorKind::InvalidData)?.payload);
        }
        if !fetched.is_empty() {
            for (number, payload) in lock(&self.shared.ledger).alerts.wanted() {
                *payload = fetched.remove(&number);
            }
            self.shared.changed.notify_one();
        }
        Ok(())
    }

    fn keep(&mut self, flush: bool) -> io::Result<()> {
        let mut shelf = self.shelf.take().map_or_else(|| self.open(), Ok)?;
        self.starting = None;
        self.commit(&mut shelf, flush)?;
        self.fetch(&shelf)?;
        self.shared.condition.part.update(|store| store.alerts = shelf.tally().of(Class::Alert));
        self.shelf = Some(shelf);
        Ok(())
    }
}

impl Keeper for AlertKeeper {
    const NAME: &'static str = "alerts";

    fn work(&mut self, flush: bool) -> io::Result<Rest> {
        let kept = self.keep(flush);
        self.shared.show_unsaved(&lock(&self.shared.ledger));
        if let Err(error) = &kept {
            if disk::is_full(error) && !self.shared.site.has_ballast() {
                self.shared.alerts_need_room.store(true, Ordering::Relaxed);
            }
            // What another daemon holds is not ours to send.
            if self.starting.is_some() && error.kind() != ErrorKind::ResourceBusy {
                self.read_without_writing();
            }
            self.starting = None;
        }
        kept.map(|()| Rest { at_most: TICK, fault: None })
    }

    fn close(&mut self) {
        self.shelf = None;
    }
}
