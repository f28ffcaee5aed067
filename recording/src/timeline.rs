//! Derives one monotonic time from a log's clocks, which may disagree, stop, jump and restart.

use std::mem::{Discriminant, discriminant};
use std::time::Duration;

use jiff::civil::Time;
use jiff::{SignedDuration, Timestamp};
use mobridge_protocols::nmea::Stamp;

/// How far a merged feed's stamps may lag. An older stamp is from another clock or another log.
const MAX_LAG: SignedDuration = SignedDuration::from_hours(1);
const DAY: SignedDuration = SignedDuration::from_hours(24);
/// The most that a jump forward counts for. Every timer has run out by then.
const MAX_JUMP: SignedDuration = DAY;
/// How far a stamp may be from GNSS, and still be of the present.
const GNSS_TOLERANCE: SignedDuration = SignedDuration::from_mins(5);
const MAX_CLOCKS: usize = 8;

#[derive(Debug, Default)]
pub(crate) struct Timeline {
    /// The time into the recording.
    at: SignedDuration,
    /// The clocks seen so far, with the most recently read last.
    clocks: Vec<Clock>,
    /// The last date, and the value of `at` when it was read.
    last_date: Option<(Timestamp, SignedDuration)>,
    /// Whether a date has come from a clock known to keep UTC. A logger's may keep local time.
    knows_utc: bool,
    /// What GNSS would have read at the start of the recording.
    gnss_origin: Option<SignedDuration>,
}

#[derive(Clone, Copy, Debug)]
struct Clock {
    kind: Discriminant<Stamp>,
    /// What the clock would have read at the start of the recording.
    origin: SignedDuration,
}

impl Timeline {
    /// The time into the recording, or `None` before the first stamp.
    pub(crate) fn at(&self) -> Option<Duration> {
        (!self.clocks.is_empty()).then(|| self.at.unsigned_abs())
    }

    pub(crate) fn utc(&self) -> Option<Timestamp> {
        self.last_date.and_then(|(utc, at_date)| utc.checked_add(self.at - at_date).ok())
    }

    pub(crate) fn observe(&mut self, stamp: Stamp) {
        let kind = discriminant(&stamp);
        match stamp {
            Stamp::Gnss(utc) | Stamp::Receiver(utc) | Stamp::Logger(utc) => {
                let reading = utc.as_duration();
                let is_gnss = matches!(stamp, Stamp::Gnss(_));
                // A fresh stamp after old ones jumps to where GNSS already is.
                let is_present = |origin| (reading - origin - self.at).abs() <= GNSS_TOLERANCE;
                if !is_gnss && self.gnss_origin.is_some_and(is_present) {
                    self.drop_clocks_behind(kind, reading);
                }
                self.advance(kind, reading);
                if is_gnss {
                    self.gnss_origin = Some(reading - self.at);
                }
                let is_utc = !matches!(stamp, Stamp::Logger(_));
                if is_utc || !self.knows_utc {
                    self.last_date = Some((utc, self.at));
                    self.knows_utc = is_utc;
                }
            }
            Stamp::GnssTimeOfDay(time) | Stamp::LoggerTimeOfDay(time) => {
                self.advance(kind, self.unwrap_time_of_day(kind, time));
            }
        }
    }

    /// Forgets the clocks of this kind by which `reading` would be a jump forward.
    fn drop_clocks_behind(&mut self, kind: Discriminant<Stamp>, reading: SignedDuration) {
        let origin = reading - self.at;
        self.clocks.retain(|clock| clock.kind != kind || origin - clock.origin <= GNSS_TOLERANCE);
    }

    /// Moves the time on by the nearest clock of this kind, or starts a new clock if none is near.
    fn advance(&mut self, kind: Discriminant<Stamp>, reading: SignedDuration) {
        let step = |clock: &Clock| reading - clock.origin - self.at;
        let steps = self.clocks.iter().enumerate().filter(|(_, clock)| clock.kind == kind);
        let nearest = steps.map(|(index, clock)| (index, step(clock))).min_by_key(|(_, s)| s.abs());
        let origin = match nearest {
            Some((index, step)) if (-MAX_LAG..=MAX_JUMP).contains(&step) => {
                self.at += step.max(SignedDuration::ZERO);
                self.clocks.remove(index).origin
            }
            _ => {
                if nearest.is_some_and(|(_, step)| step > MAX_JUMP) {
                    self.at += MAX_JUMP;
                }
                reading - self.at
            }
        };
        if self.clocks.len() == MAX_CLOCKS {
            self.clocks.remove(0);
        }
        self.clocks.push(Clock { kind, origin });
    }

    /// Adds the whole days that bring a time of day nearest to its clock's expected reading.
    fn unwrap_time_of_day(&self, kind: Discriminant<Stamp>, time: Time) -> SignedDuration {
        let reading = time.duration_since(Time::midnight());
        let Some(clock) = self.clocks.iter().rfind(|clock| clock.kind == kind) else {
            return reading;
        };
        let days = (clock.origin + self.at + DAY / 2 - reading).as_secs().div_euclid(DAY.as_secs());
        reading + SignedDuration::from_secs(days * DAY.as_secs())
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::time;

    use super::*;

    fn date(seconds: i64) -> Timestamp {
        Timestamp::from_second(1_700_000_000 + seconds).unwrap()
    }

    fn seconds<const N: usize>(stamps: [Stamp; N]) -> [u64; N] {
        let mut timeline = Timeline::default();
        stamps.map(|stamp| {
            timeline.observe(stamp);
            timeline.at().unwrap().as_secs()
        })
    }

    #[test]
    fn a_merged_feed_goes_by_its_newest_stamp() {
        let stamps = [0, 10, -200, 11, 5, 7211].map(|s| Stamp::Receiver(date(s)));
        assert_eq!(seconds(stamps), [0, 10, 10, 11, 11, 7211]);
    }

    #[test]
    fn an_older_log_goes_on_where_the_last_ended_and_a_much_later_one_a_day_on() {
        let stamps = [0, 10, -90_000, -89_995, 9_000_000, 9_000_001].map(|s| Stamp::Gnss(date(s)));
        assert_eq!(seconds(stamps), [0, 10, 10, 15, 86_415, 86_416]);
    }

    #[test]
    fn a_second_receiver_with_a_rolled_over_week_adds_no_time() {
        let old = -1024 * 7 * 86_400;
        let stamps = [0, old, 1, old + 1, 2, old + 2].map(|s| Stamp::Gnss(date(s)));
        assert_eq!(seconds(stamps), [0, 0, 1, 1, 2, 2]);
    }

    #[test]
    fn a_fresh_stamp_after_an_old_one_adds_no_time() {
        let [old, fresh, later] = [-3 * 86_400, 1, 30].map(|s| Stamp::Receiver(date(s)));
        let gnss = |s| Stamp::Gnss(date(s));
        assert_eq!(seconds([gnss(0), old, gnss(1), fresh, later]), [0, 0, 1, 1, 30]);
    }

    #[test]
    fn a_time_of_day_runs_past_midnight() {
        let times = [time(23, 59, 58, 0), time(0, 0, 1, 0), time(23, 59, 59, 0), time(0, 0, 2, 0)];
        assert_eq!(seconds(times.map(Stamp::LoggerTimeOfDay)), [0, 3, 3, 4]);
    }

    #[test]
    fn a_logger_on_local_time_keeps_the_pace_and_gnss_the_date() {
        let mut timeline = Timeline::default();
        assert_eq!((timeline.at(), timeline.utc()), (None, None));
        let local = |seconds: i64| Stamp::Logger(date(8 * 3600 + seconds));
        for stamp in [local(0), Stamp::Gnss(date(0)), local(30)] {
            timeline.observe(stamp);
        }
        assert_eq!(timeline.at(), Some(Duration::from_secs(30)));
        assert_eq!(timeline.utc(), Some(date(30)));
    }
}
