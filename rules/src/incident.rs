//! The types that `watch`, `relay` and the reports share.

use std::fmt;
use std::sync::Arc;

pub use mobridge_protocols::beidou::{CasualtyKind as Kind, PositionSource};
use mobridge_protocols::{Mmsi, Mpp, Position};
use serde::{Deserialize, Serialize};

use crate::time::Mono;

/// An incident's name, the same for its life and across restarts. Safe in a topic and a URL.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct IncidentId(Arc<str>);

impl From<&str> for IncidentId {
    fn from(id: &str) -> Self {
        Self(id.into())
    }
}

impl fmt::Display for IncidentId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FixSource {
    Beacon,
    OwnVessel,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fix {
    pub position: Position,
    pub source: FixSource,
    /// When it was taken; when it was heard, if the message does not say.
    pub at: Mono,
}

impl Fix {
    /// Own ship's position, as heard `at` that time.
    pub fn own_vessel(position: Position, at: Mono) -> Self {
        Self { position, source: FixSource::OwnVessel, at }
    }
}

/// Where a position came from, as events and frames give it.
pub(crate) fn position_source(fix: Option<Fix>) -> PositionSource {
    match fix.map(|fix| fix.source) {
        Some(FixSource::Beacon) => PositionSource::Beacon,
        Some(FixSource::OwnVessel) => PositionSource::OwnVessel,
        None => PositionSource::None,
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct HeardBy {
    pub ais: bool,
    pub dsc: bool,
}

/// What the relay is told of an incident that it is to send ashore.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Casualty {
    pub id: IncidentId,
    /// `None` for a DSC relay that names nobody.
    pub mmsi: Option<Mmsi>,
    pub mpp: Option<Mpp>,
    pub kind: Kind,
    pub fix: Option<Fix>,
    pub heard_by: HeardBy,
    pub own_crew: bool,
    pub lost: bool,
    pub first_heard: Mono,
}

/// Why a casualty is no longer to be relayed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    /// Self-cancelled, recovered or a false alarm: the shore may stand down.
    Over,
    /// Someone else has it in hand. This never leads to a cancel.
    StillInDistress,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CloseReason {
    /// The casualty is out of the water.
    Recovered,
    /// Nobody was in danger.
    FalseAlarm,
    /// Someone else has it in hand; the rescue ashore is not cancelled.
    StopRelaying,
}
