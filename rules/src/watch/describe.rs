//! Builds the published event from an incident's record.

use jiff::{Timestamp, Unit};
use mobridge_protocols::{Metres, Position};

use super::drill_plan::DrillPhase;
use super::event::{Drift, Estimate, Event, TrackPoint};
use super::own_track::OwnTrack;
use super::record::{Incident, State};
use super::settings::Settings;
use super::signal::Bearer;
use super::timing::STALE_FIX_AGE;
use crate::incident::position_source;
use crate::own_ship::MAX_FIX_AGE;
use crate::time::{Mono, Now};

const KNOTS_IN_A_METRE_A_SECOND: f64 = 3600.0 / Metres::NAUTICAL_MILE.0;

pub(super) fn event(
    incident: &Incident,
    settings: &Settings,
    own_track: &OwnTrack,
    now: Now,
) -> Event {
    let location = &incident.location;
    let fix = location.fix();
    let own = own_track.fix(now.mono).filter(|own| now.mono - own.at <= MAX_FIX_AGE);
    let from_own_ship = own.zip(fix).map(|(own, fix)| (own.position, fix.position));
    let heard_by = incident.heard_by();
    Event {
        id: incident.id.clone(),
        seq: incident.last_event.seq,
        event: incident.last_event.kind,
        state: incident.state,
        kind: incident.kind,
        mmsi: incident.subject.mmsi(),
        identity: incident
            .beacon()
            .filter(|beacon| beacon.mpp.is_some())
            .map(|beacon| beacon.to_string()),
        mpp: incident.mpp,
        name: incident.crew_name(settings),
        own_crew: incident.is_own_crew(settings),
        drill: incident.drill.is_some(),
        drill_overrun: incident.state == State::Active
            && matches!(incident.drill, Some(DrillPhase::Overrun { .. })),
        lat: fix.map(|fix| round_degrees(fix.position.lat)),
        lon: fix.map(|fix| round_degrees(fix.position.lon)),
        position_source: position_source(fix),
        fix_time: fix.map(|fix| date(fix.at, now)),
        range_m: from_own_ship.map(|(own, casualty)| own.range_to(casualty).0.round()),
        bearing: from_own_ship.map(|(own, casualty)| own.bearing_to(casualty).round() % 360.0),
        drift: location.track.drift().map(|drift| Drift {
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
        caution: incident.caution,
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

fn estimate(incident: &Incident, now: Mono) -> Option<Estimate> {
    let location = &incident.location;
    let fix = location.fix().filter(|fix| {
        incident.state == State::Active && (incident.lost || now - fix.at > STALE_FIX_AGE)
    })?;
    let whole_minutes = location.report.is_some_and(|report| report.whole_minutes);
    let (centre, radius) = location.track.estimate(fix, whole_minutes, now);
    Some(Estimate {
        lat: round_degrees(centre.lat),
        lon: round_degrees(centre.lon),
        radius_m: radius.0.round(),
    })
}

pub(super) fn track(incident: &Incident, now: Now) -> Vec<TrackPoint> {
    let point = |&(at, position): &(Mono, Position)| TrackPoint {
        time: date(at, now),
        lat: round_degrees(position.lat),
        lon: round_degrees(position.lon),
    };
    incident.location.track.points().iter().map(point).collect()
}

pub(super) fn date(moment: Mono, now: Now) -> Timestamp {
    let date = now.date_of(moment);
    date.round(Unit::Millisecond).unwrap_or(date)
}

/// Rounds a latitude or longitude to a centimetre.
fn round_degrees(degrees: f64) -> f64 {
    (degrees * 1e7).round() / 1e7
}
