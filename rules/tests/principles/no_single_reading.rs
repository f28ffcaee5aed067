//! No single reading is believed: of own ship, the date, a beacon's fix or a feed.

use std::time::Duration;

use jiff::SignedDuration;
use mobridge_protocols::nmea::OwnShip;
use mobridge_protocols::{Message, Metres, Mmsi, Position};
use mobridge_rules::incident::CloseReason::*;
use mobridge_rules::incident::PositionSource;
use mobridge_rules::own_ship::Reading;
use mobridge_rules::watch::{HoldReason, Provenance};

use crate::boat::*;
use crate::signals::Beacon::*;
use crate::signals::*;

const FAR: f64 = 500_000.0;

fn stamped(boat: &Boat, age: u64) -> Provenance<'static> {
    Provenance { stamp: Some(boat.utc() - Duration::from_secs(age)), ..Provenance::default() }
}

fn wild_fix(boat: &Boat) -> Reading {
    Reading::plain(OwnShip { position: Some(boat.abeam(FAR)), ..OwnShip::default() })
}

#[test]
fn only_own_mmsi_gives_own_position() {
    let mut boat = Boat::with(|boat| boat.gnss = Gnss::Silent);
    boat.hear(report(VESSEL, 0, Some(HERE), 10));
    for second in 11..20 {
        boat.wait(1).hear(report(SHIP, 0, Some(HERE.moved(0.0, Metres(51_000.0))), second));
    }
    assert_near(boat.active(Ais(MATE), None).requests()[0].position, HERE);
}

#[test]
fn a_frozen_gnss_gives_no_stand_in() {
    let mut boat = Boat::with(|boat| boat.speed = 4.0);
    boat.gnss = Gnss::Frozen;
    assert_eq!(boat.wait(30 * MINUTE).active(Ais(MATE), None).requests()[0].position, None);
    let fell = boat.position;
    boat.gnss = Gnss::Working;
    assert_near(boat.wait(INTERVAL).requests()[1].position, fell);
}

#[test]
fn a_frozen_gnss_does_not_put_a_recovered_beacon_overboard() {
    for speed in [0.0, 5.0] {
        let mut boat = Boat::with(|boat| boat.speed = speed);
        boat.active(Ais(MATE), ABOARD).close(Recovered).wait(10).forget_frames();
        (boat.gnss, boat.speed) = (Gnss::Frozen, 5.0);
        boat.keeps_sending(Ais(MATE), ABOARD, 20).gnss = Gnss::Working;
        boat.keeps_sending(Ais(MATE), ABOARD, 3);
        assert_eq!((boat.sirens, boat.requests().len()), (1, 0));
    }
}

#[test]
fn two_wild_fixes_do_not_move_own_ship() {
    let mut boat = Boat::new();
    let wild = wild_fix(&boat);
    assert_near(boat.read(wild).read(wild).active(Dsc(MATE), None).requests()[0].position, HERE);
}

#[test]
fn a_wild_first_fix_is_used_at_once_and_then_overruled_in_the_stand_in_too() {
    let mut boat = Boat::with(|boat| boat.gnss = Gnss::Silent);
    boat.read(wild_fix(&boat)).active(Ais(MATE), None).gnss = Gnss::Working;
    assert_near(boat.first().position(), boat.abeam(FAR));
    assert_near(boat.wait(INTERVAL).requests()[1].position, HERE);
}

#[test]
fn no_fix_ends_the_bearing_at_once_and_silence_after_a_few_reports() {
    for (gnss, seconds) in [(Gnss::NoFix, 1), (Gnss::Silent, 10), (Gnss::Frozen, 10)] {
        let mut boat = Boat::new();
        assert_eq!(boat.active(Ais(MATE), 500.0).first().bearing, Some(0.0));
        boat.gnss = gnss;
        assert_eq!((boat.wait(seconds).first().bearing, boat.first().range_m), (None, None));
    }
}

#[test]
fn own_position_stands_in_for_no_other_ship_and_no_repeated_message() {
    let Message::Ais(direct) = report(STRANGER, 14, None, 60) else { unreachable!() };
    for message in [Message::Dsc(alert(SHIP, None)), Message::Ais(repeated(&direct))] {
        let mut boat = Boat::new();
        assert_eq!(boat.hear(message).wait(10).first().position_source, PositionSource::None);
        assert_eq!(boat.requests()[0].position, None);
    }
    assert_near(Boat::new().hear(Message::Dsc(alert(VESSEL, None))).first().position(), HERE);
}

#[test]
fn a_ships_man_overboard_alert_keeps_its_first_position() {
    for (ship, minutes) in [(VESSEL, 4), (SHIP, 4), (SHIP, 12)] {
        let mut boat = Boat::with(|boat| boat.speed = 4.6);
        let fell = boat.position;
        for _ in 0..4 {
            boat.active(Dsc(ship), 0.0).wait(minutes * MINUTE).power_cut(1).wait(5);
        }
        assert_near(boat.requests().last().unwrap().position, fell);
        assert_eq!(boat.first().drift, None);
        // Hours later it is somebody else.
        assert_near(boat.wait(3 * HOUR).active(Dsc(ship), 0.0).first().position(), boat.position);
    }
}

#[test]
fn the_search_circle_holds_the_man_whichever_of_six_fixes_is_wild() {
    for wild in 0..6_u32 {
        let mut boat = Boat::new();
        let truth = |minute: u32| HERE.moved(45.0, Metres(500.0 + 30.0 * f64::from(minute)));
        for minute in 0..6 {
            let error = Metres(if minute == wild { 1000.0 } else { 0.0 });
            boat.active_at(Ais(MATE), Some(truth(minute).moved(135.0, error))).wait(MINUTE);
        }
        let circle = boat.wait(19 * MINUTE).first().estimate.unwrap();
        let centre = Position { lat: circle.lat, lon: circle.lon };
        for place in [truth(25), truth(if wild == 5 { 4 } else { 5 })] {
            assert!(centre.range_to(place).0 <= circle.radius_m, "fix {wild}: {circle:?}");
        }
        assert!(circle.radius_m < 1000.0, "fix {wild}: {circle:?}");
    }
}

#[test]
fn one_date_1024_weeks_ahead_dates_nothing() {
    let mut boat = Boat::new();
    let utc = Some(boat.utc() + Duration::from_secs(1024 * 7 * DAY));
    boat.read(Reading::plain(OwnShip { utc, ..boat.sentence() })).active(Ais(MATE), AWAY);
    assert_eq!(boat.requests()[0].data.sent, Some(boat.utc()));
}

#[test]
fn a_wrong_first_date_after_a_boot_in_1970_is_not_kept() {
    for wrong_dates in [1, 5] {
        let mut boat = Boat::new();
        let raised = boat.active(Ais(MATE), AWAY).utc();
        (boat.gnss, boat.clock_error) = (Gnss::Silent, SignedDuration::from_hours(-56 * 365 * 24));
        boat.power_cut(10 * MINUTE);
        for _ in 0..wrong_dates {
            let utc = Some(boat.wait(1).utc() + Duration::from_secs(1024 * 7 * DAY));
            boat.read(Reading::plain(OwnShip { utc, ..boat.sentence() }));
        }
        boat.gnss = Gnss::Working;
        for _ in 0..2 {
            let event = boat.wait(10).first();
            assert_eq!((event.first_heard, event.held), (raised, None));
            assert!(event.estimate.unwrap().radius_m < 1000.0);
            boat.power_cut(1);
        }
    }
}

#[test]
fn a_dsc_fix_read_by_a_fast_clock_is_not_left_hours_old() {
    let mut boat = Boat::with(|boat| {
        (boat.gnss, boat.clock_error) = (Gnss::Silent, SignedDuration::from_hours(8));
    });
    let heard = boat.active(Dsc(MATE), AWAY).utc();
    boat.gnss = Gnss::Working;
    assert_eq!((boat.wait(5).first().fix_time, boat.first().estimate), (Some(heard), None));
}

#[test]
fn far_or_old_news_sounds_the_siren_and_goes_only_when_a_person_says_so() {
    for (metres, age, reason) in [(FAR, 0, HoldReason::Far), (AWAY, 3 * DAY, HoldReason::Old)] {
        let dsc = |at| Message::Dsc(alert(STRANGER, at));
        let messages: [&dyn Fn(_) -> _; 2] = [&|at| report(STRANGER, 14, at, 60), &dsc];
        for message in messages {
            let mut boat = Boat::new();
            for _ in 0..4 {
                boat.hear_from(message(Some(boat.abeam(metres))), stamped(&boat, age));
                boat.power_cut(1).wait(MINUTE);
            }
            assert_eq!((boat.alarm(), boat.first().held), ((true, false), Some(reason)));
            assert_eq!(boat.declare_real().alarm(), (true, true));
        }
    }
}

#[test]
fn held_news_goes_when_it_is_heard_near_and_fresh_and_doubt_never_suspends_it() {
    for (metres, age) in [(FAR, 0), (AWAY, HOUR)] {
        let mut boat = Boat::new();
        let doubtful = report(STRANGER, 14, Some(boat.abeam(metres)), 60);
        boat.hear_from(doubtful.clone(), stamped(&boat, age)).keeps_sending(Ais(STRANGER), AWAY, 1);
        assert_eq!(boat.alarm(), (true, true));
        boat.wait(10);
        boat.hear_from(doubtful, stamped(&boat, age)).forget_frames().wait(INTERVAL);
        assert_eq!((boat.alarm(), boat.first().held), ((true, true), None));
    }
}

#[test]
fn own_crew_own_receivers_and_no_limits_make_nothing_far_or_old() {
    let sent = |mut boat: Boat, mmsi: Mmsi, local| {
        let provenance = Provenance { local, ..stamped(&boat, DAY) };
        boat.hear_from(report(mmsi, 14, Some(boat.abeam(FAR)), 60), provenance).alarm().1
    };
    let unlimited = Boat::with(|boat| {
        (boat.settings.options.max_range, boat.settings.options.max_age) = (None, None);
    });
    assert!(sent(Boat::new(), MATE, false) && sent(Boat::new(), STRANGER, true));
    assert!(sent(unlimited, STRANGER, false));
    assert!(sent(Boat::with(|boat| boat.gnss = Gnss::Silent), STRANGER, false), "nothing to go by");
    assert!(Boat::new().active(Beidou(OTHER_CARD), FAR).alarm().1);
}

#[test]
fn unnamed_relays_over_five_miles_apart_are_different_casualties() {
    let mut boat = Boat::new();
    boat.hear(relayed(None, HERE)).acknowledge().hear(relayed(None, north(9000.0)));
    assert!(!boat.siren());
    assert!(boat.hear(relayed(None, north(20_000.0))).siren());
    assert_eq!(boat.all().len(), 2);
}

fn north(metres: f64) -> Position {
    HERE.moved(0.0, Metres(metres))
}
