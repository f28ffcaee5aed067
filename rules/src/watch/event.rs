//! An incident as the world sees it. Each event is complete in itself.

use std::fmt;

use jiff::{Timestamp, Unit};
use mobridge_protocols::{Metres, Mmsi, Mpp, Position};
use serde::{Deserialize, Serialize};

use super::Watch;
use super::drill::Phase;
use super::position::STALE;
use super::record::{Incident, State};
use super::signal::{Bearer, Doubt};
use crate::incident::{CloseReason, IncidentId, Kind, PositionSource, position_source};
use crate::own_ship::MAX_FIX_AGE;
use crate::progress::Progress;
use crate::time::{Mono, Now};

const KNOTS_IN_A_METRE_A_SECOND: f64 = 3600.0 / Metres::NAUTICAL_MILE.0;

/// What an event is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EventKind {
    Raised,
    Test,
    Caution,
    Position,
    Heard,
    Identified,
    Lost,
    Regained,
    Acknowledged,
    DscAcknowledged,
    Off,
    TestHeard,
    CancelHeard,
    Cancelled,
    Revived,
    Closed,
    Reopened,
    StillSending,
    Relay,
    DrillEnding,
    DrillExtended,
    DrillOverrun,
    DrillEnded,
    Redated,
    Expired,
    Evicted,
}

/// The fields are described in docs/alarms.md.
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
    pub caution: Option<Doubt>,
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
    /// Knots.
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

impl Watch {
    pub(super) fn describe(&self, incident: &Incident, now: Now) -> Event {
        let whereabouts = &incident.whereabouts;
        let fix = whereabouts.fix();
        let own = self.own.fix(now.mono).filter(|own| now.mono - own.at <= MAX_FIX_AGE);
        let from_own_ship = own.zip(fix).map(|(own, fix)| (own.position, fix.position));
        let heard_by = incident.heard_by();
        Event {
            id: incident.id.clone(),
            seq: incident.told.seq,
            event: incident.told.news,
            state: incident.state,
            kind: incident.kind,
            mmsi: incident.subject.mmsi(),
            identity: incident
                .beacon()
                .filter(|beacon| beacon.mpp.is_some())
                .map(|beacon| beacon.to_string()),
            mpp: incident.mpp,
            name: incident.crew_name(&self.settings),
            own_crew: incident.is_own_crew(&self.settings),
            drill: incident.drill.is_some(),
            drill_overrun: incident.state == State::Active
                && matches!(incident.drill, Some(Phase::Overrun { .. })),
            lat: fix.map(|fix| degrees(fix.position.lat)),
            lon: fix.map(|fix| degrees(fix.position.lon)),
            position_source: position_source(fix),
            fix_time: fix.map(|fix| date(fix.at, now)),
            range_m: from_own_ship.map(|(own, casualty)| own.range_to(casualty).0.round()),
            bearing: from_own_ship.map(|(own, casualty)| own.bearing_to(casualty).round() % 360.0),
            drift: whereabouts.track.drift().map(|drift| Drift {
                speed: (drift.metres_a_second * KNOTS_IN_A_METRE_A_SECOND * 10.0).round() / 10.0,
                course: drift.course.round() % 360.0,
            }),
            estimate: estimate(incident, now.mono),
            time: date(now.mono, now),
            time_trusted: now.trusted,
            first_heard: date(incident.first_heard, now),
            last_heard: date(incident.last_heard, now),
            heard_by: [(heard_by.ais, Bearer::Ais), (heard_by.dsc, Bearer::Dsc)]
                .into_iter()
                .filter_map(|(heard, bearer)| heard.then_some(bearer))
                .collect(),
            nature: incident.nature,
            reported_by: incident.reported_by,
            caution: incident.doubt,
            was_alert: incident.origin.is_some(),
            acknowledged: incident.acknowledged,
            dsc_acknowledged_by: incident.dsc_acknowledged_by,
            lost: incident.lost,
            off: incident.off,
            cancel_pending: incident.cancel_heard.is_some(),
            closed_reason: incident.closing.map(|closing| closing.reason),
            closed_time: incident.closing.map(|closing| date(closing.at, now)),
            still_sending: incident.closing.is_some_and(|closing| closing.still_sending),
            relay: incident.relay.clone(),
            track: None,
        }
    }
}

fn estimate(incident: &Incident, now: Mono) -> Option<Estimate> {
    let whereabouts = &incident.whereabouts;
    let fix = whereabouts
        .fix()
        .filter(|fix| incident.state == State::Active && (incident.lost || now - fix.at > STALE))?;
    let whole_minutes = whereabouts.report.is_some_and(|report| report.whole_minutes);
    let (centre, radius) = whereabouts.track.estimate(fix, whole_minutes, now);
    Some(Estimate {
        lat: degrees(centre.lat),
        lon: degrees(centre.lon),
        radius_m: radius.0.round(),
    })
}

pub(super) fn track(incident: &Incident, now: Now) -> Vec<TrackPoint> {
    let point = |&(at, position): &(Mono, Position)| TrackPoint {
        time: date(at, now),
        lat: degrees(position.lat),
        lon: degrees(position.lon),
    };
    incident.whereabouts.track.points().iter().map(point).collect()
}

pub(super) fn date(moment: Mono, now: Now) -> Timestamp {
    let date = now.date_of(moment);
    date.round(Unit::Millisecond).unwrap_or(date)
}

/// To a centimetre.
fn degrees(degrees: f64) -> f64 {
    (degrees * 1e7).round() / 1e7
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

    /// `MAN OVERBOARD Wang Wei (972123456)`.
    pub fn title(&self) -> String {
        let drill = if self.drill { "DRILL " } else { "" };
        let kind = match self.kind {
            Kind::Mob => "MAN OVERBOARD",
            Kind::Sart => "SART",
            Kind::Epirb => "EPIRB",
            Kind::Distress => "DISTRESS",
        };
        let identity = self.identity.clone().or(self.mmsi.map(|mmsi| mmsi.to_string()));
        let identity = identity.unwrap_or_else(|| "of an unnamed casualty".into());
        match &self.name {
            Some(name) => format!("{drill}{kind} {name} ({identity})"),
            None => format!("{drill}{kind} {identity}"),
        }
    }

    /// `at 29°54.123'N 122°54.000'E, 420 m bearing 135°`.
    pub fn place(&self) -> String {
        match (self.position(), self.position_source, self.range_m.zip(self.bearing)) {
            (None, ..) => "position unknown".into(),
            (Some(at), PositionSource::OwnVessel, _) => {
                format!("near {at} (own ship's position when first heard)")
            }
            (Some(at), _, Some((range, bearing))) => {
                format!("at {at}, {range} m bearing {bearing:03}°")
            }
            (Some(at), _, None) => format!("at {at}"),
        }
    }

    fn what_happened(&self) -> &'static str {
        match (self.event, self.closed_reason) {
            (EventKind::Raised, _) => "ALARM",
            (EventKind::Test, _) => "test only",
            (EventKind::Caution, _) => "caution, no alarm",
            (EventKind::Position, _) => "new position",
            (EventKind::Heard, _) => "heard again",
            (EventKind::Identified, _) => "full identity heard",
            (EventKind::Lost, _) => "signal lost, still active",
            (EventKind::Regained, _) => "signal regained",
            (EventKind::Acknowledged, _) => "acknowledged",
            (EventKind::DscAcknowledged, _) => "acknowledged on DSC, which ends nothing",
            (EventKind::Off, _) => "beacon says OFF",
            (EventKind::TestHeard, _) => "test signal heard, which ends nothing",
            (EventKind::CancelHeard, _) => "self-cancel heard",
            (EventKind::Cancelled, _) => "cancelled by the beacon",
            (EventKind::Revived, _) => "ALARM, active again",
            (EventKind::Closed, Some(CloseReason::Recovered)) => "closed, recovered",
            (EventKind::Closed, Some(CloseReason::FalseAlarm)) => "closed, false alarm",
            (EventKind::Closed, _) => "closed, no longer relayed",
            (EventKind::Reopened, _) => "reopened",
            (EventKind::StillSending, _) => "closed, but still sending",
            (EventKind::Relay, _) => "BeiDou progress",
            (EventKind::DrillEnding, _) => "drill ends in 2 minutes",
            (EventKind::DrillExtended, _) => "drill extended",
            (EventKind::DrillOverrun, _) => {
                "drill over, SWITCH THE BEACON OFF or it is a real alert in 2 minutes"
            }
            (EventKind::DrillEnded, _) => "drill ended",
            (EventKind::Redated, _) => "times corrected",
            (EventKind::Expired, _) => "no longer heard",
            (EventKind::Evicted, _) => "dropped to make room",
        }
    }
}

/// One line for the log.
impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} {}", self.what_happened(), self.title(), self.place())
    }
}
