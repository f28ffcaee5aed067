//! The bytes used in each month, counted so that a wrong date loses none of them.
//!
//! This run's bytes are kept by monotonic time, so a corrected date puts them in their true month.
//! Earlier runs' bytes are kept by month. Where two runs' dates contradict each other, the bytes
//! count in both months, since nothing tells which date was wrong.

use std::collections::VecDeque;
use std::time::Duration;

use jiff::Timestamp;
use mobridge_rules::time::{Mono, Now};
use serde::{Deserialize, Serialize};

const PERIOD: Duration = Duration::from_secs(3600);
/// Over a month of periods. An older one is beyond correction.
const MAX_PERIODS: usize = 32 * 24;
const MAX_TOTALS: usize = 8;
/// A smaller change of the date is drift, and moves no bytes.
const MIN_STEP: Duration = Duration::from_secs(60);
/// A longer leap ahead is a GPS week rollover, unless it lasts for a month.
const MAX_LEAP_YEARS: i16 = 10;
const LONGEST_MONTH: Duration = Duration::from_secs(31 * 24 * 3600);

/// A year and a month, in UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Month(i16, i8);

impl Month {
    fn of(date: Timestamp) -> Self {
        let date = jiff::tz::Offset::UTC.to_datetime(date);
        Self(date.year(), date.month())
    }
}

/// The bytes of one month.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Total {
    /// `None` if the date was never known.
    month: Option<Month>,
    /// Another month in which they may really have been used.
    or_month: Option<Month>,
    bytes: u64,
}

/// The saved form. Earlier releases read and write only `month` and `bytes`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct SavedUsage {
    month: Option<Month>,
    bytes: u64,
    /// The most recently used last.
    #[serde(default)]
    totals: Vec<Total>,
}

#[derive(Debug, Default)]
pub(super) struct Usage {
    /// Earlier runs' bytes.
    earlier: Vec<Total>,
    /// This run's bytes, by when each period began.
    periods: VecDeque<(Mono, u64)>,
    /// The last date that was believed in this run.
    date: Option<Now>,
    /// Both together, by that date.
    current: SavedUsage,
}

impl Usage {
    /// Adds what earlier runs saved.
    pub(super) fn restore(&mut self, SavedUsage { month, bytes, totals }: SavedUsage) {
        self.earlier = totals;
        if self.earlier.is_empty() {
            self.earlier.push(Total { month, or_month: None, bytes });
        }
        self.current.month = self.current.month.or(month);
        self.recount();
    }

    pub(super) fn saved(&self) -> &SavedUsage {
        &self.current
    }

    pub(super) fn month(&self) -> Option<Month> {
        self.current.month
    }

    /// This month's bytes.
    pub(super) fn bytes(&self) -> u64 {
        self.current.bytes
    }

    /// The date by which the month is counted, if there has been one in this run.
    pub(super) fn date(&self) -> Option<Timestamp> {
        self.date.map(|date| date.utc)
    }

    pub(super) fn add(&mut self, bytes: u64, now: Now) {
        let carried_on = self.date.map(|date| date + (now.mono - date.mono));
        self.date = if self.believes(now) { Some(now) } else { carried_on };
        let has_stepped = match (self.date, carried_on) {
            (Some(new), Some(old)) => new.utc.duration_since(old.utc).unsigned_abs() >= MIN_STEP,
            (new, _) => new.is_some(),
        };
        let month = self.date().map(Month::of).or(self.current.month);
        let goes_on = !has_stepped && month == self.current.month;
        self.current.month = month;
        if let Some((start, period)) = self.periods.back_mut()
            && let Some(total) = self.current.totals.last_mut()
            && goes_on
            && now.mono - *start < PERIOD
        {
            for count in [period, &mut total.bytes, &mut self.current.bytes] {
                *count = count.saturating_add(bytes);
            }
            return;
        }
        self.periods.push_back((now.mono, bytes));
        if self.periods.len() > MAX_PERIODS
            && let Some(oldest) = self.periods.pop_front()
        {
            let total = self.total_of(oldest);
            add_total(&mut self.earlier, total);
        }
        self.recount();
    }

    fn believes(&self, now: Now) -> bool {
        let Month(year, _) = Month::of(now.utc);
        let leaps = self.month().is_some_and(|Month(known, _)| year - MAX_LEAP_YEARS > known);
        let has_run_a_month =
            self.periods.front().is_some_and(|(start, _)| now.mono - *start > LONGEST_MONTH);
        now.trusted && (!leaps || (self.date.is_none() && has_run_a_month))
    }

    /// A period's bytes, in the month that today's date gives it.
    fn total_of(&self, (start, bytes): (Mono, u64)) -> Total {
        let month = self.date.map(|date| Month::of(date.date_of(start))).or(self.month());
        let later = self.earlier.iter().map(|total| total.month).filter(|other| *other > month);
        Total { month, or_month: later.min().flatten(), bytes }
    }

    fn recount(&mut self) {
        let month = self.month();
        for total in &mut self.earlier {
            total.month = total.month.or(month);
            if total.month > month {
                total.or_month = total.or_month.or(month);
            }
        }
        let mut totals = self.earlier.clone();
        for period in &self.periods {
            add_total(&mut totals, self.total_of(*period));
        }
        let counts =
            |total: &&Total| [total.month, total.or_month.or(total.month)].contains(&month);
        self.current.bytes =
            totals.iter().filter(counts).fold(0, |sum, total| sum.saturating_add(total.bytes));
        self.current.totals = totals;
    }
}

/// Adds to the total of the same months, and makes that the last.
fn add_total(totals: &mut Vec<Total>, mut new: Total) {
    let same = totals.iter().position(|old| (old.month, old.or_month) == (new.month, new.or_month));
    if let Some(index) = same {
        new.bytes = new.bytes.saturating_add(totals.remove(index).bytes);
    }
    totals.push(new);
    if totals.len() > MAX_TOTALS {
        totals.remove(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MINUTE: Duration = Duration::from_secs(60);

    /// The clock says `date`, some minutes into a run.
    fn at(minutes: u32, date: &str) -> Now {
        let utc = format!("{date}:00:00Z").parse().unwrap();
        Now { mono: Mono::ZERO + MINUTE * minutes, utc, trusted: true }
    }

    fn restarted(usage: &Usage) -> Usage {
        let mut next = Usage::default();
        next.restore(serde_json::from_value(serde_json::json!(usage.saved())).unwrap());
        next
    }

    fn used(bytes: u64, date: &str) -> Usage {
        let mut usage = Usage::default();
        usage.add(bytes, at(0, date));
        restarted(&usage)
    }

    #[test]
    fn a_date_1024_weeks_ahead_resets_nothing() {
        let mut usage = used(900, "2027-03-20T05");
        usage.add(10, at(0, "2046-11-03T05"));
        assert_eq!(usage.bytes(), 910);
        usage.add(10, at(1, "2027-03-20T05"));
        usage.add(10, at(2, "2046-11-03T05"));
        assert_eq!(usage.bytes(), 930);
        let mut usage = restarted(&usage);
        usage.add(10, at(0, "2027-03-21T05"));
        assert_eq!(usage.bytes(), 940);
    }

    #[test]
    fn a_corrected_clock_gives_the_month_all_its_bytes_with_or_without_a_restart_between() {
        for wrong in ["2027-04-01T02", "2027-02-27T05", "2026-12-01T00", "2029-01-01T00"] {
            for restarts in [false, true] {
                let mut usage = used(900, "2027-03-31T20");
                usage.add(10, at(0, wrong));
                if restarts {
                    usage = restarted(&usage);
                }
                usage.add(1, at(5, "2027-03-31T22"));
                assert_eq!(usage.bytes(), 911, "{wrong} {restarts}");
                usage.add(2, at(5 + 120, "2027-04-01T00") + MINUTE * 60 * 24 * 30);
                assert_eq!(usage.bytes(), 2, "{wrong} {restarts}");
            }
        }
    }

    #[test]
    fn a_stale_clock_still_counts_what_the_month_has_used() {
        let mut usage = used(900, "2027-03-02T05");
        usage.add(10, at(0, "2027-02-27T05"));
        assert_eq!(usage.bytes(), 910);
    }

    #[test]
    fn bytes_used_before_the_date_was_known_go_to_the_month_that_it_was() {
        for trusted in [false, true] {
            let mut usage = used(900, "2027-02-27T05");
            usage.add(10, Now { trusted, ..at(0, "2027-02-27T05") });
            assert_eq!(usage.bytes(), 910);
            usage.add(1, at(5, "2027-03-02T05"));
            assert_eq!(usage.bytes(), 11);
        }
    }

    #[test]
    fn a_first_date_that_was_wrong_is_counted_once_and_not_in_every_month_until_then() {
        let mut usage = used(900, "2046-11-03T05");
        usage.add(10, at(0, "2027-03-20T05"));
        assert_eq!(usage.bytes(), 910);
        let mut usage = restarted(&usage);
        usage.add(1, at(0, "2027-04-02T05"));
        assert_eq!(usage.bytes(), 1);
    }

    #[test]
    fn months_without_a_restart_are_counted_apart_in_bounded_memory() {
        let mut usage = Usage::default();
        let start = at(0, "2027-01-01T00");
        for step in 0..160 * 5 {
            let now = start + MINUTE * 288 * step;
            usage.add(1, now);
            let day = jiff::tz::Offset::UTC.to_datetime(now.utc).day() as u64;
            assert_eq!(usage.bytes(), (day - 1) * 5 + u64::from(step % 5) + 1);
        }
        assert!(usage.periods.len() <= MAX_PERIODS && usage.saved().totals.len() <= MAX_TOTALS);
    }

    #[test]
    fn the_released_form_is_read_and_still_written() {
        let mut usage = Usage::default();
        usage.restore(serde_json::from_str(r#"{"month":[2027,3],"bytes":900}"#).unwrap());
        usage.add(10, at(0, "2027-03-20T05"));
        let saved = serde_json::json!(usage.saved());
        assert_eq!(
            (&saved["month"], &saved["bytes"]),
            (&serde_json::json!([2027, 3]), &910.into())
        );
    }
}
