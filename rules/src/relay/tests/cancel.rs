//! Tests of when a cancel is sent.

use super::Ending::{Over, StillInDistress};
use super::Path::{Rescue, ShortMessage};
use super::*;

/// Casualties 1 and 2, each sent once.
fn two_sent() -> Boat {
    let mut boat = Boat::new();
    boat.raise(1);
    boat.raise(2);
    boat.wait(70);
    boat
}

#[test]
fn a_cancel_waits_only_for_the_cards_interval_and_goes_once() {
    let mut boat = Boat::with(config(), card_of(30));
    boat.raise(1);
    boat.end(1, Over);
    assert_eq!(boat.stage(1), Stage::Cancelling);
    boat.wait(HOUR);
    boat.end(1, Over);
    assert_eq!((boat.shore_log(), boat.times()), ("1 X".into(), vec![0, 31]));
    assert_eq!((boat.stage(1), boat.relay.deadline()), (Stage::Cancelled, None));
}

#[test]
fn a_cancel_speaks_for_the_whole_card() {
    let mut boat = two_sent();
    assert!(!boat.relay.would_cancel(&id(1), boat.now));
    boat.end(1, Over);
    boat.wait(120);
    assert_eq!((boat.shore_log(), boat.stage(1)), ("1 2 2 2".into(), Stage::CancelWithheld));
    assert!(boat.relay.would_cancel(&id(2), boat.now));
    boat.end(2, Over);
    boat.wait(HOUR);
    assert_eq!(boat.shore_log(), "1 2 2 2 X");
    assert_eq!([boat.stage(1), boat.stage(2)], [Stage::Cancelled; 2]);
}

#[test]
fn stop_relaying_never_leads_to_a_cancel() {
    for endings in [[Over, StillInDistress], [StillInDistress, Over], [StillInDistress; 2]] {
        let mut boat = two_sent();
        boat.end(1, endings[0]);
        boat.end(2, endings[1]);
        boat.wait(7 * 24 * HOUR - 1);
        assert_eq!(boat.shore_log(), "1 2", "{endings:?}");
        // It then stops withholding the cancel that another incident is owed.
        boat.wait(30 * 24 * HOUR);
        let shore_log = if endings.contains(&Over) { "1 2 X" } else { "1 2" };
        assert_eq!(boat.shore_log(), shore_log, "{endings:?}");
    }
}

#[test]
fn an_incident_left_to_others_withholds_later_cancels_for_seven_days() {
    let mut boat = Boat::new();
    boat.raise(1);
    boat.end(1, StillInDistress);
    for (number, wait) in [(2, 7 * 24 * HOUR - 1), (3, HOUR)] {
        boat.wait(wait);
        boat.raise(number);
        boat.end(number, Over);
    }
    boat.wait(HOUR);
    assert_eq!((boat.shore_log(), boat.stage(1)), ("1 2 X 3 X".into(), Stage::Cancelled));
    assert!(boat.times()[2] >= 7 * 24 * HOUR);
}

#[test]
fn an_incident_left_to_others_and_then_recovered_releases_the_cancel() {
    let mut boat = two_sent();
    boat.end(1, StillInDistress);
    boat.end(2, Over);
    boat.wait(HOUR);
    assert!(boat.relay.would_cancel(&id(1), boat.now));
    boat.end(1, Over);
    assert_eq!(boat.shore_log(), "1 2 X");
}

#[test]
fn a_flood_of_endings_is_bounded_and_still_withholds_the_cancel() {
    let mut boat = Boat::with(config(), card_of(1));
    for number in 1..=300 {
        boat.raise(number);
        boat.end(number, if number == 1 { StillInDistress } else { Over });
        boat.wait(2);
    }
    assert_eq!(boat.relay.entries.len(), 256);
    assert!(!boat.shore_log().contains('X'));
}

#[test]
fn a_request_that_never_left_is_withdrawn_instead() {
    let mut boat = Boat::new();
    boat.module.sky = false;
    boat.raise(1);
    assert!(!boat.relay.would_cancel(&id(1), boat.now));
    boat.end(1, Over);
    boat.module.sky = true;
    boat.wait(HOUR);
    assert_eq!((boat.shore_log(), boat.stage(1)), (String::new(), Stage::Withdrawn));
}

#[test]
fn a_request_in_flight_is_cancelled_or_withdrawn_by_its_outcome() {
    for (sky, shore_log, stage) in [(true, "1 X", Stage::Cancelled), (false, "", Stage::Withdrawn)]
    {
        let mut boat = Boat::new();
        boat.module.sky = sky;
        boat.relay.update(boat.casualty(1), boat.now);
        for action in boat.relay.poll(boat.now) {
            boat.carry_out(action);
        }
        boat.module.sky = true;
        boat.end(1, Over);
        boat.wait(HOUR);
        assert_eq!((boat.shore_log().as_str(), boat.stage(1)), (shore_log, stage));
    }
}

#[test]
fn an_unanswered_request_is_cancelled() {
    let mut boat = Boat::new();
    boat.module.mute = true;
    boat.raise(1);
    boat.wait(20);
    boat.module.mute = false;
    boat.end(1, Over);
    boat.wait(HOUR);
    // The short message that followed it may have gone out too.
    assert_eq!(boat.shore_log(), "1 X X");
    assert_eq!(boat.paths(), [Rescue, Rescue, ShortMessage]);
}

#[test]
fn a_cancel_takes_each_path_that_the_requests_took() {
    let mut boat = Boat::new();
    boat.module.mute = true;
    boat.raise(1);
    boat.wait(160);
    boat.module.mute = false;
    boat.end(1, Over);
    boat.wait(60);
    assert_eq!(boat.stage(1), Stage::Cancelling);
    boat.wait(HOUR);
    assert_eq!(boat.shore_log(), "1 1 1 X X");
    assert_eq!(boat.paths(), [Rescue, Rescue, ShortMessage, Rescue, ShortMessage]);
}

#[test]
fn a_cancel_goes_as_a_short_message_if_the_rescue_path_has_closed() {
    let mut boat = Boat::new();
    boat.raise(1);
    boat.module.forbids_rescue = true;
    boat.end(1, Over);
    boat.wait(HOUR);
    assert_eq!((boat.shore_log(), boat.paths()), ("1 X".into(), vec![Rescue, ShortMessage]));
}

#[test]
fn a_rescue_path_that_was_closed_for_a_while_still_gets_its_cancel() {
    let mut boat = Boat::new();
    boat.raise(1);
    boat.module.forbids_rescue = true;
    boat.wait(70);
    boat.module.forbids_rescue = false;
    boat.end(1, Over);
    boat.wait(HOUR);
    assert_eq!(boat.shore_log(), "1 1 X X");
    assert_eq!(boat.paths(), [Rescue, ShortMessage, Rescue, ShortMessage]);
}

#[test]
fn a_cancel_is_retried_until_transmitted() {
    let mut boat = Boat::new();
    boat.raise(1);
    boat.module.sky = false;
    boat.end(1, Over);
    boat.wait(3 * HOUR);
    boat.module.sky = true;
    boat.module.mute = true;
    boat.wait(20);
    assert_eq!((boat.shore_log(), boat.stage(1)), ("1 X".into(), Stage::Cancelling));
    boat.module.mute = false;
    boat.wait(HOUR);
    assert_eq!((boat.shore_log(), boat.stage(1)), ("1 X X".into(), Stage::Cancelled));
}

#[test]
fn a_cancel_that_is_never_answered_blocks_neither_the_other_path_nor_the_card() {
    let mut boat = Boat::new();
    boat.module.ignores_rescue = true;
    boat.raise(1);
    boat.wait(130);
    boat.end(1, Over);
    boat.wait(2 * HOUR);
    boat.requests.clear();
    boat.wait(HOUR);
    assert_eq!((boat.shore_log(), boat.requests.len()), ("1 1 X".into(), 6));
}

#[test]
fn a_cancel_is_dropped_if_a_new_casualty_appears() {
    let mut boat = Boat::new();
    boat.raise(1);
    boat.end(1, Over);
    boat.raise(2);
    boat.wait(130);
    assert_eq!((boat.shore_log(), boat.stage(1)), ("1 2 2".into(), Stage::CancelWithheld));
}

#[test]
fn a_dropped_cancel_returns_only_if_the_newcomer_is_over_too_or_was_never_sent() {
    for (ending, wait, shore_log) in [
        (Over, 0, "1 X"),
        (StillInDistress, 0, "1 X"),
        (Over, 70, "1 2 X"),
        (StillInDistress, 70, "1 2"),
    ] {
        let mut boat = Boat::new();
        boat.raise(1);
        boat.end(1, Over);
        boat.raise(2);
        boat.wait(wait);
        boat.end(2, ending);
        boat.wait(HOUR);
        assert_eq!(boat.shore_log(), shore_log);
    }
}

#[test]
fn an_incident_revived_while_its_cancel_is_in_flight_goes_again_and_can_be_cancelled_again() {
    let mut boat = Boat::with(config(), card_of(30));
    boat.raise(1);
    boat.wait(40);
    boat.relay.end(&id(1), Over, boat.now);
    for action in boat.relay.poll(boat.now) {
        boat.carry_out(action);
    }
    boat.raise(1);
    assert_eq!(boat.stage(1), Stage::Queued);
    boat.wait(31);
    boat.end(1, Over);
    boat.wait(HOUR);
    assert_eq!((boat.shore_log(), boat.times()), ("1 X 1 X".into(), vec![0, 40, 71, 102]));
}
