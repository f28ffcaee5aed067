//! Tests of how incidents end.

use super::*;

fn closed(reason: CloseReason) -> Boat {
    let mut boat = Boat::alarmed();
    boat.at(HERE).close(reason);
    boat
}

#[track_caller]
fn assert_alarmed_anew(boat: &Boat) {
    assert!(boat.only().sounds_siren());
    assert_ne!(boat.only().id, boat.events[0].id);
    assert_eq!(boat.relayed.last().unwrap().id, boat.only().id);
}

#[test]
fn silence_ends_nothing_and_marks_it_lost_after_eleven_minutes() {
    let mut boat = Boat::alarmed();
    assert!(!boat.wait(11 * MINUTES - 1).only().lost);
    assert_eq!(boat.wait(1).last().event, EventKind::Lost);
    assert!(boat.relayed.last().unwrap().lost);
    assert_eq!(
        (boat.wait(30 * 24 * 60 * MINUTES).only().state, boat.ended.len()),
        (State::Active, 0)
    );
    assert!(boat.hear(relay(MOB, HERE)).only().lost, "hearsay is not the beacon");
    assert_eq!(boat.hear(active(MOB, HERE)).last().event, EventKind::Regained);
}

#[test]
fn a_test_ends_nothing() {
    let mut boat = Boat::alarmed();
    boat.hear(report(MOB, 15, Some(east(900.0)), 0)).hear(text(MOB, "MOB TEST")).wait(60 * MINUTES);
    assert_eq!((boat.only().state, boat.count(EventKind::TestHeard)), (State::Active, 1));
    assert_near(&boat.only(), HERE);
}

#[test]
fn a_dsc_acknowledgement_is_recorded_and_ends_nothing() {
    let incident = Boat::alarmed().hear(acknowledgement(MOB)).only();
    assert!(incident.sounds_siren());
    assert_eq!(incident.dsc_acknowledged_by, Some(COAST));
}

#[test]
fn the_crews_acknowledgement_holds_and_a_new_casualty_sounds_the_siren_again() {
    let mut boat = Boat::alarmed();
    boat.acknowledge().wait(10 * MINUTES).hear(active(MOB, east(500.0))).hear(alert(MOB, None));
    assert!(!boat.only().sounds_siren() && boat.ended.is_empty());
    boat.hear(active(MATE, HERE));
    assert_eq!(boat.all().iter().map(Event::sounds_siren).collect::<Vec<_>>(), [true, false]);
}

#[test]
fn a_self_cancel_acts_at_once_if_it_was_never_heard_on_ais() {
    let mut boat = Boat::new();
    boat.hear(alert(MOB, HERE)).wait(30).hear(self_cancel(MOB));
    assert_eq!((boat.last().state, boat.endings()), (State::Cancelled, vec![Ending::Over]));
}

#[test]
fn a_self_cancel_otherwise_waits_for_75_seconds_of_ais_silence() {
    let mut boat = Boat::alarmed();
    // The burst that was under way runs on.
    boat.wait(2).hear(self_cancel(MOB)).wait(2).hear(active(MOB, HERE)).wait(74);
    assert_eq!((boat.only().state, boat.only().cancel_pending), (State::Active, true));
    assert_eq!(boat.wait(1).only().state, State::Cancelled);
}

#[test]
fn a_beacon_that_goes_on_sending_voids_its_self_cancel() {
    let mut boat = Boat::alarmed();
    boat.hear(self_cancel(MOB)).wait(MINUTES).hear(active(MOB, HERE)).wait(60 * MINUTES);
    assert_eq!((boat.only().state, boat.ended.len()), (State::Active, 0));
}

#[test]
fn a_self_cancel_must_be_clean_and_fit_exactly_one_incident() {
    let mut boat = Boat::new();
    boat.hear(alert(MOB, HERE))
        .hear_repaired(self_cancel(MOB))
        .wait(2)
        .hear_repaired(self_cancel(MOB));
    boat.hear(self_cancel(MATE));
    assert_eq!(boat.only().state, State::Active);
    boat.hear(text(MOB, "MOB ACTIVE A01")).hear(text(MOB, "MOB ACTIVE B02")).hear(self_cancel(MOB));
    assert!(boat.wait(5 * MINUTES).all().iter().all(|twin| twin.state == State::Active));
}

#[test]
fn time_switched_off_is_not_ais_silence() {
    let mut boat = Boat::alarmed();
    boat.hear(self_cancel(MOB)).restart(10 * MINUTES);
    assert_eq!(boat.wait(74).only().state, State::Active);
    assert_eq!(boat.wait(1).only().state, State::Cancelled);
}

#[test]
fn a_cancelled_incident_stays_until_closed_and_an_active_signal_revives_it() {
    let mut boat = Boat::alarmed();
    boat.acknowledge().hear(self_cancel(MOB)).wait(48 * 60 * MINUTES);
    assert_eq!(boat.only().state, State::Cancelled);
    boat.relayed.clear();
    boat.hear(active(MOB, HERE));
    assert!(boat.only().sounds_siren());
    assert_eq!((boat.last().event, &boat.relayed[0].id), (EventKind::Revived, &boat.events[0].id));
}

#[test]
fn an_off_text_is_shown_and_a_person_decides() {
    let mut boat = Boat::alarmed();
    boat.hear(text(MOB, "MOB OFF")).wait(60 * MINUTES);
    assert_eq!((boat.only().state, boat.only().off, boat.ended.len()), (State::Active, true, 0));
    assert!(!boat.hear(active(MOB, HERE)).only().off);
}

#[test]
fn the_crew_closes_it_with_a_reason_and_stop_relaying_leaves_it_in_distress() {
    for (reason, ending) in [
        (CloseReason::Recovered, Ending::Over),
        (CloseReason::FalseAlarm, Ending::Over),
        (CloseReason::StopRelaying, Ending::StillInDistress),
    ] {
        let mut boat = Boat::new();
        boat.at(HERE).hear(active(MOB, HERE)).close(reason);
        assert_eq!((boat.last().state, boat.last().closed_reason), (State::Closed, Some(reason)));
        assert_eq!(boat.endings(), [ending]);
    }
    let mut boat = Boat::new();
    boat.at(HERE).hear(active(MOB, HERE)).close(CloseReason::StopRelaying);
    let corrected = boat.close(CloseReason::Recovered).endings();
    assert_eq!(corrected, [Ending::StillInDistress, Ending::Over]);
}

#[test]
fn a_closed_beacon_that_goes_on_sending_is_shown_and_can_be_reopened() {
    let mut boat = closed(CloseReason::FalseAlarm);
    for _ in 0..30 * 60 {
        boat.wait(MINUTES).hear(active(MOB, HERE));
    }
    assert_eq!(
        (boat.only().state, boat.only().still_sending, boat.relayed.len()),
        (State::Closed, true, 1)
    );
    let id = boat.only().id;
    boat.with_watch(|watch, now| watch.reopen(&id, now)).unwrap();
    assert_eq!((boat.only().state, boat.relayed.len()), (State::Active, 2));
    assert_eq!(boat.with_watch(|watch, now| watch.reopen(&id, now)), Err(Refusal::NotClosed(id)));
}

#[test]
fn a_closed_beacon_alarms_anew_after_fifteen_minutes_of_silence() {
    let mut boat = closed(CloseReason::StopRelaying);
    assert_eq!(boat.wait(15 * MINUTES - 1).hear(active(MOB, HERE)).only().state, State::Closed);
    assert_alarmed_anew(boat.wait(15 * MINUTES).hear(active(MOB, HERE)));
    assert_eq!(boat.endings(), [Ending::StillInDistress], "nothing says that it is over");
}

#[test]
fn a_closed_beacon_alarms_anew_after_a_self_cancel_an_off_or_a_test() {
    for message in [self_cancel(MOB), text(MOB, "MOB OFF"), text(MOB, "MOB TEST")] {
        assert_alarmed_anew(
            closed(CloseReason::Recovered).hear(message).wait(20).hear(active(MOB, HERE)),
        );
    }
    for message in [self_cancel(MOB), text(MOB, "MOB OFF")] {
        assert_alarmed_anew(
            Boat::alarmed()
                .hear(message)
                .close(CloseReason::Recovered)
                .wait(20)
                .hear(active(MOB, HERE)),
        );
    }
}

#[test]
fn a_closed_beacon_alarms_anew_on_a_fresh_dsc_alert_with_no_position() {
    let mut boat = closed(CloseReason::Recovered);
    assert_eq!(boat.wait(MINUTES).hear(alert(MOB, HERE)).only().state, State::Closed);
    assert_alarmed_anew(boat.wait(MINUTES).hear(alert(MOB, None)));
}

#[test]
fn a_beacon_recovered_aboard_alarms_anew_200_metres_from_own_ship() {
    let mut boat = closed(CloseReason::Recovered);
    // Steaming home at 10 knots, with the beacon on deck and its fix a minute old.
    for second in 1..=600 {
        boat.wait(1).at(east(f64::from(second) * 5.0));
        if second % 60 == 0 {
            boat.hear(active(MOB, east(f64::from(second - 60) * 5.0)));
        }
    }
    assert_eq!(boat.only().state, State::Closed);
    assert_eq!(
        boat.hear(active(MOB, east(3000.0).moved(0.0, Metres(190.0)))).only().state,
        State::Closed
    );
    boat.relayed.clear();
    let held = boat.hear(active(MOB, east(3000.0).moved(0.0, Metres(210.0)))).only();
    assert!(held.sounds_siren() && held.held.is_some() && boat.relayed.is_empty());
    let sent = boat.hear(active(MOB, east(3000.0).moved(0.0, Metres(220.0)))).only();
    assert!(sent.sounds_siren() && boat.relayed[0].id == sent.id);
}

#[test]
fn a_beacon_recovered_by_another_boat_may_sail_away() {
    let mut boat = Boat::new();
    boat.at(HERE).hear(active(MOB, east(2000.0))).close(CloseReason::Recovered);
    assert_eq!(
        boat.wait(MINUTES).at(HERE).hear(active(MOB, east(2300.0))).only().state,
        State::Closed
    );
}

#[test]
fn a_late_relay_does_not_raise_a_closed_incident_for_an_hour() {
    let mut boat = closed(CloseReason::Recovered);
    assert_eq!(boat.wait(59 * MINUTES).hear(relay(MOB, HERE)).only().state, State::Closed);
    assert!(boat.wait(MINUTES).hear(relay(MOB, HERE)).only().sounds_siren());
}

#[test]
fn a_ship_that_repeats_its_closed_alert_stays_closed_until_the_distress_is_another() {
    let mut boat = Boat::new();
    boat.hear(sinking(SHIP, None))
        .close(CloseReason::StopRelaying)
        .wait(4 * MINUTES)
        .hear(sinking(SHIP, None));
    assert_eq!(boat.only().state, State::Closed);
    assert_alarmed_anew(boat.wait(MINUTES).hear(alert(SHIP, HERE)));
}

#[test]
fn tests_cautions_and_closed_incidents_are_forgotten_in_time() {
    let mut boat = closed(CloseReason::Recovered);
    boat.hear(text(MATE, "MOB TEST")).hear(active(SHIP, HERE)).wait(10 * MINUTES);
    assert_eq!((boat.count(EventKind::Expired), boat.only().state), (2, State::Closed));
    assert_eq!((boat.wait(24 * 60 * MINUTES).all(), boat.watch.deadline()), (vec![], None));
}

#[test]
fn a_restart_neither_forgets_an_incident_nor_raises_it_anew() {
    let mut boat = closed(CloseReason::Recovered);
    boat.hear(active(MATE, HERE)).acknowledge();
    let before = boat.last().clone();
    assert_eq!(
        boat.restart(20 * MINUTES).iter().map(|casualty| &casualty.id).collect::<Vec<_>>(),
        [&before.id]
    );
    boat.hear(active(MOB, HERE)).hear(active(MATE, east(50.0)));
    assert_eq!((boat.count(EventKind::Raised), &boat.last().id), (2, &before.id));
    assert!(boat.last().seq > before.seq && boat.last().acknowledged);
}

#[test]
fn an_incident_revived_hours_later_is_not_placed_where_the_old_one_was() {
    let mut boat = Boat::new();
    boat.hear(alert(MOB, HERE)).hear(self_cancel(MOB)).wait(360 * MINUTES);
    boat.at(east(80_000.0)).hear(alert(MOB, None));
    assert_eq!((boat.last().event, boat.last().first_heard), (EventKind::Revived, boat.now.utc));
    assert_near(boat.last(), east(80_000.0));
}

#[test]
fn a_late_relay_does_not_undo_a_self_cancel() {
    let mut boat = Boat::new();
    boat.hear(alert(MOB, HERE)).hear(self_cancel(MOB)).wait(MINUTES).hear(relay(MOB, HERE));
    assert_eq!((boat.only().state, boat.endings()), (State::Cancelled, vec![Ending::Over]));
    assert!(boat.wait(14 * MINUTES).hear(relay(MOB, HERE)).only().sounds_siren());
}

#[test]
fn closing_a_cancelled_incident_asks_the_relay_again() {
    let mut boat = Boat::new();
    boat.hear(alert(MOB, HERE)).hear(self_cancel(MOB)).close(CloseReason::FalseAlarm);
    assert_eq!(boat.endings(), [Ending::Over, Ending::Over]);
}

#[test]
fn a_ships_man_overboard_alert_that_never_had_a_position_stays_closed() {
    let mut boat = Boat::new();
    boat.hear(alert(SHIP, None))
        .close(CloseReason::StopRelaying)
        .wait(4 * MINUTES)
        .hear(alert(SHIP, None));
    assert_eq!(boat.only().state, State::Closed);
}
