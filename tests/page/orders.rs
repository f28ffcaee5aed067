//! The crew's orders to the real daemon, and what then goes by BeiDou.

use std::time::Duration;

use mobridge_protocols::beidou::{CardId, Subtype};
use serde_json::json;

use crate::boat::*;

#[test]
fn a_drill_is_declared_real_and_its_other_beacons_stay_in_it() {
    let boat = Boat::start();
    assert!(boat.refusal("relay").contains("no alert is held or in a drill"));
    boat.order(&format!("drill start {MATE} {COOK}"));
    boat.overboard(MATE, at(135.0, 420.0));
    boat.overboard(COOK, at(90.0, 50.0));
    boat.wait_for(COOK, "/drill", true);
    boat.order("ack");
    assert!(boat.refusal("relay").contains("name one of these"));
    assert!(boat.module.shore().is_empty());

    assert!(boat.order(&format!("relay {MATE}")).starts_with("REAL, no longer a drill: MAN OVER"));
    let real = boat.wait_for(MATE, "/relay/state", "transmitted");
    assert!(real["drill"] == false && real["sounding"].is_u64(), "{real}");
    assert_eq!(boat.incident(COOK)["drill"], true);
    boat.order("drill end");
    assert_eq!(boat.incident(MATE)["state"], "active");
    assert!(boat.refusal(&format!("relay {COOK}")).contains("is not an active alert"));
    assert_eq!(boat.casualties_ashore(), [MATE]);
}

#[test]
fn a_strangers_rescue_is_cancelled_only_by_someone_who_cancels_anyway() {
    let boat = Boat::start();
    boat.overboard(STRANGER, at(70.0, 3000.0));
    let listed = boat.wait_for(STRANGER, "/relay/state", "transmitted");
    let withheld = json!({ "effect": "cancel_withheld", "why": "beacon_sending" });
    assert_eq!(
        (&listed["closing"]["false_alarm"], &listed["would_cancel"]),
        (&withheld, &json!(false))
    );

    let answer = boat.order("close --reason false_alarm");
    assert!(answer.contains("no cancel by BeiDou: the beacon is still sending"), "{answer}");
    assert!(answer.contains("--cancel-anyway"), "{answer}");
    assert!(boat.order("status").contains("CANCEL WITHHELD: the beacon is still sending"));
    assert!(boat.refusal("close --reason stop_relaying --cancel-anyway").contains("stop_relaying"));
    let route = format!("/api/incidents/{STRANGER}/close");
    let body = r#"{"reason":"false_alarm","cancel_anyway":"no"}"#;
    assert_eq!(boat.post(&route, &boat.pin, body).status, 400);
    assert_eq!(boat.incident(STRANGER)["relay"]["state"], "cancel_withheld");
    assert_eq!(boat.frames(Subtype::Cancel), 0);

    assert!(boat.order("close --reason false_alarm --cancel-anyway").contains("A cancel goes"));
    assert!(boat.wait_for(STRANGER, "/relay/state", "cancelled")["cancel_withheld"].is_null());
    assert_eq!(boat.frames(Subtype::Cancel), 1);
}

#[test]
fn own_crews_self_cancel_far_off_stops_no_siren_and_cancels_nothing() {
    let boat = Boat::start();
    boat.say("$CDDSC,12,9721200010,12,10,26,0295512254,8888,,,S,");
    boat.wait_for(MATE, "/relay/state", "transmitted");
    boat.say("$CDDSC,16,9721200010,12,10,26,0295512254,8888,9721200010,10,S,");
    let incident = boat.wait_for(MATE, "/cancel_pending", true);
    assert!(incident["state"] == "active" && incident["sounding"].is_u64(), "{incident}");
    let status = boat.order("status");
    for wanted in ["SIREN SOUNDING", "has sent a cancel; the alert stands", "over a mile out"] {
        assert!(status.contains(wanted), "{status}");
    }
    assert_eq!(boat.frames(Subtype::Cancel), 0);
}

#[test]
fn days_later_an_incident_left_to_others_is_still_shown_and_can_release_a_cancel() {
    let mut boat = Boat::start();
    boat.overboard(STRANGER, at(70.0, 3000.0));
    boat.wait_for(STRANGER, "/relay/state", "transmitted");
    boat.order("close --reason stop_relaying");
    boat.restart_after(Duration::from_secs(3 * 24 * 3600));

    boat.overboard(MATE, at(0.0, 20.0));
    boat.wait_for(MATE, "/relay/state", "transmitted");
    boat.order("close --reason false_alarm");
    assert_eq!(boat.incident(MATE)["cancel_withheld"], "other_incident");
    let status = boat.order("status");
    assert!(status.contains("CANCEL WITHHELD: it was left to others"), "{status}");
    assert_eq!(boat.frames(Subtype::Cancel), 0);

    // The remedy, word for word as `status` gives it.
    let remedy = status.split('`').find(|it| it.ends_with("--cancel-anyway")).unwrap();
    boat.order(remedy.strip_prefix("mobridge ").unwrap());
    boat.wait_for(MATE, "/relay/state", "cancelled");
}

#[test]
fn extending_a_drill_drops_no_beacon() {
    let boat = Boat::start();
    boat.order(&format!("drill start {STRANGER} card:4200001 --minutes 3"));
    boat.overboard(STRANGER, at(10.0, 80.0));
    boat.wait_for(STRANGER, "/drill", true);
    let answer = boat.order(&format!("drill start {MATE}"));
    assert!(answer.contains(&format!("with {STRANGER}, {MATE}, card:4200001.")), "{answer}");
    boat.overboard(STRANGER, at(10.0, 160.0));
    let incident = boat.wait_for(STRANGER, "/range_m", 160.0);
    assert!(incident["drill"] == true && incident["drill_overrun"] == false, "{incident}");
    assert!(boat.module.shore().is_empty());
}

#[test]
fn a_text_from_the_shore_is_shown_and_confirms_nothing() {
    let boat = Boat::start();
    boat.overboard(MATE, at(135.0, 420.0));
    boat.wait_for(MATE, "/relay/state", "transmitted");
    boat.module.with(|module| module.message_from(CardId::new(SHORE).unwrap(), b"Gale NE 8"));
    let is_shown = || boat.order("status").contains("Text from the shore, card 15005518");
    mobridge_tests::wait_for("the text", || is_shown().then_some(()));
    assert_eq!(boat.daemon.get("/api/status")["texts"][0]["text"], "Gale NE 8");
    assert_eq!(boat.incident(MATE)["relay"]["state"], "transmitted");
}

#[test]
fn an_acknowledgement_of_an_earlier_sounding_stops_nothing() {
    let boat = Boat::start();
    boat.overboard(MATE, at(135.0, 420.0));
    let first = boat.wait_for(MATE, "/state", "active")["sounding"].take();
    boat.switch_off_and_on(MATE, at(135.0, 500.0));
    let second = boat.wait_for(MATE, "/range_m", 500.0)["sounding"].take();
    let route = format!("/api/incidents/{MATE}/acknowledge");
    let answer =
        |sounding| boat.post(&route, &boat.pin, &json!({ "sounding": sounding }).to_string());
    assert_eq!(answer(first).json()["refusal"]["code"], "sounded_again");
    assert_eq!(boat.incident(MATE)["acknowledged"], false);
    assert_eq!(answer(second).status, 200);
    assert!(boat.incident(MATE)["sounding"].is_null());
}
