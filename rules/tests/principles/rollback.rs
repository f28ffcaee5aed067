//! What is saved can be read by the first release, and what that saved can be read here.

use mobridge_rules::incident::CloseReason::*;
use serde_json::Value;

use crate::boat::*;
use crate::signals::Beacon::*;
use crate::signals::*;

/// The keys of an incident, its closing and its position in the first release.
const INCIDENT_KEYS: &str = "id subject mpp kind nature state origin doubt reported_by calls_us \
    copies first_heard last_heard first_direct last_ais burst_started last_dsc last_test \
    whereabouts jumped_from acknowledged dsc_acknowledged_by lost off cancel_heard closing drill \
    relay told";
const CLOSING_KEYS: &str = "reason at aboard still_sending rearmed";
const POSITION_KEYS: &str = "report stand_in track";
/// The words that it knows for an incident's last event and for its progress.
const EVENTS: &str = "raised test caution position heard identified lost regained acknowledged \
    dsc_acknowledged off test_heard cancel_heard cancelled revived closed reopened still_sending \
    relay drill_ending drill_extended drill_overrun drill_ended redated expired evicted";
const STAGES: &str = "queued unanswered transmitted confirmed withdrawn stopped cancel_withheld \
    cancelling cancelled";

/// Drops what the first release does not know, and checks that nothing it needs is missing.
#[track_caller]
fn keep(object: &mut Value, keys: &str) {
    let Some(object) = object.as_object_mut() else { return };
    object.retain(|key, _| keys.split_whitespace().any(|known| known == key));
    assert_eq!(object.len(), keys.split_whitespace().count(), "{object:?}");
}

#[track_caller]
fn assert_known(word: &Value, words: &str) {
    assert!(word.is_null() || words.split_whitespace().any(|known| word == known), "{word}");
}

/// Rewrites the disk as the first release would have.
fn roll_back(boat: &mut Boat) {
    for (key, bytes) in &mut boat.disk {
        let mut value: Value = serde_json::from_slice(bytes).unwrap();
        let state = &mut value["state"];
        if key.starts_with("incident/") {
            keep(state, INCIDENT_KEYS);
            keep(&mut state["closing"], CLOSING_KEYS);
            keep(&mut state["whereabouts"], POSITION_KEYS);
            assert_known(&state["told"]["news"], EVENTS);
            assert_known(&state["relay"].clone()["state"], STAGES);
            match state["subject"].get_mut("unnamed") {
                Some(unnamed) => keep(unnamed, "sender nature"),
                None => assert!(state["subject"]["casualty"].is_number()),
            }
        } else if key == "relay" {
            keep(state, "entries ledger card last in_flight");
            keep(&mut state["ledger"], "requested cancel forgotten");
            keep(&mut state["card"], "card used_at rests_until rescue_failures");
        } else if key == "watch" {
            keep(&mut state["drill"], "beacons started ends warned");
        }
        *bytes = serde_json::to_vec(&value).unwrap();
    }
}

#[test]
fn every_kind_of_incident_survives_the_first_releases_format() {
    let mut boat = Boat::new();
    boat.drill("Raft", 30).active(Ais(CREW_SART), ABOARD).active(Beidou(CREW_CARD), AWAY);
    boat.active(Ais(STRANGER), 500_000.0).active(Dsc(MATE), AWAY).hear(relayed(None, HERE));
    boat.wait(2 * INTERVAL);
    boat.close_one(&boat.incident(MATE), FalseAlarm, false);
    let states = |boat: &Boat| {
        let mut states: Vec<_> = boat.all().into_iter().map(|it| (it.id, it.state)).collect();
        states.sort();
        states
    };
    let before = states(&boat);
    roll_back(&mut boat);
    assert_eq!(states(boat.power_cut(5).wait(5)), before);
    assert_eq!(before.len(), 5);
}

#[test]
fn a_stand_in_saved_by_the_first_release_stays_where_he_fell() {
    let mut boat = Boat::with(|boat| boat.speed = 4.0);
    let fell = boat.active(Ais(MATE), None).position;
    roll_back(boat.wait(10 * MINUTE));
    assert_near(boat.power_cut(5).wait(10).active(Ais(MATE), None).first().position(), fell);
}
