//! The box's own record of which incidents the broker has acknowledged.
//!
//! The record is kept with the saved state, for as long as the incident is. An empty queue would be
//! no proof: the events may have been lost, or never queued.

use mobridge_rules::saved;

use super::{AlertQueue, AlertTicket, StateStore};

/// Followed by the incident's topic, which is also the key of its saved state.
const KEY_PREFIX: &str = "mqtt.acknowledged/";

/// How far an incident's events have got by MQTT.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Delivery {
    /// The highest `seq` that the broker has acknowledged.
    pub acknowledged: Option<u64>,
    /// The events that it has not.
    pub waiting: usize,
}

impl Delivery {
    pub(crate) fn of(topic: &str, alerts: &AlertQueue, state: &StateStore) -> Self {
        Self { acknowledged: acknowledged(state, topic), waiting: alerts.count_waiting(topic) }
    }

    /// Whether the broker has the event with this `seq`, or a later one.
    pub fn includes(self, seq: u64) -> bool {
        self.acknowledged >= Some(seq)
    }
}

/// Records an acknowledgement. It is written together with the alert's removal.
pub(crate) fn note_acknowledged(state: &mut StateStore, ticket: &AlertTicket) {
    let AlertTicket { topic, seq, .. } = ticket;
    let is_kept = state.values().contains_key(&**topic) || !state.is_loaded();
    if is_kept && acknowledged(state, topic) < Some(*seq) {
        state.set(format!("{KEY_PREFIX}{topic}"), Some(saved::encode(seq)));
    }
}

/// Drops the record that goes with a removed key.
pub(crate) fn forget(state: &mut StateStore, key: &str) {
    state.set(format!("{KEY_PREFIX}{key}"), None);
}

fn acknowledged(state: &StateStore, topic: &str) -> Option<u64> {
    saved::decode(state.values().get(&format!("{KEY_PREFIX}{topic}"))?)
}
