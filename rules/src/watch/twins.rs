//! Which incident a signal belongs to.
//!
//! Two beacons can share nine digits (M.585 annex 2). Only their texts carry the MPP that tells
//! them apart, so their other messages are placed by distance and slot timing.

use std::time::Duration;

use mobridge_protocols::Metres;
use mobridge_protocols::dsc::symbol::nature;

use super::hold_reason::HoldReason;
use super::position::ReportedPosition;
use super::record::{Incident, State};
use super::settings::BeaconId;
use super::signal::{Bearer, Signal};
use super::state::Watch;
use super::subject::Subject;
use super::timing::BURST_SPAN;
use crate::time::Mono;

/// A relay that names nobody is one incident for this long.
const UNNAMED_INCIDENT_WINDOW: Duration = Duration::from_secs(3600);
/// Relays that name nobody and are further apart than this are about different casualties.
const MAX_UNNAMED_DISTANCE: Metres = Metres(5.0 * Metres::NAUTICAL_MILE.0);
/// How fast a ship may leave the place of its first relay, in metres a second.
const MAX_SHIP_SPEED: f64 = 10.0;
/// The time between a burst's messages: there are eight, 75 slots apart.
const BURST_STEP_MS: u128 = 2000;
/// How far a message may be from its expected time.
const JITTER_MS: u128 = 150;
/// The length of an AIS frame. A beacon keeps its slots from one to the next.
const FRAME_MS: u128 = 60_000;
/// How long a beacon's last burst predicts its slots.
const MAX_SLOT_AGE: Duration = Duration::from_secs(4 * 60);
/// The most incidents that share nine digits. Further MPPs are taken to be forged.
const MAX_TWINS: usize = 8;

impl Watch {
    /// The incidents with this subject, and their indexes.
    pub(super) fn with_subject(
        &self,
        subject: Subject,
        now: Mono,
    ) -> impl Iterator<Item = (usize, &Incident)> + Clone {
        let own_relay =
            Subject::Unnamed { sender: self.settings.vessel, nature: Some(nature::MAN_OVERBOARD) };
        self.incidents.iter().enumerate().filter(move |(_, incident)| {
            let own_radio_repeats = subject == own_relay && incident.is_being_heard();
            incident.subject == subject
                && (!matches!(subject, Subject::Unnamed { .. })
                    || own_radio_repeats
                    || now - incident.first_heard < UNNAMED_INCIDENT_WINDOW)
        })
    }

    /// The index of the incident that the signal belongs to, if there is one.
    pub(super) fn find(&self, signal: &Signal, now: Mono) -> Option<usize> {
        let candidates = self
            .with_subject(signal.subject, now)
            .filter(|(_, incident)| !is_another_place(incident, signal));
        if let (Some(mmsi), Some(_)) = (signal.subject.mmsi(), signal.mpp) {
            let with = |mpp| candidates.clone().find(|(_, incident)| incident.mpp == mpp);
            if let Some((index, _)) = with(signal.mpp).or_else(|| with(None)) {
                return Some(index);
            }
            let listed = self.settings.lists_exactly(BeaconId { mmsi, mpp: signal.mpp });
            if listed || candidates.clone().count() < MAX_TWINS {
                return None;
            }
        }
        candidates
            .min_by_key(|(_, incident)| mismatch(incident, signal, now))
            .map(|(index, _)| index)
    }

    /// A new twin's first positions went to its namesake, before its text came. This takes them
    /// back, and returns the namesake if that has moved.
    pub(super) fn split_from_twin(&mut self, new: usize, now: Mono) -> Option<usize> {
        let in_this_burst = |report: &ReportedPosition| in_step(report.heard, now);
        let (index, twin) =
            self.with_subject(self.incidents[new].subject, now).find(|(index, twin)| {
                *index != new
                    && twin.location.report.iter().chain(&twin.jumped_from).any(in_this_burst)
            })?;
        // With no jump, they are side by side or the newcomer has no fix: we cannot tell which.
        let latest = twin.location.report?;
        let earlier = twin.jumped_from?;
        let twin = &mut self.incidents[index];
        twin.jumped_from = None;
        if !in_this_burst(&latest) {
            self.incidents[new].location.offer(earlier);
            return None;
        }
        twin.location.report = Some(earlier);
        twin.location.judged.take_if(|judged| judged.position == latest.position);
        // If it was closed, it was the newcomer's position that made it an alarm again.
        if matches!(twin.hold_reason(), Some(HoldReason::OneFixAway | HoldReason::PossibleTwin)) {
            twin.undo_hold();
        }
        twin.location.track.cut(earlier.time() + Duration::from_secs(1));
        self.incidents[new].location.offer(latest);
        Some(index)
    }
}

/// Whether a relay that names nobody is too far from this incident to be about it.
fn is_another_place(incident: &Incident, signal: &Signal) -> bool {
    let both = signal.report.zip(incident.location.report);
    matches!(signal.subject, Subject::Unnamed { .. })
        && both.is_some_and(|(report, held)| {
            // A ship's repeats give its own position, which leaves the casualty behind.
            let is_repeat = signal.is_ships_mob_alert() && incident.is_being_heard();
            let seconds = if is_repeat { (report.heard - held.heard).as_secs_f64() } else { 0.0 };
            let reach = MAX_UNNAMED_DISTANCE.0.max(MAX_SHIP_SPEED * seconds);
            report.position.range_to(held.position).0 > reach
        })
}

/// How badly the signal fits the incident. The lowest is the best match.
fn mismatch(incident: &Incident, signal: &Signal, now: Mono) -> impl Ord + use<> {
    let both = signal.report.zip(incident.location.report);
    let jumps = both.is_some_and(|(report, held)| report.jumps_from(held));
    let since_burst =
        incident.burst_started.filter(|_| signal.bearer == Bearer::Ais).map(|start| now - start);
    let same_burst = since_burst.is_some_and(|since| since <= BURST_SPAN)
        && incident.last_ais.is_some_and(|last| in_step(last, now));
    let on_schedule = since_burst.is_some_and(|since| {
        since <= MAX_SLOT_AGE
            && (since + BURST_SPAN).as_millis() % FRAME_MS <= 2 * BURST_SPAN.as_millis()
    });
    let metres =
        both.map_or(u64::MAX, |(report, held)| report.position.range_to(held.position).0 as u64);
    (jumps, !same_burst, !on_schedule, metres, incident.state != State::Active)
}

/// Whether messages at these two times could be of one burst.
fn in_step(earlier: Mono, now: Mono) -> bool {
    let gap = now - earlier;
    gap <= BURST_SPAN && (gap.as_millis() + JITTER_MS) % BURST_STEP_MS <= 2 * JITTER_MS
}
