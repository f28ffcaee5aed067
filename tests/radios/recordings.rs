//! Recorded bits, played into the chip model and read by the real driver.

use std::fs;

use mobridge_protocols::{Payload, ais};
use mobridge_tests::{Published, data, json_lines, mobridge, parse_lines, wait_for};
use serde_json::{Value, json};

use crate::voyage::{Voyage, has};

fn playing(channel: &str, file: &str) -> String {
    format!("--play={channel}={}", data(file).display())
}

fn truth(folder: &str, key: &str) -> Vec<Value> {
    let text = fs::read_to_string(data(folder).join("truth.json")).expect("the truth");
    serde_json::from_str::<Value>(&text).expect("JSON")[key].as_array().expect("a list").clone()
}

/// Waits until each of the 50 has an active incident, with its position.
fn each_becomes_an_incident(voyage: &Voyage, casualties: &[Value]) {
    assert_eq!(casualties.len(), 50);
    for casualty in casualties {
        let mmsi: u32 = casualty["mmsi"].to_string().trim_matches('"').parse().expect("an MMSI");
        let wanted = json!({ "mmsi": mmsi, "state": "active", "position_source": "beacon" });
        voyage.shore.wait_for(&casualty.to_string(), |Published { json: event, .. }| {
            let near = |key: &str| {
                event[key]
                    .as_f64()
                    .zip(casualty[key].as_f64())
                    .is_some_and(|(a, b)| (a - b).abs() < 1e-5)
            };
            has(event, &wanted) && near("lat") && near("lon")
        });
    }
    assert_eq!(voyage.incidents(), 50);
}

#[test]
#[ignore = "needs ../shared"]
fn long_beach_gives_at_least_33_real_frames_on_mqtt_and_loses_none_on_the_way() {
    let mut decode = mobridge();
    let decoded = json_lines(
        decode.args(["decode", "--format", "ais-bits"]).arg(data("ais/long-beach.bits")),
    );
    let voyage = Voyage::start(&["traffic", &playing("ais1", "ais/long-beach.bits")]);
    let frames = wait_for("every frame that decode finds", || {
        let mut frames = voyage.messages("ais");
        frames.retain(|frame| frame["receiver"] == "radio.ais1");
        (frames.len() >= decoded.len()).then_some(frames)
    });
    println!("{} frames on MQTT", frames.len());
    assert!(frames.len() >= 33);

    let listed = fs::read_to_string(data("ais/long-beach-48k.expected.jsonl")).unwrap();
    let read = |frame: Value| {
        let (armoured, fill) =
            (frame["payload"].as_str().unwrap(), frame["fill"].as_u64().unwrap());
        let payload = Payload::from_armoured(armoured.as_bytes(), fill as u8).unwrap();
        json!(ais::Message::decode(&payload).unwrap())
    };
    let on_air: Vec<Value> = parse_lines(&listed).into_iter().map(read).collect();
    for frame in &frames {
        assert!(on_air.iter().any(|real| has(frame, real)), "{frame} was never sent");
    }
    assert_eq!(voyage.incidents(), 0);
}

#[test]
#[ignore = "needs ../shared"]
fn fifty_dsc_calls_from_another_modulator_are_fifty_incidents() {
    let voyage = Voyage::start(&["traffic", &playing("dsc", "air/dsc/ebn0-30/70.bits")]);
    each_becomes_an_incident(&voyage, &truth("air/dsc/ebn0-30", "calls"));
}

#[test]
#[ignore = "needs ../shared"]
fn fifty_beacons_on_two_chips_are_fifty_incidents() {
    let files =
        [playing("ais1", "air/ais/ebn0-20/A.bits"), playing("ais2", "air/ais/ebn0-20/B.bits")];
    let voyage = Voyage::start(&["traffic", &files[0], &files[1]]);
    each_becomes_an_incident(&voyage, &truth("air/ais/ebn0-20", "beacons"));
}
