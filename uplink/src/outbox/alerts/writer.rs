//! Writes alerts and state as soon as they come, and reads them back at the start.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::SavedState;
use super::queue::{StoredAlert, Summary};
use crate::outbox::disk::format::{Key, Value};
use crate::outbox::disk::{self, Db, EarlierMarkers, Manifest};
use crate::outbox::worker::{Idle, POLL_INTERVAL, Writer};
use crate::outbox::{Class, Loading, Shared, lock};

/// How long removals are gathered. A power cut before then costs only a duplicate.
const REMOVAL_DELAY: Duration = Duration::from_millis(500);
/// State that is not urgent is written with the next commit, or after this long.
const LAZY_WRITE_DELAY: Duration = Duration::from_secs(600);
/// The size of a write, without its alerts, that only a flood of incidents reaches. The relay's state
/// is then large and changes with each, so the next write waits for strangers' events to gather.
const LARGE_WRITE_BYTES: usize = 64 << 10;
const DELAY_AFTER_LARGE_WRITE: Duration = Duration::from_secs(1);
/// How many strangers' payloads are kept at the start. The others are fetched as their turn comes.
const PRELOADED_PAYLOADS: usize = 1024;

pub(crate) struct AlertWriter {
    shared: Arc<Shared>,
    db: Option<Db>,
    last_commit: Instant,
    last_was_large: bool,
    manifest: Manifest,
    /// Whether a database, or a copy of it, has been read.
    has_read: bool,
    /// They go once the loss that they tell of is in the database.
    earlier_markers: Option<EarlierMarkers>,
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
    pub(crate) fn new(shared: Arc<Shared>) -> Self {
        Self {
            shared,
            db: None,
            last_commit: Instant::now(),
            last_was_large: false,
            manifest: Manifest::default(),
            has_read: false,
            earlier_markers: None,
        }
    }

    fn open(&mut self) -> io::Result<Db> {
        let dir = &self.shared.dir;
        dir.claim()?;
        if !self.has_read && dir.has_no_state() {
            // A first start need not wait for the database to be made.
            self.merge_stored(Contents::default(), 0);
            self.shared.set_loading(Loading::Done);
        }
        let (db, damage) = disk::open(&self.shared.dir, &self.shared.dir.alerts())?;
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
        self.manifest = Manifest::of(&contents.state);
        // Past the numbers of a later version's alerts too, which must not be overwritten.
        self.merge_stored(contents, db.counts().next);
        let fetched = self.fetch(&db);
        self.shared.set_loading(Loading::Done);
        fetched?;
        self.write_manifest(&db);
        self.shared.dir.note_created();
        Ok(db)
    }

    /// Reads a copy of a store that cannot be written, since it still has the open incidents and
    /// the undelivered alerts.
    fn read_without_writing(&mut self) -> io::Result<()> {
        let dir = &self.shared.dir;
        let scratch = format!("mobridge-{:016x}", RandomState::new().hash_one(0));
        let copy = disk::examine(dir, &dir.alerts(), &std::env::temp_dir().join(scratch))?;
        let mut contents = Contents::default();
        for (key, value) in copy.entries {
            contents.add(&key, value);
        }
        self.merge_stored(contents, 0);
        Ok(())
    }

    /// Makes the best of a store that has failed before it could be read.
    fn start_without_store(&mut self, error: &io::Error) {
        let loading = if disk::is_held_by_a_daemon(error) {
            Loading::HeldByAnotherDaemon
        } else if error.kind() == ErrorKind::ResourceBusy {
            // What another program holds may yet change.
            Loading::Failed
        } else if self.shared.dir.has_no_state() {
            Loading::NoFiles
        } else if disk::is_about_the_system(error) && self.read_without_writing().is_ok() {
            Loading::Done
        } else {
            Loading::Failed
        };
        self.shared.set_loading(loading);
    }

    fn merge_stored(&mut self, contents: Contents, next_number: u64) {
        let earlier = if self.has_read { None } else { self.shared.marker.earlier() };
        let mut durable = lock(&self.shared.durable);
        durable.state.merge_stored(&contents.state);
        if let Some(earlier) = earlier {
            durable.state.add_loss(&earlier.keys);
            self.earlier_markers = Some(earlier);
        }
        durable.alerts.merge_stored(contents.alerts, next_number);
        drop(durable);
        self.has_read = true;
        self.shared.changed.notify_one();
    }

    /// A failure costs only the names of what later damage takes.
    fn write_manifest(&mut self, db: &Db) {
        self.manifest.commits = db.counts().commits;
        self.manifest.messages = db.counts().messages();
        let _ = self.manifest.write(&self.shared.dir);
    }

    fn commit(&mut self, db: &mut Db, flush: bool) -> io::Result<()> {
        let waited = self.last_commit.elapsed();
        let mut durable = lock(&self.shared.durable);
        let is_gathering = self.last_was_large && waited < DELAY_AFTER_LARGE_WRITE;
        if is_gathering && !flush && durable.alerts.can_wait() {
            return Ok(());
        }
        let unsaved = durable.alerts.number_unsaved();
        let delivered = durable.alerts.delivered();
        let urgent = flush || durable.state.urgent || !unsaved.is_empty();
        let delay = if delivered.is_empty() { LAZY_WRITE_DELAY } else { REMOVAL_DELAY };
        if !urgent && waited < delay {
            return Ok(());
        }
        let mut edits = durable.state.take_edits();
        durable.unsaved.begin_commit();
        drop(durable);
        let state_bytes = edits.iter().filter_map(|(_, value)| Some(value.as_ref()?.body.len()));
        self.last_was_large = state_bytes.sum::<usize>() >= LARGE_WRITE_BYTES;

        let key = |number: &u64| Key::Chunk(Class::Alert, *number).bytes();
        edits.extend(delivered.iter().map(|number| (key(number), None)));
        for (number, alert) in &unsaved {
            edits.push((key(number), Some(Value::of_messages(std::slice::from_ref(alert)))));
        }
        if !edits.is_empty() {
            db.commit(&edits)?;
            self.manifest.apply(&edits);
            self.write_manifest(db);
            lock(&self.shared.durable).alerts.committed(&unsaved, &delivered);
            self.last_commit = Instant::now();
        }
        lock(&self.shared.durable).unsaved.committed();
        if let Some(earlier) = self.earlier_markers.take() {
            self.shared.marker.remove_earlier(earlier);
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
            if !self.has_read {
                self.start_without_store(error);
            }
        }
        lock(&self.shared.durable).unsaved.is_failing = result.is_err();
        self.shared.update_marker();
        result.map(|()| Idle { max_sleep: POLL_INTERVAL, fault: None })
    }

    fn close(&mut self) {
        self.db = None;
    }
}
