//! One source of own position: whether its fixes are new, steady and still coming.

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_protocols::Position;

use super::history::is_reachable;
use super::reading::{FixStamp, SourceId};
use crate::time::Mono;

/// So many fixes in a row that agree are believed, wherever they are.
const STEADY_FIXES: u8 = 3;
/// A position ends after so many missed reports, and `TIMEOUT_MARGIN`.
const MISSED_REPORTS: u32 = 3;
const TIMEOUT_MARGIN: Duration = Duration::from_secs(5);
/// The timeout until a second fix shows the source's rate.
const FIRST_TIMEOUT: Duration = Duration::from_secs(60);
/// The longest interval that is taken for a rate: AIS at anchor.
const MAX_INTERVAL: Duration = Duration::from_secs(3 * 60);
/// After this long, the same AIS second can be that of the next minute.
const SECOND_REPEATS_AFTER: Duration = Duration::from_secs(50);
/// The times of day that are remembered, since a frozen receiver's sentences can differ.
const REMEMBERED_STAMPS: usize = 4;
const REMEMBERED_INTERVALS: usize = 3;

#[derive(Debug)]
pub(super) struct Source {
    pub id: SourceId,
    /// When it last gave a position, new or not.
    pub last_heard: Mono,
    /// Its last new fix; `None` after "no fix".
    latest: Option<(Position, Mono)>,
    /// The newest last.
    stamps: VecDeque<FixStamp>,
    intervals: VecDeque<Duration>,
    /// How many fixes in a row have agreed.
    agreeing: u8,
}

impl Source {
    pub(super) fn new(id: SourceId, now: Mono) -> Self {
        Self {
            id,
            last_heard: now,
            latest: None,
            stamps: VecDeque::new(),
            intervals: VecDeque::new(),
            agreeing: 0,
        }
    }

    /// Takes a fix, and returns the time since the last. `None` if it only repeats an earlier one.
    pub(super) fn take(
        &mut self,
        position: Position,
        stamp: Option<FixStamp>,
        now: Mono,
    ) -> Option<Duration> {
        let repeats = stamp.is_some_and(|stamp| self.repeats(stamp, now));
        self.last_heard = now;
        if repeats {
            return None;
        }
        let mut interval = Duration::ZERO;
        let mut agrees = false;
        if let Some((before, at)) = self.latest {
            interval = (now - at).max(self.stamp_interval(stamp));
            agrees = is_reachable(before, position, interval);
            push_bounded(&mut self.intervals, interval.min(MAX_INTERVAL), REMEMBERED_INTERVALS);
        }
        if let Some(stamp) = stamp {
            push_bounded(&mut self.stamps, stamp, REMEMBERED_STAMPS);
        }
        self.agreeing = if agrees { self.agreeing.saturating_add(1) } else { 1 };
        self.latest = Some((position, now));
        Some(interval)
    }

    pub(super) fn lose_fix(&mut self) {
        self.latest = None;
        self.agreeing = 0;
    }

    pub(super) fn is_steady(&self) -> bool {
        self.agreeing >= STEADY_FIXES
    }

    /// Its latest position, unless it has failed since.
    pub(super) fn position(&self, now: Mono) -> Option<Position> {
        let (position, at) = self.latest?;
        self.still_holds(at, now).then_some(position)
    }

    /// Whether a fix that it gave `at` that time is still the present position.
    pub(super) fn still_holds(&self, at: Mono, now: Mono) -> bool {
        self.latest.is_some() && now - at <= self.timeout()
    }

    fn repeats(&self, stamp: FixStamp, now: Mono) -> bool {
        match stamp {
            FixStamp::TimeOfDay(_) => self.stamps.contains(&stamp),
            FixStamp::Second(_) => {
                self.stamps.back() == Some(&stamp) && now - self.last_heard < SECOND_REPEATS_AFTER
            }
        }
    }

    /// The time between two fixes by their stamps, for sentences that waited in a buffer.
    fn stamp_interval(&self, stamp: Option<FixStamp>) -> Duration {
        match (self.stamps.back(), stamp) {
            (Some(&FixStamp::TimeOfDay(before)), Some(FixStamp::TimeOfDay(time))) => {
                let interval = Duration::try_from(time.duration_since(before)).ok();
                // A wild fix can come with a wild time.
                interval.filter(|interval| *interval <= MAX_INTERVAL).unwrap_or_default()
            }
            _ => Duration::ZERO,
        }
    }

    fn timeout(&self) -> Duration {
        let mut intervals: Vec<_> = self.intervals.iter().copied().collect();
        intervals.sort();
        // The median, so that neither an outage nor two sentences of one fix count as the rate.
        let usual = intervals.get(intervals.len() / 2);
        usual.map_or(FIRST_TIMEOUT, |usual| *usual * MISSED_REPORTS + TIMEOUT_MARGIN)
    }
}

fn push_bounded<T>(queue: &mut VecDeque<T>, item: T, max: usize) {
    if queue.len() == max {
        queue.pop_front();
    }
    queue.push_back(item);
}
