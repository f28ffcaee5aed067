//! Store and forward: what is handed in here stays until the broker has accepted it.
//!
//! ```text
//! record ──► alerts' queue ◄─► keeper thread ◄─► one database, with the saved state
//! publish ─► traffic queue ◄─► keeper thread ◄─► a row of volumes, within the quota
//!                 └─► take, settle ─► mqtt
//! ```
//!
//! The queues are in memory and their locks are never held over I/O, so a dead disk delays
//! neither the alarm nor the link.

mod alerts;
mod condition;
mod disk;
mod publication;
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
use self::alerts::{AlertKeeper, AlertQueue, AlertTicket, StateBook};
use self::condition::Condition;
pub use self::publication::{Class, Publication};
use self::traffic::{TrafficKeeper, TrafficQueue, TrafficTicket};
use self::worker::Worker;
use crate::config::store::StoreConfig;

const OPEN_PATIENCE: Duration = Duration::from_millis(4500);
const CLOSE_PATIENCE: Duration = Duration::from_secs(10);
/// Begins the keys of the state that `mqtt` keeps.
const SENDERS: &str = "mqtt.";

/// Clones share the store.
#[derive(Clone, Debug)]
pub struct Outbox {
    shared: Arc<Shared>,
    alert_keeper: Worker,
    traffic_keeper: Worker,
}

#[derive(Debug)]
struct Shared {
    ledger: Mutex<Ledger>,
    traffic: Mutex<TrafficQueue>,
    site: disk::Site,
    condition: Condition,
    alerts_need_room: AtomicBool,
    /// There may be something new to take.
    changed: Notify,
}

impl Shared {
    /// Called under the lock, so that an older count never replaces a newer.
    fn show_unsaved(&self, ledger: &Ledger) {
        self.condition
            .part
            .update(|store| store.alerts_unsaved = ledger.alerts.count_unsaved() as u64);
    }
}

/// Under one lock, so that an event and the state behind it are in the same commit.
#[derive(Debug, Default)]
struct Ledger {
    alerts: AlertQueue,
    state: StateBook,
}

/// A message on loan to the sender, who must settle its ticket.
#[derive(Debug)]
pub(crate) struct Parcel {
    pub publication: Publication,
    pub retain: bool,
    pub ticket: Ticket,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Ticket {
    Alert(AlertTicket),
    Traffic(TrafficTicket),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outcome {
    Accepted,
    /// It stays stored, and its topic rests until `retry_refused`.
    Refused,
    /// The connection ended first. It is sent again.
    Unknown,
}

impl Outbox {
    /// Also gives the saved state. A store that cannot be used is a fault in `health`, and the
    /// outbox then works from memory until it can.
    pub fn open(config: &StoreConfig, health: &Health) -> (Self, SavedState) {
        let shared = Arc::new(Shared {
            ledger: Mutex::default(),
            traffic: Mutex::default(),
            site: disk::Site::new(config),
            condition: Condition::new(
                health.register(details::Store::default()),
                config.path.clone(),
            ),
            alerts_need_room: AtomicBool::new(false),
            changed: Notify::new(),
        });
        let (starting, started) = mpsc::channel();
        let alert_keeper =
            Worker::spawn(AlertKeeper::new(shared.clone(), starting), shared.clone());
        let _ = started.recv_timeout(OPEN_PATIENCE);
        let traffic_keeper = Worker::spawn(TrafficKeeper::new(shared.clone()), shared.clone());
        let mut state = lock(&shared.ledger).state.values().clone();
        state.retain(|key, _| !key.starts_with(SENDERS));
        (Self { shared, alert_keeper, traffic_keeper }, state)
    }

    /// Queues one message. Traffic is on the disk within five seconds, unless delivered by then.
    pub fn publish(&self, publication: Publication) {
        if publication.class == Class::Alert {
            return self.record(vec![publication], Vec::new());
        }
        let dropped = self.with_traffic(|queue| queue.push(publication));
        self.queued(dropped);
        self.traffic_keeper.report_if_stuck(&self.shared);
    }

    /// Queues alerts and changes the saved state, in one write that starts at once. `None`
    /// removes a key.
    pub fn record(&self, events: Vec<Publication>, state: Vec<(String, Option<Vec<u8>>)>) {
        let (alerts, traffic): (Vec<_>, _) =
            events.into_iter().partition(|event| event.class == Class::Alert);
        let mut ledger = lock(&self.shared.ledger);
        let superseded = alerts.into_iter().map(|alert| ledger.alerts.push(alert)).sum();
        ledger.state.urgent |= !state.is_empty();
        state.into_iter().for_each(|(key, value)| ledger.state.set(key, value));
        self.shared.show_unsaved(&ledger);
        drop(ledger);
        self.alert_keeper.ring();
        self.queued(superseded);
        self.alert_keeper.report_if_stuck(&self.shared);
        traffic.into_iter().for_each(|publication| self.publish(publication));
    }

    /// Call it for each input. It slows a burst that outruns the disk, such as a file poured in
    /// over TCP, to some 8,000 messages a second. It never waits for the disk itself.
    pub async fn keep_pace(&self) {
        let is_due = lock(&self.shared.traffic).pause_is_due();
        if is_due {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }

    /// Writes all that is waiting. Returns whether it is on the disk.
    pub async fn flush(&self) -> bool {
        tokio::join!(self.alert_keeper.flush(), self.traffic_keeper.flush()) == (true, true)
    }

    /// Writes all that is waiting and lets go of the store, for every clone.
    pub async fn close(&self) {
        let both = async { tokio::join!(self.alert_keeper.close(), self.traffic_keeper.close()) };
        match tokio::time::timeout(CLOSE_PATIENCE, both).await {
            Ok(_) => self.shared.site.release(),
            Err(_) => tracing::warn!("store: the disk does not answer; stopping without it"),
        }
    }

    /// The sender's own state, which `open` leaves out of the daemon's.
    pub(crate) fn saved(&self, key: &str) -> Option<Vec<u8>> {
        lock(&self.shared.ledger).state.values().get(&format!("{SENDERS}{key}")).cloned()
    }

    pub(crate) fn save(&self, key: &str, value: Vec<u8>) {
        self.record(Vec::new(), vec![(format!("{SENDERS}{key}"), Some(value))]);
    }

    /// It is written with the next alert, or within ten minutes.
    pub(crate) fn save_lazily(&self, key: &str, value: Vec<u8>) {
        lock(&self.shared.ledger).state.set(format!("{SENDERS}{key}"), Some(value));
    }

    pub(crate) fn has_alerts(&self) -> bool {
        !lock(&self.shared.ledger).alerts.is_empty()
    }

    pub(crate) fn take_alert(&self) -> Option<Parcel> {
        lock(&self.shared.ledger).alerts.take()
    }

    /// Whether any alert is on its way or could be. One that was refused is not.
    pub(crate) fn is_sending_alerts(&self) -> bool {
        lock(&self.shared.ledger).alerts.is_busy()
    }

    pub(crate) fn take_traffic(&self, allowed: impl Fn(Class) -> bool) -> Option<Parcel> {
        self.with_traffic(|queue| queue.take(allowed))
    }

    /// Whether more of a class may be on its way from the disk.
    pub(crate) fn has_unread(&self, class: Class) -> bool {
        lock(&self.shared.traffic).has_unread(class)
    }

    pub(crate) fn settle(&self, ticket: &Ticket, outcome: Outcome) {
        match ticket {
            Ticket::Traffic(ticket) => self.with_traffic(|queue| queue.settle(*ticket, outcome)),
            Ticket::Alert(ticket) => {
                lock(&self.shared.ledger).alerts.settle(ticket, outcome);
                self.alert_keeper.ring();
            }
        }
    }

    pub(crate) fn retry_refused_alerts(&self) {
        lock(&self.shared.ledger).alerts.retry_refused();
    }

    pub(crate) fn retry_refused_traffic(&self) {
        lock(&self.shared.traffic).retry_refused();
    }

    /// For the one sender. It may also wake for nothing.
    pub(crate) async fn changed(&self) {
        self.shared.changed.notified().await;
    }

    fn with_traffic<T>(&self, act: impl FnOnce(&mut TrafficQueue) -> T) -> T {
        let mut queue = lock(&self.shared.traffic);
        let before = queue.needs();
        let result = act(&mut queue);
        if queue.needs() != before {
            self.traffic_keeper.ring();
        }
        result
    }

    fn queued(&self, dropped: u64) {
        self.shared.changed.notify_one();
        if dropped > 0 {
            self.shared.condition.part.update(|store| store.dropped += dropped);
        }
    }
}

/// No critical section here can leave its data half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
