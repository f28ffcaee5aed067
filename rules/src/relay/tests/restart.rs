//! Tests of the relay across a power cut.

use super::*;

#[test]
fn the_schedule_and_the_count_survive_a_power_cut() {
    let mut boat = Boat::with(config(), card_of(30));
    boat.raise(1);
    boat.wait(HOUR + 10);
    boat.restart(100, &[1]);
    boat.read_card();
    boat.wait(1200);
    assert_eq!(boat.times()[60..], [HOUR, HOUR + 600, HOUR + 1200]);
    assert_eq!(extension(&boat.frames()[62]).count, 63);
}

#[test]
fn the_cards_interval_survives_a_power_cut_with_a_request_in_flight() {
    let mut boat = Boat::with(config(), card_of(300));
    boat.module.mute = true;
    boat.raise(1);
    boat.module.mute = false;
    boat.restart(20, &[1]);
    boat.read_card();
    assert_eq!(boat.stage(1), Stage::Unanswered);
    boat.wait(300);
    assert_eq!((boat.times(), boat.module.too_soon), (vec![0, 301], 0));
}

#[test]
fn a_pending_cancel_survives_a_power_cut() {
    let mut boat = Boat::new();
    boat.raise(1);
    boat.end(1, Ending::Over);
    boat.restart(10, &[]);
    boat.read_card();
    boat.wait(HOUR);
    assert_eq!((boat.shore_log(), boat.stage(1)), ("1 X".into(), Stage::Cancelled));
}

#[test]
fn a_withheld_cancel_stays_withheld_after_a_power_cut() {
    let mut boat = Boat::new();
    boat.raise(1);
    boat.end(1, Ending::StillInDistress);
    boat.restart(100, &[]);
    boat.read_card();
    boat.raise(2);
    boat.end(2, Ending::Over);
    boat.wait(HOUR);
    assert_eq!(boat.shore_log(), "1 2");
}

#[test]
fn a_restored_incident_may_have_been_sent() {
    let mut boat = Boat::new();
    boat.disk = None;
    boat.restart(10, &[1]);
    boat.end(1, Ending::Over);
    boat.read_card();
    assert_eq!(boat.shore_log(), "X");
}

#[test]
fn a_restored_incident_with_no_record_of_a_request_goes_at_once() {
    let mut boat = Boat::new();
    boat.restart(10, &[1]);
    boat.read_card();
    assert_eq!((boat.shore_log(), boat.times()), ("1".into(), vec![10]));
}

#[test]
fn an_incident_that_the_store_has_lost_is_never_cancelled() {
    let mut boat = Boat::new();
    boat.raise(1);
    boat.raise(2);
    boat.restart(10, &[2]);
    boat.end(2, Ending::Over);
    boat.read_card();
    boat.wait(HOUR);
    assert_eq!((boat.shore_log(), boat.stage(1)), ("1".into(), Stage::Stopped));
}
