//! Our JSON against pyais's reading, which covers message 28 too.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;

use mobridge_protocols::Mmsi;
use mobridge_tests::{data, json_lines, project};
use serde_json::{Map, Value};

use crate::compare::{Difference, assert_all_read, explain_short_message};
use crate::{decode, samples};

fn run(argument: impl AsRef<OsStr>) -> Vec<Value> {
    json_lines(Command::new("python3").arg(project("tests/messages/pyais_read.py")).arg(argument))
}

/// Under gpsd's names and units.
pub fn read(file: &Path) -> Vec<Value> {
    run(file).into_iter().map(translate).collect()
}

fn translate(message: Value) -> Value {
    let message_type = message["msg_type"].as_u64().unwrap();
    let mut fields = Map::new();
    for (key, value) in message.as_object().unwrap() {
        let number = value.as_f64().unwrap_or_default();
        let value = match (message_type, key.as_str()) {
            (_, "data" | "name_ext") | (21, "name") => continue,
            (4 | 11, "year" | "second") | (4 | 5 | 11, "month" | "day" | "hour" | "minute") => {
                continue;
            }
            _ if key.starts_with("spare") || key.starts_with("empty") || value.is_null() => {
                continue;
            }
            (_, "turn") if number == -128.0 => Value::Null,
            (_, "turn") if number == -127.0 => "fastleft".into(),
            (_, "turn") if number == 127.0 => "fastright".into(),
            (_, "dte") => u8::from(value == true).into(),
            (_, "partno") => ["A", "B"][number as usize].into(),
            (28, "auth" | "charted_status" | "dimension_additional_data") => (number == 1.0).into(),
            // It reads these as minutes without a sign.
            (17, "lon" | "lat") => {
                let steps = f64::from(if key == "lon" { 1 << 18 } else { 1 << 17 });
                (((number * 10.0 + steps / 2.0).round() % steps - steps / 2.0) / 600.0).into()
            }
            (22 | 23, _) if key.ends_with("lon") || key.ends_with("lat") => (number / 60.0).into(),
            _ => value.clone(),
        };
        fields.insert(gpsd_name(message_type, key).replace("mmsiseq", "seqno"), value);
    }
    let [year, month, day, hour, minute, second] =
        ["year", "month", "day", "hour", "minute", "second"]
            .map(|key| message[key].as_u64().unwrap_or_default());
    let time = format!("{month:02}-{day:02}T{hour:02}:{minute:02}");
    match message_type {
        4 | 11 => {
            fields.insert("timestamp".into(), format!("{year:04}-{time}:{second:02}Z").into())
        }
        5 => fields.insert("eta".into(), format!("{time}Z").into()),
        _ => None,
    };
    fields.into()
}

fn gpsd_name(message_type: u64, key: &str) -> &str {
    match (message_type, key) {
        (_, "msg_type") => "type",
        (_, "ship_type") => "shiptype",
        (_, "partno") => "part",
        (_, "full_name") => "name",
        (18 | 19, "reserved_1") => "reserved",
        (_, "reserved_1" | "reserved_2") => "regional",
        (23, "station_type") => "stationtype",
        (28, "dimension") => "dimension_type",
        (28, "dimensions_a") => "dimension_a",
        (28, "dimensions_b") => "dimension_b",
        (28, "dimension_additional_data") => "more_dimensions",
        (28, "charted_status") => "charted",
        (28, "station_status") => "on_station",
        (28, "auth") => "authenticated",
        _ => key,
    }
}

fn explain(difference: &Difference) -> Option<&'static str> {
    let Difference { key, ours, theirs, our_message, their_message } = *difference;
    if difference.is_not_available() {
        return Some("we give null for not available");
    }
    let code = ours.as_u64().unwrap_or_default();
    let (our_text, their_text) = (ours.as_str().unwrap_or_default(), theirs.as_str());
    let before_padding = their_text.and_then(|text| text.split('@').next()).map(str::trim);
    let is_unnamed_code = match key {
        "epfd" => (9..15).contains(&code),
        "shiptype" => match code {
            ..20 | 38 | 39 | 100.. => theirs == 0,
            57 => theirs == 56,
            _ => code % 10 > 5 && theirs == code / 10 * 10 + 5,
        },
        "aid_type" => code > 50,
        "station_type" | "stationtype" => code > 5,
        "interval" => code > 10,
        _ => false,
    };
    Some(match (difference.message_type(), key) {
        _ if is_unnamed_code && ours.is_u64() => "pyais replaces a code that it has no name for",
        (6 | 8, _) if our_message.get(key).is_none() && their_message["fid"].is_u64() => {
            "pyais reads the inside of some binary payloads"
        }
        _ if before_padding == Some(our_text) => "pyais reads on after the @ that ends a text",
        (12 | 14, "text") if their_text.is_some_and(|text| has_one_more(text, our_text)) => {
            "pyais makes a character of the bits that pad the last byte"
        }
        (24, "vendorid") if their_text.is_some_and(|text| our_text.starts_with(text)) => {
            "pyais gives three characters, and gpsd and we the seven of older units"
        }
        (26, "app_id") if our_message["structured"] == false => {
            "pyais reads an application identifier from an unstructured message"
        }
        _ => return None,
    })
}

fn has_one_more(theirs: &str, ours: &str) -> bool {
    theirs.strip_prefix(ours).is_some_and(|rest| rest.trim().len() == 1)
}

#[test]
#[ignore = "needs ../shared"]
fn real_logs_are_read_as_pyais_reads_them() {
    for log in samples::LOGS {
        let file = data(&format!("ais/{log}"));
        assert_all_read(log, &decode(&file), &read(&file), |difference| {
            explain(difference).or_else(|| explain_short_message(difference))
        });
    }
}

#[test]
fn random_bits_of_every_type_are_read_as_pyais_reads_them() {
    let file = samples::every_type();
    assert_all_read("random bits", &decode(file.path()), &read(file.path()), explain);
}

#[test]
fn flag_states_are_those_of_pyais() {
    let table = run("--flags");
    assert!(table.len() > 280);
    let mut differences = Vec::new();
    for mid in 200..800u32 {
        let theirs =
            table.iter().find(|row| row["mid"] == mid).and_then(|row| row["flag"].as_str());
        let ours = Mmsi(mid * 1_000_000).flag();
        if ours != theirs {
            differences.push((mid, ours, theirs));
        }
    }
    let expected = [
        // Adélie Land, Crozet and Kerguelen are the French Southern Territories.
        (501, Some("TF"), Some("AQ")),
        // pyais lacks Timor-Leste and South Sudan.
        (550, Some("TL"), None),
        // Ascension Island has Saint Helena's code.
        (608, Some("SH"), Some("IO")),
        (618, Some("TF"), Some("AQ")),
        (635, Some("TF"), Some("AQ")),
        (638, Some("SS"), None),
        // UK is no ISO 3166 code; the Falkland Islands have their own.
        (740, Some("FK"), Some("UK")),
    ];
    assert_eq!(differences, expected);
}
