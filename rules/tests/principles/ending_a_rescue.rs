//! Only evidence or a person ends a rescue.

use mobridge_protocols::Message;
use mobridge_protocols::dsc::{self, Call};
use mobridge_rules::engine::StoreDoubt;
use mobridge_rules::incident::CloseReason::*;
use mobridge_rules::progress::{ShoreEffect, Stage, Withheld};
use mobridge_rules::watch::State;

use crate::boat::*;
use crate::signals::Beacon::*;
use crate::signals::*;

#[test]
fn closing_sends_no_cancel_while_the_beacon_sends_from_the_water_and_says_why() {
    for reason in [FalseAlarm, Recovered] {
        for_each(STRANGERS, |boat, beacon| {
            let event = boat.active(beacon, AWAY).first();
            let effect = boat.close_one(&event, reason, false);
            assert_eq!(effect, ShoreEffect::CancelWithheld(Withheld::BeaconSending));
            boat.keeps_sending(beacon, AWAY, 5).power_cut(5).keeps_sending(beacon, AWAY, 5);
            assert_eq!((boat.cancels(), boat.stage()), (0, Stage::CancelWithheld));
            assert_eq!(boat.first().cancel_withheld, Some(Withheld::BeaconSending));
        });
    }
}

#[test]
fn the_cancel_goes_when_the_beacon_is_aboard_or_switched_off_or_a_person_says_so() {
    let remedies: [fn(&mut Boat, Beacon); 3] = [
        |boat, beacon| _ = boat.keeps_sending(beacon, ABOARD, 1),
        |boat, beacon| _ = boat.switch_off(beacon),
        |boat, _| {
            assert_eq!(boat.close_one(&boat.first(), FalseAlarm, true), ShoreEffect::CancelDue)
        },
    ];
    for remedy in remedies {
        for_each(STRANGERS, |boat, beacon| {
            boat.active(beacon, 1000.0).close(FalseAlarm).keeps_sending(beacon, 1000.0, 2);
            remedy(boat, beacon);
            assert_eq!((boat.cancels(), boat.stage()), (1, Stage::Cancelled));
        });
    }
}

#[test]
fn silence_releases_the_cancel_only_for_own_crew_or_a_recovery() {
    for (beacon, reason, silence) in [
        (Ais(MATE), FalseAlarm, 3 * MINUTE),
        (Ais(STRANGER), Recovered, 3 * MINUTE),
        (Dsc(MATE), FalseAlarm, 11 * MINUTE),
        (Beidou(OTHER_CARD), Recovered, 11 * MINUTE),
    ] {
        let mut boat = Boat::new();
        assert_eq!(boat.active(beacon, AWAY).close(reason).wait(silence - 1).cancels(), 0);
        assert_eq!(boat.wait(1).cancels(), 1);
    }
    for_each(STRANGERS, |boat, beacon| {
        boat.active(beacon, AWAY).close(FalseAlarm).wait(3 * DAY);
        assert_eq!(
            (boat.cancels(), boat.first().cancel_withheld),
            (0, Some(Withheld::BeaconSilent))
        );
    });
}

#[test]
fn time_switched_off_is_no_silence() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), AWAY).close(FalseAlarm).power_cut(10 * MINUTE);
    assert_eq!(boat.wait(2 * MINUTE).cancels(), 0);
    assert_eq!(boat.wait(MINUTE).cancels(), 1);
}

#[test]
fn an_old_fix_aboard_is_no_evidence_once_the_ship_has_gone_on() {
    let mut boat = Boat::with(|boat| boat.speed = 4.0);
    boat.active(Dsc(STRANGER), ABOARD).wait(7 * MINUTE).close(FalseAlarm).wait(2 * MINUTE);
    assert_eq!(boat.cancels(), 0);
}

#[test]
fn own_crews_self_cancel_in_the_water_stops_neither_the_siren_nor_the_requests() {
    for metres in [None, Some(2000.0)] {
        for_each([Dsc(MATE), Beidou(CREW_CARD)], |boat, beacon| {
            boat.active(beacon, metres).wait(MINUTE).switch_off(beacon);
            boat.power_cut(5).forget_frames().wait(5 * MINUTE);
            assert_eq!((boat.alarm(), boat.cancels()), ((true, true), 0));
            assert_eq!(boat.close(Recovered).wait(INTERVAL).cancels(), 1);
        });
    }
}

#[test]
fn own_crews_self_cancel_is_judged_by_the_position_that_it_gives() {
    let mut boat = Boat::new();
    boat.active(Dsc(MATE), ABOARD).wait(3 * MINUTE);
    let cancel = Call { kind: dsc::Kind::DistressCancel, ..alert(MATE, Some(boat.abeam(800.0))) };
    boat.hear(Message::Dsc(cancel)).wait(2 * MINUTE);
    assert_eq!((boat.first().state, boat.cancels()), (State::Active, 0));
}

#[test]
fn a_self_cancel_aboard_ends_it_and_stops_the_siren_only_for_a_stranger() {
    for (beacon, metres, sounds) in [(Dsc(MATE), ABOARD, true), (Dsc(STRANGER), AWAY, false)] {
        let mut boat = Boat::new();
        boat.active(beacon, metres).wait(INTERVAL).switch_off(beacon).wait(INTERVAL);
        assert_eq!(
            (boat.first().state, boat.siren(), boat.cancels()),
            (State::Cancelled, sounds, 1)
        );
    }
}

#[test]
fn an_incident_none_of_whose_requests_left_withholds_nothing() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), ABOARD).close(FalseAlarm).wait(5).active(Ais(STRANGER), AWAY);
    boat.close(StopRelaying).wait(INTERVAL);
    assert_eq!((boat.requested(), boat.cancels()), (vec![MATE], 1));
}

#[test]
fn what_withholds_a_cancel_stays_in_view_with_its_remedy() {
    let mut boat = Boat::new();
    boat.active(Ais(STRANGER), AWAY).close(StopRelaying).wait(3 * DAY).power_cut(3 * DAY).wait(10);
    boat.active(Ais(MATE), ABOARD).close(FalseAlarm).wait(2 * MINUTE);
    let stranger = boat.incident(STRANGER);
    assert_eq!(stranger.cancel_withheld, Some(Withheld::LeftToOthers));
    assert_eq!(boat.incident(MATE).cancel_withheld, Some(Withheld::OtherIncident));
    boat.close_one(&stranger, Recovered, false);
    assert_eq!(boat.wait(2 * MINUTE).cancels(), 1);
}

#[test]
fn a_test_does_not_delete_an_incident_that_withholds_a_cancel() {
    for_each(STRANGERS, |boat, beacon| {
        let event = boat.active(beacon, AWAY).first();
        boat.close(StopRelaying).wait(MINUTE).self_test(beacon).wait(HOUR);
        assert_eq!((boat.first().id, boat.cancels()), (event.id, 0));
        assert_eq!(boat.close(Recovered).cancels(), 1);
    });
}

#[test]
fn a_beacon_left_to_others_that_alarms_again_can_then_be_cancelled() {
    let mut boat = Boat::new();
    boat.active(Ais(STRANGER), AWAY).close(StopRelaying).wait(20 * MINUTE).forget_frames();
    assert_eq!(boat.active(Ais(STRANGER), ABOARD).alarm(), (true, true));
    assert_eq!(boat.close(Recovered).wait(INTERVAL).cancels(), 1);
}

#[test]
fn nobody_can_cancel_for_a_casualty_that_is_still_open() {
    let mut boat = Boat::new();
    boat.active(Ais(STRANGER), AWAY).active(Ais(MATE), AWAY).wait(INTERVAL);
    let effect = boat.close_one(&boat.incident(STRANGER), FalseAlarm, true);
    assert_eq!(effect, ShoreEffect::CancelWithheld(Withheld::OtherIncident));
    assert_eq!(boat.keeps_sending(Ais(MATE), ABOARD, 3).cancels(), 0);
    assert_eq!(boat.close(Recovered).wait(INTERVAL).cancels(), 1);
}

#[test]
fn no_cancel_goes_while_saved_state_is_in_doubt_unless_a_person_says_so() {
    for doubt in [StoreDoubt::Unread, StoreDoubt::Damaged] {
        let mut boat = Boat::new();
        boat.self_test(Ais(CREW_SART)).power_cut(10 * DAY);
        boat.engine.doubt_store(doubt, boat.now());
        boat.wait(10).active(Ais(MATE), ABOARD).close(FalseAlarm).power_cut(5).wait(5 * MINUTE);
        assert_eq!((boat.cancels(), boat.first().cancel_withheld), (0, Some(Withheld::StoreDoubt)));
        boat.close_one(&boat.first(), FalseAlarm, true);
        assert_eq!(boat.cancels(), 1);
    }
}

#[test]
fn the_fix_taken_as_someone_falls_from_a_ship_under_way_is_no_evidence_once_it_lies_astern() {
    for beacon in [Ais(MATE), Dsc(MATE), Beidou(CREW_CARD)] {
        let mut boat = Boat::with(|boat| boat.speed = 4.6);
        let event = boat.active(beacon, ABOARD).wait(100).first();
        assert!(matches!(
            boat.close_one(&event, FalseAlarm, false),
            ShoreEffect::CancelWithheld(_)
        ));
        assert_eq!(boat.wait(INTERVAL).cancels(), 0, "{beacon:?}");
    }
    let mut boat = Boat::with(|boat| boat.speed = 4.6);
    boat.active(Dsc(MATE), ABOARD).wait(100).switch_off(Dsc(MATE)).wait(5 * MINUTE);
    assert_eq!((boat.first().state, boat.siren(), boat.cancels()), (State::Active, true, 0));
}

#[test]
fn a_beacon_that_moves_with_the_ship_is_aboard_between_its_fixes() {
    let mut boat = Boat::with(|boat| boat.speed = 4.6);
    boat.active(Dsc(MATE), ABOARD).keeps_sending(Dsc(MATE), ABOARD, 2).wait(100);
    assert_eq!(boat.switch_off(Dsc(MATE)).wait(INTERVAL).cancels(), 1);
}
