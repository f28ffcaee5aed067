//! Where own ship has been, and whether a beacon's fix was aboard.

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_protocols::{Metres, Position};
use serde::{Deserialize, Serialize};

use crate::incident::Fix;
use crate::time::Mono;

/// A fix within this distance of own ship is aboard.
pub(crate) const ABOARD_RANGE: Metres = Metres(200.0);
/// What no boat exceeds, in metres a second: about 60 knots.
const MAX_SPEED: f64 = 30.0;
/// A usual top speed, in metres a second, for when own speed is unknown.
const ASSUMED_SPEED: f64 = 8.0;
/// How fast a boat changes its velocity, in metres a second each second.
const ACCELERATION: f64 = 0.1;
const GNSS_ERROR: Metres = Metres(100.0);
/// Longer than a DSC beacon's ten minutes between calls.
const RETENTION: Duration = Duration::from_secs(12 * 60);
const SPACING: Duration = Duration::from_secs(1);
/// The least time over which the track gives a speed.
const MIN_SPEED_SPAN: Duration = Duration::from_secs(5);
/// The age of a beacon's fix that does not give one: it takes a fix at least once a minute.
const MAX_UNDATED_AGE: Duration = Duration::from_secs(75);
/// How far a beacon's clock and ours may differ.
const CLOCK_TOLERANCE: Duration = Duration::from_secs(2);
/// So many fixes make a stretch as sound as any.
const MAX_WEIGHT: u32 = 60;
/// How long after a jump the track before it may still be the true one.
const JUMP_DOUBT: Duration = Duration::from_secs(2 * 60);

/// Where a beacon's fix was, when it was taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Proximity {
    Aboard,
    Away,
}

/// Whether a boat could get from one position to the other in this time.
pub(super) fn is_reachable(from: Position, to: Position, time: Duration) -> bool {
    from.range_to(to).0 <= GNSS_ERROR.0 + MAX_SPEED * time.as_secs_f64()
}

#[derive(Debug, Default)]
pub(super) struct History {
    /// The stretch that the latest fix belongs to.
    current: Stretch,
    /// The one before the last jump. If own ship jumps back, the jump was the error.
    previous: Stretch,
}

/// Fixes with no jump between them, the oldest first.
#[derive(Debug, Default)]
struct Stretch {
    fixes: VecDeque<Fix>,
    /// How many fixes it has had, up to `MAX_WEIGHT`.
    weight: u32,
}

impl History {
    pub(super) fn last(&self) -> Option<Fix> {
        self.current.last()
    }

    /// Whether the last fix is one of at least so many that agree.
    pub(super) fn is_steady(&self, fixes: u32) -> bool {
        self.current.weight >= fixes
    }

    pub(super) fn push(&mut self, fix: Fix) {
        let Stretch { fixes, weight } = &mut self.current;
        *weight = MAX_WEIGHT.min(*weight + 1);
        if fixes.len() >= 2 && fix.at - fixes[fixes.len() - 2].at < SPACING {
            fixes.pop_back();
        }
        while fixes.pop_front_if(|oldest| fix.at - oldest.at > RETENTION).is_some() {}
        fixes.push_back(fix);
    }

    /// Goes on from a fix that cannot be reached from the last, and that `weight` fixes bear out.
    pub(super) fn jump(&mut self, fix: Fix, weight: u32) {
        std::mem::swap(&mut self.current, &mut self.previous);
        let is_back = self
            .current
            .last()
            .is_some_and(|last| is_reachable(last.position, fix.position, fix.at - last.at));
        if !is_back {
            self.current = Stretch { fixes: VecDeque::new(), weight: weight - 1 };
        }
        self.push(fix);
    }

    /// The sound fix nearest in time to `moment`.
    pub(super) fn nearest(&self, moment: Mono) -> Option<Fix> {
        let previous =
            self.previous.nearest(moment).filter(|_| self.previous.weight > self.current.weight);
        let candidates = previous.into_iter().chain(self.current.nearest(moment));
        candidates.min_by_key(|fix| fix.at.distance(moment))
    }

    /// Judges a beacon's fix. `taken` is `None` if its time is unknown, and `speed` is own ship's
    /// in metres a second. It gives `None` unless the answer is sure.
    pub(super) fn judge(
        &self,
        position: Position,
        taken: Option<Mono>,
        heard: Mono,
        speed: Option<f64>,
    ) -> Option<Proximity> {
        let moment = taken.unwrap_or(heard);
        let own = self.current.nearest(moment)?;
        let speed = self.current.speed().into_iter().chain(speed).reduce(f64::max);
        let run = possible_run(own.at.distance(moment), speed.unwrap_or(ASSUMED_SPEED));
        let range = own.position.range_to(position);
        if range <= ABOARD_RANGE {
            return (run <= ABOARD_RANGE).then_some(Proximity::Aboard);
        }

        let since = moment - if taken.is_some() { CLOCK_TOLERANCE } else { MAX_UNDATED_AGE };
        let mut passed = self.current.fixes.iter().rev().take_while(|fix| fix.at >= since);
        if passed.any(|fix| fix.position.range_to(position) <= ABOARD_RANGE) {
            // Without its time, it may as well be where somebody fell in.
            return taken.map(|_| Proximity::Aboard);
        }
        let is_beyond_doubt =
            range.0 > ABOARD_RANGE.0 + run.0 && !self.fits_track_before_jump(position, heard);
        is_beyond_doubt.then_some(Proximity::Away)
    }

    /// Whether own position has just jumped, and the beacon may be aboard where own ship was.
    fn fits_track_before_jump(&self, position: Position, now: Mono) -> bool {
        self.previous.last().is_some_and(|last| {
            let run = ASSUMED_SPEED * (now - last.at).as_secs_f64();
            self.previous.weight > self.current.weight.min(MAX_WEIGHT / 2)
                && now - last.at <= JUMP_DOUBT
                && last.position.range_to(position).0 <= ABOARD_RANGE.0 + run
        })
    }
}

impl Stretch {
    fn last(&self) -> Option<Fix> {
        self.fixes.back().copied()
    }

    fn nearest(&self, moment: Mono) -> Option<Fix> {
        let after = self.fixes.partition_point(|fix| fix.at <= moment);
        let around = self.fixes.range(after.saturating_sub(1)..).take(2);
        around.min_by_key(|fix| fix.at.distance(moment)).copied()
    }

    /// The latest speed, in metres a second.
    fn speed(&self) -> Option<f64> {
        let last = self.last()?;
        let earlier = self.fixes.iter().rfind(|fix| last.at - fix.at >= MIN_SPEED_SPAN)?;
        Some(earlier.position.range_to(last.position).0 / (last.at - earlier.at).as_secs_f64())
    }
}

/// How far own ship may have gone in this time.
fn possible_run(time: Duration, speed: f64) -> Metres {
    let seconds = time.as_secs_f64();
    Metres(speed * seconds + ACCELERATION * seconds * seconds / 2.0)
}
