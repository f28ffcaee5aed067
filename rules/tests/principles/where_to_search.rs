//! The position that is shown and sent, and the circle around it, when fixes mislead.

use std::time::Duration;

use jiff::SignedDuration;
use mobridge_protocols::dsc::{self, Call, Precision};
use mobridge_protocols::{Message, Metres, Mmsi, Position};
use mobridge_rules::watch::PositionDoubt;

use crate::boat::*;
use crate::signals::Beacon::*;
use crate::signals::*;

fn steaming() -> Boat {
    Boat::with(|boat| boat.speed = 4.0)
}

fn with_quick_card() -> Boat {
    Boat::with(|boat| boat.module.card.as_mut().unwrap().interval = Duration::from_secs(5))
}

fn unnamed_relay(sender: Mmsi, position: Position) -> Message {
    let kind = dsc::Kind::DistressRelay;
    Message::Dsc(Call { kind, distress_mmsi: None, ..alert(sender, Some(position)) })
}

fn circle_contains(boat: &Boat, place: Position) -> bool {
    let circle = boat.first().estimate.unwrap();
    Position { lat: circle.lat, lon: circle.lon }.range_to(place).0 <= circle.radius_m
}

fn radius(boat: &Boat) -> f64 {
    boat.first().estimate.unwrap().radius_m
}

#[test]
fn a_ships_unnamed_relay_keeps_its_first_position_however_far_the_ship_runs() {
    for (ship, repeats) in [(VESSEL, 20), (SHIP, 14)] {
        let mut boat = steaming();
        let fell = boat.position;
        for _ in 0..repeats {
            boat.hear(unnamed_relay(ship, boat.position)).wait(4 * MINUTE);
        }
        assert_eq!(boat.all().len(), 1);
        assert_near(boat.first().position(), fell);
    }
}

#[test]
fn own_radios_relay_after_a_silence_and_a_coast_stations_take_a_new_position() {
    for (sender, minutes) in [(VESSEL, 12), (COAST, 4)] {
        let mut boat = steaming();
        boat.hear(unnamed_relay(sender, boat.position)).wait(minutes * MINUTE);
        boat.hear(unnamed_relay(sender, boat.position));
        assert_near(boat.first().position(), boat.position);
    }
}

#[test]
fn a_fix_aboard_and_one_that_no_ship_could_reach_are_both_in_the_circle() {
    for (metres, doubt) in [(1500.0, Some(PositionDoubt::Outlier)), (20.0, None)] {
        let mut boat = steaming();
        let (fell, second) = (boat.position, boat.abeam(metres));
        boat.active_at(Ais(MATE), Some(fell)).wait(MINUTE).active_at(Ais(MATE), Some(second));
        assert_eq!(boat.wait(11 * MINUTE).first().position_doubt, doubt);
        assert!(circle_contains(&boat, fell) && circle_contains(&boat, second));
    }
}

/// He has fallen in, and has given five steady fixes while the ship steams on.
fn left_astern() -> (Boat, Position) {
    let mut boat = steaming();
    let fell = boat.position;
    for _ in 0..5 {
        boat.active_at(Ais(MATE), Some(fell)).wait(MINUTE);
    }
    (boat, fell)
}

#[test]
fn one_wild_fix_beside_own_ship_is_marked_and_does_not_move_the_circle() {
    let (mut boat, fell) = left_astern();
    boat.active(Ais(MATE), ABOARD).wait(11 * MINUTE);
    assert_eq!(boat.first().position_doubt, Some(PositionDoubt::Outlier));
    assert!(circle_contains(&boat, fell) && radius(&boat) < 500.0);
    assert_near(boat.requests().last().unwrap().position, fell);

    let (mut boat, fell) = left_astern();
    boat.active(Ais(MATE), ABOARD).wait(MINUTE).active_at(Ais(MATE), Some(fell));
    assert_eq!(boat.first().position_doubt, None);
}

#[test]
fn a_real_recovery_shows_as_aboard() {
    let (mut boat, fell) = left_astern();
    boat.speed = -4.0;
    for _ in 0..4 {
        boat.wait(MINUTE).active_at(Ais(MATE), Some(fell));
    }
    boat.wait(MINUTE).speed = 5.0;
    for _ in 0..4 {
        let event = boat.keeps_sending(Ais(MATE), ABOARD, 1).first();
        assert_eq!((event.aboard, event.position_doubt), (Some(true), None));
    }
}

#[test]
fn the_circle_allows_for_the_ship_carrying_a_beacon_until_it_was_last_heard() {
    for gnss in [Gnss::Working, Gnss::Silent] {
        let mut boat = steaming();
        let last_fix = boat.active(Ais(MATE), ABOARD).keeps_sending(Ais(MATE), ABOARD, 1).position;
        boat.gnss = gnss;
        let fell = boat.wait(9 * MINUTE).active(Ais(MATE), None).position;
        boat.wait(2 * MINUTE).gnss = Gnss::Working;
        boat.power_cut(1).wait(10);
        assert!(circle_contains(&boat, last_fix) && circle_contains(&boat, fell));
        boat.active_at(Ais(MATE), Some(fell)).wait(6 * MINUTE);
        assert!(radius(&boat) < 500.0);
    }
}

#[test]
fn true_fixes_after_a_wild_first_one_go_at_once_and_are_no_outliers() {
    for gap in [8, 40] {
        let mut boat = with_quick_card();
        boat.active(Ais(MATE), 40_000.0).wait(gap).active(Ais(MATE), 300.0).wait(1);
        assert_near(boat.requests()[1].position, boat.abeam(300.0));
        assert_eq!(boat.wait(gap).active(Ais(MATE), 302.0).first().position_doubt, None);
        assert_eq!(boat.wait(7).requests().len(), 2);
    }
}

#[test]
fn the_expansion_follows_a_whole_minute_position_as_soon_as_the_card_allows() {
    let mut boat = with_quick_card();
    let (coarse, fine) = (Position { lat: 29.9, lon: 122.9 }, Position { lat: 29.901, lon: 122.9 });
    boat.hear(Message::Dsc(Call { precision: Precision::Minute, ..alert(MATE, Some(coarse)) }));
    assert_near(boat.requests()[0].position, coarse);
    boat.hear(Message::Dsc(alert(MATE, Some(fine)))).wait(7);
    assert_near(boat.requests()[1].position, fine);
    boat.active_at(Ais(MATE), Some(fine.moved(0.0, Metres(20.0))));
    assert_eq!(boat.wait(40).requests().len(), 2);
}

#[test]
fn a_fast_clock_with_no_gnss_date_does_not_widen_the_circle() {
    for beacon in [Dsc(MATE), Dsc(STRANGER), Dsc(VESSEL), Beidou(OTHER_CARD)] {
        let mut boat = Boat::with(|boat| {
            (boat.gnss, boat.clock_error) = (Gnss::Silent, SignedDuration::from_hours(8));
        });
        assert_eq!(boat.active(beacon, AWAY).first().estimate, None);
        assert!((600.0..800.0).contains(&radius(boat.wait(10 * MINUTE))));
    }
}
