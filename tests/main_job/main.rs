//! The main job from end to end: real signals in, MQTT and BeiDou out.

#![allow(clippy::unwrap_used)]

mod commands;
mod faults;
mod rollback;

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::time::Duration;

use mobridge_protocols::beidou::{Extension, Subtype};
use mobridge_sim::module::{Card, Module, Pty};
use mobridge_tests::*;
use serde_json::{Value, json};

/// The first active SART of `guernsey.nmea`.
const SART: u32 = 970_000_099;

/// A module whose card lets a test get on, and its section of the configuration.
fn module() -> (Pty, String) {
    let card = Card { interval: Duration::from_secs(1), ..Card::default() };
    let pty = Pty::start(Module::new(card), 1.0).unwrap();
    let section = format!("[beidou]\nport = {:?}\nrecipient = 15005518\n", pty.path());
    (pty, section)
}

fn mqtt(port: u16) -> String {
    format!("[mqtt]\nurl = \"mqtt://127.0.0.1:{port}\"\nmax_backoff_s = 1\n")
}

/// The casualties named in the frames of this subtype that have reached the shore.
fn ashore(pty: &Pty, subtype: Subtype) -> BTreeSet<u32> {
    let frames = pty.shore().into_iter().filter_map(|uplink| uplink.frame);
    let named = frames.filter(|frame| frame.subtype == subtype);
    named
        .map(|frame| Extension::from_bytes(&frame.data.extension).unwrap().mmsi.unwrap().0)
        .collect()
}

/// The SART's real sentences.
fn sart_alert() -> Vec<u8> {
    let log = fs::read(data("ais/guernsey.nmea")).unwrap();
    let lines = log.split_inclusive(|&byte| byte == b'\n').take(100);
    lines.filter(|line| line.windows(6).any(|part| part == b">M46pv")).flatten().copied().collect()
}

fn incident_of(daemon: &Daemon, mmsi: u32) -> Value {
    wait_for("the incident", || {
        daemon
            .get("/api/incidents")
            .as_array()?
            .iter()
            .find(|incident| incident["mmsi"] == mmsi)
            .cloned()
    })
}

#[test]
#[ignore = "needs ../shared"]
fn guernsey_over_tcp_raises_its_two_sarts_at_the_broker_and_the_module() {
    let (broker, feed, (pty, beidou)) = (Mosquitto::start(), Feed::listen(), module());
    let shore = broker.subscribe("mobridge/412345678/#");
    // The log is from 2011, and its SARTs are far from the ship that made it.
    let no_limits = "[alarms]\nmax_range_nm = 0\nmax_age_minutes = 0\n";
    let daemon =
        Daemon::start(&format!("{no_limits}{}{beidou}{}", mqtt(broker.port), feed.section()));
    let mut receiver = feed.accept();
    receiver.write_all(&fs::read(data("ais/guernsey.nmea")).unwrap()).unwrap();
    // A safety text that marks the end: all before it has then been judged.
    receiver.write_all(b"\r\n!AIVDM,1,1,,A,>5?Per18=HB1U:1@E=B0m<L,2*51\r\n").unwrap();
    shore.wait_for("the end of the log", |message| message.json["text"] == "RCVD YR TEST MSG");

    let expected = BTreeSet::from([SART, 970_010_119]);
    wait_for("both rescue requests", || {
        (ashore(&pty, Subtype::Distress) == expected).then_some(())
    });
    for mmsi in &expected {
        shore.wait_for("its progress", |message| {
            message.json["mmsi"] == *mmsi && message.json["relay"]["state"] == "transmitted"
        });
    }
    let received = shore.received();
    let events: Vec<_> = received.iter().filter(|message| message.kind() == "incident").collect();
    assert_eq!(events.iter().map(|event| &event.topic).collect::<BTreeSet<_>>().len(), 2);
    assert!(
        events.iter().all(|event| event.json["state"] == "active" && event.json["kind"] == "sart")
    );
    assert!(
        received
            .iter()
            .any(|message| message.kind() == "ais" && message.json["shipname"].is_string())
    );
    assert_eq!(daemon.get("/api/incidents").as_array().unwrap().len(), 2);
    assert_eq!(daemon.get("/api/status")["parts"]["intake"]["dropped"], 0);
    assert_eq!(pty.with(|module| module.too_soon), 0);
}

#[test]
#[ignore = "needs ../shared"]
fn five_off_air_dsc_calls_are_one_incident() {
    let recording = data("dsc/audio/20260715_162126.wav");
    let events = json_lines(mobridge().args(["replay", "--format", "dsc-audio"]).arg(recording));
    let first = &events[0];
    assert_eq!(
        [&first["event"], &first["mmsi"], &first["heard_by"]],
        [&json!("raised"), &json!(235_031_926), &json!(["dsc"])]
    );
    assert!(events.iter().all(|event| event["id"] == first["id"] && event["state"] == "active"));
}

#[test]
#[ignore = "needs ../shared"]
fn an_alert_raised_while_the_broker_is_down_arrives_after_a_kill_and_a_restart() {
    let (port, feed) = (free_port(), Feed::listen());
    let mut daemon = Daemon::start(&format!("{}{}", mqtt(port), feed.section()));
    feed.accept().write_all(&sart_alert()).unwrap();
    let id = incident_of(&daemon, SART)["id"].clone();
    let is_stored =
        |store: &Value| store["alerts_unsaved"] == 0 && store["alerts"].as_u64() > Some(0);
    daemon.wait_for_part("store", is_stored);
    daemon.kill();

    let broker = Mosquitto::start_on(port, "");
    let shore = broker.subscribe("mobridge/+/incident/#");
    daemon.restart();
    let raised = shore.wait_for("the alert", |message| message.json["event"] == "raised");
    assert_eq!((&raised.json["id"], &incident_of(&daemon, SART)["id"]), (&id, &id));
    assert!(
        broker.subscribe("mobridge/+/incident/#").wait_for("the retained copy", |_| true).retained
    );
}
