//! The processor time that `mobridge decode` takes over NMEA, beside gpsdecode, and over IQ.
//!
//!     cargo bench -p mobridge-tests --features system --bench decoding
//!
//! With the path of AIS-catcher in `AIS_CATCHER`, that is run on the fishing grounds too.

use std::fs;
use std::process::Command;

use mobridge_modem::{Band, SampleFormat};
use mobridge_protocols::dsc::Call;
use mobridge_protocols::{Channel, Mmsi, Payload};
use mobridge_sim::air::ais::ground::{Conditions, Ground, RATE};
use mobridge_sim::air::iq::Air;
use mobridge_tests::{data, mobridge};
use tempfile::NamedTempFile;

/// The least of so many runs is the one that other work disturbed least.
const RUNS: usize = 3;
const LOG_BYTES: usize = 20_000_000;
const SLOT_S: f64 = 60.0 / 2250.0;

fn main() {
    println!("| Log | Messages | mobridge, s | gpsdecode, s | Times as fast |");
    println!("|---|---|---|---|---|");
    for name in ["denmark-shore", "guernsey"] {
        let log = fs::read_to_string(data(&format!("ais/{name}.nmea"))).expect("a log");
        let ais_only = log.split_inclusive('\n').filter(|line| line.starts_with('!')).collect();
        for (part, log) in [("AIS only", ais_only), ("whole", log.clone())] {
            let log: String = log;
            let input = log.repeat(LOG_BYTES / log.len());
            let (ours, messages) = cost(mobridge().args(["decode", "-"]), input.as_bytes());
            let (theirs, _) = cost(&Command::new("gpsdecode"), input.as_bytes());
            let ratio = theirs / ours;
            println!("| {name}, {part} | {messages} | {ours:.3} | {theirs:.2} | {ratio:.1} |");
        }
    }

    println!("\n| IQ | Channels | Slots in use | Messages | Seconds a minute | Times real time |");
    println!("|---|---|---|---|---|---|");
    for (rate, centre_hz, every) in [
        (96_000, 162_000_000, 10),
        (96_000, 162_000_000, 1),
        (2_400_000, 161_500_000, 10),
        (2_400_000, 161_500_000, 1),
        (1_024_000, 156_625_000, 10),
    ] {
        let band = Band::new(rate, centre_hz).expect("a band with a channel");
        let seconds = if rate > 1_000_000 { 12 } else { 60 };
        let mut decode = mobridge();
        decode.args(["decode", "--format", "cu8", "-"]);
        decode.args(["--rate", &rate.to_string(), "--centre", &centre_hz.to_string()]);
        let (cost, messages) = cost(&decode, &traffic(band, every).repeat(seconds / 4));
        let (channels, speed) = (band.channels().count(), seconds as f64 / cost);
        println!(
            "| {rate} | {channels} | {}% | {messages} in {seconds} s | {:.2} | {speed:.0} |",
            100 / every,
            60.0 / speed
        );
    }
    fishing_grounds();
}

fn fishing_grounds() {
    let decode = |format: &str, rate: usize| {
        let mut decode = mobridge();
        decode.args(["decode", "--format", format, "--centre", "162000000", "-"]);
        decode.args(["--rate", &rate.to_string()]);
        decode
    };
    println!("\n| A minute | Messages | Seconds | AIS-catcher's messages | Seconds |");
    println!("|---|---|---|---|---|");
    for (name, conditions) in Conditions::ALL {
        let input = Ground::new(conditions, 1).bytes();
        let (ours, messages) = cost(&decode("cf32", RATE), &input);
        let theirs = std::env::var_os("AIS_CATCHER").map_or("|".into(), |path| {
            let mut peer = Command::new(path);
            // Without `-X off` it feeds a public server. Model 11 is its best.
            peer.args(["-X", "off", "-m", "11", "-o", "5", "-s", "96000", "-r", "CF32", "."]);
            let (seconds, messages) = cost(&peer, &input);
            format!("{messages} | {seconds:.2}")
        });
        println!("| {name} | {messages} | {ours:.2} | {theirs} |");
    }
    let input = Ground::new(Conditions { seconds: 20, ..Conditions::CROWDED }, 1).dongle_bytes(25);
    let (seconds, messages) = cost(&decode("cu8", 25 * RATE), &input);
    println!("\nCrowded at 2.4 MS/s: {messages} messages, {:.0} times real time", 20.0 / seconds);
}

/// Four seconds with a ship in one slot of `every` on each channel, or with one DSC call.
fn traffic(band: Band, every: usize) -> Vec<u8> {
    let report = Payload::from_armoured(b"15MwlV0P00GRUEdCD@0p4OvT0<11", 0).expect("armour");
    let mut air = Air::new(band, 4.0);
    for channel in band.channels() {
        if channel == Channel::Dsc {
            air.dsc(1.0, &Call::test(Mmsi(412_345_678), Mmsi(412_000_001)), 0.1);
        } else {
            let slots = (0..150).step_by(every).map(|slot| SLOT_S * f64::from(slot));
            slots.for_each(|at_s| air.ais(channel, at_s, &report, 0.1));
        }
    }
    air.bytes(SampleFormat::U8)
}

/// User and system seconds of the program alone, between two pipes, and the lines that it prints.
fn cost(command: &Command, input: &[u8]) -> (f64, usize) {
    const SCRIPT: &str = r#"set -o pipefail; TIMEFORMAT='%U %S'
        cat "$0" | { time "$@" 2>/dev/null; } | wc -l"#;
    let file = NamedTempFile::new().expect("a temporary file");
    fs::write(&file, input).expect("writing the input");
    let run = |_| {
        let mut shell = Command::new("bash");
        shell.env("LC_ALL", "C").args(["-c", SCRIPT]).arg(file.path());
        let output = shell.arg(command.get_program()).args(command.get_args()).output();
        let output = output.expect("bash");
        assert!(output.status.success(), "{command:?} failed");
        let [times, lines] = [output.stderr, output.stdout].map(|text| {
            let number = |word: &str| word.parse::<f64>().expect("a number");
            String::from_utf8_lossy(&text).split_whitespace().map(number).sum::<f64>()
        });
        (times, lines as usize)
    };
    (0..RUNS).map(run).min_by(|a, b| a.0.total_cmp(&b.0)).expect("a run")
}
