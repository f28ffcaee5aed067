//! Tests of drills.

use super::*;

fn start(boat: &mut Boat, beacon: &str) -> Result<(), Refusal> {
    let beacons = boat.watch.settings.beacons_called(beacon).unwrap();
    boat.with_watch(|watch, now| watch.start_drill(beacons, Duration::from_secs(10 * MINUTES), now))
}

/// Ten minutes with the mate's beacon, which has been set off.
fn drilling() -> Boat {
    let mut boat = Boat::new();
    start(&mut boat, "mate").unwrap();
    boat.hear(active(MATE, HERE));
    boat
}

fn keep_sending(boat: &mut Boat, minutes: u64) {
    for _ in 0..minutes {
        boat.wait(MINUTES).hear(active(MATE, HERE));
    }
}

#[test]
fn a_drill_sounds_the_siren_is_marked_everywhere_and_sends_nothing_by_beidou() {
    let mut boat = drilling();
    assert!(boat.last().sounds_siren() && boat.last().to_string().contains("DRILL"));
    boat.hear(alert(MATE, HERE)).hear(self_cancel(MATE)).wait(2 * MINUTES).hear(active(MATE, HERE));
    boat.restart(5);
    boat.close(CloseReason::Recovered).wait(60 * MINUTES);
    assert!(boat.events.iter().all(|event| event.drill && event.relay.is_none()));
    assert!(boat.relayed.is_empty() && boat.ended.is_empty());
}

#[test]
fn a_drill_covers_only_the_beacons_named_for_it() {
    let mut boat = drilling();
    boat.hear(active(MOB, HERE));
    assert_eq!((boat.last().drill, boat.relayed.len()), (false, 1));
}

#[test]
fn a_twin_of_the_drills_beacon_is_real() {
    let mut boat = drilling();
    boat.hear(text(MATE, "MOB ACTIVE A01")).hear(text(MATE, "MOB ACTIVE B02"));
    assert_eq!(
        boat.relayed.iter().map(|casualty| casualty.mpp.unwrap().to_string()).collect::<Vec<_>>(),
        ["B02"]
    );

    let mut boat = Boat::new();
    start(&mut boat, "97212A013456").unwrap();
    boat.hear(active(MOB, HERE)).acknowledge().hear(text(MOB, "MOB ACTIVE B02"));
    assert!(boat.last().sounds_siren() && !boat.last().drill && boat.relayed.len() == 1);
}

#[test]
fn a_real_alert_cannot_be_turned_into_a_drill() {
    assert_eq!(
        start(&mut Boat::alarmed(), "972123456"),
        Err(Refusal::InRealAlert("972123456".into()))
    );
}

#[test]
fn a_drill_warns_before_it_expires() {
    let mut boat = drilling();
    boat.wait(8 * MINUTES - 1);
    assert!(!boat.watch.drill(boat.now).unwrap().ending);
    assert_eq!(boat.wait(1).last().event, EventKind::DrillEnding);
    assert!(boat.watch.drill(boat.now).unwrap().ending);
    assert_eq!(boat.wait(2 * MINUTES).only().state, State::Closed);
    assert_eq!(boat.watch.drill(boat.now), None);
}

#[test]
fn a_beacon_that_outlasts_the_drill_sounds_the_siren_and_is_real_after_two_more_minutes() {
    let mut boat = drilling();
    keep_sending(boat.acknowledge(), 10);
    assert!(boat.count(EventKind::DrillOverrun) == 1 && boat.only().sounds_siren());
    keep_sending(boat.acknowledge(), 1);
    assert!(boat.relayed.is_empty());
    keep_sending(&mut boat, 1);
    assert!(boat.last().sounds_siren() && !boat.last().drill && boat.relayed.len() == 1);
}

#[test]
fn a_beacon_switched_off_at_the_siren_never_becomes_real() {
    let mut boat = drilling();
    keep_sending(&mut boat, 11);
    assert!(boat.wait(24 * 60 * MINUTES).only().drill && boat.relayed.is_empty());
}

#[test]
fn a_beacon_heard_after_the_drill_was_ended_gets_the_same_two_minutes() {
    let mut boat = drilling();
    boat.with_watch(Watch::end_drill).unwrap();
    assert_eq!(boat.only().state, State::Closed);
    keep_sending(&mut boat, 2);
    assert!(boat.only().sounds_siren() && boat.relayed.is_empty());
    keep_sending(&mut boat, 1);
    assert_eq!(boat.relayed.len(), 1);
}

#[test]
fn a_fall_after_the_drill_is_real_at_once() {
    let mut boat = drilling();
    boat.wait(20 * MINUTES).hear(active(MATE, HERE));
    assert!(!boat.only().drill && boat.relayed.len() == 1);
}

#[test]
fn a_new_drill_takes_in_an_overrun() {
    let mut boat = drilling();
    keep_sending(&mut boat, 11);
    start(&mut boat, "Mate").unwrap();
    keep_sending(&mut boat, 9);
    assert!(boat.only().drill && boat.relayed.is_empty());
}

#[test]
fn a_beacon_closed_during_the_drill_overruns_like_any_other() {
    let mut boat = drilling();
    keep_sending(boat.close(CloseReason::Recovered), 10);
    assert!(boat.only().drill_overrun && boat.only().sounds_siren());
}

#[test]
fn a_finished_drill_cannot_be_reopened_into_a_real_alert() {
    let mut boat = drilling();
    boat.with_watch(Watch::end_drill).unwrap();
    let id = boat.only().id;
    assert_eq!(boat.with_watch(|watch, now| watch.reopen(&id, now)), Err(Refusal::AcrossDrill(id)));
}
