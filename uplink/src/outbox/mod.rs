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
mod publication;
mod store_health;
#[cfg(test)]
mod tests;
mod traffic;
mod worker;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use mobridge_model::health::{Health, details};
use tokio::sync::Notify;

pub use self::alerts::SavedState;
use self::alerts::{AlertQueue, AlertTicket, AlertWriter, StateCache};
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
}

/// What the handles and both writer threads share.
#[derive(Debug)]
struct Shared {
    durable: Mutex<AlertsAndState>,
    traffic: Mutex<TrafficQueue>,
    dir: disk::StoreDir,
    health: StoreHealth,
    alerts_need_room: AtomicBool,
    /// Wakes the sender when there may be something new to take.
    changed: Notify,
}

impl Shared {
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
    state: StateCache,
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
    /// Opens the store and returns the saved state with it. A store that cannot be used is a fault
    /// in `health`, and the outbox then works from memory until it can.
    pub fn open(config: &StoreConfig, health: &Health) -> (Self, SavedState) {
        let shared = Arc::new(Shared {
            durable: Mutex::default(),
            traffic: Mutex::default(),
            dir: disk::StoreDir::new(config),
            health: StoreHealth::new(
                health.register(details::Store::default()),
                config.path.clone(),
            ),
            alerts_need_room: AtomicBool::new(false),
            changed: Notify::new(),
        });
        let (starting, started) = mpsc::channel();
        let alert_worker =
            Worker::spawn(AlertWriter::new(shared.clone(), starting), shared.clone());
        let _ = started.recv_timeout(OPEN_TIMEOUT);
        let traffic_worker = Worker::spawn(TrafficWriter::new(shared.clone()), shared.clone());
        let mut state = lock(&shared.durable).state.values().clone();
        state.retain(|key, _| !key.starts_with(SENDER_KEY_PREFIX));
        (Self { shared, alert_worker, traffic_worker }, state)
    }

    /// Queues one message. Traffic is on the disk within five seconds, unless delivered by then.
    pub fn publish(&self, publication: Publication) {
        if publication.class == Class::Alert {
            self.record(vec![publication], Vec::new());
            return;
        }
        let dropped = self.with_traffic(|queue| queue.push(publication));
        self.queued(dropped);
        self.traffic_worker.report_if_stuck(&self.shared);
    }

    /// Queues alerts and changes the saved state, in one write that starts at once. `None`
    /// removes a key.
    pub fn record(&self, events: Vec<Publication>, state: Vec<(String, Option<Vec<u8>>)>) {
        let (alerts, traffic): (Vec<_>, _) =
            events.into_iter().partition(|event| event.class == Class::Alert);
        let mut durable = lock(&self.shared.durable);
        let superseded = alerts.into_iter().map(|alert| durable.alerts.push(alert)).sum();
        durable.state.urgent |= !state.is_empty();
        for (key, value) in state {
            durable.state.set(key, value);
        }
        self.shared.report_unsaved(&durable);
        drop(durable);
        self.alert_worker.wake();
        self.queued(superseded);
        self.alert_worker.report_if_stuck(&self.shared);
        for publication in traffic {
            self.publish(publication);
        }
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
    }

    /// The sender's own state, which `open` leaves out of the daemon's.
    pub(crate) fn saved(&self, key: &str) -> Option<Vec<u8>> {
        lock(&self.shared.durable).state.values().get(&format!("{SENDER_KEY_PREFIX}{key}")).cloned()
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
                lock(&self.shared.durable).alerts.settle(ticket, outcome);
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
