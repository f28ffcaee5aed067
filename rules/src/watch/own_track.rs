//! Where own ship has been in the last few minutes.

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_protocols::{Metres, Position};

use super::position::{FixTime, ReportedPosition};
use super::timing::{MAX_BURST_DURATION, STALE_FIX_AGE};
use crate::incident::Fix;
use crate::time::Mono;

const RETENTION: Duration = Duration::from_secs(3 * 60);
const MIN_POINT_INTERVAL: Duration = Duration::from_secs(1);
/// A beacon further than this from own ship is not aboard.
const MAX_ABOARD_RANGE: Metres = Metres(200.0);
/// The greatest age of a fix that gives no time. A beacon takes one at least once a minute.
const MAX_UNDATED_FIX_AGE: Duration = Duration::from_secs(75);

#[derive(Debug, Default)]
pub(super) struct OwnTrack {
    latest: Option<Fix>,
    history: VecDeque<Fix>,
}

impl OwnTrack {
    pub(super) fn push(&mut self, position: Position, now: Mono) {
        let fix = Fix::own_vessel(position, now);
        self.latest = Some(fix);
        if self.history.back().is_none_or(|last| now - last.at >= MIN_POINT_INTERVAL) {
            self.history.retain(|earlier| now - earlier.at <= RETENTION);
            self.history.push_back(fix);
        }
    }

    pub(super) fn fix(&self, now: Mono) -> Option<Fix> {
        self.latest.filter(|fix| now - fix.at <= STALE_FIX_AGE)
    }

    /// Whether the beacon was where own ship was, when it took its fix. `None` if we cannot tell.
    pub(super) fn is_aboard(&self, report: ReportedPosition) -> Option<bool> {
        let latest = self
            .latest
            .filter(|fix| report.heard - fix.at <= MAX_BURST_DURATION && report.is_precise())?;
        let since = report.time()
            - if report.taken == FixTime::Unknown {
                MAX_UNDATED_FIX_AGE
            } else {
                MAX_BURST_DURATION
            };
        let mut passed = self.history.iter().filter(|fix| fix.at >= since).chain([&latest]);
        let aboard = passed.any(|fix| fix.position.range_to(report.position) <= MAX_ABOARD_RANGE);
        (aboard || report.heard - since <= RETENTION).then_some(aboard)
    }
}
