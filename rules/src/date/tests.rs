//! Tests of the date and the downtime.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

use super::*;
use crate::own_ship::SourceId;
use crate::time::{Mono, Now};

const HOUR: u64 = 3600;

fn mono(seconds: u64) -> Mono {
    Mono::ZERO + Duration::from_secs(seconds)
}

fn date(seconds: u64) -> Timestamp {
    "2026-03-04T05:00:00Z".parse::<Timestamp>().unwrap() + Duration::from_secs(seconds)
}

fn now(at: u64, dated: u64) -> Now {
    Now { mono: mono(at), utc: date(dated), trusted: true }
}

/// Which of these dates, given a second apart, are accepted.
fn accepted(earliest: u64, dates: &[u64]) -> Vec<u64> {
    let mut gnss = GnssDates::new(date(earliest));
    let source = SourceId::new("gnss", *b"GP");
    let timed = dates.iter().copied().zip(0..);
    timed
        .filter(|&(utc, at)| gnss.accept(source, date(utc), mono(at)))
        .map(|(utc, _)| utc)
        .collect()
}

#[test]
fn the_date_steps_only_on_three_in_a_row_that_advance_and_agree() {
    assert_eq!(accepted(0, &[0, 1, 2, 3]), [2, 3]);
    assert_eq!(accepted(0, &[0, 1, 2, 9000, 9001, 5, 6, 7]), [2, 7]);
    assert_eq!(accepted(0, &[0, 1, 2, 9000, 9001, 9002]), [2, 9002]);
    assert_eq!(accepted(0, &[0, 0, 1, 1, 2, 2]), [2]);
    for dates in [[5, 5, 5, 5], [9, 8, 7, 6], [0, 100, 200, 300]] {
        assert!(accepted(0, &dates).is_empty(), "{dates:?}");
    }
    assert!(accepted(HOUR, &[0, 1, 2, 3]).is_empty());
}

#[test]
fn a_second_source_sets_the_date_only_once_the_first_has_failed() {
    let mut gnss = GnssDates::new(date(0));
    let (first, second) = (SourceId::new("a", *b"GP"), SourceId::new("b", *b"GP"));
    for at in 0..100 {
        if at <= 10 {
            assert_eq!(gnss.accept(first, date(at), mono(at)), at >= 2);
        }
        assert_eq!(gnss.accept(second, date(HOUR + at), mono(at)), at > 70);
    }
}

#[test]
fn gnss_comes_before_the_system_clock_and_that_before_the_saved_date() {
    let mut calendar = Calendar::new(date(0));
    calendar.resume(now(100, HOUR), mono(100));
    let guess = Now { trusted: false, ..now(110, HOUR + 10) };
    assert_eq!(calendar.now(mono(110), Timestamp::UNIX_EPOCH), guess);
    assert_eq!(calendar.now(mono(110), date(9 * HOUR)), now(110, 9 * HOUR));
    assert!(!calendar.set_from_gnss(Timestamp::UNIX_EPOCH, mono(110)));
    assert!(calendar.set_from_gnss(date(2 * HOUR), mono(110)));
    assert_eq!(calendar.now(mono(120), date(9 * HOUR)), now(120, 2 * HOUR + 10));
    assert_eq!(calendar.now(mono(25 * HOUR), date(99 * HOUR)).utc, date(99 * HOUR));
}

#[test]
fn gnss_corrects_a_downtime_that_a_fast_system_clock_has_settled() {
    let mut downtime = Downtime::new(now(100, 0), now(100, 8 * HOUR + 30));
    assert_eq!(downtime.follow_system_clock(now(219, 8 * HOUR + 149)), None);
    assert!(downtime.follow_system_clock(now(220, 8 * HOUR + 150)).is_some());
    assert_eq!(downtime.length().as_secs(), 8 * HOUR + 30);
    let correction = downtime.follow_gnss(now(300, 230)).unwrap();
    assert_eq!(correction.longer_by, SignedDuration::from_hours(-8));
    assert_eq!(downtime.length().as_secs(), 30);
    assert_eq!(downtime.follow_system_clock(now(400, 9 * HOUR)), None);
}

#[test]
fn a_date_that_has_gone_back_counts_no_downtime() {
    let mut downtime = Downtime::new(now(100, HOUR), now(100, 0));
    assert!(downtime.follow_gnss(now(110, 10)).is_some());
    assert_eq!(downtime.length(), Duration::ZERO);
}

#[test]
fn an_unsettled_downtime_is_left_for_the_next_start_to_count() {
    let downtime = Downtime::new(now(100, 0), now(100, 8 * HOUR));
    assert_eq!(downtime.to_save(now(110, 8 * HOUR + 10)), now(110, 10));
}
