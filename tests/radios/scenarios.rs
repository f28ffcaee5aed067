//! Each scenario's outcome, as Mosquitto and the BeiDou module saw it.

use mobridge_protocols::Position;
use mobridge_tests::{full, wait_for};
use serde_json::json;

use crate::voyage::{Voyage, has};

const DECKHAND: u32 = 972_000_001;

/// One incident, with a first rescue request for it.
fn is_one_rescue(voyage: &Voyage, mmsi: u32, kind: &str) {
    let relay = json!({ "state": "transmitted", "path": "rescue" });
    voyage.message(
        "incident",
        json!({ "mmsi": mmsi, "kind": kind, "state": "active", "relay": relay }),
    );
    voyage.demo.line(&["BeiDou", &format!("rescue request 1 for {mmsi}")]);
    assert_eq!(voyage.incidents(), 1);
}

/// Nothing alarming, by the time that the daemon stops.
fn ends_without_alarm(mut voyage: Voyage) {
    voyage.demo.interrupt();
    let story = voyage.demo.story();
    assert!(!story.contains("ALARM") && story.contains(" 0 sent by BeiDou"));
    assert!(voyage.messages("incident").iter().all(|event| event["state"] == "test"));
}

#[test]
fn overboard_delivers_what_was_heard_while_the_link_was_down() {
    let voyage = Voyage::start(&["overboard"]);
    voyage.demo.line(&["delivered", "the position of 972000001"]);
    voyage.message("incident", json!({ "name": "Deckhand", "position_source": "beacon" }));
    is_one_rescue(&voyage, DECKHAND, "mob");
    // All six reports of the beacon's first burst, of which three fell in the outage.
    wait_for("the first burst", || {
        let first = json!({ "mmsi": DECKHAND, "radio": 7 << 14 });
        (voyage.messages("ais").iter().filter(|frame| has(frame, &first)).count() == 6)
            .then_some(())
    });
    voyage.message("dsc", json!({ "mmsi": DECKHAND, "precision": "expanded" }));
}

#[test]
fn ais_mob_alarms_before_it_has_a_fix() {
    let voyage = Voyage::start(&["ais-mob"]);
    let raised = voyage.message("incident", json!({ "event": "raised" }));
    assert!(
        has(&raised, &json!({ "position_source": "own_vessel", "heard_by": ["ais"] })),
        "{raised}"
    );
    voyage.message("ais", json!({ "mmsi": DECKHAND, "text": "MOB ACTIVE" }));
    // Own ship has made 4 knots for a minute.
    let fixed = voyage.message("incident", json!({ "position_source": "beacon" }));
    assert!((100.0..250.0).contains(&fixed["range_m"].as_f64().unwrap()), "{fixed}");
    is_one_rescue(&voyage, DECKHAND, "mob");
}

#[test]
fn ais_mob_test_is_shown_and_never_relayed() {
    let voyage = Voyage::start(&["ais-mob-test"]);
    voyage.message("incident", json!({ "mmsi": DECKHAND, "state": "test" }));
    voyage.message("ais", json!({ "mmsi": DECKHAND, "status": 15 }));
    ends_without_alarm(voyage);
}

#[test]
fn sart_and_epirb_ais_are_placed_by_range_and_bearing() {
    for (scenario, mmsi, kind, miles, bearing) in
        [("sart", 970_000_003, "sart", 2.0, 45.0), ("epirb-ais", 974_000_004, "epirb", 3.0, 120.0)]
    {
        let voyage = Voyage::start(&[scenario]);
        is_one_rescue(&voyage, mmsi, kind);
        let event = voyage.messages("incident").pop().unwrap();
        assert!((event["range_m"].as_f64().unwrap() / 1852.0 - miles).abs() < 0.1, "{event}");
        assert!((event["bearing"].as_f64().unwrap() - bearing).abs() <= 2.0, "{event}");
    }
}

#[test]
fn open_loop_is_one_incident_on_both_bearers() {
    let voyage = Voyage::start(&["open-loop"]);
    let raised = voyage.message("incident", json!({ "event": "raised" }));
    assert!(
        has(&raised, &json!({ "position_source": "own_vessel", "heard_by": ["dsc"] })),
        "{raised}"
    );
    voyage.message("incident", json!({ "position_source": "beacon", "heard_by": ["ais", "dsc"] }));
    is_one_rescue(&voyage, DECKHAND, "mob");
}

#[test]
fn closed_loop_stays_one_incident_when_it_opens() {
    let voyage = Voyage::start(&["closed-loop"]);
    voyage.message(
        "dsc",
        json!({ "mmsi": DECKHAND, "kind": "distress_relay", "address": 412_345_678 }),
    );
    voyage.message("incident", json!({ "own_crew": true, "heard_by": ["ais", "dsc"] }));
    if full() {
        voyage.demo.line(&["rescue request 7 "]);
        voyage.message("dsc", json!({ "mmsi": DECKHAND, "kind": "distress_alert" }));
        voyage.demo.line(&["rescue request 14 "]);
    }
    is_one_rescue(&voyage, DECKHAND, "mob");
}

#[test]
fn acknowledged_on_dsc_stays_active() {
    let voyage = Voyage::start(&["acknowledged"]);
    let wanted =
        json!({ "dsc_acknowledged_by": 4_129_999, "state": "active", "acknowledged": false });
    voyage.message("incident", wanted);
    is_one_rescue(&voyage, DECKHAND, "mob");
}

#[test]
fn self_cancel_is_followed_by_a_cancel_ashore() {
    let voyage = Voyage::start(&["self-cancel"]);
    voyage.message("incident", json!({ "state": "cancelled", "relay": { "state": "cancelled" } }));
    voyage.demo.line(&["BeiDou", "cancel sent"]);
    is_one_rescue(&voyage, DECKHAND, "mob");
}

#[test]
fn dsc_epirb_is_five_calls_and_one_incident() {
    let voyage = Voyage::start(&["dsc-epirb"]);
    wait_for("five calls", || {
        let calls = voyage.messages("dsc").into_iter().filter(|call| call["mmsi"] == 412_000_205);
        (calls.count() == 5).then_some(())
    });
    is_one_rescue(&voyage, 412_000_205, "epirb");
}

#[test]
fn amrd_is_traffic_and_channel_2006_is_surveyed() {
    let voyage = Voyage::start(&["amrd"]);
    voyage.message("amrd", json!({ "mmsi": 979_000_303, "type": 61, "parent_mmsi": 412_345_678 }));
    voyage.message("amrd", json!({ "mmsi": 979_000_303, "type": 60, "nature": 4, "speed": 0.8 }));
    let survey = voyage.demo.line(&["survey", "channel 2006"]);
    let figures: Vec<f64> = survey.split([' ', '%']).filter_map(|word| word.parse().ok()).collect();
    // The first minute fills 28 of its 2,250 slots, each to about nine tenths.
    assert!((figures[0] + 124.0).abs() <= 1.0 && (0.9..1.3).contains(&figures[1]), "{survey}");
    voyage.shore.wait_for("the survey in status", |message| {
        let radio = &message.json["parts"]["radio.amrd"];
        radio["noise_floor_dbm"].is_f64() && radio["occupancy_percent"].as_f64() > Some(0.0)
    });
    ends_without_alarm(voyage);
}

#[test]
fn mobile_aton_is_traffic() {
    let voyage = Voyage::start(&["mobile-aton"]);
    for message in [21, 28] {
        voyage.message("ais", json!({ "mmsi": 994_128_001, "type": message, "mobile": true }));
    }
    ends_without_alarm(voyage);
}

#[test]
fn two_overboard_take_turns_on_one_card() {
    let voyage = Voyage::start(&["two-overboard"]);
    voyage.message("incident", json!({ "name": "Engineer", "relay": { "state": "transmitted" } }));
    voyage.demo.line(&["rescue request 2 for 972000001"]);
    let story = voyage.demo.story();
    let sent = story.lines().filter_map(|line| line.split_once("rescue request ")?.1.get(..15));
    assert_eq!(
        sent.take(3).collect::<Vec<_>>(),
        ["1 for 972000001", "1 for 972000002", "2 for 972000001"]
    );
    assert_eq!(voyage.incidents(), 2);
}

#[test]
fn blackout_delays_the_request_and_not_the_alarm() {
    let voyage = Voyage::start(&["blackout"]);
    let relay = json!({ "state": "queued", "obstacle": "no_lock", "frames": 0 });
    voyage.message("incident", json!({ "state": "active", "relay": relay }));
    is_one_rescue(&voyage, DECKHAND, "mob");
    voyage.demo.line(&["rescue request 1 ", "with its position"]);
}

#[test]
fn bds_mob_is_heard_by_the_module_and_relayed_onward() {
    let voyage = Voyage::start(&["bds-mob"]);
    let raised = voyage.message("incident", json!({ "event": "raised" }));
    let cook = json!({ "name": "Cook", "card": 7_654_321, "heard_by": ["beidou"], "held": null });
    assert!(has(&raised, &cook) && raised["position_source"] == "own_vessel", "{raised}");
    voyage.demo.line(&["ALARM", "Cook", "on BeiDou"]);
    voyage.demo.line(&["rescue request 1 ", "with own ship's position"]);
    let fixed = voyage.message("incident", json!({ "position_source": "beacon" }));
    // He fell 4 s after own ship left 29.9°N 122.9°E, and has drifted for 70 s.
    let place = Position::new(fixed["lat"].as_f64().unwrap(), fixed["lon"].as_f64().unwrap());
    assert!(place.unwrap().range_to(Position { lat: 29.9, lon: 122.9 }).0 < 50.0, "{fixed}");
    assert_eq!(voyage.incidents(), 1);
}

#[test]
fn traffic_alone_raises_nothing() {
    let voyage = Voyage::start(&["traffic"]);
    voyage.message("ais", json!({ "type": 19, "net_buoy": true, "battery_percent": 87 }));
    voyage.message("amrd", json!({ "type": 60, "nature": 11 }));
    voyage.message("dsc", json!({ "kind": "test" }));
    ends_without_alarm(voyage);
}
