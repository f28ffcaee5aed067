//! Which incident a signal belongs to.
//!
//! Two beacons can share nine digits (M.585 annex 2). Only their texts carry the MPP that tells
//! them apart, so their other messages are placed by distance and slot timing.

use std::time::Duration;

use super::position::Report;
use super::record::{Incident, State};
use super::signal::{Bearer, Signal, Subject};
use super::{BeaconId, Watch};
use crate::time::Mono;

/// A relay that names nobody is one incident for this long.
const UNNAMED_LIFE: Duration = Duration::from_secs(3600);
/// A burst is eight messages, 75 slots apart.
const STEP_MS: u128 = 2000;
/// From its first message to its last, with no more slack than telling two beacons apart allows.
pub const BURST_SPAN: Duration = Duration::from_millis(14_300);
const JITTER_MS: u128 = 150;
/// A beacon keeps its slots from one minute to the next.
const FRAME_MS: u128 = 60_000;
const SLOTS_KEPT: Duration = Duration::from_secs(4 * 60);
/// Beyond this many, the MPPs are somebody's mischief.
const MOST_TWINS: usize = 8;

impl Watch {
    pub(super) fn namesakes(
        &self,
        subject: Subject,
        now: Mono,
    ) -> impl Iterator<Item = (usize, &Incident)> + Clone {
        self.incidents.iter().enumerate().filter(move |(_, incident)| {
            incident.subject == subject
                && (subject.mmsi().is_some() || now - incident.first_heard < UNNAMED_LIFE)
        })
    }

    pub(super) fn find(&self, signal: &Signal, now: Mono) -> Option<usize> {
        let namesakes = self.namesakes(signal.subject, now);
        if let (Some(mmsi), Some(_)) = (signal.subject.mmsi(), signal.mpp) {
            let with = |mpp| namesakes.clone().find(|(_, incident)| incident.mpp == mpp);
            if let Some((index, _)) = with(signal.mpp).or_else(|| with(None)) {
                return Some(index);
            }
            let listed = self.settings.lists_exactly(BeaconId { mmsi, mpp: signal.mpp });
            if listed || namesakes.clone().count() < MOST_TWINS {
                return None;
            }
        }
        namesakes.min_by_key(|(_, incident)| misfit(incident, signal, now)).map(|(index, _)| index)
    }

    /// A new twin's first positions went to its namesake, before its text came. This takes them
    /// back, and returns the namesake if that has moved.
    pub(super) fn part_from_twin(&mut self, new: usize, now: Mono) -> Option<usize> {
        let in_this_burst = |report: &Report| in_step(report.heard, now);
        let (index, twin) =
            self.namesakes(self.incidents[new].subject, now).find(|(index, twin)| {
                *index != new
                    && twin.whereabouts.report.iter().chain(&twin.jumped_from).any(in_this_burst)
            })?;
        // With no jump, they are side by side or the newcomer has no fix: we cannot tell which.
        let (latest, earlier) = (twin.whereabouts.report?, twin.jumped_from?);
        let twin = &mut self.incidents[index];
        twin.jumped_from = None;
        if !in_this_burst(&latest) {
            self.incidents[new].whereabouts.offer(earlier);
            return None;
        }
        twin.whereabouts.report = Some(earlier);
        twin.whereabouts.track.cut(earlier.time() + Duration::from_secs(1));
        self.incidents[new].whereabouts.offer(latest);
        Some(index)
    }
}

/// The least is the best home for the signal.
fn misfit(incident: &Incident, signal: &Signal, now: Mono) -> impl Ord + use<> {
    let both = signal.report.zip(incident.whereabouts.report);
    let jumps = both.is_some_and(|(report, held)| report.jumps_from(held));
    let since_burst =
        incident.burst_started.filter(|_| signal.bearer == Bearer::Ais).map(|start| now - start);
    let same_burst = since_burst.is_some_and(|since| since <= BURST_SPAN)
        && incident.last_ais.is_some_and(|last| in_step(last, now));
    let on_schedule = since_burst.is_some_and(|since| {
        since <= SLOTS_KEPT
            && (since + BURST_SPAN).as_millis() % FRAME_MS <= 2 * BURST_SPAN.as_millis()
    });
    let metres =
        both.map_or(u64::MAX, |(report, held)| report.position.range_to(held.position).0 as u64);
    (jumps, !same_burst, !on_schedule, metres, incident.state != State::Active)
}

fn in_step(earlier: Mono, now: Mono) -> bool {
    let gap = now - earlier;
    gap <= BURST_SPAN && (gap.as_millis() + JITTER_MS) % STEP_MS <= 2 * JITTER_MS
}
