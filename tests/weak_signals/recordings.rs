//! 28 seconds of Los Angeles and Long Beach, off the air.

use std::fs;
use std::path::Path;
use std::process::Command;

use mobridge_protocols::{Message, Payload};
use mobridge_tests::{data, mobridge, parse_lines};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::run;

/// How many of the 72 frames that are known to be there were decoded, and how many others.
fn found(format: &str, file: &Path) -> (usize, usize) {
    let mut lines = run("decode", format, &[file]);
    let listed = fs::read_to_string(data("ais/long-beach-48k.expected.jsonl")).unwrap();
    let mut count = 0;
    for frame in parse_lines(&listed) {
        let (characters, fill) =
            (frame["payload"].as_str().unwrap(), frame["fill"].as_u64().unwrap());
        let payload = Payload::from_armoured(characters.as_bytes(), fill as u8).unwrap();
        let fields = json!(Message::from_payload(payload).unwrap());
        let fields = parse_lines(&fields.to_string()).remove(0);
        let same = |line: &Value| {
            fields.as_object().unwrap().iter().all(|(key, value)| line[key] == *value)
        };
        count += lines.iter().position(same).map(|at| lines.remove(at)).iter().count();
    }
    for other in &lines {
        let near = |key: &str, degrees: f64| {
            other[key].as_f64().is_none_or(|at| (at - degrees).abs() < 1.0)
        };
        assert!(near("lat", 33.7) && near("lon", -118.3), "not off Long Beach: {other}");
    }
    println!("{}: {count} listed frames and {} more", file.display(), lines.len());
    (count, lines.len())
}

#[test]
#[ignore = "needs ../shared"]
fn the_audio_gives_every_listed_frame_and_more() {
    let (listed, more) = found("ais-audio", &data("ais/long-beach-48k.wav"));
    assert!(listed == 72 && more >= 2, "{listed} and {more}");
}

#[test]
#[ignore = "needs ../shared"]
fn a_chips_bits_give_nearly_twice_the_33_of_a_plain_decoder() {
    assert!(found("ais-bits", &data("ais/long-beach.bits")).0 >= 61);
}

#[test]
#[ignore = "needs ../shared"]
fn rate_sample_type_polarity_and_sides_make_little_difference() {
    let folder = TempDir::new().unwrap();
    for (options, effects) in [
        ("-r 44100 -b 24", "vol -0.5"),
        ("-r 96000 -e float -b 32", "vol 0.01"),
        ("-r 22050 -b 8", "vol 0.9"),
        ("-c 2", "remix 0 1"),
        ("-c 2", "remix 1 1v-1"),
    ] {
        let file = folder.path().join("converted.wav");
        let mut sox = Command::new("sox");
        sox.arg("-R").arg(data("ais/long-beach-48k.wav")).args(options.split(' ')).arg(&file);
        assert!(sox.args(effects.split(' ')).status().unwrap().success());
        let (listed, more) = found("ais-audio", &file);
        assert!(listed >= 70 && more <= 8, "{options} {effects}: {listed} and {more}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_channel_is_named_for_all_sides_or_for_each() {
    let file = data("ais/long-beach-48k.wav");
    assert!(
        run("decode", "ais-audio --channel ais2", &[&file])
            .iter()
            .all(|line| line["rx_channel"] == "ais2")
    );
    let output = mobridge()
        .args(["decode", "--format", "ais-audio", "--channel", "ais1,ais2"])
        .arg(file)
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && said.contains("names 2 channels, and it has 1"), "{said}");
}
