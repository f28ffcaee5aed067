//! Store and forward: what is handed in here stays until the broker has accepted it.
//!
//! ```text
//! record ──► alerts' queue ◄─► writer thread ◄─► one database, with the saved state
//! publish ─► traffic queue ◄─► writer thread ◄─► a series of volumes, within the quota
//!                 └─► take, settle ─► mqtt
//! ```
//!
//! The queues are in memory and their locks are never held over I/O, so a dead disk delays
//! neither the alarm nor the link.

mod alerts;
mod disk;
#[cfg(feature = "fuzz")]
pub mod fuzz;
mod publication;
mod store_health;
#[cfg(test)]
mod tests;
mod traffic;
mod worker;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use mobridge_model::health::{Health, details};
use mobridge_rules::incident::IncidentId;
use mobridge_rules::saved;
use serde::de::DeserializeOwned;
use tokio::sync::{Notify, watch};

pub use self::alerts::delivery::Delivery;
use self::alerts::{AlertQueue, AlertTicket, AlertWriter, Unsaved, delivery};
pub use self::alerts::{SavedState, Slot, StateStore};
pub use self::disk::StateLoss;
pub use self::publication::{Class, Publication};
use self::store_health::StoreHealth;
use self::traffic::{TrafficQueue, TrafficTicket, TrafficWriter};
use self::worker::Worker;
use crate::config::store::StoreConfig;

/// How long `open` waits for the saved state to be read.
const OPEN_TIMEOUT: Duration = Duration::from_millis(4500);
const CLOSE_TIMEOUT: Duration = Duration::from_secs(10);
/// The prefix of the state keys that `mqtt` keeps.
const SENDER_KEY_PREFIX: &str = "mqtt.";

/// A handle to the store. Clones share it.
#[derive(Clone, Debug)]
pub struct Outbox {
    shared: Arc<Shared>,
    alert_worker: Worker,
    traffic_worker: Worker,
    /// Wakes the thread that marks unsaved state.
    marker_wake: mpsc::SyncSender<()>,
}

/// What the handles and both writer threads share.
#[derive(Debug)]
struct Shared {
    durable: Mutex<AlertsAndState>,
    traffic: Mutex<TrafficQueue>,
    dir: disk::StoreDir,
    marker: disk::UnsavedMarker,
    health: StoreHealth,
    alerts_need_room: AtomicBool,
    is_closed: AtomicBool,
    /// Wakes the sender when there may be something new to take.
    changed: Notify,
    loading: watch::Sender<Loading>,
    /// Dropped once the saved state has been read, or has proved out of reach.
    starting: Mutex<Option<mpsc::Sender<()>>>,
}

/// How far the reading of the saved state has got. It is tried until it is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loading {
    Pending,
    Failed,
    /// The store has no files, and none can be made.
    NoFiles,
    HeldByAnotherDaemon,
    Done,
}

impl Shared {
    fn set_loading(&self, loading: Loading) {
        self.loading.send_if_modified(|old| std::mem::replace(old, loading) != loading);
        lock(&self.starting).take();
    }

    /// Brings the marker of unsaved state up to date. It waits for the disk.
    fn update_marker(&self) {
        if *self.loading.borrow() != Loading::HeldByAnotherDaemon {
            self.marker.update(|| lock(&self.durable).unsaved.keys_at_risk(Instant::now()));
        }
    }

    /// Starts the thread that keeps the marker while the alerts' own hangs or waits to try again.
    /// It ends with the store, or with the last sender.
    fn spawn_marker_thread(self: Arc<Self>) -> mpsc::SyncSender<()> {
        let (wake, wake_ups) = mpsc::sync_channel(1);
        let run = move || {
            while wake_ups.recv_timeout(worker::POLL_INTERVAL)
                != Err(RecvTimeoutError::Disconnected)
                && !self.is_closed.load(Ordering::Relaxed)
            {
                self.update_marker();
            }
        };
        if let Err(error) = std::thread::Builder::new().name("store-marker".into()).spawn(run) {
            tracing::warn!("store: cannot start the thread that marks unsaved state: {error}");
        }
        wake
    }

    /// Puts the count of unsaved alerts in `status`. Called under the lock, so that an older count
    /// never replaces a newer.
    fn report_unsaved(&self, durable: &AlertsAndState) {
        self.health
            .part
            .update(|store| store.alerts_unsaved = durable.alerts.count_unsaved() as u64);
    }
}

/// The alerts and the saved state. They share a lock, so that an event and the state behind it are
/// in the same commit.
#[derive(Debug, Default)]
struct AlertsAndState {
    alerts: AlertQueue,
    state: StateStore,
    unsaved: Unsaved,
}

/// A message that the sender has taken. The sender must settle its ticket.
#[derive(Debug)]
pub(crate) struct Lease {
    pub publication: Publication,
    pub retain: bool,
    pub ticket: Ticket,
}

/// Identifies a leased message to `settle`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Ticket {
    Alert(AlertTicket),
    Traffic(TrafficTicket),
}

/// How an attempt to send a message ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SendOutcome {
    Accepted,
    /// It stays stored, and its topic is paused until `retry_refused`.
    Refused,
    /// It stays stored until `retry_refused`, and the rest of its topic goes on.
    SetAside,
    /// The connection ended first. It is sent again.
    Unknown,
}

impl Outbox {
    /// [`Self::start`], and a wait for the saved state, which is empty if it does not come in time.
    pub fn open(config: &StoreConfig, health: &Health) -> (Self, SavedState) {
        let (starting, started) = mpsc::channel();
        let outbox = Self::start_with(config, health, Some(starting));
        let _ = started.recv_timeout(OPEN_TIMEOUT);
        let mut state = outbox.with_state(|state| state.values().clone());
        state.retain(|key, _| !key.starts_with(SENDER_KEY_PREFIX));
        (outbox, state)
    }

    /// Starts to open the store, and does not wait. A store that cannot be used is a fault in
    /// `health`, and the outbox then works from memory until it can.
    pub fn start(config: &StoreConfig, health: &Health) -> Self {
        Self::start_with(config, health, None)
    }

    fn start_with(
        config: &StoreConfig,
        health: &Health,
        starting: Option<mpsc::Sender<()>>,
    ) -> Self {
        let shared = Arc::new(Shared {
            durable: Mutex::default(),
            traffic: Mutex::default(),
            dir: disk::StoreDir::new(config),
            marker: disk::UnsavedMarker::new(&config.path),
            health: StoreHealth::new(
                health.register(details::Store::default()),
                config.path.clone(),
            ),
            alerts_need_room: AtomicBool::new(false),
            is_closed: AtomicBool::new(false),
            changed: Notify::new(),
            loading: watch::Sender::new(Loading::Pending),
            starting: Mutex::new(starting),
        });
        let alert_worker = Worker::spawn(AlertWriter::new(shared.clone()), shared.clone());
        let traffic_worker = Worker::spawn(TrafficWriter::new(shared.clone()), shared.clone());
        let marker_wake = shared.clone().spawn_marker_thread();
        Self { shared, alert_worker, traffic_worker, marker_wake }
    }

    pub fn loading(&self) -> watch::Receiver<Loading> {
        self.shared.loading.subscribe()
    }

    /// Reads saved state. `read` runs under the alerts' lock, so it must not call the outbox.
    pub fn with_state<T>(&self, read: impl FnOnce(&mut StateStore) -> T) -> T {
        read(&mut lock(&self.shared.durable).state)
    }

    /// Watches the store's threads, and reports one that hangs as a fault. It returns only if one
    /// has died, with its name.
    pub async fn supervise(self) -> &'static str {
        loop {
            for worker in [&self.alert_worker, &self.traffic_worker] {
                if let Some(name) = worker.name_if_dead() {
                    return name;
                }
                worker.report_if_stuck(&self.shared);
            }
            tokio::time::sleep(worker::POLL_INTERVAL).await;
        }
    }

    /// Queues one message. Traffic is on the disk within five seconds, unless delivered by then.
    pub fn publish(&self, publication: Publication) {
        if publication.class == Class::Alert {
            self.record(vec![publication], Vec::new());
            return;
        }
        let dropped = self.with_traffic(|queue| queue.push(publication));
        self.queued(dropped);
    }

    /// Queues alerts and changes the saved state, in one write that starts at once. `None`
    /// removes a key. A change made before the state is loaded counts only for a key that the disk
    /// turns out not to have.
    pub fn record(&self, events: Vec<Publication>, state: Vec<(String, Option<Vec<u8>>)>) {
        let (alerts, traffic): (Vec<_>, _) =
            events.into_iter().partition(|event| event.class == Class::Alert);
        let mut durable = lock(&self.shared.durable);
        let superseded = alerts.into_iter().map(|alert| durable.alerts.push(alert)).sum();
        durable.state.urgent |= !state.is_empty();
        for (key, value) in state {
            if value.is_none() {
                delivery::forget(&mut durable.state, &key);
            }
            if durable.state.is_vital(&key, value.as_ref()) {
                durable.unsaved.changed(&key);
            }
            durable.state.set(key, value);
        }
        if durable.unsaved.is_failing {
            let _ = self.marker_wake.try_send(());
        }
        self.shared.report_unsaved(&durable);
        drop(durable);
        self.alert_worker.wake();
        self.queued(superseded);
        for publication in traffic {
            self.publish(publication);
        }
    }

    /// Notes changes that are not recorded, because the saved state has not been merged. If an
    /// incident is among them and the run ends first, the next run is told of a loss.
    pub fn withhold(&self, changes: &[saved::Change]) {
        let mut durable = lock(&self.shared.durable);
        for (key, _) in changes.iter().filter(|(key, _)| saved::is_incident_key(key)) {
            durable.unsaved.withhold(key);
        }
        let _ = self.marker_wake.try_send(());
    }

    /// Notes that all that was withheld has been recorded since.
    pub fn end_withholding(&self) {
        let mut durable = lock(&self.shared.durable);
        durable.unsaved.end_withholding();
        durable.state.urgent = true;
        drop(durable);
        self.alert_worker.wake();
    }

    /// How far an incident's events have got by MQTT. It never waits for the disk.
    pub fn delivery(&self, id: &IncidentId) -> Delivery {
        let durable = lock(&self.shared.durable);
        Delivery::of(&saved::incident_key(id), &durable.alerts, &durable.state)
    }

    /// Slows a burst that outruns the disk, such as a file sent over TCP, to some 8,000 messages a
    /// second. Call it for each input. It never waits for the disk itself.
    pub async fn keep_pace(&self) {
        let is_due = lock(&self.shared.traffic).pause_is_due();
        if is_due {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }

    /// Writes all that is waiting. Returns whether it is on the disk.
    pub async fn flush(&self) -> bool {
        tokio::join!(self.alert_worker.flush(), self.traffic_worker.flush()) == (true, true)
    }

    /// Writes all that is waiting and lets go of the store, for every clone.
    pub async fn close(&self) {
        let both = async { tokio::join!(self.alert_worker.close(), self.traffic_worker.close()) };
        match tokio::time::timeout(CLOSE_TIMEOUT, both).await {
            Ok(_) => self.shared.dir.release(),
            Err(_) => tracing::warn!("store: the disk does not answer; stopping without it"),
        }
        self.shared.is_closed.store(true, Ordering::Relaxed);
        let unsaved = Vec::from_iter(lock(&self.shared.durable).unsaved.keys());
        if !unsaved.is_empty() {
            tracing::error!("store: stopping with state that is not saved: {}", unsaved.join(", "));
        }
    }

    /// The sender's own state, which `open` leaves out of the daemon's.
    pub(crate) fn saved<T: DeserializeOwned>(&self, key: &str) -> Slot<T> {
        let key = format!("{SENDER_KEY_PREFIX}{key}");
        self.with_state(|state| state.load_with(&key, |json| serde_json::from_slice(json).ok()))
    }

    pub(crate) fn save(&self, key: &str, value: Vec<u8>) {
        self.record(Vec::new(), vec![(format!("{SENDER_KEY_PREFIX}{key}"), Some(value))]);
    }

    /// Saves state without a write of its own: it goes with the next alert, or within ten minutes.
    pub(crate) fn save_lazily(&self, key: &str, value: Vec<u8>) {
        lock(&self.shared.durable).state.set(format!("{SENDER_KEY_PREFIX}{key}"), Some(value));
    }

    pub(crate) fn has_alerts(&self) -> bool {
        !lock(&self.shared.durable).alerts.is_empty()
    }

    pub(crate) fn take_alert(&self) -> Option<Lease> {
        lock(&self.shared.durable).alerts.take()
    }

    pub(crate) fn next_alert_is_own_crew(&self) -> bool {
        lock(&self.shared.durable).alerts.next_is_own_crew()
    }

    pub(crate) fn take_traffic(&self, allowed: impl Fn(Class) -> bool) -> Option<Lease> {
        self.with_traffic(|queue| queue.take(allowed))
    }

    /// Whether more of a class may be on its way from the disk.
    pub(crate) fn has_unread(&self, class: Class) -> bool {
        lock(&self.shared.traffic).has_unread(class)
    }

    pub(crate) fn settle(&self, ticket: &Ticket, outcome: SendOutcome) {
        match ticket {
            Ticket::Traffic(ticket) => self.with_traffic(|queue| queue.settle(*ticket, outcome)),
            Ticket::Alert(ticket) => {
                let mut durable = lock(&self.shared.durable);
                durable.alerts.settle(ticket, outcome);
                if outcome == SendOutcome::Accepted {
                    delivery::note_acknowledged(&mut durable.state, ticket);
                }
                drop(durable);
                self.alert_worker.wake();
            }
        }
    }

    pub(crate) fn retry_refused_alerts(&self) {
        lock(&self.shared.durable).alerts.retry_refused();
    }

    pub(crate) fn retry_refused_traffic(&self) {
        lock(&self.shared.traffic).retry_refused();
    }

    /// Waits until there may be something new to take. Only the one sender may call it.
    pub(crate) async fn changed(&self) {
        self.shared.changed.notified().await;
    }

    /// Runs `act` on the traffic queue, and wakes the writer if that gave it work.
    fn with_traffic<T>(&self, act: impl FnOnce(&mut TrafficQueue) -> T) -> T {
        let mut queue = lock(&self.shared.traffic);
        let before = queue.needs();
        let result = act(&mut queue);
        if queue.needs() != before {
            self.traffic_worker.wake();
        }
        result
    }

    /// Wakes the sender, and counts the messages that were dropped to make room.
    fn queued(&self, dropped: u64) {
        self.shared.changed.notify_one();
        if dropped > 0 {
            self.shared.health.part.update(|store| store.dropped += dropped);
        }
    }
}

/// Locks, ignoring poison: no critical section here can leave its data half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
