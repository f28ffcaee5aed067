//! gpsdecode and Signal K's parser read our output as they read the receivers' own sentences.

use std::collections::BTreeSet;
use std::fs;
use std::io::{Seek, Write};
use std::process::Command;

use mobridge_protocols::dsc::{Call, Fix, TimeOfFix};
use mobridge_protocols::{Mmsi, Position};
use mobridge_tests::{data, full, json_lines, mobridge, project, ships};
use serde_json::{Value, json};

use crate::Lines;
use crate::plotter::{Boat, line};

fn through_the_daemon(sentences: &[u8], keys: &str) -> Vec<u8> {
    let mut boat = Boat::start(keys);
    let (lines, all) =
        (Lines::of(boat.connect(1)), sentences.split_inclusive(|&byte| byte == b'\n'));
    let (mut batch, mut markers) = (Vec::new(), Vec::new());
    // In batches, so that nothing goes stale in a queue on a busy machine.
    let mut all = all.enumerate().peekable();
    while let Some((number, sentence)) = all.next() {
        batch.extend(sentence);
        if all.peek().is_none() || batch.len() > 50_000 && sentence.starts_with(b"!AIVDM,1,") {
            let marker = ships::position(number as u32, 0);
            boat.air
                .write_all(&[&std::mem::take(&mut batch)[..], b"\r\n", &marker].concat())
                .unwrap();
            markers.push(line(marker));
            lines.until(markers.last().unwrap());
        }
    }
    let passed = lines.all().into_iter().filter(|line| !markers.contains(line));
    passed.flat_map(|line| (line + "\r\n").into_bytes()).collect()
}

fn read_by(mut reader: Command, sentences: &[u8]) -> Vec<Value> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(sentences).and_then(|()| file.rewind()).unwrap();
    json_lines(reader.stdin(file))
}

fn gpsdecode() -> Command {
    let mut command = Command::new("gpsdecode");
    command.arg("--split24");
    command
}

fn signal_k() -> Command {
    let mut command = Command::new("node");
    command.env("NODE_PATH", project("target/node/node_modules"));
    command.arg(project("tests/wheelhouse/signalk.js"));
    command
}

#[test]
#[ignore = "needs ../shared"]
fn both_read_the_same_ships_from_our_output_as_from_a_real_log() {
    let log = fs::read(data("ais/guernsey.nmea")).unwrap();
    let ais = log.split_inclusive(|&byte| byte == b'\n').filter(|line| line.starts_with(b"!AIVDM"));
    // We drop repeats, and gpsdecode reads message 24 B by whether an A has come since the last.
    let mut seen = BTreeSet::new();
    let ais = ais.filter(|line| {
        !line.starts_with(b"!AIVDM,1,") || seen.insert(line.split(|&byte| byte == b',').nth(5))
    });
    // Signal K refuses the stamps that some lines have after their checksums.
    let bare = |line: &[u8]| {
        Some([&line[..line.iter().position(|&byte| byte == b'*')? + 3], b"\r\n"].concat())
    };
    let log: Vec<u8> =
        ais.take(if full() { usize::MAX } else { 3000 }).filter_map(bare).flatten().collect();
    let ours = through_the_daemon(&log, "");
    assert!(ours.split_inclusive(|&byte| byte == b'\n').all(|line| line.len() <= 82));
    for (name, reader) in [("gpsdecode", gpsdecode as fn() -> Command), ("Signal K", signal_k)] {
        let [theirs, ours] = [&log, &ours].map(|sentences| {
            read_by(reader(), sentences).iter().map(Value::to_string).collect::<BTreeSet<_>>()
        });
        println!(
            "{name}: {} distinct readings of the log, {} of our output",
            theirs.len(),
            ours.len()
        );
        assert!(theirs.len() > 2000, "{name} read {}", theirs.len());
        assert_eq!(Vec::from_iter(theirs.symmetric_difference(&ours).take(5)), [""; 0], "{name}");
    }
}

#[test]
fn signal_k_takes_a_class_m_alert_for_a_man_overboard_at_its_place() {
    let position = Position { lat: -29.905, lon: 122.755 };
    let alert = Call::mob_alert(
        Mmsi(972_123_456),
        Some(Fix { position, utc: TimeOfFix { hour: 1, minute: 2 } }),
    );
    let ours = through_the_daemon(&alert.to_sentences().concat(), "mob = true\nwaypoint = true");
    let values = read_by(signal_k(), &ours);
    let at = |path| values.iter().find(|value| value["path"] == path).unwrap();
    assert_eq!(at("notifications.mob")["context"], "vessels.urn:mrn:imo:mmsi:972123456");
    assert_eq!(
        at("navigation.position")["value"],
        json!({ "latitude": -29.9, "longitude": 122.75 })
    );
}

#[test]
#[ignore = "needs ../shared"]
fn every_real_radio_s_call_means_the_same_after_passing_through() {
    let decode = |sentences: &[u8]| {
        let mut command = mobridge();
        command.args(["decode", "-"]);
        let keys = ["mmsi", "kind", "distress_mmsi", "nature", "lat", "lon", "utc", "channel"];
        let calls = read_by(command, sentences).into_iter();
        calls.map(|call| json!(keys.map(|key| &call[key])).to_string()).collect::<BTreeSet<_>>()
    };
    let cases = mobridge_tests::parse_lines(&fs::read_to_string(data("dsc/nmea.jsonl")).unwrap());
    let sentences = cases.iter().flat_map(|case| case["input"].as_array().unwrap());
    let log: String = sentences.map(|line| format!("{}\r\n", line.as_str().unwrap())).collect();
    // A last call with no expansion ends any wait for one.
    let log = [log.into_bytes(), Call::mob_alert(Mmsi(972_000_001), None).to_sentences().concat()]
        .concat();
    let theirs = decode(&log);
    assert!(theirs.len() > 10);
    assert_eq!(decode(&through_the_daemon(&log, "")), theirs);
}
