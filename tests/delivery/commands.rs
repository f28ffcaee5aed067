//! The shore's commands, through the broker to the watch.

use jiff::{SignedDuration, Timestamp};
use mobridge_tests::vessel::{EVERYTHING, Vessel, topic, wait_for_alert, wait_for_ships};
use mobridge_tests::{Mosquitto, Subscriber, ships};
use serde_json::{Value, json};

pub fn order(id: &str, command: &str, incident: &Value, life_s: i64) -> String {
    let expires = Timestamp::now() + SignedDuration::from_secs(life_s);
    let mut order = json!({"id": id, "command": command, "incident": incident, "expires": expires});
    if command == "close" {
        order["reason"] = "recovered".into();
    }
    order.to_string()
}

/// The subscription goes before the first `status`, so the vessel is listening by then.
pub fn wait_until_listening(shore: &Subscriber) {
    shore.wait_for("the vessel to connect", |it| it.json["online"] == true);
}

#[track_caller]
fn expect(shore: &Subscriber, id: &str, result: &str) {
    shore.wait_for(&format!("{id} to be {result}"), |it| {
        it.topic == topic("command/result") && it.json["id"] == id && it.json["result"] == result
    });
}

#[test]
fn a_live_command_is_obeyed_once_and_each_gets_a_result() {
    for version in ["5", "3.1.1"] {
        let broker = Mosquitto::start();
        let shore = broker.subscribe(EVERYTHING);
        let send =
            |command: &str, flags: &[&str]| broker.publish(&topic("command"), command, flags);
        let mut vessel =
            Vessel::start(&broker.url(), &format!("commands = true\nversion = {version:?}"));
        vessel.store_alert(0);
        let incident = wait_for_alert(&shore, 0).json["id"].clone();
        wait_until_listening(&shore);

        let acknowledge = order("ack", "acknowledge", &incident, 600);
        send(&acknowledge, &[]);
        expect(&shore, "ack", "done");
        shore.wait_for("the acknowledgement", |it| it.json["acknowledged"] == true);
        send(&order("late", "close", &incident, -1), &[]);
        expect(&shore, "late", "expired");
        send(&order("stranger", "close", &json!("no-such-incident"), 600), &[]);
        expect(&shore, "stranger", "failed");
        send("close it", &[]);
        shore.wait_for("a result for nonsense", |it| it.json["result"] == "invalid");
        send(r#"{"id":"how","command":"status"}"#, &[]);
        expect(&shore, "how", "done");

        assert!(vessel.daemon.stop().success());
        send(&order("kept", "close", &incident, 600), &["--retain"]);
        vessel.restart();
        expect(&shore, "kept", "retained");
        send(&acknowledge, &[]);
        expect(&shore, "ack", "repeated");
        assert!(!shore.received().iter().any(|it| it.json["state"] == "closed"));

        send(&order("close", "close", &incident, 600), &[]);
        expect(&shore, "close", "done");
        shore.wait_for("the closing", |it| it.json["state"] == "closed");
    }
}

#[test]
fn the_shore_cannot_stop_the_siren_for_own_crew() {
    let broker = Mosquitto::start();
    let shore = broker.subscribe(EVERYTHING);
    let crew = format!("[[crew]]\nname = 'Mate'\nmmsi = {}", ships::beacon_mmsi(0));
    let mut vessel = Vessel::start(&broker.url(), &format!("commands = true\n{crew}"));
    vessel.store_alert(0);
    let incident = wait_for_alert(&shore, 0).json["id"].clone();
    wait_until_listening(&shore);
    let send =
        |id, command| broker.publish(&topic("command"), &order(id, command, &incident, 600), &[]);
    send("ack", "acknowledge");
    expect(&shore, "ack", "done");
    send("early", "close");
    expect(&shore, "early", "failed");
    let status =
        || String::from_utf8(vessel.daemon.command("status").output().expect("status").stdout);
    let status = mobridge_tests::wait_for("delivery", || {
        status().ok().filter(|status| status.contains("MQTT: delivered"))
    });
    assert!(status.contains("SIREN SOUNDING"), "{status}");
    assert!(status.contains("acknowledged by the fleet office"), "{status}");

    assert!(vessel.daemon.command("ack").output().expect("ack").status.success());
    send("later", "close");
    expect(&shore, "later", "done");
}

#[test]
fn commands_are_off_by_default() {
    let broker = Mosquitto::start();
    let shore = broker.subscribe(EVERYTHING);
    let mut vessel = Vessel::start(&broker.url(), "");
    vessel.store_alert(0);
    let incident = wait_for_alert(&shore, 0).json["id"].clone();
    wait_until_listening(&shore);
    broker.publish(&topic("command"), &order("close", "close", &incident, 600), &[]);
    for ship in 0..3 {
        vessel.hear(&ships::position(ship, 0));
        wait_for_ships(&shore, ship as usize + 1);
    }
    assert!(
        shore
            .received()
            .iter()
            .all(|it| it.json["state"] != "closed" && it.json["result"].is_null())
    );
}

#[test]
fn an_oversize_retained_command_stops_no_alert() {
    for version in ["5", "3.1.1"] {
        let broker = Mosquitto::start();
        broker.publish(&topic("command"), &"x".repeat(100_000), &["--retain"]);
        let shore = broker.subscribe(EVERYTHING);
        let mut vessel =
            Vessel::start(&broker.url(), &format!("commands = true\nversion = {version:?}"));
        vessel.hear(&[ships::positions(0..200), ships::man_overboard(0)].concat());
        wait_for_alert(&shore, 0);
        wait_for_ships(&shore, 200);
    }
}
