//! Tests of which position is believed.

use super::*;

fn whole_minutes(lat: f64, lon: f64) -> Message {
    Message::Dsc(Call { precision: Precision::Minute, ..call(MOB, Some(Position { lat, lon })) })
}

#[test]
fn with_no_fix_own_position_at_first_hearing_stands_in_until_one_comes() {
    let mut boat = Boat::new();
    boat.at(HERE).hear(alert(MOB, None)).wait(MINUTES).at(east(300.0)).hear(active(MOB, None));
    assert_eq!(boat.only().position_source, PositionSource::OwnVessel);
    assert_near(&boat.only(), HERE);
    assert_eq!((boat.only().range_m, boat.only().bearing), (Some(300.0), Some(270.0)));
    boat.hear(active(MOB, east(4.0)));
    assert_eq!(boat.last().position_source, PositionSource::Beacon);
    assert_eq!(
        boat.relayed.last().unwrap().fix.unwrap().source,
        crate::incident::FixSource::Beacon
    );
}

#[test]
fn own_position_stands_in_only_within_five_minutes_of_first_hearing() {
    let source = |boat: &mut Boat| boat.only().position_source;
    assert_eq!(source(Boat::new().at(HERE).wait(301).hear(alert(MOB, None))), PositionSource::None);
    assert_eq!(
        source(Boat::new().hear(alert(MOB, None)).wait(40).at(HERE)),
        PositionSource::OwnVessel
    );
    assert_eq!(source(Boat::new().hear(alert(MOB, None)).wait(301).at(HERE)), PositionSource::None);
}

#[test]
fn own_position_never_stands_in_for_a_third_partys_relay() {
    let incident = Boat::new().at(HERE).hear(relay(MOB, None)).at(HERE).only();
    assert_eq!((incident.position_source, incident.lat), (PositionSource::None, None));
}

#[test]
fn zero_north_zero_east_is_no_position() {
    let nowhere = Position { lat: 0.0, lon: 0.0 };
    assert_eq!(Boat::new().hear(active(MOB, nowhere)).hear(alert(MOB, nowhere)).only().lat, None);
}

#[test]
fn a_message_without_a_fix_never_erases_one() {
    let mut boat = Boat::alarmed();
    boat.wait(10 * MINUTES).at(east(5000.0)).hear(active(MOB, None)).hear(alert(MOB, None));
    assert_near(&boat.only(), HERE);
}

#[test]
fn a_whole_minute_position_replaces_a_finer_one_only_if_that_is_old_and_they_disagree() {
    let mut boat = Boat::alarmed();
    assert_near(&boat.wait(5 * MINUTES).hear(whole_minutes(29.95, 122.9)).only(), HERE);
    assert_near(&boat.wait(1).hear(whole_minutes(29.9, 122.9)).only(), HERE);
    assert_eq!(boat.hear(whole_minutes(29.95, 122.9)).only().lat, Some(29.95));
}

#[test]
fn a_relay_of_an_old_position_does_not_replace_the_beacons_own() {
    assert_near(&Boat::alarmed().wait(MINUTES).hear(relay(MOB, east(900.0))).only(), HERE);
}

#[test]
fn time_stamps_61_to_63_keep_the_time_of_the_fix_that_they_repeat() {
    for second in 61..=63 {
        let mut boat = Boat::new();
        boat.wait(10).hear(report(MOB, 14, Some(HERE), 7));
        boat.wait(4 * MINUTES).hear(report(MOB, 14, Some(HERE), second));
        assert_eq!(boat.only().fix_time.unwrap().to_string(), "2026-03-04T05:00:07Z");
    }
}

#[test]
fn a_dsc_fix_is_dated_by_its_time_of_day_across_midnight() {
    let dated = Call { utc: Some(TimeOfFix { hour: 23, minute: 58 }), ..call(MOB, Some(HERE)) };
    let incident = Boat::new().hear(Message::Dsc(dated)).only();
    assert_eq!(incident.fix_time.unwrap().to_string(), "2026-03-03T23:58:00Z");
}

#[test]
fn a_lost_beacon_has_an_estimate_from_its_drift_which_is_never_sent_as_a_fix() {
    let mut boat = Boat::alarmed();
    for minute in 1..=10 {
        boat.wait(MINUTES).hear(active(MOB, east(f64::from(minute) * 30.0)));
    }
    let drift = boat.only().drift.unwrap();
    assert_eq!((drift.speed, drift.course, boat.only().estimate), (1.0, 90.0, None));
    assert_eq!(boat.only().track.unwrap().len(), 11);

    let early = boat.wait(20 * MINUTES).only().estimate.unwrap();
    let late = boat.wait(20 * MINUTES).only().estimate.unwrap();
    assert!(Position { lat: early.lat, lon: early.lon }.range_to(east(900.0)).0 < 2.0);
    assert!(late.radius_m > early.radius_m + 200.0);
    assert_near(&boat.only(), east(300.0));
    assert!(boat.relayed.last().unwrap().fix.unwrap().position.range_to(east(300.0)).0 < 1.0);
}

#[test]
fn a_days_track_stays_short_and_keeps_both_ends() {
    let mut boat = Boat::alarmed();
    for minute in 1..=1440 {
        boat.wait(MINUTES).hear(active(MOB, east(f64::from(minute) * 20.0)));
    }
    let track = boat.only().track.unwrap();
    assert_eq!(
        (track.len(), track[0].time, track[47].time),
        (48, boat.only().first_heard, boat.now.utc)
    );
    assert_eq!(boat.only().drift.unwrap().speed, 0.6);
}

#[test]
fn a_burst_is_one_event_and_a_small_move_is_told_within_a_minute() {
    let mut boat = Boat::alarmed();
    for _ in 0..7 {
        boat.wait(2).hear(active(MOB, east(5.0)));
    }
    assert_eq!(boat.events.len(), 1);
    assert_near(boat.wait(46).last(), east(5.0));
    assert_eq!(boat.wait(5 * MINUTES).events.len(), 2);
}

#[test]
fn the_downtime_of_an_undated_restart_is_added_once_the_date_is_known() {
    let mut boat = Boat::alarmed();
    let (raised, saved) = (boat.now.utc, boat.now.mono);
    boat.restart(0);
    let downtime = Duration::from_secs(3600);
    boat.wait(30).now.utc += downtime;
    boat.with_watch(|watch, now| watch.backdate(saved, downtime, now));
    assert_eq!((boat.last().first_heard, boat.last().fix_time), (raised, Some(raised)));
    assert!(boat.wait(0).only().lost);
}

#[test]
fn a_first_fix_by_dsc_is_relayed_with_its_expansion_and_not_before() {
    let mut boat = Boat::new();
    let early = Reception::clean(whole_minutes(29.9, 122.9), None);
    boat.hear(alert(MOB, None)).wait(40).receive(Reception { provisional: true, ..early });
    assert_eq!(boat.relayed.len(), 1);
    assert_near(boat.hear(alert(MOB, HERE)).last(), HERE);
}

#[test]
fn a_ship_that_is_sinking_somewhere_is_not_placed_at_own_ship() {
    assert_eq!(Boat::new().at(HERE).hear(sinking(SHIP, None)).only().lat, None);
}

#[test]
fn no_bearing_is_given_from_an_own_position_over_a_minute_old() {
    let mut boat = Boat::alarmed();
    assert_eq!(boat.at(east(300.0)).wait(60).only().bearing, Some(270.0));
    assert_eq!(boat.wait(1).only().bearing, None);
}
