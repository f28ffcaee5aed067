//! What survives a power cut, as versioned JSON under the store's state keys.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::incident::IncidentId;
use crate::relay;
use crate::time::{Correction, Now};
use crate::watch::{Incident, WatchState};

const VERSION: u32 = 1;
const CLOCK: &str = "clock";
const WATCH: &str = "watch";
const RELAY: &str = "relay";

const INCIDENT: &str = "incident/";

/// A key, and its new value or `None` to delete it.
pub type Change = (String, Option<Vec<u8>>);

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    state: T,
}

#[derive(Debug, Default)]
pub struct Saved {
    /// The last reading of the clock, which no saved time is later than.
    pub clock: Option<Now>,
    pub(super) watch: WatchState,
    pub(super) incidents: Vec<Incident>,
    pub(super) relay: Option<relay::Saved>,

    /// Keys that this version cannot read. It leaves them in the store.
    pub unreadable: Vec<String>,
}

impl Saved {
    /// Whether an incident or the relay's state is among what cannot be read.
    pub(crate) fn has_unread_incidents(&self) -> bool {
        self.unreadable.iter().any(|key| key == RELAY || key.starts_with(INCIDENT))
    }

    pub(crate) fn shift(&mut self, shift: Correction) {
        if let Some(clock) = &mut self.clock {
            shift.apply(&mut clock.mono);
        }
        self.watch.shift(shift);
        for incident in &mut self.incidents {
            incident.shift(shift);
        }
        if let Some(relay) = &mut self.relay {
            relay.shift(shift);
        }
    }

    pub fn read(state: &BTreeMap<String, Vec<u8>>) -> Self {
        let mut saved = Self::default();
        for (key, bytes) in state {
            let read = match key.as_str() {
                CLOCK => decode(bytes).map(|now| saved.clock = Some(now)),
                WATCH => decode(bytes).map(|watch| saved.watch = watch),
                RELAY => decode(bytes).map(|relay| saved.relay = Some(relay)),

                key if key.starts_with(INCIDENT) => {
                    decode(bytes).map(|incident| saved.incidents.push(incident))
                }
                _ => Some(()),
            };
            if read.is_none() {
                saved.unreadable.push(key.clone());
            }
        }
        saved
    }
}

pub fn clock(now: Now) -> Change {
    (CLOCK.into(), Some(encode(now)))
}

pub(super) fn watch(watch: &WatchState) -> Change {
    (WATCH.into(), Some(encode(watch)))
}

pub(super) fn relay(relay: &relay::Saved) -> Change {
    (RELAY.into(), Some(encode(relay)))
}

pub(super) fn incident(id: &IncidentId, incident: Option<&Incident>) -> Change {
    (incident_key(id), incident.map(encode))
}

pub fn is_incident_key(key: &str) -> bool {
    key.starts_with(INCIDENT)
}

pub fn is_relay_key(key: &str) -> bool {
    key == RELAY
}

pub fn incident_key(id: &IncidentId) -> String {
    format!("{INCIDENT}{id}")
}

pub fn encode(state: impl Serialize) -> Vec<u8> {
    // Only a map with keys that are not text could fail, and no state has one.
    serde_json::to_vec(&Versioned { version: VERSION, state }).unwrap_or_default()
}

/// Reads a value of any version. A later one only adds fields, so after a rollback the alert goes
/// on.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    serde_json::from_slice::<Versioned<T>>(bytes).ok().map(|versioned| versioned.state)
}
