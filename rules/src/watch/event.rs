//! An incident as the world sees it. Each event is complete in itself.

use jiff::Timestamp;
use mobridge_protocols::beidou::CardId;
use mobridge_protocols::{Mmsi, Mpp, Position};
use serde::{Deserialize, Serialize};

use super::event_kind::EventKind;
use super::hold_reason::HoldReason;
use super::record::State;
use super::signal::{Bearer, CautionReason};
use crate::incident::{CloseReason, IncidentId, Kind, PositionSource};
use crate::progress::{Progress, Withheld};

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
    /// Why it does not yet go by BeiDou.
    #[serde(default)]
    pub held: Option<HoldReason>,
    /// Why the rescue ashore is not cancelled, though the incident has ended.
    #[serde(default)]
    pub cancel_withheld: Option<Withheld>,
    /// The card of a BeiDou beacon.
    #[serde(default)]
    pub card: Option<CardId>,
    #[serde(default)]
    pub acknowledged_ashore: bool,
    /// Whether the beacon's last fix was aboard; `None` if that is unknown.
    #[serde(default)]
    pub aboard: Option<bool>,
    /// What is wrong with the position, if anything.
    #[serde(default)]
    pub position_doubt: Option<PositionDoubt>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub track: Option<Vec<TrackPoint>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PositionDoubt {
    /// The beacon repeats a fix that it took at some earlier time.
    AgeUnknown,
    /// It is cut to whole minutes, or is another ship's, so it may be over a mile out.
    Coarse,
    /// It disagrees with the beacon's other fixes.
    Outlier,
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
            self.card.map(|card| card.to_string()),
            self.card.map(|card| format!("card:{card}")),
            self.name.clone(),
        ];
        names.iter().flatten().any(|own| own.to_lowercase() == name.trim().to_lowercase())
    }

    pub fn sounds_siren(&self) -> bool {
        // Own crew's self-cancel never stops it.
        let is_alarm =
            self.state == State::Active || self.state == State::Cancelled && self.own_crew;
        is_alarm && !self.acknowledged
    }
}
