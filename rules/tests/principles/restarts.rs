//! No single reading is believed: how long the box was off.

use jiff::SignedDuration;
use mobridge_rules::engine::StoreDoubt;
use mobridge_rules::incident::CloseReason::*;
use mobridge_rules::watch::{HoldReason, State};

use crate::boat::*;
use crate::signals::Beacon::*;
use crate::signals::*;

#[test]
fn a_fall_after_three_days_off_with_a_stale_clock_is_an_alarm_once_gnss_gives_the_date() {
    for in_drill in [false, true] {
        for seconds_before in [1, 10] {
            for_each([Ais(MATE), Dsc(MATE), Ais(STRANGER), Beidou(CREW_CARD)], |boat, beacon| {
                if in_drill {
                    boat.drill(&beacon.name(), 30);
                }
                boat.active(beacon, ABOARD).close(FalseAlarm).wait(2 * MINUTE).forget_frames();
                boat.power_cut_with_stale_clock(3 * DAY).wait(seconds_before);
                let heard = boat.active(beacon, 100.0).utc();
                assert_eq!(boat.wait(5).alarm(), (true, true));
                assert_eq!((boat.first().drill, boat.first().first_heard), (false, heard));
                assert_eq!(boat.engine.watch.drill(boat.now()), None);
            });
        }
    }
}

#[test]
fn a_clock_set_to_beijing_time_turns_no_drill_and_no_closed_beacon_into_distress() {
    for in_drill in [false, true] {
        for_each(OWN_BEACONS, |boat, beacon| {
            if in_drill {
                boat.drill(&beacon.name(), 30).active(beacon, ABOARD).acknowledge();
            } else {
                boat.active(beacon, ABOARD).close(FalseAlarm).wait(INTERVAL).forget_frames();
            }
            (boat.gnss, boat.clock_error) = (Gnss::Silent, SignedDuration::from_hours(8));
            boat.power_cut(5).wait(20).active(beacon, ABOARD);
            assert_eq!(boat.first().held, Some(HoldReason::DateUnsettled));
            assert_eq!(boat.wait(20).alarm(), (true, false));
            boat.gnss = Gnss::Working;
            assert_eq!(boat.keeps_sending(beacon, ABOARD, 5).alarm(), (false, false));
            assert_eq!(boat.first().drill, in_drill);
        });
    }
}

#[test]
fn with_no_gnss_the_system_clock_settles_it_after_two_minutes() {
    let mut boat = Boat::new();
    boat.drill("Mate", 30).active(Ais(MATE), ABOARD).gnss = Gnss::Silent;
    assert_eq!(
        boat.power_cut(8 * HOUR).wait(1).active(Ais(MATE), None).wait(118).alarm(),
        (true, false)
    );
    assert_eq!(boat.wait(1).alarm(), (true, true));
}

#[test]
fn after_days_off_an_open_incident_sounds_and_is_held_until_it_is_heard() {
    for is_stale in [false, true] {
        for_each([Ais(MATE), Dsc(MATE), Ais(STRANGER)], |boat, beacon| {
            boat.active(beacon, AWAY).acknowledge().hear(text(MATE, "MOB OFF")).forget_frames();
            if is_stale {
                boat.power_cut_with_stale_clock(4 * DAY);
            } else {
                boat.power_cut(4 * DAY);
            }
            assert_eq!(boat.wait(10 * MINUTE).alarm(), (true, false));
            assert_eq!(
                boat.power_cut(5).wait(5 * MINUTE).first().held,
                Some(HoldReason::LongDowntime)
            );
            assert_eq!(boat.active(beacon, AWAY).alarm(), (true, true));
        });
    }
}

#[test]
fn a_clock_days_fast_holds_an_open_incident_only_until_gnss_gives_the_date() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), AWAY).acknowledge().forget_frames();
    boat.clock_error = SignedDuration::from_hours(72);
    assert_eq!(boat.power_cut(2 * MINUTE).wait(5).alarm(), (false, true));
    assert_eq!(boat.first().held, None);
}

#[test]
fn until_the_downtime_is_settled_a_transmitted_incident_repeats_only_if_heard() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), AWAY).active(Ais(STRANGER), AWAY).wait(INTERVAL).gnss = Gnss::Silent;
    assert_eq!(boat.forget_frames().power_cut(5 * MINUTE).wait(MINUTE).requested(), []);
    assert_eq!(boat.active(Ais(STRANGER), AWAY).requested(), [STRANGER]);
    assert_eq!(boat.wait(INTERVAL).requested(), [STRANGER, MATE]);
}

#[test]
fn a_new_alert_just_after_a_start_goes_at_once_and_its_fix_is_not_backdated() {
    let mut boat = Boat::new();
    boat.active(Ais(STRANGER), ABOARD).close(Recovered).wait(110).forget_frames();
    boat.power_cut_with_stale_clock(3 * DAY).gnss = Gnss::Silent;
    // Its fix was taken 30 s ago, before the box was on.
    boat.wait(MINUTE).power_cut(1).wait(1);
    let second = u8::try_from((boat.utc().as_second() - 30) % 60).unwrap();
    assert_eq!(
        boat.hear(report(MATE, 14, Some(HERE), second)).wait(INTERVAL).alarm(),
        (true, true)
    );
    boat.gnss = Gnss::Working;
    let event = boat.wait(5).first();
    for time in [event.fix_time.unwrap(), event.track.unwrap()[0].time] {
        assert!(boat.utc().duration_since(time).as_secs() < 120, "{time}");
    }
}

#[test]
fn after_damage_to_the_store_an_open_incident_sounds_and_is_held_until_it_is_heard() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), AWAY).acknowledge().forget_frames().power_cut(5);
    boat.engine.doubt_store(StoreDoubt::Damaged, boat.now());
    assert_eq!(boat.wait(5 * MINUTE).alarm(), (true, false));
    assert_eq!(boat.first().held, Some(HoldReason::StoreDamaged));
    assert_eq!(boat.active(Ais(MATE), AWAY).alarm(), (true, true));
}

#[test]
fn the_card_rests_while_the_box_is_off() {
    let mut boat = Boat::new();
    boat.active(Ais(STRANGER), AWAY).power_cut(5 * MINUTE).forget_frames();
    assert_eq!(boat.active(Ais(MATE), AWAY).requested(), [MATE]);
    // That downtime is not counted again for this request.
    assert_eq!((boat.wait(30).requested(), boat.module.too_soon), (vec![MATE], 0));
}

#[test]
fn a_beacon_that_was_lost_while_the_box_was_off_sounds_again_and_goes() {
    for seconds_before in [1, 10] {
        for_each(OWN_BEACONS, |boat, beacon| {
            boat.speed = 4.0;
            boat.active(beacon, ABOARD).acknowledge().forget_frames();
            boat.power_cut_with_stale_clock(6 * HOUR).wait(seconds_before);
            let fell = boat.active(beacon, None).position;
            assert_eq!(boat.wait(INTERVAL + 5).alarm(), (true, true));
            assert_near(boat.requests().last().unwrap().position, fell);
        });
    }
}

#[test]
fn a_second_restart_before_the_date_is_settled_loses_none_of_the_downtime() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), AWAY).acknowledge().forget_frames().gnss = Gnss::Silent;
    boat.power_cut_with_stale_clock(4 * DAY).wait(30).self_test(Ais(CREW_SART));
    boat.power_cut(5).gnss = Gnss::Working;
    assert_eq!(boat.wait(5 * MINUTE).alarm(), (true, false));
}

#[test]
fn a_held_alarm_is_still_held_after_a_restart_and_goes_on_the_next_fix_away() {
    for_each(OWN_BEACONS, |boat, beacon| {
        boat.active(beacon, ABOARD).close(Recovered).keeps_sending(beacon, ABOARD, 2);
        boat.forget_frames().keeps_sending(beacon, 400.0, 1).power_cut(5);
        assert_eq!(boat.wait(10).alarm(), (true, false));
        assert_eq!(boat.keeps_sending(beacon, 600.0, 1).alarm(), (true, true));
    });
}

#[test]
fn a_short_restart_changes_nothing() {
    for_each(OWN_BEACONS, |boat, beacon| {
        boat.active(beacon, AWAY).acknowledge().power_cut(20).forget_frames();
        assert_eq!(boat.keeps_sending(beacon, AWAY, 2).alarm(), (false, true));
        boat.keeps_sending(beacon, 1500.0, 1).keeps_sending(beacon, ABOARD, 1).close(Recovered);
        boat.power_cut(20).keeps_sending(beacon, ABOARD, 3);
        assert_eq!((boat.first().state, boat.sirens, boat.cancels()), (State::Closed, 1, 1));
    });
}
