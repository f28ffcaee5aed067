//! Beacons, odd devices and input quirks, one labelled case at a time.

use std::fs;

use mobridge_tests::{data, parse_lines};
use serde_json::{Value, json};

use crate::{decode, replay, samples};

fn for_each_case(check: impl Fn(&std::path::Path, &Value, &Value)) {
    let cases = parse_lines(&fs::read_to_string(data("ais/cases.jsonl")).unwrap());
    assert!(cases.len() >= 36);
    for case in cases {
        let lines = case["input"].as_array().unwrap().iter().map(|line| line.as_str().unwrap());
        check(samples::file(lines).path(), &case["expect"], &case["why"]);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_case_is_decoded_as_labelled() {
    for_each_case(|file, expect, why| {
        let messages = decode(file);
        if expect["mmsi"].is_null() {
            return assert!(messages.is_empty(), "{why}: {messages:?}");
        }
        let last = messages.last().unwrap_or_else(|| panic!("{why}: no message"));
        for (key, value) in expect.as_object().unwrap() {
            match key.as_str() {
                "alarm" => {}
                "name" => assert_eq!(&last["shipname"], value, "{why}"),
                _ => assert_eq!(last.get(key), Some(value), "{key}, {why}"),
            }
        }
    });
}

#[test]
#[ignore = "needs ../shared"]
fn every_case_alarms_as_labelled() {
    for_each_case(|file, expect, why| {
        let mut events = replay(file);
        events.retain(|event| event["state"] != "caution");
        let state = events.last().map_or("none".into(), |event| event["state"].clone());
        assert_eq!(expect["alarm"], state, "{why}: {events:?}");
        assert!(events.iter().all(|event| event["mmsi"] == expect["mmsi"]), "{why}: {events:?}");
        events.retain(|event| event["state"] == "active");
        assert_eq!(events.is_empty(), state != "active", "{why}: {events:?}");
        assert!(events.iter().all(|event| event["id"] == events[0]["id"]), "{why}: {events:?}");
    });
}

/// The sentence was armoured from the rows of M.2135's table 6. No letter stands for channel 2006.
#[test]
fn a_gear_marker_is_read_from_a_sentence_with_no_channel() {
    let file = samples::file(["!AIVDM,1,1,,,t>Uhu00S:GL14KpPb0p0NHN00000,0*03"]);
    let expected = json!({
        "class": "AMRD", "type": 60, "mmsi": 979_123_456, "lat": 29.9, "lon": 122.9, "nature": 1,
        "speed": 1.5, "course": 271.0,
    });
    samples::assert_has(&decode(file.path())[0], &expected);
}
