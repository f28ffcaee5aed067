//! What is really published fits `schemas/`, by Python's jsonschema.

use std::fs;
use std::process::{Command, Output};

use mobridge_protocols::beidou::CardId;
use mobridge_protocols::nmea::VdmEncoder;
use mobridge_protocols::{Mmsi, Position, amrd};
use mobridge_sim::module::{Card, Module, Pty};
use mobridge_tests::vessel::{EVERYTHING, Vessel, ships_in, topic, wait_for_alert, write};
use mobridge_tests::{Mosquitto, Published, data, parse_lines, project, ships};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::commands::{order, wait_until_listening};
use crate::metering::unpack;

const LAST_SHIP: u32 = 999;

fn check(payloads: &[(&str, Value)]) -> Output {
    let folder = TempDir::new().expect("a folder");
    let lines: Vec<_> = payloads.iter().map(|payload| json!(payload).to_string()).collect();
    let file = write(folder.path(), "payloads", &lines.join("\n"));
    let script = project("tests/delivery/check_schemas.py");
    Command::new("python3").arg(script).arg(file).output().expect("running python3")
}

fn with_schema(message: &Published) -> (&str, Value) {
    match message.kind() {
        "batch" => ("batch", unpack(message)),
        "beidou" => ("inbox", message.json.clone()),
        "command" if message.topic.ends_with("/result") => ("result", message.json.clone()),
        kind => (kind, message.json.clone()),
    }
}

/// Recordings of AIS and DSC, and a gear marker, of which there is none.
fn air() -> Vec<u8> {
    let mut air = ships::own_fix(jiff::Timestamp::now());
    for file in ["ais/gpsd-sample.aivdm", "ais/gfw-mixed-types.nmea", "ais/guernsey.nmea"] {
        let text = fs::read(data(file)).expect("a recording");
        air.extend(text.split_inclusive(|byte| *byte == b'\n').take(1500).flatten());
        air.push(b'\n');
    }
    for case in parse_lines(&fs::read_to_string(data("dsc/nmea.jsonl")).expect("a recording")) {
        for sentence in case["input"].as_array().expect("sentences") {
            air.extend(format!("{}\r\n", sentence.as_str().expect("text")).bytes());
        }
    }
    let marker = Mmsi(979_000_001);
    let report =
        amrd::PositionReport { position: Position::new(29.9, 122.9), ..Default::default() };
    for message in [report.encode(marker), amrd::IdentityReport::default().encode(marker)] {
        air.extend(VdmEncoder::default().encode(&message.payload(), None));
    }
    [air, ships::position(LAST_SHIP, 0)].concat()
}

#[test]
#[ignore = "needs ../shared"]
fn every_kind_of_payload_fits_its_schema() {
    let broker = Mosquitto::start();
    let shore = broker.subscribe(EVERYTHING);
    let module = Pty::start(Module::new(Card::default()), 1.0).expect("a pty");
    let beidou = format!("[beidou]\nport = {:?}\nrecipient = 15005518", module.path());
    let mut vessel = Vessel::start(&broker.url(), &format!("commands = true\n{beidou}"));
    wait_until_listening(&shore);
    vessel.hear(&ships::man_overboard(0));
    let incident = wait_for_alert(&shore, 0).json["id"].clone();
    shore.wait_for("the relay", |it| it.json["relay"]["frames"] == 1);
    module.with(|module| module.message_from(CardId::new(15_005_518).expect("a card"), b"OK"));
    shore.wait_for("the inbox", |it| it.kind() == "beidou");
    for command in ["acknowledge", "close", "close"] {
        broker.publish(&topic("command"), &order(command, command, &incident, 600), &[]);
    }
    shore.wait_for("the last result", |it| it.json["result"] == "repeated");
    vessel.hear(&air());
    shore.wait_until("the last ship", |all| ships_in(all).contains(&LAST_SHIP));
    drop(vessel);
    shore.wait_for("the will", |it| it.json["online"] == false);

    let mut vessel = Vessel::start(&broker.url(), "batch_interval_s = 1");
    vessel.hear(&[ships::own_fix(jiff::Timestamp::now()), ships::positions(0..20)].concat());
    shore.wait_for("a batch", |it| it.kind() == "batch");

    let received = shore.received();
    let payloads: Vec<_> = received.iter().map(with_schema).collect();
    let Output { status, stdout, stderr } = check(&payloads);
    assert!(status.success(), "{}", String::from_utf8_lossy(&[stdout, stderr].concat()));

    let mut wrong = wait_for_alert(&shore, 0).json;
    wrong["lat"] = 91.into();
    assert!(String::from_utf8_lossy(&check(&[("incident", wrong)]).stdout).contains("$.lat: 91"));
}
