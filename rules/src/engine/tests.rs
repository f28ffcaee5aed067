//! Tests of restarts of the engine from saved state.

use std::collections::BTreeMap;
use std::time::Duration;

use mobridge_protocols::beidou::CardId;
use mobridge_protocols::{Message, Mmsi, Position, Reception, ais};

use super::*;
use crate::saved::Saved;
use crate::watch::{self, EventKind};

type Disk = BTreeMap<String, Vec<u8>>;

const HOUR: Duration = Duration::from_secs(3600);

fn start() -> Now {
    Now::starting_at("2026-03-04T05:00:00Z".parse().unwrap())
}

fn boot(disk: &Disk, now: Now) -> Engine {
    let relay = Some(relay::Settings::new(CardId::new(15_005_518).unwrap()));
    let settings = Settings::new(watch::Settings::new(Mmsi(412_345_678)), relay);
    Engine::with_settings(settings, Saved::read(disk), 0, now)
}

/// The disk after one beacon has been heard.
fn after_an_alert() -> Disk {
    let position = Position::new(29.9, 122.9);
    let report = ais::PositionReport { status: 14, position, ..Default::default() };
    let mut engine = boot(&Disk::new(), start());
    engine.hear(&Reception::clean(Message::Ais(report.encode(Mmsi(972_123_456))), None), start());
    engine.turn(start()).changes.into_iter().map(|(key, value)| (key, value.unwrap())).collect()
}

#[test]
fn a_boot_without_a_date_corrects_the_incidents_times_when_one_comes() {
    let guess = Now { trusted: false, ..start() };
    let mut engine = boot(&after_an_alert(), guess);
    assert!(engine.turn(guess).events.iter().all(|event| event.event == EventKind::Relay));
    let dated = Now { utc: start().utc + HOUR, ..start() };
    let last = engine.turn(dated).events.pop().unwrap();
    assert_eq!((last.first_heard, last.lost), (start().utc, true));
}

#[test]
fn state_from_a_later_version_is_used_where_it_can_be_and_otherwise_kept() {
    let mut disk = after_an_alert();
    for value in disk.values_mut() {
        let text = String::from_utf8_lossy(value).replacen(
            r#""version":1,"state":{"#,
            r#""version":2,"state":{"new":0,"#,
            1,
        );
        *value = text.into_bytes();
    }
    disk.insert("incident/later".into(), br#"{"version":9,"state":[]}"#.into());
    assert_eq!(Saved::read(&disk).unreadable, ["incident/later"]);
    let mut engine = boot(&disk, start());
    assert_eq!(engine.watch.snapshot(start()).len(), 1);
    assert!(engine.finish(start() + HOUR).changes.iter().all(|(key, _)| key != "incident/later"));
}
