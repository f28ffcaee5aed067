//! `replay` believes of own ship and the date what the daemon would.

use std::fs;

use jiff::{SignedDuration, Timestamp};
use mobridge_protocols::nmea::{VdmEncoder, sentence};
use mobridge_protocols::{Mmsi, Position, ais};
use mobridge_tests::{data, json_lines, mobridge, ships};
use serde_json::Value;

const VESSEL: &str = "[vessel]\nmmsi = 412000001\n";

fn replay(log: &[Vec<u8>], config: Option<&str>) -> Vec<Value> {
    let folder = tempfile::tempdir().expect("a temporary folder");
    fs::write(folder.path().join("log.nmea"), log.concat()).expect("writing the log");
    let mut command = mobridge();
    command.current_dir(&folder).args(["replay", "log.nmea"]);
    if let Some(config) = config {
        fs::write(folder.path().join("boat.toml"), config).expect("writing the configuration");
        command.args(["--config", "boat.toml"]);
    }
    json_lines(&mut command)
}

fn date(second: i64) -> Timestamp {
    "2026-06-01T10:08:00Z".parse::<Timestamp>().expect("a date") + SignedDuration::from_secs(second)
}

fn fixes(seconds: std::ops::Range<i64>) -> Vec<u8> {
    seconds.flat_map(|second| ships::own_fix(date(second))).collect()
}

fn vdo(mmsi: u32) -> Vec<u8> {
    let report = ais::PositionReport { position: Position::new(30.2, 123.3), ..Default::default() };
    let vdm = VdmEncoder::default().encode(&report.encode(Mmsi(mmsi)).payload(), None);
    sentence::build(
        String::from_utf8_lossy(&vdm).replace("VDM", "VDO").split('*').next().unwrap_or_default(),
    )
}

#[test]
fn a_vdo_is_own_ship_if_it_has_own_mmsi_or_that_is_not_known() {
    for (mmsi, config, lat) in [
        (412_000_001, Some(VESSEL), Some(30.2)),
        (412_000_002, Some(VESSEL), None),
        (412_000_002, None, Some(30.2)),
    ] {
        let events = replay(&[vdo(mmsi), ships::beacon_at(972_000_001, None)], config);
        assert_eq!(events[0]["lat"].as_f64(), lat, "{mmsi} {config:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn another_ships_vdo_does_not_displace_gnss() {
    let log = [fs::read(data("faults/vdo-of-another-ship.nmea")).unwrap()];
    for config in [Some(VESSEL), None] {
        let event = replay(&log, config).pop().unwrap();
        assert_eq!((event["lat"].as_f64(), event["lon"].as_f64()), (Some(29.9), Some(122.9)));
    }
}

#[test]
fn one_wrong_date_neither_dates_an_incident_nor_loses_it() {
    for error in [3600, 1024 * 7 * 86_400] {
        let wrong = ships::own_fix(date(5 + error));
        let (first, second) = (ships::man_overboard(1), ships::man_overboard(2));
        let events = replay(&[fixes(0..5), first, wrong, second, fixes(6..10)], None);
        assert!(events.iter().any(|event| event["mmsi"] == ships::beacon_mmsi(2)));
        for event in events {
            let time: Timestamp = event["time"].as_str().unwrap().parse().unwrap();
            assert!(event["lost"] == false && (date(0)..date(10)).contains(&time), "{event}");
        }
    }
}

#[test]
fn far_news_is_held_unless_the_limit_is_off() {
    let log = [fixes(0..5), ships::beacon_at(972_000_001, Position::new(49.5, -2.5))];
    assert_eq!(replay(&log, Some(VESSEL))[0]["held"], "far");
    let no_limit = format!("{VESSEL}[alarms]\nmax_range_nm = 0");
    assert_eq!(replay(&log, Some(&no_limit))[0]["relay"]["state"], "queued");
}
