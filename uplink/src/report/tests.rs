//! Which messages are reported to the shore, and with what JSON.

use std::time::Duration;

use mobridge_protocols::ais::{self, PositionReport, SafetyText, VoyageData};
use mobridge_protocols::{Integrity, Mmsi, Position, Reception};
use serde_json::{Value, json};

use super::*;

const SHIP: Mmsi = Mmsi(412_000_001);
const HERE: Position = Position { lat: 29.9, lon: 122.9 };

fn reporter() -> Reporter {
    Reporter::new(Some(&MqttConfig::new("mqtt://127.0.0.1").unwrap()))
}

fn at(seconds: u64) -> Now {
    Now::starting_at("2027-03-04T05:06:07Z".parse().unwrap()) + Duration::from_secs(seconds)
}

fn heard(message: ais::Message) -> Heard {
    let reception = Reception::clean(Message::Ais(message), None);
    Heard { reception, receiver: "radio.ais1".into(), rssi_dbm: None }
}

fn report(mmsi: Mmsi, status: u8, position: Option<Position>) -> Heard {
    heard(PositionReport { status, position, ..Default::default() }.encode(mmsi))
}

fn json_of(publication: Option<Publication>) -> Value {
    serde_json::from_str(&publication.unwrap().payload).unwrap()
}

#[test]
fn each_target_goes_at_once_and_then_every_three_minutes() {
    let mut reporter = reporter();
    let mut sent = Vec::new();
    for second in (0..400).step_by(10) {
        for ship in (0..2).filter(|ship| second >= ship * 50) {
            let report = report(Mmsi(SHIP.0 + ship), 0, Some(HERE));
            if reporter.heard(&report, false, at(second.into())).is_some() {
                sent.push((ship, second));
            }
        }
    }
    assert_eq!(sent, [(0, 0), (1, 50), (0, 180), (1, 230), (0, 360)]);
}

#[test]
fn a_first_fix_a_new_status_and_a_clean_copy_are_not_thinned() {
    let mut reporter = reporter();
    let mut repaired = report(SHIP, 0, Some(HERE));
    repaired.reception.integrity = Integrity::Repaired;
    let distinct =
        [report(SHIP, 0, None), repaired, report(SHIP, 0, Some(HERE)), report(SHIP, 6, Some(HERE))];
    assert!(distinct.iter().all(|heard| reporter.heard(heard, false, at(0)).is_some()));
    assert!(distinct.iter().all(|heard| reporter.heard(heard, false, at(1)).is_none()));
}

#[test]
fn static_data_goes_when_it_changes_and_once_a_day() {
    let mut reporter = reporter();
    let mut goes = |destination: &str, second| {
        let voyage = VoyageData { destination: destination.into(), ..Default::default() };
        reporter.heard(&heard(voyage.encode(SHIP)), false, at(second)).is_some()
    };
    assert!(goes("NINGBO", 0) && !goes("NINGBO", 360));
    assert!(goes("SHIPU", 720) && goes("NINGBO", 1080));
    assert!(!goes("NINGBO", 86_400) && goes("NINGBO", 1080 + 86_400));
}

#[test]
fn beacons_and_safety_texts_are_safety_traffic_and_all_go() {
    let mut reporter = reporter();
    let text = heard(SafetyText { text: "NET ADRIFT".into() }.encode(SHIP));
    let beacon = report(Mmsi(972_000_001), PositionReport::ACTIVE, Some(HERE));
    for heard in [&text, &beacon, &text, &beacon] {
        assert_eq!(reporter.heard(heard, false, at(0)).unwrap().class, Class::Safety);
    }
}

#[test]
fn a_target_that_is_still_heard_stays_thinned_among_endless_others() {
    let mut reporter = reporter();
    for other in 0..30_000 {
        assert!(reporter.heard(&report(Mmsi(other), 0, None), false, at(0)).is_some());
        if other % 1000 == 0 {
            assert_eq!(reporter.heard(&report(SHIP, 0, None), false, at(0)).is_some(), other == 0);
        }
    }
}

#[test]
fn beyond_its_limit_thinning_lets_through_little_more_than_the_excess() {
    let mut reception = report(SHIP, 0, None).reception;
    let limit = thinning::MAX_SUBJECTS;
    for (targets, most_repeats) in [(30_000, 0), (limit + limit / 10, limit / 7)] {
        let mut thinning = Thinning::new(Duration::from_secs(180), Duration::ZERO);
        let mut round = |second| {
            let admitted = (0..targets as u32).filter(|ship| {
                let report = PositionReport::default().encode(Mmsi(SHIP.0 + ship));
                reception.message = Message::Ais(report);
                thinning.admits(&reception, at(second).mono)
            });
            admitted.count()
        };
        assert_eq!(round(0), targets);
        let repeats = round(60);
        assert!((targets.saturating_sub(limit)..=most_repeats).contains(&repeats), "{repeats}");
    }
}

#[test]
fn a_message_says_when_it_was_heard_and_has_its_own_id() {
    let now = Now { trusted: false, ..at(0) };
    let publication = reporter().heard(&report(Mmsi(2_320_001), 0, None), false, now);
    assert_eq!(&*publication.as_ref().unwrap().topic, "ais/002320001");
    let json = json_of(publication);
    assert_eq!(json["time"], "2027-03-04T05:06:07Z");
    assert_eq!(json["time_trusted"], false);
    assert_ne!(
        json["msg_id"],
        json_of(reporter().heard(&report(SHIP, 0, None), false, now))["msg_id"]
    );
}

#[test]
fn own_position_keeps_its_rate_and_drops_a_stale_heading() {
    let mut reporter = reporter();
    let heading = OwnShip { heading: Some(85.0), ..OwnShip::default() };
    assert_eq!(reporter.own_ship(&heading, at(0)), None);
    let fix = OwnShip { position: Some(HERE), speed: Some(7.5), ..OwnShip::default() };
    let track: Vec<_> =
        (0..=600).step_by(7).filter_map(|s| reporter.own_ship(&fix, at(s))).collect();
    assert_eq!(track.len(), 10);
    let motion = |index| {
        let json = json_of(track.get::<usize>(index).cloned());
        json!([json["lat"], json["speed"], json["course"], json["heading"]])
    };
    assert_eq!(motion(0), json!([29.9, 7.5, null, 85.0]));
    assert_eq!(motion(1), json!([29.9, 7.5, null, null]));
}

#[test]
fn without_a_broker_nothing_is_reported() {
    let mut reporter = Reporter::new(None);
    assert_eq!(reporter.heard(&report(SHIP, 0, None), false, at(0)), None);
    assert_eq!(reporter.incident(&"1".into(), &json!({})), None);
}
