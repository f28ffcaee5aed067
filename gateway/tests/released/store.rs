//! Stores that 0.1.0 wrote. Every version must take up all that is in them, so never regenerate
//! one.
//!
//! `fixtures/store-1-full` is from three runs of the daemon, without the file `ballast`:
//!
//! 1. GNSS gave a date 20 hours back, so that the next start set the monotonic count to 20 hours.
//! 2. With a broker. Another ship called on DSC, and the shore sent two commands to acknowledge.
//! 3. With no broker. A beacon was tested, and a buoy and a ship were heard. The mate's beacon came
//!    from a file, was relayed, and was closed with the module unplugged. The cook's was in a drill.
//!
//! In the last two runs GNSS said 2099. Time switched off counts only forwards, so until then the
//! daemon goes on from the moment that it stopped, and nothing in the store expires.

use std::fs;
use std::path::Path;

use jiff::{SignedDuration, Timestamp};
use mobridge_protocols::Mmsi;
use mobridge_protocols::beidou::{Extension, Path as Route, Subtype};
use serde_json::Value;

use crate::boat::{Boat, COOK, MATE, WEB, beidou, copy_folder, wait_for};
use crate::broker::{Broker, PREFIX};
use crate::nmea;
use crate::recorded::{self, assert_holds};

const FULL: &str = "store-1-full";
const PIN: &str = "01427372";
const TOKEN: &str = "token-51776c47add23e22c9fe6f3d5d8eb9d5ac89939fe1fdbff0cc8a1b47d9b571a1";

/// A boat with a copy of the fixture. Its daemon is not running.
pub fn boat_with(fixture: &str) -> Boat {
    let boat = Boat::new();
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures");
    copy_folder(&fixtures.join(fixture), &boat.path("store"));
    boat
}

/// On a stalled disk the daemon gives up waiting for its store, so then this tries again.
fn start(fixture: &str, sections: &str) -> Boat {
    wait_for("the saved incidents", || {
        let mut boat = boat_with(fixture);
        boat.start(sections);
        let is_restored = !boat.incidents().is_empty();
        is_restored.then_some(boat)
    })
}

/// What the daemon held when it stopped, less what depends on the time, own position or a module.
fn shown(name: &str) -> Value {
    let text = fs::read_to_string(recorded::path("recorded/store-1-full.json")).unwrap();
    serde_json::from_str::<Value>(&text).unwrap()[name].take()
}

fn between(earlier: &Value, later: &Value) -> SignedDuration {
    let time = |value: &Value| value.as_str().unwrap().parse::<Timestamp>().unwrap();
    time(later).duration_since(time(earlier))
}

#[test]
fn the_incidents_are_as_they_were_and_go_on() {
    let boat = start(FULL, "");
    assert_holds(&boat.incidents().into(), &shown("incidents"), "incidents: ");
    assert_eq!(boat.status()["parts"]["watch"]["ok"], true);

    // The shore acknowledged the ship, so only the drill sounds.
    assert_eq!(boat.run("ack"), "Acknowledged: DRILL MAN OVERBOARD 厨师 Cook (972000002).\n");
    assert_eq!(boat.run("close 413000009 --reason recovered"), "Closed: DISTRESS 413000009.\n");
    let closed = boat.wait_for_incident(nmea::SHIP, "/state", "closed");
    assert_eq!(closed["id"], "20990304-050000-413000009-a2b1");
    assert!(closed["seq"].as_u64().unwrap() > 2011, "{closed}");
}

#[test]
fn the_clock_goes_on_from_where_it_stopped() {
    let boat = start(FULL, "");
    let incident = boat.wait_for_incident(COOK, "/state", "active");
    let age = between(&incident["first_heard"], &incident["time"]);
    // A count that began again at zero would put it 20 hours ahead.
    assert!((6..600).contains(&age.as_secs()), "{age}");
}

#[test]
fn the_pending_cancel_is_sent() {
    let (module, section) = beidou(1);
    let boat = start(FULL, &section);
    boat.wait_for_incident(MATE, "/relay/state", "cancelled");
    let uplinks = module.shore();
    assert!(!uplinks.is_empty());
    for uplink in uplinks {
        let frame = uplink.frame.unwrap();
        assert_eq!((uplink.path, uplink.recipient), (Route::Rescue, 15_005_518));
        assert_eq!(frame.subtype, Subtype::Cancel);
        assert_eq!(Extension::from_bytes(&frame.data.extension).unwrap().mmsi, Some(Mmsi(MATE)));
    }
}

/// An alert that is being relayed rules out a pending cancel, so it is in the other fixture.
#[test]
fn the_alert_that_had_found_no_module_is_sent() {
    let (module, section) = beidou(1);
    let boat = start("store-1", &section);
    // The store is days old, so the alert is held until its beacon is heard again.
    boat.hear(&nmea::beacon(972_100_001));
    let incident = boat.wait_for_incident(972_100_001, "/relay/state", "transmitted");
    assert_eq!(incident["id"], "20261221-161455-972100001-ae83");
    let frame = module.shore()[0].frame.unwrap();
    let casualty = Extension::from_bytes(&frame.data.extension).unwrap();
    assert_eq!((frame.subtype, casualty.mmsi), (Subtype::Distress, Some(Mmsi(972_100_001))));
}

#[test]
fn the_drill_goes_on() {
    let boat = start(FULL, "");
    let status = boat.status();
    let drill = &status["parts"]["watch"]["drill"];
    assert_eq!(drill["beacons"], serde_json::json!(["972000002"]));
    let left = between(&status["time"], &drill["ends"]);
    assert!((230..240).contains(&left.as_mins()), "{left}");

    // An incident of a drill can be reopened only while that drill runs.
    boat.run("close 972000002 --reason false_alarm");
    let reopened = boat.run("reopen 972000002");
    assert_eq!(reopened, "Reopened: DRILL MAN OVERBOARD 厨师 Cook (972000002).\n");
    boat.run("drill end");
    let incident = boat.wait_for_incident(COOK, "/event", "drill_ended");
    assert_eq!(incident["state"], "closed");
}

#[test]
fn the_pin_and_its_token_still_let_a_device_in() {
    let boat = start(FULL, WEB);
    let page = boat.page();
    assert_eq!(boat.run("pin").trim(), PIN);
    let session = page.post("/api/session", PIN, "");
    assert_eq!(serde_json::from_str::<Value>(&session.body).unwrap()["token"], TOKEN);
    assert_eq!(page.post("/api/incidents/972000002/acknowledge", TOKEN, "").status, 200);
    boat.wait_for_incident(COOK, "/acknowledged", true);
}

#[test]
fn the_gear_the_self_tests_and_the_log_are_shown() {
    let boat = start(FULL, WEB);
    let page = boat.page();
    for name in ["gear", "beacons", "log"] {
        assert_holds(&page.json(&format!("/api/{name}")), &shown(name), &format!("{name}: "));
    }
    // The log goes on under the same incident.
    boat.run("ack");
    wait_for("the log's next entry", || {
        (page.json("/api/log")[0]["entries"][1]["event"] == "acknowledged").then_some(())
    });
}

#[test]
fn the_file_is_read_on_from_its_bookmark() {
    let boat = start(FULL, "[[input]]\nname = 'log'\nurl = 'file://ais.nmea'\n");
    let read_before = fs::read_to_string(recorded::path("inputs/store-1-full.nmea")).unwrap();
    let new = nmea::beacon(972_000_004);
    fs::write(boat.path("whole.nmea"), read_before + &new).unwrap();
    fs::rename(boat.path("whole.nmea"), boat.path("ais.nmea")).unwrap();
    boat.wait_for_incident(972_000_004, "/state", "active");
    let bytes = wait_for("the input's count", || {
        boat.status()["parts"]["input.log"]["bytes"].as_u64().filter(|bytes| *bytes > 0)
    });
    assert_eq!(bytes, new.len() as u64);
    assert_eq!(boat.wait_for_incident(MATE, "/state", "closed")["still_sending"], false);
}

#[test]
fn the_shores_commands_are_not_obeyed_twice() {
    let broker = Broker::up();
    let boat = start(FULL, &broker.section());
    let expires = Timestamp::now() + SignedDuration::from_hours(1);
    for (id, first) in [("ops-1", "was done"), ("ops-2", "failed")] {
        let command = serde_json::json!({
            "id": id,
            "command": "acknowledge",
            "incident": "20990304-050010-972000002-922a",
            "expires": expires,
        });
        let result = broker.command(&command.to_string(), false).json();
        assert_eq!(result["result"], "repeated");
        assert_eq!(result["detail"], format!("ignored: the first with this id {first}"));
    }
    assert_eq!(boat.wait_for_incident(COOK, "/state", "active")["acknowledged"], false);
}

#[test]
fn the_queue_and_the_months_usage_are_kept_while_there_is_no_link() {
    let nobody = Broker::down();
    let boat = start(FULL, &nobody.section());
    boat.wait_for_part("/store/alerts", 9);
    boat.wait_for_part("/store/queued", 13);
    boat.wait_for_part("/mqtt/month_bytes", 5642);
    let store = boat.status()["parts"]["store"].take();
    assert_holds(&store, &serde_json::json!({ "ok": true, "lost": 0 }), "store: ");
}

#[test]
fn the_queued_messages_reach_the_broker() {
    let broker = Broker::up();
    let boat = start(FULL, &broker.section());
    let mut lines = wait_for("all 22 messages", || {
        let mut lines = Vec::new();
        for message in broker.messages() {
            let topic = message.topic.strip_prefix(PREFIX).unwrap().to_owned();
            let line = (topic, message.text().to_owned());
            // Delivery is at least once.
            if line.1.contains(r#""time":"2099-"#) && !lines.contains(&line) {
                lines.push(line);
            }
        }
        (lines.len() >= 22).then_some(lines)
    });
    // Topics take turns, and each keeps its own order.
    lines.sort_by(|a, b| a.0.cmp(&b.0));
    let text: String =
        lines.iter().map(|(topic, payload)| format!("{topic} {payload}\n")).collect();
    assert_eq!(text, recorded::read("store-1-full.txt", || text.clone()));
    boat.wait_for_part("/store/alerts", 0);
    boat.wait_for_part("/store/queued", 0);
}
