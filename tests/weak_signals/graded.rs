//! Minutes with 50 beacons and 300 ships, from a generator that shares no code with the modem.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use mobridge_tests::{data, full};
use serde_json::Value;
use tempfile::TempDir;

use crate::run;

const IQ: &str = "cf32 --rate 96000 --centre 162000000";
/// About 30 m. A beacon that refreshes its fix moves a metre at a time.
const NEAR_DEGREES: f64 = 3e-4;

#[derive(Debug)]
struct Score {
    raised: usize,
    placed: usize,
    ships: usize,
    ships_sent: usize,
}

/// Fails on any incident that is not a beacon of the truth, at its place or at none.
fn score(folder: &Path, format: &str, files: &[&str]) -> Score {
    let truth: Value =
        serde_json::from_slice(&fs::read(folder.join("truth.json")).unwrap()).unwrap();
    let mmsi = |line: &Value| line["mmsi"].as_u64().unwrap();
    let beacons: BTreeMap<_, _> =
        truth["beacons"].as_array().unwrap().iter().map(|one| (mmsi(one), one)).collect();
    let files: Vec<_> = files.iter().map(|file| folder.join(file)).collect();
    let (mut raised, mut placed) = (BTreeSet::new(), BTreeSet::new());
    for event in run("replay", format, &files) {
        let beacon = beacons.get(&mmsi(&event)).unwrap_or_else(|| panic!("invented: {event}"));
        assert_eq!(event["state"], "active", "{event}");
        raised.insert(mmsi(&event));
        if !event["lat"].is_null() {
            let off =
                |key: &str| (event[key].as_f64().unwrap() - beacon[key].as_f64().unwrap()).abs();
            assert!(off("lat").max(off("lon")) < NEAR_DEGREES, "{event} is not at {beacon}");
            placed.insert(mmsi(&event));
        }
    }
    let ships: BTreeSet<_> = truth["ships"].as_array().unwrap().iter().map(Value::as_u64).collect();
    let is_ship = |line: &Value| ships.contains(&line["mmsi"].as_u64());
    let lines = run("decode", format, &files);
    for line in lines.iter().filter(|line| line["repaired"] == true) {
        assert!(is_ship(line) || beacons.contains_key(&mmsi(line)), "invented: {line}");
    }
    let score = Score {
        raised: raised.len(),
        placed: placed.len(),
        ships: lines.iter().filter(|line| is_ship(line)).count(),
        ships_sent: truth["ships"].as_array().unwrap().len(),
    };
    println!("{format}, {}: {score:?}", folder.display());
    score
}

fn chips(folder: &Path) -> Score {
    score(folder, "ais-bits", &["A.bits", "B.bits"])
}

/// The ship reports that pass the CRC between any two flags: the most that a plain decoder gets.
fn plain_ships(folder: &Path) -> usize {
    let is_ship = |frame: &&str| {
        let bits = frame.replace("111110", "11111").into_bytes();
        let step = |crc: u16, bit: &u8| {
            crc >> 1 ^ if (crc ^ u16::from(*bit)) & 1 == 1 { 0x8408 } else { 0 }
        };
        // The first byte of 412, least significant bit first.
        bits.len() == 184 && bits.iter().fold(0xFFFF, step) == 0xF0B8 && bits[8..16] == *b"01000110"
    };
    let count = |file: &str| {
        let bytes = fs::read(folder.join(file)).unwrap();
        let levels: Vec<u8> =
            bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1)).collect();
        let bits: String =
            levels.windows(2).map(|two| if two[0] == two[1] { '1' } else { '0' }).collect();
        bits.split("01111110").filter(is_ship).count()
    };
    count("A.bits") + count("B.bits")
}

fn generate(seed: u32, level: u32) -> (TempDir, PathBuf) {
    let arguments = [&seed.to_string(), &level.to_string(), "--iq"];
    run_generator("ais_air.py", &arguments, &format!("ebn0-{level:02}"))
}

/// Runs a generator, which writes the folder `minute`.
fn run_generator(script: &str, arguments: &[&str], minute: &str) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let mut python = Command::new("python3");
    python
        .env("NUMBA_CACHE_DIR", folder.path())
        .arg(data(&format!("../tools/{script}")))
        .arg(folder.path());
    let status = python.args(arguments).status().unwrap();
    assert!(status.success(), "the generator needs numpy, scipy and numba");
    let minute = folder.path().join(minute);
    (folder, minute)
}

#[test]
#[ignore = "needs ../shared"]
fn chips_hear_nearly_every_beacon_where_a_plain_decoder_hears_none() {
    let floors = [
        (5, 35, 30),
        (7, 47, 42),
        (10, 50, 49),
        (6, 40, 32),
        (8, 49, 46),
        (9, 50, 48),
        (11, 50, 50),
        (12, 50, 50),
        (20, 50, 50),
    ];
    for (level, raised, placed) in floors.into_iter().take(if full() { floors.len() } else { 3 }) {
        let folder = data(&format!("air/ais/ebn0-{level:02}"));
        let (score, plain) = (chips(&folder), plain_ships(&folder));
        assert!((220..=score.ships).contains(&plain), "{level} dB: {plain} plain, {score:?}");
        assert!(score.raised >= raised && score.placed >= placed, "{level} dB: {score:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn chips_do_as_well_on_fresh_seeds() {
    for seed in 101..if full() { 106 } else { 102 } {
        let (_kept, minute) = generate(seed, 7);
        let (score, plain) = (chips(&minute), plain_ships(&minute));
        assert!(score.ships >= plain, "seed {seed}: {plain} plain, {score:?}");
        assert!(score.raised >= 45 && score.placed >= 40, "seed {seed}: {score:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn an_sdr_hears_nearly_every_beacon_and_ship_at_2_db() {
    for seed in 201..if full() { 206 } else { 202 } {
        let (_kept, minute) = generate(seed, 2);
        let score = score(&minute, IQ, &["air.cf32"]);
        assert!(
            score.raised >= 48 && score.placed >= 45 && score.ships >= 297,
            "seed {seed}: {score:?}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn an_sdr_hears_beacons_and_ships_on_a_fishing_ground() {
    // The beacons of 50 on average, and the share of the ships' reports.
    let floors = [
        ("sparks", 45, 0.97),
        ("calm", 47, 0.99),
        ("echo", 47, 0.97),
        ("busy", 46, 0.998),
        ("crowded", 44, 0.775),
        ("overloaded", 33, 0.425),
        ("whistle", 45, 0.98),
    ];
    let (conditions, seeds) = if full() { (floors.len(), 11..16) } else { (1, 11..12) };
    for (name, raised, share) in floors.into_iter().take(conditions) {
        let minute = |seed: u32| {
            let (_kept, minute) = run_generator("ais_harsh.py", &[&seed.to_string(), name], name);
            score(&minute, IQ, &["air.cf32"])
        };
        let scores: Vec<Score> = seeds.clone().map(minute).collect();
        let sum = |count: fn(&Score) -> usize| scores.iter().map(count).sum::<usize>();
        assert!(sum(|it| it.raised) >= raised * scores.len(), "{name}: {scores:?}");
        let heard = sum(|it| it.ships) as f64 / sum(|it| it.ships_sent) as f64;
        assert!(heard >= share, "{name}: {scores:?}");
    }
}
