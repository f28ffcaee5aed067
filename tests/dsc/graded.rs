//! A chip's FIFO streams: real AIS, and modelled AIS and DSC at graded levels.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use mobridge_protocols::{Channel, Payload};
use mobridge_tests::{data, full, json_lines, mobridge};
use serde_json::{Value, json};

use crate::labels::{cases, fits, identity, list};
use crate::{casualties, decode, file, replay};

fn truth(folder: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(folder.join("truth.json")).unwrap()).unwrap()
}

fn identities(stations: &Value) -> BTreeSet<Option<u64>> {
    list(stations).iter().map(|station| identity(&station["mmsi"])).collect()
}

/// Checks that nothing clean is false and no alarm invented. Gives the count read in full.
fn read_calls(format: &str, signal: &Path) -> usize {
    let calls = &truth(signal.parent().unwrap())["calls"];
    let heard = decode(format, signal);
    for line in heard.iter().filter(|line| line.get("repaired").is_none()) {
        let to_the_minute = |call: &Value| {
            let cut = |key| (call[key].as_f64().unwrap() * 60.0 + 5e-5).floor() / 60.0;
            json!({"mmsi": call["mmsi"], "lat": cut("lat"), "lon": cut("lon")})
        };
        let is_true = |call| fits(line, call) || fits(line, &to_the_minute(call));
        assert!(list(calls).iter().any(is_true), "{}: {line}", signal.display());
    }
    assert!(casualties(&replay(format, signal)).is_subset(&identities(calls)));
    let read = list(calls).iter().filter(|call| heard.iter().any(|line| fits(line, call))).count();
    println!("{}: {read} of {}", signal.display(), list(calls).len());
    read
}

#[test]
#[ignore = "needs ../shared"]
fn real_ais_gives_more_frames_than_an_exact_match_would_and_all_were_sent() {
    let known = cases("ais/long-beach-48k.expected.jsonl");
    let payload = |frame: &Value| {
        let fill = frame["fill"].as_u64().unwrap() as u8;
        Payload::from_armoured(frame["payload"].as_str().unwrap().as_bytes(), fill).unwrap()
    };
    let known: Vec<Payload> = known.iter().map(payload).collect();
    let (mut receiver, mut heard) = (mobridge_modem::Receiver::new(Channel::Ais1), Vec::new());
    receiver.push(&std::fs::read(data("ais/long-beach.bits")).unwrap(), &mut heard);
    for reception in &heard {
        assert!(known.contains(&reception.message.payload().unwrap()), "{reception:?}");
    }
    assert_eq!(decode("ais-bits", data("ais/long-beach.bits")).len(), heard.len());
    println!("{} frames", heard.len());
    assert!(heard.len() >= 60, "{}", heard.len());
}

#[test]
#[ignore = "needs ../shared"]
fn ais_beacons_are_raised_and_none_is_invented() {
    for (level, least) in [(5, 0), (7, 0), (9, 14), (10, 27), (11, 44), (12, 47), (20, 50)] {
        let folder = data(&format!("air/ais/ebn0-{level:02}"));
        let channels = ["A.bits", "B.bits"].map(|name| folder.join(name));
        let events = json_lines(mobridge().args(["replay", "--format", "ais-bits"]).args(channels));
        let raised = casualties(&events);
        assert!(raised.is_subset(&identities(&truth(&folder)["beacons"])), "{level} dB");
        assert!(raised.len() >= least, "{level} dB: {}", raised.len());
    }
}

#[test]
#[ignore = "needs ../shared"]
fn strong_dsc_gives_every_call_once_and_raises_each_at_its_position() {
    let folder = data("air/dsc/ebn0-30");
    let (heard, events) =
        [decode, replay].map(|run| run("dsc-bits", folder.join("70.bits"))).into();
    let calls = &truth(&folder)["calls"];
    assert_eq!((heard.len(), list(calls).len()), (50, 50));
    assert_eq!(casualties(&events), identities(calls));
    for (line, call) in heard.iter().zip(list(calls)) {
        assert!(fits(line, call) && line.get("repaired").is_none(), "{call}: {line}");
        let last = events.iter().rfind(|event| event["mmsi"] == line["mmsi"]).unwrap();
        assert!(fits(last, call), "{call}: {last}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn weak_dsc_is_read_and_no_casualty_is_invented() {
    for (level, least) in [(14, 45), (15, 49), (16, 50), (17, 50), (18, 50)] {
        let read = read_calls("dsc-bits", &data(&format!("air/dsc/ebn0-{level}/70.bits")));
        assert!(read >= least, "{level} dB: {read}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn fresh_signals_from_another_model_are_read_as_well() {
    let (seeds, levels) =
        if full() { (2..12, &["13", "14", "15", "16", "30"][..]) } else { (2..3, &["16"][..]) };
    for seed in seeds {
        let folder = tempfile::tempdir().unwrap();
        let mut model = Command::new("python3");
        model.arg(data("../tools/dsc_air.py")).arg(folder.path()).arg(seed.to_string());
        assert!(model.args(levels).status().unwrap().success(), "{model:?}");
        for level in levels {
            let least = [("16", 45), ("30", 50)].into_iter().find(|(at, _)| at == level);
            for (format, name) in [("dsc-bits", "70.bits"), ("dsc-audio", "70.wav")] {
                let read = read_calls(format, &folder.path().join(format!("ebn0-{level}/{name}")));
                assert!(read >= least.map_or(0, |(_, least)| least), "seed {seed}");
            }
        }
    }
}

#[test]
fn noise_raises_nothing() {
    let seconds = if full() { 24 * 3600 } else { 300 };
    for (format, channel) in [("ais-bits", Channel::Ais1), ("dsc-bits", Channel::Dsc)] {
        let mut noise = vec![0; seconds * channel.stream_rate() as usize / 8];
        fastrand::Rng::with_seed(1).fill(&mut noise);
        assert_eq!(replay(format, file(noise)), [] as [Value; 0]);
    }
}
