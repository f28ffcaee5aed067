//! The MQTT topics, their flags, and the fields of what goes on them.

use std::fs;
use std::io::Read;

use mobridge_protocols::Channel;
use mobridge_protocols::beidou::CardId;
use serde_json::Value;

use crate::boat::{Boat, COOK, MATE, beidou, wait_for};
use crate::broker::{Broker, Message, PREFIX};
use crate::nmea;
use crate::recorded::{self, List, assert_holds};

/// Adds each message's topic and flags, and its fields. `status` has lists of its own for its
/// parts.
pub fn add_messages(list: &mut List, messages: &[Message]) {
    for message in messages {
        let mut json = payload(message);
        let mut topic = message.topic.clone();
        if let Some(id) = json["id"].as_str().filter(|_| topic.contains("/incident/")) {
            topic = topic.replace(id, "<id>");
        } else if let Some(mmsi) = json["mmsi"].as_u64() {
            topic = topic.replace(&format!("/{mmsi:09}"), "/<mmsi>");
        }
        let retained = if message.retain { ", retained" } else { "" };
        list.add(format_args!("topic {topic}  QoS {}{retained}", message.qos));
        if let Some(parts) = json.get_mut("parts") {
            parts.as_object_mut().unwrap().clear();
        }
        list.add_fields(&format!("{} ", topic.trim_start_matches(PREFIX)), &json);
    }
}

fn payload(message: &Message) -> Value {
    if !message.topic.ends_with("/batch") {
        return message.json();
    }
    let mut text = String::new();
    flate2::read::GzDecoder::new(&message.payload[..]).read_to_string(&mut text).unwrap();
    serde_json::from_str(&text).unwrap()
}

/// One message of each kind.
fn hear_traffic(boat: &Boat) {
    boat.hear(&nmea::own_ship());
    boat.hear(&nmea::report(413_000_001, 0, Channel::Ais1));
    boat.hear("!AIVDM,1,1,,,t>Uhu00S:GL14KpPb0p0NHN00000,0*03\r\n");
    boat.hear(&nmea::ship_on_fire());
}

#[test]
fn every_topic_and_field_is_still_there() {
    let broker = Broker::up();
    let (module, section) = beidou(600);
    let boat = Boat::running(&(section + &broker.section()));
    boat.wait_for_part("/beidou/card", 1_234_567);
    boat.run("drill start 972000002");
    hear_traffic(&boat);
    boat.raise(COOK);
    boat.raise(MATE);
    boat.wait_for_incident(MATE, "/relay/state", "transmitted");
    boat.run("close Mate --reason recovered");
    module.with(|module| module.message_from(CardId::new(15_005_519).unwrap(), b"RETURN TO PORT"));
    broker.command(r#"{"id":"1","command":"status"}"#, false);
    List::check_in_time("topics.txt", |list| add_messages(list, &broker.messages()));

    let will = broker.seen().will.clone().unwrap();
    assert_eq!(will.topic, "mobridge/412345678/status");
    assert_eq!((will.text(), will.qos, will.retain), (r#"{"online":false}"#, 1, true));
    assert_eq!(broker.seen().client_id, "mobridge-412345678");
    assert_eq!(broker.seen().subscription.clone().unwrap(), "mobridge/412345678/command");
}

#[test]
fn flat_topics_and_a_prefix() {
    let broker = Broker::up();
    let keys = "flat_topics = true\ntopic_prefix = '/fleet/v{mmsi}/user'\nretain = false\n";
    let boat = Boat::running(&(broker.section() + keys));
    hear_traffic(&boat);
    List::check_in_time("topics-flat.txt", |list| {
        for message in broker.messages() {
            list.add(format_args!("topic {}  retained: {}", message.topic, message.retain));
        }
    });
}

#[test]
fn batches() {
    let broker = Broker::up();
    let boat = Boat::running(&(broker.section() + "batch_interval_s = 1\n"));
    hear_traffic(&boat);
    List::check_in_time("topics-batch.txt", |list| {
        let mut batches = broker.messages();
        batches.retain(|message| message.topic.ends_with("/batch"));
        add_messages(list, &batches);
        for batch in &batches {
            for item in payload(batch).as_array().unwrap() {
                list.add(format_args!("in a batch: {}", item["topic"]));
            }
        }
    });
}

#[test]
fn traffic_has_every_field_that_decode_gave() {
    let broker = Broker::up();
    let keys = "target_interval_s = 0\nstatic_interval_s = 0\n";
    let boat = Boat::running(&(broker.section() + keys));
    boat.wait_for_part("/mqtt/connected", true);
    boat.hear(&fs::read_to_string(recorded::path("inputs/messages.nmea")).unwrap());
    let decoded = fs::read_to_string(recorded::path("recorded/decode.jsonl")).unwrap();
    // Each message of the file has a sender of its own.
    for line in decoded.lines() {
        let decoded: Value = serde_json::from_str(line).unwrap();
        let class = decoded["class"].as_str().unwrap().to_lowercase();
        let topic = format!("{PREFIX}{class}/{:09}", decoded["mmsi"].as_u64().unwrap_or(0));
        let message = wait_for(&topic, || {
            broker.seen().messages.iter().find(|it| it.topic == topic).cloned()
        });
        assert_holds(&message.json(), &decoded, &topic);
    }
}
