//! Time as the rules are given it: a monotonic count, and a date that says whether it is trusted.

use std::ops::{Add, Sub};
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

/// Milliseconds of the box's own time. It never steps back, and the daemon's clock carries it
/// across a restart, so a stored `Mono` keeps its meaning. A fix taken before the first start is
/// negative.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Mono(i64);

impl Mono {
    pub const ZERO: Self = Self(0);

    /// The next moment. What is noted at the very start of a run takes this, so that no correction
    /// mistakes it for the end of the run before.
    pub(crate) fn just_after(self) -> Self {
        self + Duration::from_millis(1)
    }

    /// The time between two moments, whichever is the earlier.
    pub(crate) fn distance(self, other: Self) -> Duration {
        (self - other).max(other - self)
    }
}

impl Add<Duration> for Mono {
    type Output = Self;

    fn add(self, later: Duration) -> Self {
        Self(self.0.saturating_add(later.as_millis().try_into().unwrap_or(i64::MAX)))
    }
}

impl Sub<Duration> for Mono {
    type Output = Self;

    fn sub(self, earlier: Duration) -> Self {
        Self(self.0.saturating_sub(earlier.as_millis().try_into().unwrap_or(i64::MAX)))
    }
}

/// The time since `earlier`; zero if that is still to come.
impl Sub for Mono {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        Duration::from_millis(self.0.saturating_sub(earlier.0).try_into().unwrap_or(0))
    }
}

/// One reading of the clock. State machines are handed this and never read a clock themselves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Now {
    pub mono: Mono,
    /// The best guess, which may step either way.
    pub utc: Timestamp,
    pub trusted: bool,
}

impl Now {
    /// The start of a run on virtual time.
    pub fn starting_at(utc: Timestamp) -> Self {
        Self { mono: Mono::ZERO, utc, trusted: true }
    }

    /// The date of another moment by today's clock, so a clock step corrects the past too.
    pub fn date_of(self, moment: Mono) -> Timestamp {
        let date = self.utc.checked_add(moment - self.mono);
        date.and_then(|date| date.checked_sub(self.mono - moment)).unwrap_or(self.utc)
    }

    /// Where time goes on after a restart. The downtime counts only if both dates are trusted.
    pub fn resumed_from(self, saved: Now) -> Mono {
        let downtime = Duration::try_from(self.utc.duration_since(saved.utc)).ok();
        saved.mono + downtime.filter(|_| self.trusted && saved.trusted).unwrap_or_default()
    }
}

/// A correction of every time from before a restart, once more is known of the downtime.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Correction {
    /// The last moment before the restart, as counted so far.
    pub(crate) boundary: Mono,
    /// How much longer the downtime was. It is negative if too much had been counted.
    pub(crate) longer_by: SignedDuration,
}

impl Correction {
    /// Moves every time by as much as puts `end` just before `start`.
    pub(crate) fn to_end_before(end: Mono, start: Mono) -> Self {
        let by = end.0.saturating_sub(start.0).saturating_add(1);
        Self { boundary: Mono(i64::MAX), longer_by: SignedDuration::from_millis(by) }
    }

    /// Corrects a time, if it is from before the restart.
    pub fn apply(self, time: &mut Mono) {
        if self.covers(*time) {
            self.shift(time);
        }
    }

    pub(crate) fn covers(self, time: Mono) -> bool {
        time <= self.boundary
    }

    /// Corrects a time that was set before the restart, even one that lay ahead then.
    pub(crate) fn shift(self, time: &mut Mono) {
        let by = self.longer_by.unsigned_abs();
        *time = if self.longer_by.is_negative() { *time + by } else { *time - by };
    }
}

impl Add<Duration> for Now {
    type Output = Self;

    fn add(self, later: Duration) -> Self {
        let mono = self.mono + later;
        Self { mono, utc: self.date_of(mono), trusted: self.trusted }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MINUTE: Duration = Duration::from_secs(60);

    #[test]
    fn downtime_counts_only_between_trusted_dates() {
        let date: Timestamp = "2027-03-04T05:06:07Z".parse().unwrap();
        let saved = Now::starting_at(date) + MINUTE;
        let boot = Now::starting_at(saved.utc + MINUTE * 5);
        assert_eq!(boot.resumed_from(saved), Mono::ZERO + MINUTE * 6);
        assert_eq!(Now { trusted: false, ..boot }.resumed_from(saved), saved.mono);
        assert_eq!(Now::starting_at(date).resumed_from(saved), saved.mono);
    }
}
