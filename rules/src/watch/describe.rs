//! Builds the published event from an incident's record.

use std::time::Duration;

use jiff::{Timestamp, Unit};
use mobridge_protocols::{Metres, Position};

use super::drift::Fit;
use super::drill_plan::DrillPhase;
use super::event::{Drift, Estimate, Event, PositionDoubt, TrackPoint};
use super::hold_reason::HoldReason;
use super::location::Location;
use super::position::FixTime;
use super::record::{Incident, State};
use super::settings::Policy;
use super::signal::Bearer;
use super::timing::{LOST_TIMEOUT, STALE_FIX_AGE};
use crate::incident::{CloseReason, position_source};
use crate::own_ship::{OwnShipTracker, Proximity};
use crate::progress::{Progress, Stage, Withheld};
use crate::time::{Mono, Now};

const KNOTS_IN_A_METRE_A_SECOND: f64 = 3600.0 / Metres::NAUTICAL_MILE.0;
/// A beacon's fix that seems older than this on arrival points to a wrong clock.
const MAX_LIKELY_FIX_AGE: Duration = Duration::from_secs(15 * 60);

pub(super) fn event(
    incident: &Incident,
    settings: &Policy,
    own_ship: &OwnShipTracker,
    store_withholds_cancel: bool,
    has_gnss_date: bool,
    now: Now,
) -> Event {
    let location = &incident.location;
    let fix = location.fix();
    let from_own_ship = own_ship.position(now.mono).zip(fix.map(|fix| fix.position));
    let fit = Fit::of(location);
    let position_doubt = position_doubt(location, &fit);
    let (relay, cancel_withheld) = relay(incident, store_withholds_cancel, now.mono);
    // It is no drill if the system clock is right.
    let drill =
        incident.drill.is_some() && incident.hold_reason() != Some(HoldReason::DateUnsettled);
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
        drill,
        drill_overrun: incident.state == State::Active
            && matches!(incident.drill, Some(DrillPhase::Overrun { .. })),
        lat: fix.map(|fix| round_degrees(fix.position.lat)),
        lon: fix.map(|fix| round_degrees(fix.position.lon)),
        position_source: position_source(fix),
        fix_time: fix
            .filter(|_| position_doubt != Some(PositionDoubt::AgeUnknown))
            .map(|fix| date(fix.at, now)),
        range_m: from_own_ship.map(|(own, casualty)| own.range_to(casualty).0.round()),
        bearing: from_own_ship.map(|(own, casualty)| own.bearing_to(casualty).round() % 360.0),
        drift: fit.drift().map(|drift| Drift {
            speed: (drift.metres_a_second * KNOTS_IN_A_METRE_A_SECOND * 10.0).round() / 10.0,
            course: drift.course.round() % 360.0,
        }),
        estimate: estimate(incident, &fit, has_gnss_date, now.mono),
        time: date(now.mono, now),
        time_trusted: now.trusted,
        first_heard: date(incident.first_heard, now),
        last_heard: date(incident.last_heard, now),
        heard_by: [
            (heard_by.ais, Bearer::Ais),
            (heard_by.dsc, Bearer::Dsc),
            (incident.last_beidou.is_some(), Bearer::Beidou),
        ]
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
        relay,
        held: incident.hold_reason().filter(|_| !drill),
        cancel_withheld,
        card: incident.subject.card(),
        acknowledged_ashore: incident.activation.acknowledged_ashore,
        aboard: location.proximity().map(|proximity| proximity == Proximity::Aboard),
        position_doubt,
        track: None,
    }
}

/// The relay's progress, and what withholds the cancel.
fn relay(
    incident: &Incident,
    store_withholds_cancel: bool,
    now: Mono,
) -> (Option<Progress>, Option<Withheld>) {
    let mut progress = incident.relay.clone();
    let withheld = match (progress.as_mut().map(|progress| &mut progress.state), incident.closing) {
        (Some(Stage::Stopped), Some(closing)) if closing.reason == CloseReason::StopRelaying => {
            Some(Withheld::LeftToOthers)
        }
        // The relay knows only that it may not cancel yet.
        (Some(stage @ Stage::Stopped), Some(closing)) if closing.awaits_evidence => {
            *stage = Stage::CancelWithheld;
            Some(lack_of_evidence(incident, now))
        }
        (Some(Stage::CancelWithheld), _) if store_withholds_cancel => Some(Withheld::StoreDoubt),
        (Some(Stage::CancelWithheld), _) => Some(Withheld::OtherIncident),
        _ => None,
    };
    (progress, withheld)
}

/// Why nothing shows that a closed beacon is out of the water.
pub(super) fn lack_of_evidence(incident: &Incident, now: Mono) -> Withheld {
    if incident.lost || now - incident.last_heard >= LOST_TIMEOUT {
        Withheld::BeaconSilent
    } else {
        Withheld::BeaconSending
    }
}

fn position_doubt(location: &Location, fit: &Fit) -> Option<PositionDoubt> {
    let report = location.report?;
    if report.taken == FixTime::Earlier {
        Some(PositionDoubt::AgeUnknown)
    } else if report.whole_minutes {
        Some(PositionDoubt::Coarse)
    } else {
        fit.doubts(location).then_some(PositionDoubt::Outlier)
    }
}

/// How far the system clock seems to be ahead, by the age that it gives a beacon's own fix.
fn clock_lead(incident: &Incident) -> Option<Duration> {
    let location = &incident.location;
    // Another ship's position may be typed in, and really be hours old.
    let is_live = location.first_nearby.is_some() || incident.subject.card().is_some();
    let report = location.report.filter(|report| is_live && !report.second_hand)?;
    Some(report.heard - report.time()).filter(|age| *age > MAX_LIKELY_FIX_AGE)
}

fn estimate(incident: &Incident, fit: &Fit, has_gnss_date: bool, now: Mono) -> Option<Estimate> {
    let now = now - clock_lead(incident).filter(|_| !has_gnss_date).unwrap_or_default();
    let is_stale = incident.lost || now - incident.location.fix()?.at > STALE_FIX_AGE;
    if incident.state != State::Active || !is_stale {
        return None;
    }
    let (centre, radius) = fit.search_circle(&incident.location, incident.carried, now)?;
    Some(Estimate {
        lat: round_degrees(centre.lat),
        lon: round_degrees(centre.lon),
        radius_m: radius.0.ceil(),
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
