//! Writes alerts and state as soon as they come, and reads them back at the start.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::ops::ControlFlow;
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::SavedState;
use super::queue::{StoredAlert, Summary};
use crate::outbox::disk::format::{Key, Value};
use crate::outbox::disk::{self, Db};
use crate::outbox::worker::{Idle, POLL_INTERVAL, Writer};
use crate::outbox::{Class, Shared, lock};

/// How long removals are gathered. A power cut before then costs only a duplicate.
const REMOVAL_DELAY: Duration = Duration::from_millis(500);
/// State that is not urgent is written with the next commit, or after this long.
const LAZY_WRITE_DELAY: Duration = Duration::from_secs(600);
/// How many strangers' payloads are kept at the start. The others are fetched as their turn comes.
const PRELOADED_PAYLOADS: usize = 1024;

pub(crate) struct AlertWriter {
    shared: Arc<Shared>,
    db: Option<Db>,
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
                for alert in value.to_messages(Class::Alert).unwrap_or_default() {
                    let summary = Summary::of(&alert.payload);
                    let is_kept = summary.own_crew || self.alerts.len() < PRELOADED_PAYLOADS;
                    let payload = is_kept.then_some(alert.payload);
                    self.alerts.push(StoredAlert { number, topic: alert.topic, summary, payload });
                }
            }
            _ => {}
        }
    }
}

impl AlertWriter {
    pub(crate) fn new(shared: Arc<Shared>, starting: mpsc::Sender<()>) -> Self {
        Self { shared, db: None, last_commit: Instant::now(), starting: Some(starting) }
    }

    fn open(&mut self) -> io::Result<Db> {
        let dir = &self.shared.dir;
        dir.claim()?;
        let (db, damage) = disk::open(dir, &dir.alerts())?;
        lock(&self.shared.durable).state.damaged |= damage.is_some();
        self.shared.health.report_damage(damage);
        if db.unreadable() > 0 {
            self.shared
                .health
                .part
                .update(|store| store.kept_for_later_version = Some(db.unreadable()));
        }
        let mut contents = Contents::default();
        db.scan(&[], |key, value| {
            contents.add(key, value);
            ControlFlow::Continue(())
        })?;
        // Past the numbers of a later version's alerts too, which must not be overwritten.
        self.merge_stored(contents, db.counts().next);
        self.fetch(&db)?;
        Ok(db)
    }

    /// Reads a copy of a store that cannot be written, since it still has the open incidents and
    /// the undelivered alerts.
    fn read_without_writing(&mut self) {
        let name = format!("mobridge-{:016x}", RandomState::new().hash_one(0));
        let copy = disk::read_copy(&self.shared.dir.alerts(), &std::env::temp_dir().join(name));
        if let Ok(entries) = copy {
            let mut contents = Contents::default();
            for (key, value) in entries {
                contents.add(&key, value);
            }
            self.merge_stored(contents, 0);
        }
    }

    fn merge_stored(&self, contents: Contents, next_number: u64) {
        let mut durable = lock(&self.shared.durable);
        durable.state.merge_stored(&contents.state);
        durable.alerts.merge_stored(contents.alerts, next_number);
        self.shared.changed.notify_one();
    }

    fn commit(&mut self, db: &mut Db, flush: bool) -> io::Result<()> {
        let waited = self.last_commit.elapsed();
        let mut durable = lock(&self.shared.durable);
        let unsaved = durable.alerts.number_unsaved();
        let delivered = durable.alerts.delivered();
        let urgent = flush || durable.state.urgent || !unsaved.is_empty();
        let delay = if delivered.is_empty() { LAZY_WRITE_DELAY } else { REMOVAL_DELAY };
        if !urgent && waited < delay {
            return Ok(());
        }
        let mut edits = durable.state.take_edits();
        drop(durable);

        let key = |number: &u64| Key::Chunk(Class::Alert, *number).bytes();
        edits.extend(delivered.iter().map(|number| (key(number), None)));
        for (number, alert) in &unsaved {
            edits.push((key(number), Some(Value::of_messages(std::slice::from_ref(alert)))));
        }
        if !edits.is_empty() {
            db.commit(&edits)?;
            lock(&self.shared.durable).alerts.committed(&unsaved, &delivered);
            self.last_commit = Instant::now();
        }
        Ok(())
    }

    /// Loads the payloads of the alerts whose turn is near.
    fn fetch(&self, db: &Db) -> io::Result<()> {
        let wanted = lock(&self.shared.durable).alerts.wanted();
        for (topic, numbers) in wanted {
            let mut payloads = BTreeMap::new();
            for number in numbers {
                let value = db.get(&Key::Chunk(Class::Alert, number).bytes())?;
                let alert = value.and_then(|value| value.to_messages(Class::Alert)?.pop());
                payloads.insert(number, alert.ok_or(ErrorKind::InvalidData)?.payload);
            }
            lock(&self.shared.durable).alerts.fetched(&topic, payloads);
            self.shared.changed.notify_one();
        }
        Ok(())
    }

    fn write_and_fetch(&mut self, flush: bool) -> io::Result<()> {
        let mut db = self.db.take().map_or_else(|| self.open(), Ok)?;
        self.starting = None;
        self.commit(&mut db, flush)?;
        self.fetch(&db)?;
        self.shared.health.part.update(|store| store.alerts = db.counts().of(Class::Alert));
        self.db = Some(db);
        Ok(())
    }
}

impl Writer for AlertWriter {
    const NAME: &'static str = "alerts";

    fn work(&mut self, flush: bool) -> io::Result<Idle> {
        let result = self.write_and_fetch(flush);
        self.shared.report_unsaved(&lock(&self.shared.durable));
        if let Err(error) = &result {
            if disk::is_full(error) && !self.shared.dir.has_ballast() {
                self.shared.alerts_need_room.store(true, Ordering::Relaxed);
            }
            // What another daemon holds is not ours to send.
            if self.starting.is_some() && error.kind() != ErrorKind::ResourceBusy {
                self.read_without_writing();
            }
            self.starting = None;
        }
        result.map(|()| Idle { max_sleep: POLL_INTERVAL, fault: None })
    }

    fn close(&mut self) {
        self.db = None;
    }
}
