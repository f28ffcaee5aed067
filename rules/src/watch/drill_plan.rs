//! A drill's plan and status, and an incident's part in it.

use std::time::Duration;

use jiff::Timestamp;
use mobridge_protocols::beidou::CardId;
use serde::{Deserialize, Serialize};

use super::settings::BeaconId;
use crate::time::{Correction, Mono};

/// How long before a drill's end the crew is warned.
const END_WARNING_LEAD: Duration = Duration::from_secs(2 * 60);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Drill {
    pub(super) beacons: Vec<BeaconId>,
    /// The BeiDou beacons that it covers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) cards: Vec<CardId>,
    pub(super) started: Mono,
    pub(super) ends: Mono,
    pub(super) warned: bool,
    /// What it took over from a drill that was running before the restart.
    #[serde(skip)]
    pub(super) inherited: Option<Inherited>,
}

/// Beacons that are in a drill only if the box was off too briefly for their own to end.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Inherited {
    pub named: DrillBeacons,
    /// When their own drill was to end.
    pub ends: Mono,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DrillStatus {
    pub beacons: Vec<String>,
    pub ends: Timestamp,
    /// Whether it is in its last two minutes.
    pub ending: bool,
}

/// The beacons that a drill is to cover.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DrillBeacons {
    pub beacons: Vec<BeaconId>,
    pub cards: Vec<CardId>,
}

/// An incident's part in a drill.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum DrillPhase {
    Running,
    Over,
    Overrun { since: Mono },
}

impl Drill {
    pub(super) fn deadline(&self) -> Mono {
        if self.warned { self.ends } else { self.ends - END_WARNING_LEAD }
    }

    pub(super) fn correct(&mut self, correction: Correction) {
        if correction.covers(self.started) {
            correction.shift(&mut self.started);
            correction.shift(&mut self.ends);
        }
        let Some(mut inherited) = self.inherited.take() else { return };
        correction.shift(&mut inherited.ends);
        if inherited.ends <= self.started {
            self.beacons.retain(|beacon| !inherited.named.beacons.contains(beacon));
            self.cards.retain(|card| !inherited.named.cards.contains(card));
        }
    }
}
