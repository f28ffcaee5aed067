//! Tests of which own position is believed, and of aboard and away.

use std::time::Duration;

use mobridge_protocols::nmea::OwnShip;
use mobridge_protocols::{Metres, Position};

use super::*;
use crate::time::Mono;

const WILD: f64 = 500_000.0;

fn mono(seconds: u64) -> Mono {
    Mono::ZERO + Duration::from_secs(seconds)
}

fn east(metres: f64) -> Position {
    Position { lat: 0.0, lon: 120.0 }.moved(90.0, Metres(metres))
}

fn reading(receiver: &str, metres: f64) -> Reading {
    let own = OwnShip { position: Some(east(metres)), ..OwnShip::default() };
    Reading { source: SourceId::new(receiver, *b"GP"), ..Reading::plain(own) }
}

/// A fix each second from 0 to 100 s, at 5 m/s.
fn steaming() -> OwnShipTracker {
    let mut own = OwnShipTracker::default();
    for second in 0..=100_u32 {
        own.take(&reading("a", 5.0 * f64::from(second)), mono(second.into()));
    }
    own
}

#[test]
fn a_jump_needs_three_fixes_in_a_row() {
    let mut own = steaming();
    let mut believed = Vec::new();
    for (metres, second) in [WILD, WILD, 515.0, WILD, WILD, WILD].into_iter().zip(101..) {
        believed.push(own.take(&reading("a", metres), mono(second)).is_some());
    }
    assert_eq!(believed, [false, false, true, false, false, true]);
    // Just after it, a beacon on the old track is not known to be away.
    assert_eq!(own.judge(east(530.0), Some(mono(106)), mono(106)), None);
}

#[test]
fn a_fix_that_repeats_its_time_is_none_and_one_with_no_time_counts() {
    let stamp = FixStamp::TimeOfDay(jiff::civil::time(5, 0, 0, 0));
    for (time, holds) in [(Some(stamp), false), (Some(FixStamp::Second(7)), false), (None, true)] {
        let mut own = OwnShipTracker::default();
        for second in 0..=100 {
            own.take(&Reading { time, ..reading("a", 0.0) }, mono(second));
        }
        assert_eq!(own.position(mono(100)).is_some(), holds, "{time:?}");
    }
}

#[test]
fn one_source_is_kept_until_it_says_no_fix_or_falls_silent() {
    for (says_no_fix, takes_over_at) in [(true, 101), (false, 109)] {
        let mut own = steaming();
        if says_no_fix {
            own.take(&Reading { no_fix: true, ..reading("a", 0.0) }, mono(100));
            assert_eq!(own.position(mono(100)), None);
        }
        for second in 101..120 {
            let is_believed = own.take(&reading("b", 550.0), mono(second)).is_some();
            assert_eq!(is_believed, second >= takes_over_at, "{second} s");
        }
    }
}

#[test]
fn a_steady_source_overrules_a_first_fix() {
    let mut own = OwnShipTracker::default();
    own.take(&reading("a", WILD), mono(0));
    assert_eq!(own.position(mono(0)), Some(east(WILD)));
    for second in 1..=3 {
        own.take(&reading("b", 0.0), mono(second));
    }
    assert_eq!(own.position(mono(3)), Some(east(0.0)));
}

#[test]
fn the_stand_in_is_the_nearest_in_time_within_five_minutes() {
    let own = steaming();
    let stand_in = |heard| own.stand_in(mono(heard), None).map(|fix| fix.position);
    assert_eq!([40, 400, 401].map(stand_in), [Some(east(200.0)), Some(east(500.0)), None]);
}

#[test]
fn a_fix_is_judged_by_where_own_ship_was_when_it_was_taken() {
    let own = steaming();
    let judge =
        |metres, taken: Option<u64>, heard| own.judge(east(metres), taken.map(mono), mono(heard));
    assert_eq!(judge(200.0, Some(40), 100), Some(Proximity::Aboard));
    assert_eq!(judge(200.0, Some(100), 100), Some(Proximity::Away));
    assert_eq!(judge(200.0, None, 100), None, "it may be old, or where he fell");
    assert_eq!(judge(1500.0, Some(300), 300), None, "own ship may be there by now");
    assert_eq!(judge(500.0, Some(300), 300), None, "own ship may have left it behind");
}
