//! The health register: its logging, its wake-ups and its JSON.

use std::time::Duration;

use mobridge_protocols::Channel;
use mobridge_protocols::beidou::CardId;
use serde::Deserialize;
use serde_json::json;
use tokio::time::Instant;

use super::details::{Beidou, BeidouTest, Mqtt, Nmea, Radio};
use super::registry::REPEAT_INTERVAL;
use super::*;

fn logged_at(health: &Health) -> Instant {
    health.log.lock().unwrap()["mqtt"].at
}

#[tokio::test(start_paused = true)]
async fn a_flapping_fault_is_logged_once_in_ten_minutes() {
    let health = Health::default();
    let part = health.register(Mqtt::default());
    let start = Instant::now();
    for _ in 0..600 {
        part.fail(Cause::BrokerRefusesSubscription);
        part.ok();
        assert_eq!(logged_at(&health), start);
        tokio::time::advance(Duration::from_secs(1)).await;
    }
    part.fail(Cause::BrokerRefusesSubscription);
    assert_eq!(logged_at(&health), start + REPEAT_INTERVAL);
}

#[test]
fn counters_wake_nobody_and_faults_do() {
    let health = Health::default();
    let part = health.register(Mqtt::default());
    let changes = health.changes();
    let untyped_changes = health.subscribe();
    part.update(|mqtt| mqtt.delivered += 5);
    assert!(!changes.has_changed().unwrap() && !untyped_changes.has_changed().unwrap());
    assert_eq!(untyped_changes.borrow()["mqtt"].details["delivered"], 5);
    part.fail(Cause::BrokerRefusesSubscription);
    assert!(changes.has_changed().unwrap() && untyped_changes.has_changed().unwrap());
}

#[test]
fn a_fault_has_a_code_particulars_and_an_impact_and_survives_json() {
    let health = Health::default();
    let beidou = health.register(Beidou { test: BeidouTest::Running, ..Beidou::default() });
    beidou.fail(Cause::BeidouNoAnswer { port: "/dev/ttyS1".into(), baud: 9600 });
    health.register(Mqtt::default()).fail(Cause::BrokerOversizeCommand);
    let json = json!(health.parts());
    let part = &json["beidou"];
    assert_eq!(
        part["fault"],
        "no module answers on /dev/ttyS1 at 9600 baud: check its power and `baud`"
    );
    assert_eq!(part["fault_code"], "beidou_no_answer");
    assert_eq!(part["fault_particulars"], json!({"port": "/dev/ttyS1", "baud": 9600}));
    assert_eq!(part["fault_impact"], "alerts");
    assert_eq!(Parts::deserialize(&json).unwrap(), health.parts());
}

#[test]
fn the_impact_depends_on_the_part() {
    let health = Health::default();
    for channel in [Channel::Dsc, Channel::Amrd] {
        let radio = Radio { channel: Some(channel), ..Radio::default() };
        health.register_as(channel, radio).fail(Cause::ChipBitsConstant);
    }
    for (label, silent) in [("quiet", Some(true)), ("gone", None)] {
        health.register_as(label, Nmea { silent, ..Nmea::default() }).fail(Cause::InputEnded);
    }
    health
        .register(Beidou { card: CardId::new(1), ..Beidou::default() })
        .fail(Cause::BeidouNoSignal);
    let parts = health.parts();
    for (name, impact) in [
        ("radio.dsc", Impact::Alerts),
        ("radio.amrd", Impact::Minor),
        ("input.gone", Impact::Alerts),
        ("input.quiet", Impact::Minor),
        ("beidou", Impact::Shore),
    ] {
        assert_eq!(parts[name].fault.as_ref().unwrap().impact, impact, "{name}");
    }
}

#[test]
fn another_versions_status_is_read_and_loses_nothing() {
    let parts = Parts::deserialize(json!({
        "radio.dsc": {"ok": false, "fault": "no chip answers", "messages": 3},
        "mqtt": {"ok": false, "fault": "new", "fault_code": "new", "fault_impact": "shore"},
        "can": {"ok": true, "fault": null, "kind": "can", "frames": 7},
    }))
    .unwrap();
    let (radio, status) = parts.of_kind::<Radio>().next().unwrap();
    assert_eq!((radio.channel, radio.messages), (Some(Channel::Dsc), 3));
    assert_eq!(status.fault.as_ref().unwrap().impact, Impact::Alerts);
    assert_eq!(parts["mqtt"].fault_message().unwrap(), "new");
    assert!(!parts["mqtt"].details.must_survive_update());
    assert_eq!(json!(parts)["can"]["frames"], 7);
}

#[test]
fn a_part_kept_by_string_keys_is_typed_for_its_readers() {
    let health = Health::default();
    let part = health.part("input.own");
    part.count("messages", 2);
    part.count("messages", 3);
    part.detail("colour", "red");
    part.detail("silent", true);
    part.fault("nothing");
    let parts = health.parts();
    let (input, status) = parts.of_kind::<Nmea>().next().unwrap();
    assert_eq!((input.messages, status.fault.as_ref().unwrap().impact), (5, Impact::Minor));
    assert_eq!(health.snapshot()["input.own"].details["colour"], "red");
}

#[test]
fn the_manual_lists_every_fault_code() {
    let manual = include_str!("../../../docs/reference/status.md");
    // serde names every variant when it meets an unknown one.
    let error = Cause::deserialize(json!({"fault_code": "?"})).unwrap_err().to_string();
    let codes: Vec<_> = error.split('`').skip(3).step_by(2).collect();
    assert!(codes.contains(&"gnss_no_fix"), "{error}");
    for code in codes {
        assert!(manual.contains(&format!("`{code}`")), "{code}");
    }
}
