//! A person's word covers only what that person saw.

use mobridge_protocols::Message;
use mobridge_protocols::dsc::Call;
use mobridge_rules::incident::CloseReason::*;
use mobridge_rules::watch::{HoldReason, State};

use crate::boat::*;
use crate::signals::Beacon::*;
use crate::signals::*;

#[test]
fn a_first_alert_is_never_held_or_delayed() {
    for metres in [None, Some(ABOARD), Some(AWAY)] {
        for_each(OWN_BEACONS.into_iter().chain(STRANGERS), |boat, beacon| {
            assert_eq!(boat.active(beacon, metres).alarm(), (true, true));
            assert_eq!(boat.first().held, None);
        });
    }
}

#[test]
fn a_fall_hours_after_an_acknowledged_trip_on_deck_sounds_and_goes_at_once_each_time() {
    for_each(OWN_BEACONS, |boat, beacon| {
        boat.speed = 4.0;
        boat.active(beacon, ABOARD);
        for restarts in [false, true] {
            boat.acknowledge().switch_off(beacon).wait(6 * HOUR);
            if restarts {
                boat.power_cut(30);
            }
            boat.wait(2 * MINUTE).forget_frames().active(beacon, None).wait(INTERVAL);
            assert_eq!(boat.alarm(), (true, true));
            let fell = boat.position.moved(270.0, mobridge_protocols::Metres(4.0 * 62.0));
            assert_near(boat.requests()[0].position, fell);
        }
    });
}

#[test]
fn an_acknowledged_beacon_sounds_again_after_off_a_test_a_cancel_or_being_lost() {
    let pauses: [fn(&mut Boat, Beacon) -> &mut Boat; 3] = [
        |boat, beacon| boat.switch_off(beacon).wait(20),
        |boat, beacon| boat.self_test(beacon).wait(20),
        |boat, _| boat.wait(12 * MINUTE),
    ];
    for pause in pauses {
        for_each([Ais(MATE), Dsc(MATE), Ais(STRANGER), Beidou(OTHER_CARD)], |boat, beacon| {
            boat.active(beacon, AWAY).acknowledge().keeps_sending(beacon, AWAY, 2);
            assert!(!pause(boat, beacon).siren());
            assert!(boat.active(beacon, AWAY).siren());
        });
    }
}

#[test]
fn a_new_activation_does_not_wait_for_the_ten_minute_schedule() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), ABOARD).acknowledge().switch_off(Ais(MATE)).wait(2 * HOUR);
    while boat.forget_frames().wait(10).requests().is_empty() {}
    boat.wait(2 * MINUTE).forget_frames();
    assert_eq!(boat.active(Ais(MATE), AWAY).alarm(), (true, true));
}

#[test]
fn another_nature_of_distress_sounds_again() {
    let mut boat = Boat::new();
    let call = |nature| Message::Dsc(Call { nature: Some(nature), ..alert(SHIP, Some(HERE)) });
    assert!(!boat.hear(call(106)).acknowledge().wait(4 * MINUTE).hear(call(106)).siren());
    assert!(boat.wait(MINUTE).hear(call(105)).siren());
}

#[test]
fn an_acknowledged_beacon_that_leaves_the_ship_sounds_once_whatever_the_recovery_does() {
    for_each(OWN_BEACONS, |boat, beacon| {
        boat.active(beacon, ABOARD).acknowledge().keeps_sending(beacon, ABOARD, 2);
        assert!(boat.keeps_sending(beacon, 400.0, 1).siren());
        boat.acknowledge();
        for metres in [100.0, 300.0, 50.0, 250.0] {
            assert!(!boat.keeps_sending(beacon, metres, 1).siren());
        }
        // Recovered, and overboard again.
        assert!(boat.keeps_sending(beacon, ABOARD, 7).keeps_sending(beacon, 400.0, 1).siren());
    });
}

#[test]
fn a_closed_beacon_that_leaves_the_ship_is_held_on_one_fix_and_sent_on_two() {
    for reason in [FalseAlarm, Recovered, StopRelaying] {
        for_each([Ais(MATE), Dsc(MATE), Beidou(CREW_CARD), Ais(STRANGER)], |boat, beacon| {
            boat.active(beacon, ABOARD);
            for restarts in [false, true] {
                boat.close(reason).keeps_sending(beacon, ABOARD, 2).forget_frames();
                if restarts {
                    boat.power_cut(5);
                }
                assert_eq!(boat.keeps_sending(beacon, 300.0, 1).alarm(), (true, false));
                assert_eq!(boat.first().held, Some(HoldReason::OneFixAway));
                assert_eq!(boat.keeps_sending(beacon, 600.0, 1).wait(5).alarm(), (true, true));
                boat.keeps_sending(beacon, ABOARD, 1);
            }
        });
    }
}

#[test]
fn a_fall_ten_minutes_after_a_false_alarm_is_sent_at_once() {
    for_each(OWN_BEACONS, |boat, beacon| {
        boat.active(beacon, ABOARD).close(FalseAlarm).wait(10 * MINUTE).forget_frames();
        assert!(boat.active(beacon, 3300.0).siren());
        if !matches!(beacon, Ais(_)) {
            // These are silent for ten minutes anyway, so it is one fix away.
            boat.keeps_sending(beacon, 3500.0, 1);
        }
        assert_eq!(boat.alarm(), (true, true));
    });
}

#[test]
fn one_wild_fix_on_deck_sends_nothing_even_in_eight_copies() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), ABOARD).close(Recovered).keeps_sending(Ais(MATE), ABOARD, 2);
    boat.forget_frames().wait(50);
    for _ in 0..2 {
        let wild = report(MATE, 14, Some(boat.abeam(250.0)), 0);
        for _ in 0..8 {
            boat.hear(wild.clone()).wait(2);
        }
        assert_eq!(boat.alarm(), (true, false));
        boat.wait(44).active(Ais(MATE), ABOARD).keeps_sending(Ais(MATE), ABOARD, 3).wait(MINUTE);
        assert_eq!((boat.first().state, boat.alarm()), (State::Closed, (false, false)));
    }
}

#[test]
fn own_crews_closed_beacon_that_returns_is_held_and_goes_by_itself_after_two_minutes() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), ABOARD).close(FalseAlarm).wait(5 * MINUTE).forget_frames();
    assert_eq!(boat.active(Ais(MATE), None).first().held, Some(HoldReason::Returned));
    assert_eq!(boat.acknowledge().keeps_sending(Ais(MATE), ABOARD, 1).alarm(), (false, false));
    assert_eq!(boat.keeps_sending(Ais(MATE), ABOARD, 1).alarm(), (false, true));
}

#[test]
fn closed_a_second_time_it_stays_quiet_until_it_is_away_activated_anew_or_long_silent() {
    let changes: [fn(&mut Boat) -> &mut Boat; 3] = [
        |boat| boat.keeps_sending(Ais(MATE), 400.0, 2),
        |boat| boat.switch_off(Ais(MATE)).keeps_sending(Ais(MATE), ABOARD, 1),
        |boat| boat.wait(15 * MINUTE).active(Ais(MATE), ABOARD),
    ];
    for change in changes {
        let mut boat = Boat::new();
        boat.active(Ais(MATE), ABOARD).close(FalseAlarm).wait(5 * MINUTE).forget_frames();
        boat.active(Ais(MATE), ABOARD).close(FalseAlarm).wait(5 * MINUTE);
        assert_eq!(boat.keeps_sending(Ais(MATE), ABOARD, 3).alarm(), (false, false));
        assert_eq!(change(&mut boat).alarm(), (true, true));
    }
}

#[test]
fn a_beacon_closed_while_lost_is_an_alarm_when_it_is_heard_again() {
    for_each([Ais(STRANGER), Dsc(STRANGER), Dsc(MATE)], |boat, beacon| {
        boat.active(beacon, AWAY).wait(12 * MINUTE).close(Recovered).wait(2 * INTERVAL);
        assert_eq!(boat.forget_frames().active(beacon, AWAY).wait(INTERVAL).alarm(), (true, true));
    });
}

#[test]
fn the_rest_of_a_burst_after_a_closed_beacons_cancel_is_no_new_alarm() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), ABOARD).close(Recovered).keeps_sending(Ais(MATE), ABOARD, 3);
    boat.forget_frames().switch_off(Dsc(MATE)).wait(2).active(Ais(MATE), ABOARD);
    assert_eq!(boat.alarm(), (false, false));
    assert_eq!(boat.keeps_sending(Ais(MATE), ABOARD, 1).alarm(), (true, true));
}

#[test]
fn a_lifejacket_knowingly_left_adrift_is_quiet_until_it_has_been_aboard_again() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), AWAY).close(StopRelaying).keeps_sending(Ais(MATE), AWAY, 2);
    assert!(boat.siren());
    boat.close(StopRelaying).forget_frames().keeps_sending(Ais(MATE), AWAY, 5);
    assert_eq!(boat.keeps_sending(Ais(MATE), 1500.0, 1).alarm(), (false, false));
    boat.keeps_sending(Ais(MATE), ABOARD, 2).keeps_sending(Ais(MATE), 400.0, 2);
    assert_eq!(boat.alarm(), (true, true));
}

#[test]
fn a_fall_in_a_drill_sounds_as_a_drill_and_goes_when_a_person_declares_it_real() {
    for_each(OWN_BEACONS, |boat, beacon| {
        boat.drill(&beacon.name(), 30).active(beacon, ABOARD).acknowledge();
        assert_eq!(boat.keeps_sending(beacon, 400.0, 1).alarm(), (true, false));
        assert_eq!(boat.close(Recovered).keeps_sending(beacon, 600.0, 4).alarm(), (true, false));
        assert!(boat.first().drill);
        assert_eq!(boat.declare_real().alarm(), (true, true));
        assert!(!boat.power_cut(5).keeps_sending(beacon, 600.0, 1).first().drill);
    });
}

#[test]
fn extending_a_drill_drops_no_beacon() {
    for_each([Ais(STRANGER), Beidou(OTHER_CARD)], |boat, beacon| {
        boat.drill(&beacon.name(), 5).active(beacon, ABOARD).keeps_sending(beacon, ABOARD, 4);
        boat.drill("Mate", 10).keeps_sending(beacon, ABOARD, 8);
        assert!(boat.first().drill && boat.requests().is_empty());
    });
}

#[test]
fn others_relays_of_a_closed_beacon_count_only_after_an_hour() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), ABOARD).close(Recovered).wait(59 * MINUTE).forget_frames();
    let relay = relayed(Some(MATE), boat.abeam(AWAY));
    assert_eq!(boat.hear(relay.clone()).alarm(), (false, false));
    assert_eq!(boat.wait(MINUTE).hear(relay).alarm(), (true, true));
}

#[test]
fn the_shores_acknowledgement_is_shown_and_stops_the_siren_only_for_a_stranger() {
    for (beacon, sounds) in [(Ais(MATE), true), (Beidou(CREW_CARD), true), (Ais(STRANGER), false)] {
        let mut boat = Boat::new();
        let id = boat.active(beacon, AWAY).first().id;
        boat.engine.watch.acknowledge_from_shore(&id, boat.now()).unwrap();
        assert_eq!((boat.settle().siren(), boat.first().acknowledged_ashore), (sounds, true));
    }
}

#[test]
fn a_twins_positions_do_not_vanish_into_its_closed_namesake() {
    for (mmsi, namesake) in [(MATE, ABOARD), (STRANGER, ABOARD), (STRANGER, -AWAY)] {
        let mut boat = Boat::new();
        boat.active(Ais(mmsi), namesake).hear(text(mmsi, "MOB ACTIVE A01")).close(Recovered);
        boat.keeps_sending(Ais(mmsi), namesake, 2).wait(25).forget_frames();
        assert!(boat.active(Ais(mmsi), AWAY).siren());
        boat.wait(2).hear(text(mmsi, "MOB ACTIVE B02")).wait(INTERVAL);
        let states: Vec<_> = boat.all().iter().map(|event| event.state).collect();
        assert_eq!(states, [State::Active, State::Closed]);
        assert_near(boat.requests()[0].position, boat.abeam(AWAY));
    }
}

#[test]
fn an_ordinary_recovery_has_one_siren_and_one_cancel() {
    for_each(OWN_BEACONS, |boat, beacon| {
        boat.active(beacon, None).keeps_sending(beacon, 400.0, 1).acknowledge();
        for metres in [600.0, 400.0, 150.0, ABOARD] {
            boat.keeps_sending(beacon, metres, 1);
        }
        boat.close(Recovered).speed = 5.0;
        boat.keeps_sending(beacon, ABOARD, 10).switch_off(beacon).wait(HOUR);
        assert_eq!((boat.sirens, boat.cancels()), (1, 1));
    });
}

#[test]
fn own_crews_beacon_that_long_had_no_fix_sounds_again_when_its_first_is_away() {
    for (mmsi, minutes, sounds) in [(MATE, 2, false), (MATE, 6, true), (STRANGER, 6, false)] {
        let mut boat = Boat::new();
        boat.active(Ais(mmsi), None).acknowledge();
        for _ in 0..minutes {
            boat.wait(MINUTE).active(Ais(mmsi), None);
        }
        assert_eq!(boat.wait(MINUTE).active(Ais(mmsi), AWAY).siren(), sounds);
    }
}

#[test]
fn own_radios_new_alert_after_a_closing_sounds_and_its_repeats_do_not() {
    for (gap, held) in [(100, Some(HoldReason::Returned)), (4 * MINUTE, None)] {
        let mut boat = Boat::with(|boat| boat.speed = 4.6);
        boat.active(Dsc(VESSEL), 0.0).close(Recovered).wait(gap).forget_frames();
        boat.active(Dsc(VESSEL), 0.0);
        assert_eq!((boat.alarm(), boat.first().held), ((held.is_some(), false), held));
        if held.is_some() {
            assert_near(boat.first().position(), boat.position);
        }
    }
}

#[test]
fn a_whole_minute_position_sounds_for_closed_own_crew_only_beyond_what_rounding_explains() {
    use mobridge_protocols::dsc::{Precision, TimeOfFix};
    for (metres, held) in [(2000.0, None), (6000.0, Some(HoldReason::OneFixAway))] {
        let mut boat = Boat::new();
        boat.active(Dsc(MATE), ABOARD).close(FalseAlarm).wait(5 * MINUTE);
        let utc = Some(TimeOfFix { hour: 5, minute: 5 });
        let call = alert(MATE, Some(boat.abeam(metres)));
        boat.hear(Message::Dsc(Call { precision: Precision::Minute, utc, ..call }));
        assert_eq!((boat.siren(), boat.first().held), (held.is_some(), held));
    }
}

#[test]
fn a_beacon_closed_as_a_false_alarm_with_no_position_sounds_once_it_is_away() {
    let mut boat = Boat::new();
    boat.active(Ais(STRANGER), None).close(FalseAlarm).keeps_sending(Ais(STRANGER), AWAY, 1);
    assert_eq!((boat.siren(), boat.first().held), (true, Some(HoldReason::OneFixAway)));
    boat.close(FalseAlarm).keeps_sending(Ais(STRANGER), AWAY, 3);
    assert!(!boat.siren());
}

#[test]
fn own_crews_closed_beacon_that_returns_by_beidou_or_after_a_power_cut_is_held() {
    let mut boat = Boat::new();
    boat.active(Beidou(CREW_CARD), None).close(FalseAlarm).wait(5 * MINUTE);
    assert_eq!(boat.active(Beidou(CREW_CARD), None).first().held, Some(HoldReason::Returned));

    let mut boat = Boat::new();
    boat.active(Ais(MATE), None).close(FalseAlarm).power_cut(40 * MINUTE).wait(10);
    assert_eq!(boat.active(Ais(MATE), None).first().held, Some(HoldReason::Returned));
}

#[test]
fn a_closed_beacon_that_has_no_fix_and_never_paused_is_not_new_for_its_dsc_repeat() {
    let mut boat = Boat::new();
    boat.active(Dsc(MATE), None).active(Ais(MATE), None).close(FalseAlarm).forget_frames();
    for _ in 0..5 {
        boat.wait(MINUTE).active(Ais(MATE), None);
    }
    assert_eq!(boat.wait(5).active(Dsc(MATE), None).wait(INTERVAL).alarm(), (false, false));
}

#[test]
fn one_fix_sent_by_ais_and_by_dsc_counts_once() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), ABOARD).active(Dsc(MATE), ABOARD).close(Recovered);
    boat.wait(80).forget_frames().active(Ais(MATE), 400.0).wait(12).active(Dsc(MATE), 400.0);
    assert_eq!((boat.alarm(), boat.first().held), ((true, false), Some(HoldReason::OneFixAway)));
}

#[test]
fn a_short_power_cut_does_not_make_a_closed_deck_beacon_return() {
    for minutes in 1..8 {
        let mut boat = Boat::new();
        boat.active(Ais(MATE), ABOARD).close(FalseAlarm).keeps_sending(Ais(MATE), ABOARD, minutes);
        boat.wait(30).power_cut(5).wait(25).active(Ais(MATE), ABOARD);
        assert!(!boat.siren(), "{minutes}");
    }
}
