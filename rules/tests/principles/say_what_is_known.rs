//! Say only what is known.

use mobridge_rules::incident::CloseReason::*;
use mobridge_rules::incident::PositionSource;
use mobridge_rules::progress::{ShoreEffect, Stage};
use mobridge_rules::watch::PositionDoubt;

use crate::boat::*;
use crate::signals::Beacon::*;
use crate::signals::*;

#[test]
fn a_text_from_the_shore_is_shown_and_confirms_nothing() {
    let mut boat = Boat::new();
    boat.active(Ais(MATE), AWAY).module.message_from(RECIPIENT, b"gale warning");
    assert_eq!((boat.wait(1).stage(), boat.inbox), (Stage::Transmitted, 1));
}

#[test]
fn a_receipt_confirms_only_the_activation_that_it_was_for() {
    let mut boat = Boat::with(|boat| boat.module.card.as_mut().unwrap().rescue = false);
    assert_eq!(boat.active(Ais(MATE), ABOARD).wait(5).stage(), Stage::Confirmed);
    boat.module.sky = false;
    boat.switch_off(Ais(MATE)).keeps_sending(Ais(MATE), AWAY, 1);
    assert_eq!(boat.stage(), Stage::Transmitted);
}

#[test]
fn what_closing_is_said_to_do_is_what_it_does() {
    let mut boat = Boat::new();
    let mut close = |beacon, reason| {
        let event = boat.active(beacon, ABOARD).first();
        let foretold = boat.engine.effect_of_closing(&event.id, reason, false, boat.now());
        assert_eq!(boat.close_one(&event, reason, false), foretold);
        foretold
    };
    assert_eq!(close(Ais(MATE), FalseAlarm), ShoreEffect::CancelDue);
    // The card is busy, so nothing has left for this one.
    assert_eq!(close(Ais(STRANGER), FalseAlarm), ShoreEffect::NoRequestStands);
    assert_eq!(boat.wait(2 * INTERVAL).cancels(), 1);
    let event = boat.active(Ais(CREW_SART), ABOARD).first();
    assert_eq!(boat.close_one(&event, StopRelaying, true), ShoreEffect::RequestStands);
    assert_eq!(boat.wait(HOUR).cancels(), 1);
}

#[test]
fn a_position_of_unknown_age_says_so() {
    for second in 61..=63 {
        let event = Boat::new().hear(report(MATE, 14, Some(HERE), second)).first();
        assert_eq!((event.fix_time, event.aboard), (None, None));
        assert_eq!(event.position_doubt, Some(PositionDoubt::AgeUnknown));
        assert!(event.place().contains("age unknown"));
    }
}

#[test]
fn own_ships_position_says_so_and_is_never_aboard() {
    let event = Boat::new().active(Ais(MATE), None).first();
    assert_eq!((event.position_source, event.aboard), (PositionSource::OwnVessel, None));
    assert!(event.place().contains("own ship's position"));
}
