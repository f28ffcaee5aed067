//! gpsdecode as the independent reader of GNSS logs, and of what we write.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use jiff::{SignedDuration, Timestamp};
use mobridge_protocols::nmea::{Decoder, Event, VdmEncoder};
use mobridge_tests::{data, json_lines};
use serde_json::Value;
use tempfile::NamedTempFile;

use crate::decode;

const ROLLOVER: SignedDuration = SignedDuration::from_hours(1024 * 7 * 24);

#[derive(Clone, Copy, Debug)]
struct Fix {
    time: Timestamp,
    lat: f64,
    lon: f64,
}

impl Fix {
    fn read(line: &Value) -> Option<Self> {
        let time = line["time"].as_str()?.parse().expect("RFC 3339");
        Some(Self { time, lat: line["lat"].as_f64()?, lon: line["lon"].as_f64()? })
    }

    /// Both programs print nine places.
    fn is(self, other: Self) -> bool {
        self.time == other.time && (self.lat - other.lat).hypot(self.lon - other.lon) < 2e-9
    }
}

fn gpsdecode(log: &Path) -> Vec<Value> {
    json_lines(Command::new("gpsdecode").stdin(File::open(log).expect("the log")))
}

/// The dated fixes of each reader.
fn both(log: &Path) -> (Vec<Fix>, Vec<Fix>) {
    let ours = json_lines(&mut decode(&["--own-ship"], log));
    let ours: Vec<_> = ours.iter().filter(|l| l["class"] == "OWN").filter_map(Fix::read).collect();
    let theirs = gpsdecode(log);
    let theirs = theirs.iter().filter(|line| line["class"] == "TPV" && line["mode"] != 1);
    (ours, theirs.filter_map(Fix::read).collect())
}

/// gpsdecode reports at the sentence that it has learnt ends a cycle. So it may miss the first
/// cycle, and a last one that the log cuts short.
#[track_caller]
fn assert_same(name: &str, ours: &[Fix], theirs: &[Fix], least: usize) {
    assert!(theirs.len() >= least, "{name}: gpsdecode gave only {}", theirs.len());
    for fix in theirs {
        assert!(ours.iter().any(|ours| ours.is(*fix)), "{name}: we lack {fix:?}");
    }
    let ends = [ours[0].time, ours[ours.len() - 1].time];
    for fix in ours.iter().filter(|fix| !ends.contains(&fix.time)) {
        assert!(theirs.iter().any(|theirs| theirs.is(*fix)), "{name}: only we have {fix:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn recent_receivers_give_the_positions_and_times_that_gpsdecode_gives() {
    for (name, least) in
        [("quectel-l76k-nmea", 149), ("ublox-neo-m9n-nmea", 60), ("unicore-um621", 15)]
    {
        let (ours, theirs) = both(&data(&format!("gnss/{name}.log")));
        assert_same(name, &ours, &theirs, least);
    }
}

/// Some versions of gpsdecode take a date before their own for a week rollover, and make 2034 of
/// these. We print what the receiver said, which is also the date in each log's header.
#[test]
#[ignore = "needs ../shared"]
fn logs_of_2015_give_the_same_but_for_gpsdecodes_guess_at_a_rollover() {
    for (name, date, least) in [("beidou-bd", "2015-02-25", 4), ("beidou-gb", "2015-03-02", 2)] {
        let (ours, mut theirs) = both(&data(&format!("gnss/{name}.log")));
        for fix in theirs.iter_mut().filter(|fix| fix.time.to_string().starts_with("2034")) {
            fix.time -= ROLLOVER;
        }
        assert!(ours.iter().all(|fix| fix.time.to_string().starts_with(date)), "{ours:?}");
        assert_same(name, &ours, &theirs, least);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn gpsdecode_reads_our_sentences_as_it_reads_the_originals() {
    let original = data("ais/denmark-shore.nmea");
    let (mut decoder, mut encoder) = (Decoder::default(), VdmEncoder::default());
    let mut written = Vec::new();
    for line in fs::read(&original).unwrap().split(|&byte| byte == b'\n') {
        decoder.line(line, Default::default(), &mut |event| {
            if let Event::Heard(heard) = event {
                written.extend(encoder.encode(&heard.message.payload().unwrap(), heard.channel));
            }
        });
    }
    let ours = NamedTempFile::new().unwrap();
    fs::write(&ours, written).unwrap();
    let (ours, theirs) = (gpsdecode(ours.path()), gpsdecode(&original));
    assert!(theirs.len() > 3800, "{}", theirs.len());
    for message in theirs.iter().filter(|message| message["class"] == "AIS") {
        assert!(ours.contains(message), "{message}");
    }
}
