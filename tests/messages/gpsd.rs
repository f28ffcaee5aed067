//! Our JSON against gpsdecode's, whose names and units it takes.

use std::fs::File;
use std::path::Path;
use std::process::Command;

use mobridge_tests::{data, json_lines};
use serde_json::Value;

use crate::compare::{Difference, assert_all_read, explain_short_message};
use crate::{decode, samples};

pub fn read(file: &Path) -> Vec<Value> {
    let mut command = Command::new("gpsdecode");
    let mut messages = json_lines(command.arg("--split24").stdin(File::open(file).unwrap()));
    messages.retain(|message| message["class"] == "AIS");
    for message in &mut messages {
        let fields = message.as_object_mut().unwrap();
        fields.remove("device");
        // It quotes the corners of an area.
        for key in ["ne_lon", "ne_lat", "sw_lon", "sw_lat"] {
            if let Some(degrees) = fields.get(key).and_then(Value::as_str) {
                fields[key] = degrees.parse::<f64>().unwrap().into();
            }
        }
    }
    messages
}

fn explain(difference: &Difference) -> Option<&'static str> {
    let Difference { key, ours, theirs, our_message, their_message } = *difference;
    if difference.is_not_available() || (theirs == "nan" && ours.is_null()) {
        return Some("we give null for not available");
    }
    let numbers = ours.as_f64().zip(theirs.as_f64());
    let their_text = theirs.as_str().unwrap_or_default();
    let is_unknown = |text: &str| text.contains("Reserved") || text.starts_with("INVALID");
    Some(match (difference.message_type(), key) {
        (1..=3, "turn") if numbers.is_some_and(|(ours, theirs)| ours == -theirs && ours < 0.0) => {
            "gpsd loses the sign of a turn to port; pyais agrees with us"
        }
        (_, "speed") if theirs == "fast" && (ours == 102.2 || ours == 1022) => {
            "our speed stays a number at the top of its scale"
        }
        (6 | 8, _) if our_message.get(key).is_none() && their_message.get("data").is_none() => {
            "gpsd reads the inside of some binary payloads"
        }
        (17 | 27, "lon" | "lat") if numbers.is_some_and(|(a, b)| (a - b).abs() < 0.0501) => {
            "gpsd prints these positions to a tenth of a degree"
        }
        (17 | 27, "lon" | "lat") if ours.is_null() && is_at_the_edge(their_message) => {
            "gpsd rounds a position that is just off the globe on to it"
        }
        (23, "stationtype_text")
            if matches!(our_message["stationtype"].as_u64(), Some(1 | 4 | 5)) =>
        {
            "our labels tell class A and the two kinds of class B apart; the codes agree"
        }
        (24, "shipname") if our_message["part"] == "B" => "gpsd adds part A's name to part B",
        (25 | 26, "dest_mmsi" | "app_id") if ours.is_null() && theirs == 0 => {
            "gpsd gives 0 for a field that this form lacks"
        }
        (26, "radio") if theirs == 0 => "gpsd does not read message 26's communication state",
        (26, "data") if ours.as_str().is_some_and(|ours| differ_in_padding(ours, their_text)) => {
            "gpsd pads the data with the bits that follow, and we with zeros"
        }
        (27, "status") if *theirs == our_message["status_text"] || is_unknown(their_text) => {
            "gpsd gives message 27's status as a text; pyais checks the code"
        }
        _ if key.ends_with("_text") && is_unknown(their_text) => "gpsd has no label for the code",
        _ if ours == their_text.trim_start() => "gpsd keeps spaces at the start of a text",
        _ => return None,
    })
}

fn is_at_the_edge(message: &Value) -> bool {
    let degrees = |key: &str| message[key].as_f64().map(f64::abs);
    degrees("lon") == Some(180.0) || degrees("lat") == Some(90.0)
}

fn differ_in_padding(ours: &str, theirs: &str) -> bool {
    let without_padding = |data: &str| {
        let (bits, hex) = data.split_once(':')?;
        let digits = hex.chars().filter_map(|digit| digit.to_digit(16));
        let binary: String = digits.map(|digit| format!("{digit:04b}")).collect();
        Some(binary.get(..bits.parse().ok()?)?.to_owned())
    };
    without_padding(ours).is_some_and(|ours| Some(ours) == without_padding(theirs))
}

#[test]
#[ignore = "needs ../shared"]
fn real_logs_are_read_as_gpsdecode_reads_them() {
    for log in samples::LOGS {
        let file = data(&format!("ais/{log}"));
        assert_all_read(log, &decode(&file), &read(&file), |difference| {
            explain(difference).or_else(|| explain_short_message(difference))
        });
    }
}

#[test]
fn random_bits_of_every_type_are_read_as_gpsdecode_reads_them() {
    let file = samples::every_type();
    assert_all_read("random bits", &decode(file.path()), &read(file.path()), explain);
}
