//! Tests of what raises an incident.

use super::*;

/// The state after one message, and whether it was relayed.
fn outcome(mut boat: Boat, message: Message) -> Option<(State, Kind, bool)> {
    boat.hear(message);
    boat.events.first().map(|event| (event.state, event.kind, !boat.relayed.is_empty()))
}

fn heard(message: Message) -> Option<(State, Kind, bool)> {
    outcome(Boat::new(), message)
}

#[test]
fn a_beacon_is_active_on_its_first_copy_with_or_without_a_position() {
    for (mmsi, kind, words) in [
        (970_000_001, Kind::Sart, "SART ACTIVE"),
        (972_000_001, Kind::Mob, "MOB ACTIVE"),
        (974_000_001, Kind::Epirb, "EPIRB ACTIVE"),
    ] {
        for message in [active(Mmsi(mmsi), HERE), active(Mmsi(mmsi), None), text(Mmsi(mmsi), words)]
        {
            assert_eq!(heard(message), Some((State::Active, kind, true)));
        }
    }
}

#[test]
fn a_dsc_alert_or_closed_loop_relay_from_the_casualty_is_active_and_relayed() {
    let epirb = Call { nature: Some(nature::EPIRB), ..call(SHIP, Some(HERE)) };
    assert_eq!(heard(alert(MOB, None)), Some((State::Active, Kind::Mob, true)));
    assert_eq!(heard(alert(SHIP, HERE)), Some((State::Active, Kind::Mob, true)));
    assert_eq!(heard(Message::Dsc(epirb)), Some((State::Active, Kind::Epirb, true)));
    let closed_loop = Message::Dsc(Call::mob_closed_loop(MOB, SHIP, None));
    assert_eq!(heard(closed_loop), Some((State::Active, Kind::Mob, true)));
}

#[test]
fn any_alert_of_own_vessel_is_relayed() {
    assert_eq!(heard(sinking(VESSEL, HERE)), Some((State::Active, Kind::Distress, true)));
}

#[test]
fn another_ships_alert_and_a_third_partys_relay_are_relayed_only_if_configured() {
    let ships = || Boat::with(|settings| settings.relay.other_ships = true);
    let parties = || Boat::with(|settings| settings.relay.third_parties = true);
    assert_eq!(
        outcome(parties(), sinking(SHIP, HERE)),
        Some((State::Active, Kind::Distress, false))
    );
    assert_eq!(outcome(ships(), sinking(SHIP, HERE)), Some((State::Active, Kind::Distress, true)));
    assert_eq!(outcome(ships(), relay(MOB, HERE)), Some((State::Active, Kind::Mob, false)));
    assert_eq!(outcome(parties(), relay(MOB, HERE)), Some((State::Active, Kind::Mob, true)));
}

#[test]
fn a_casualty_first_spoken_of_is_relayed_once_it_is_heard_itself() {
    let mut boat = Boat::new();
    boat.hear(relay(MOB, HERE)).wait(30).hear(active(MOB, HERE));
    assert_eq!((boat.count(EventKind::Raised), boat.relayed.len()), (1, 1));
    assert_eq!(boat.last().relay, Some(Progress::queued()));
}

#[test]
fn a_beacons_test_is_a_test_and_never_relayed() {
    for message in [
        report(MOB, 15, Some(HERE), 0),
        text(MOB, "MOB TEST"),
        Message::Dsc(Call::test(MOB, VESSEL)),
    ] {
        assert_eq!(heard(message), Some((State::Test, Kind::Mob, false)));
    }
}

#[test]
fn an_active_signal_from_any_other_mmsi_and_an_acknowledgement_alone_are_cautions() {
    for message in [
        active(SHIP, HERE),
        text(SHIP, "MOB ACTIVE"),
        active(Mmsi(979_000_001), HERE),
        acknowledgement(MOB),
    ] {
        assert!(matches!(heard(message), Some((State::Caution, _, false))));
    }
}

#[test]
fn anything_else_is_traffic() {
    for message in [
        report(MOB, 0, Some(HERE), 0),
        report(SHIP, 15, Some(HERE), 0),
        text(MOB, "NET 87%"),
        text(SHIP, "TEST"),
        text(COAST, "FIRING RANGE ACTIVE"),
        text(MOB, "MOB OFF"),
        Message::Ais(ais::ClassBReport::default().encode(MOB)),
        Message::Dsc(Call::test(SHIP, COAST)),
        self_cancel(MOB),
    ] {
        assert_eq!(heard(message), None);
    }
}

#[test]
fn one_casualty_is_one_incident_however_it_is_carried() {
    let mut boat = Boat::new();
    boat.hear(Message::Dsc(Call::mob_closed_loop(MOB, VESSEL, None)));
    boat.wait(20).hear(active(MOB, HERE)).hear(text(MOB, "MOB ACTIVE"));
    boat.wait(10 * MINUTES).hear(active(MOB, HERE)).wait(2 * MINUTES).hear(alert(MOB, HERE));
    boat.hear(relay(MOB, HERE));
    let incident = boat.only();
    assert_eq!(incident.heard_by, [Bearer::Ais, Bearer::Dsc]);
    assert!(incident.own_crew, "open loop does not undo the closed-loop call");
    assert!(boat.events.iter().all(|event| event.id == incident.id));
    assert!(boat.events.is_sorted_by(|a, b| a.seq < b.seq));
    assert_eq!(boat.count(EventKind::Raised), 1);
}

#[test]
fn a_relay_that_names_nobody_is_keyed_by_sender_and_nature_for_an_hour() {
    let mut boat = Boat::new();
    boat.hear(relay(None, HERE)).wait(59 * MINUTES).hear(relay(None, HERE));
    assert_eq!((boat.only().mmsi, boat.only().reported_by), (None, Some(COAST)));
    let unnamed = about(dsc::Kind::DistressRelay, None, None);
    boat.hear(Message::Dsc(Call { nature: Some(105), ..unnamed.clone() }));
    boat.hear(Message::Dsc(Call { mmsi: SHIP, ..unnamed }));
    boat.wait(MINUTES).hear(relay(None, HERE));
    assert_eq!(boat.count(EventKind::Raised), 4);
}

#[test]
fn a_repaired_frame_is_only_a_caution() {
    let mut boat = Boat::new();
    // The second is the same transmission from another receiver.
    boat.hear_repaired(active(MOB, HERE)).hear_repaired(active(MOB, HERE));
    assert_eq!((boat.only().state, boat.only().lat, boat.relayed.len()), (State::Caution, None, 0));
}

#[test]
fn another_copy_bears_out_a_repaired_frame_and_its_position_needs_the_same() {
    let mut boat = Boat::new();
    boat.hear_repaired(active(MOB, east(9000.0))).wait(2).hear_repaired(active(MOB, HERE));
    assert_eq!(
        (boat.only().state, boat.only().position_source),
        (State::Active, PositionSource::None)
    );
    boat.wait(2).hear_repaired(active(MOB, HERE));
    assert_near(boat.last(), HERE);
}

#[test]
fn what_the_modem_has_confirmed_raises_at_once_and_ends_nothing() {
    let confirmed = |message| mobridge_protocols::Reception {
        integrity: mobridge_protocols::Integrity::Confirmed,
        ..mobridge_protocols::Reception::clean(message, None)
    };
    let mut boat = Boat::new();
    boat.receive(confirmed(report(MOB, 15, None, 60)));
    assert!(boat.only().state == State::Test && boat.relayed.is_empty());
    boat.wait(60).receive(confirmed(report(MOB, 14, None, 60)));
    assert_eq!((boat.last().state, boat.last().lat), (State::Active, None));
    boat.wait(2).receive(confirmed(active(MOB, HERE)));
    assert_near(boat.last(), HERE);
    boat.wait(80).receive(confirmed(self_cancel(MOB))).wait(80);
    assert_eq!(boat.last().state, State::Active);
}

#[test]
fn a_clean_test_does_not_bear_out_a_repaired_alert() {
    let mut boat = Boat::new();
    boat.hear(report(MOB, 15, Some(HERE), 0)).wait(2).hear_repaired(active(MOB, HERE));
    assert!(boat.only().state != State::Active && boat.relayed.is_empty());
}

#[test]
fn an_alert_never_waits_for_its_expansion_nor_suffers_from_a_damaged_one() {
    let mut boat = Boat::new();
    let early = Call {
        precision: Precision::Minute,
        ..call(MOB, Some(Position { lat: 29.9, lon: 122.9 }))
    };
    boat.receive(Reception { provisional: true, ..Reception::clean(Message::Dsc(early), None) });
    assert_eq!((boat.last().state, boat.relayed.len()), (State::Active, 1));
    boat.hear_repaired(alert(MOB, HERE));
    assert_eq!((boat.only().state, boat.only().lat), (State::Active, Some(29.9)));
}

#[test]
fn own_crew_is_listed_or_calls_own_vessel_or_its_group() {
    let own = |message| {
        let incident = Boat::new().hear(message).only();
        (incident.own_crew, incident.name)
    };
    let calls = |address| Message::Dsc(Call::mob_closed_loop(MOB, address, None));
    assert_eq!(own(active(MATE, HERE)), (true, Some("Mate".into())));
    assert_eq!([own(calls(VESSEL)), own(calls(GROUP))], [(true, None), (true, None)]);
    assert_eq!([own(calls(SHIP)), own(active(MOB, HERE))], [(false, None), (false, None)]);
}

#[test]
fn the_twelve_character_identity_is_shown_when_known() {
    let mut boat = Boat::alarmed();
    boat.hear(text(MOB, "MOB ACTIVE A01"));
    assert_eq!(
        (boat.last().event, boat.only().identity),
        (EventKind::Identified, Some("97212A013456".into()))
    );
}

fn twin(boat: &Boat, mpp: &str) -> Event {
    boat.all()
        .into_iter()
        .find(|event| event.mpp.is_some_and(|own| own.to_string() == mpp))
        .unwrap()
}

#[test]
fn the_same_nine_digits_with_another_mpp_is_a_second_person_told_apart_by_distance() {
    let mut boat = Boat::alarmed();
    boat.wait(2).hear(text(MOB, "MOB ACTIVE A01")).acknowledge();
    boat.wait(21).hear(active(MOB, east(3000.0))).wait(2).hear(text(MOB, "MOB ACTIVE B02"));
    assert!(twin(&boat, "B02").sounds_siren() && !twin(&boat, "A01").sounds_siren());
    assert_near(&twin(&boat, "A01"), HERE);
    assert_near(&twin(&boat, "B02"), east(3000.0));
    boat.wait(35).hear(active(MOB, east(30.0))).hear(active(MOB, east(3030.0)));
    assert_near(&twin(&boat, "A01"), east(30.0));
    assert_near(&twin(&boat, "B02"), east(3030.0));
}

#[test]
fn twins_side_by_side_are_told_apart_by_slot_timing() {
    let mut boat = Boat::alarmed();
    boat.wait(2).hear(text(MOB, "MOB ACTIVE A01")).wait(1).hear(text(MOB, "MOB ACTIVE B02"));
    boat.wait(1).hear(active(MOB, east(20.0))).wait(1).hear(active(MOB, east(22.0)));
    assert_near(&twin(&boat, "A01"), east(20.0));
    assert_near(&twin(&boat, "B02"), east(22.0));
}

#[test]
fn a_beacon_tested_and_then_set_off_is_an_alert_from_that_moment() {
    let mut boat = Boat::new();
    boat.hear(report(MOB, 15, Some(HERE), 0))
        .acknowledge()
        .wait(5 * MINUTES)
        .hear(active(MOB, None));
    let incident = boat.only();
    assert!(incident.sounds_siren());
    assert_eq!((incident.first_heard, incident.lat), (boat.now.utc, None));
}

#[test]
fn a_closed_test_or_caution_does_not_muffle_an_alert() {
    for message in [text(MOB, "MOB TEST"), acknowledgement(MOB)] {
        let mut boat = Boat::new();
        boat.hear(message).close(CloseReason::FalseAlarm).wait(5).hear(active(MOB, HERE));
        assert!(boat.only().sounds_siren());
    }
}

#[test]
fn twins_that_start_with_no_fix_each_get_their_own() {
    let mut boat = Boat::new();
    boat.hear(text(MOB, "MOB ACTIVE A01")).wait(20).hear(text(MOB, "MOB ACTIVE B02")).wait(40);
    for (metres, pause) in [(0.0, 4), (55.0, 0)] {
        for _ in 0..8 {
            boat.hear(active(MOB, east(metres))).wait(2);
        }
        boat.wait(pause);
    }
    assert_near(&twin(&boat, "A01"), HERE);
    assert_near(&twin(&boat, "B02"), east(55.0));
}

#[test]
fn a_twins_self_test_lends_nothing_to_an_alert() {
    let mut boat = Boat::new();
    boat.hear(text(MOB, "MOB TEST A01")).hear(report(MOB, 15, Some(HERE), 0)).wait(MINUTES);
    boat.hear(acknowledgement(MOB)).hear(active(MOB, None)).hear(text(MOB, "MOB ACTIVE B02"));
    assert_eq!(boat.only().identity.as_deref(), Some("97212B023456"));
}
