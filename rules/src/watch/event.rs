//! An incident as the world sees it. Each event is complete in itself.

use jiff::Timestamp;
use mobridge_protocols::{Mmsi, Mpp, Position};
use serde::{Deserialize, Serialize};

use super::event_kind::EventKind;
use super::record::State;
use super::signal::{Bearer, CautionReason};
use crate::incident::{CloseReason, IncidentId, Kind, PositionSource};
use crate::progress::Progress;

/// An incident as published. The fields are described in docs/reference/alarms.md.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub id: IncidentId,
    pub seq: u64,
    pub event: EventKind,
    pub state: State,
    pub kind: Kind,
    pub mmsi: Option<Mmsi>,
    pub identity: Option<String>,
    pub mpp: Option<Mpp>,
    pub name: Option<String>,
    pub own_crew: bool,
    pub drill: bool,
    #[serde(default)]
    pub drill_overrun: bool,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub position_source: PositionSource,
    pub fix_time: Option<Timestamp>,
    pub range_m: Option<f64>,
    pub bearing: Option<f64>,
    pub drift: Option<Drift>,
    pub estimate: Option<Estimate>,
    pub time: Timestamp,
    pub time_trusted: bool,
    pub first_heard: Timestamp,
    pub last_heard: Timestamp,
    pub heard_by: Vec<Bearer>,
    pub nature: Option<u8>,
    pub reported_by: Option<Mmsi>,
    pub caution: Option<CautionReason>,
    /// False for what has only ever been a test or a caution.
    pub was_alert: bool,
    pub acknowledged: bool,
    pub dsc_acknowledged_by: Option<Mmsi>,
    pub lost: bool,
    pub off: bool,
    pub cancel_pending: bool,
    pub closed_reason: Option<CloseReason>,
    pub closed_time: Option<Timestamp>,
    pub still_sending: bool,
    pub relay: Option<Progress>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub track: Option<Vec<TrackPoint>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Drift {
    /// The speed in knots.
    pub speed: f64,
    pub course: f64,
}

/// Where to search for a beacon that is no longer heard. Never a fix.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub lat: f64,
    pub lon: f64,
    pub radius_m: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrackPoint {
    pub time: Timestamp,
    pub lat: f64,
    pub lon: f64,
}

impl Event {
    pub fn position(&self) -> Option<Position> {
        Position::new(self.lat?, self.lon?)
    }

    pub fn is_open_alert(&self) -> bool {
        matches!(self.state, State::Active | State::Cancelled)
    }

    /// Whether `name` is its id, its identity or its crew member's name.
    pub fn is_called(&self, name: &str) -> bool {
        let names = [
            Some(self.id.to_string()),
            self.mmsi.map(|mmsi| mmsi.to_string()),
            self.identity.clone(),
            self.name.clone(),
        ];
        names.iter().flatten().any(|own| own.to_lowercase() == name.trim().to_lowercase())
    }

    pub fn sounds_siren(&self) -> bool {
        self.state == State::Active && !self.acknowledged
    }
}
