//! Where own ship has been in the last few minutes.

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_protocols::{Metres, Position};

use super::position::{Report, STALE, Taken};
use super::signal::BURST;
use crate::incident::Fix;
use crate::time::Mono;

const KEPT: Duration = Duration::from_secs(3 * 60);
const SPACING: Duration = Duration::from_secs(1);
/// A beacon further than this from own ship is not aboard.
const ABOARD: Metres = Metres(200.0);
/// A beacon takes a fix at least once a minute.
const UNDATED: Duration = Duration::from_secs(75);

#[derive(Debug, Default)]
pub struct OwnTrack {
    latest: Option<Fix>,
    wake: VecDeque<Fix>,
}

impl OwnTrack {
    pub fn push(&mut self, position: Position, now: Mono) {
        let fix = Fix::own_vessel(position, now);
        self.latest = Some(fix);
        if self.wake.back().is_none_or(|last| now - last.at >= SPACING) {
            self.wake.retain(|earlier| now - earlier.at <= KEPT);
            self.wake.push_back(fix);
        }
    }

    pub fn fix(&self, now: Mono) -> Option<Fix> {
        self.latest.filter(|fix| now - fix.at <= STALE)
    }

    /// Whether the beacon was where own ship was, when it took its fix. `None` if we cannot tell.
    pub fn is_aboard(&self, report: Report) -> Option<bool> {
        let latest =
            self.latest.filter(|fix| report.heard - fix.at <= BURST && report.is_sharp())?;
        let since = report.time() - if report.taken == Taken::Unknown { UNDATED } else { BURST };
        let mut passed = self.wake.iter().filter(|fix| fix.at >= since).chain([&latest]);
        let aboard = passed.any(|fix| fix.position.range_to(report.position) <= ABOARD);
        (aboard || report.heard - since <= KEPT).then_some(aboard)
    }
}
