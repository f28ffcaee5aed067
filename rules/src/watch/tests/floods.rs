//! Tests of floods of false identities.

use super::super::room::MAX_INCIDENTS;
use super::*;

fn flood(boat: &mut Boat, message: impl Fn(Mmsi) -> Message) {
    for serial in 0..2 * MAX_INCIDENTS as u32 {
        boat.hear(message(Mmsi(972_500_000 + serial)));
    }
}

fn holds(boat: &Boat, mmsi: Mmsi) -> bool {
    boat.all().iter().any(|incident| incident.mmsi == Some(mmsi) && incident.state == State::Active)
}

#[test]
fn a_flood_of_false_identities_is_bounded_and_never_crowds_out_own_crew() {
    let mut boat = Boat::new();
    let calls_us = |mmsi| Message::Dsc(Call::mob_closed_loop(mmsi, VESSEL, None));
    flood(&mut boat, calls_us);
    boat.hear(active(MATE, HERE));
    flood(&mut boat, calls_us);
    assert!(holds(&boat, MATE));
    assert_eq!(boat.all().len(), MAX_INCIDENTS);
    assert!(boat.endings().iter().all(|ending| *ending == Ending::StillInDistress));
}

#[test]
fn a_stranger_gets_in_during_a_flood_and_stays_by_repeating_itself() {
    let mut boat = Boat::new();
    flood(&mut boat, |mmsi| active(mmsi, HERE));
    boat.hear(active(MOB, HERE)).hear(active(MOB, HERE)).wait(1);
    flood(&mut boat, |mmsi| active(Mmsi(mmsi.0 + 5000), HERE));
    assert!(holds(&boat, MOB));
}

#[test]
fn tests_give_way_to_alerts_and_never_the_reverse() {
    let mut boat = Boat::alarmed();
    flood(&mut boat, |mmsi| text(mmsi, "MOB TEST"));
    assert!(holds(&boat, MOB));
    flood(&mut boat, |mmsi| active(mmsi, HERE));
    boat.hear(text(Mmsi(970_000_001), "SART TEST"));
    assert!(boat.all().iter().all(|incident| incident.state == State::Active));
    assert_eq!(boat.watch.turned_away(), 1);
}

#[test]
fn one_identity_cannot_fill_the_watch_with_mpps() {
    let mut boat = Boat::new();
    for serial in 0..999 {
        boat.hear(text(MATE, &format!("MOB ACTIVE {serial:03}")));
    }
    assert_eq!(boat.all().len(), 8);
}
