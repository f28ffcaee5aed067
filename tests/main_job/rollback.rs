//! After a rollback, release 0.1.0 must still find its open incidents.

use mobridge::config::store::StoreConfig;
use mobridge::outbox::Outbox;
use mobridge_protocols::Position;
use mobridge_protocols::beidou::{CardId, Path};
use mobridge_protocols::nmea::sentence;
use mobridge_sim::sea::BdsMob;

use super::*;

/// A beacon at 49.5°N 2.5°W.
const FAR: u32 = 972_999_999;

/// What 0.1.0 needs of each saved value. A list of strings gives an enum's variants, and a list of
/// one object the shape of each item. A field with `?` may be null or absent.
fn released_shape(key: &str) -> Option<Value> {
    let any = Value::Null;
    let position = json!({ "lat": any, "lon": any });
    let fix = json!({ "position": position, "source": ["beacon", "own_vessel"], "at": any });
    let kind = json!(["mob", "sart", "epirb", "distress"]);
    let path = json!(["rescue", "short_message"]);
    let stage = variants(
        "queued unanswered transmitted confirmed withdrawn stopped cancel_withheld cancelling cancelled",
    );
    let progress = json!({ "state": stage, "path?": path, "frames": any });
    let quality = json!(["NoPosition", "OwnVessel", "Beacon"]);
    Some(match key.split('/').next()? {
        "clock" => json!({ "mono": any, "utc": any, "trusted": any }),
        "watch" => json!({ "seq": any }),
        "incident" => {
            let news = variants(
                "raised test caution position heard identified lost regained acknowledged \
                 dsc_acknowledged off test_heard cancel_heard cancelled revived closed reopened \
                 still_sending relay drill_ending drill_extended drill_overrun drill_ended redated \
                 expired evicted",
            );
            let report = json!({
                "position": position, "taken": ["at", "unknown", "earlier"], "heard": any,
                "whole_minutes": any, "second_hand": any,
            });
            let closing = json!({
                "reason": ["recovered", "false_alarm", "stop_relaying"], "at": any, "aboard": any,
                "still_sending": any, "rearmed": any,
            });
            json!({
                "id": any, "subject": ["casualty", "unnamed"], "kind": kind,
                "state": ["active", "cancelled", "caution", "test", "closed"],
                "origin?": ["third_party", "other_ship", "beacon"],
                "calls_us": any, "copies": any, "first_heard": any, "last_heard": any,
                "whereabouts": { "report?": report, "stand_in?": fix, "track": any },
                "acknowledged": any, "lost": any, "off": any, "closing?": closing,
                "relay?": progress, "told": { "news": news, "seq": any, "at": any, "fix?": fix },
            })
        }
        "relay" => {
            let casualty = json!({
                "id": any, "kind": kind, "fix?": fix, "heard_by": { "ais": any, "dsc": any },
                "own_crew": any, "lost": any, "first_heard": any,
            });
            let entry = json!({
                "casualty": casualty, "since": any, "known_ashore": any, "offered": quality,
                "sent?": { "at": any, "quality": quality, "answered": any },
                "tried?": path, "count": any, "reached": stage, "progress": progress,
            });
            json!({
                "entries": [entry], "card": { "rescue_failures": any }, "in_flight": any,
                "ledger": { "requested": any, "cancel?": { "since": any, "due": any } },
                "last?": { "job": ["Alert", "Cancel", "Errand"], "path": path, "at": any },
            })
        }
        _ => return None,
    })
}

fn variants(names: &str) -> Value {
    names.split_whitespace().collect()
}

fn assert_fits(value: &Value, shape: &Value, at: &str) {
    match shape {
        Value::Object(fields) => {
            for (field, shape) in fields {
                let name = field.trim_end_matches('?');
                if value[name].is_null() {
                    assert!(field.ends_with('?'), "{at} lacks {name}");
                } else {
                    assert_fits(&value[name], shape, &format!("{at}.{name}"));
                }
            }
        }
        Value::Array(item) if item[0].is_object() => {
            for value in value.as_array().unwrap() {
                assert_fits(value, &item[0], at);
            }
        }
        Value::Array(variants) => {
            let with_data = value.as_object().and_then(|object| object.keys().next());
            let variant = with_data.map_or(value.clone(), |name| json!(name));
            assert!(variants.contains(&variant), "{at} is {value}");
        }
        _ => {}
    }
}

#[test]
fn a_store_with_a_held_a_beidou_and_a_withheld_incident_keeps_the_released_format() {
    let (store, feed, (pty, beidou)) = (tempfile::tempdir().unwrap(), Feed::listen(), module());
    let section = format!("[store]\npath = {:?}\n", store.path());
    let mut daemon = Daemon::start(&format!("{section}{beidou}{}", feed.section()));
    let mut receiver = feed.accept();
    // Own ship is 11 km from the first beacon.
    receiver.write_all(&sentence::build("$GPGLL,3000.000,N,12254.000,E")).unwrap();
    receiver.write_all(&ships::man_overboard(1)).unwrap();
    receiver.write_all(&ships::beacon_at(FAR, Position::new(49.5, -2.5))).unwrap();
    let near = ships::beacon_mmsi(1);
    wait_for("its request", || (incident_of(&daemon, near)["relay"]["frames"] == 1).then_some(()));
    let mut close = daemon.command("close");
    assert!(
        close
            .args([&near.to_string(), "--reason", "false_alarm"])
            .output()
            .unwrap()
            .status
            .success()
    );

    let card = |id| CardId::new(id).unwrap();
    let Card { id, interval: card_interval, .. } = Card::default();
    let beacon = BdsMob {
        card: card(7_654_321),
        card_interval,
        recipient: card(id),
        vessel: None,
        path: Path::Rescue,
    };
    let frame = beacon.frame(Subtype::Distress, Position::new(29.8, 122.8), jiff::Timestamp::now());
    pty.with(|module| module.frame_from(frame));
    wait_for("the three incidents", || {
        let live = daemon.get("/api/live");
        let any =
            |wanted: fn(&Value) -> bool| live["incidents"].as_array().unwrap().iter().any(wanted);
        let relayed = any(|it| it["card"] == 7_654_321 && it["relay"]["frames"] == 1);
        (relayed && any(|it| it["held"] == "far") && any(|it| !it["cancel_withheld"].is_null()))
            .then_some(())
    });
    assert!(daemon.stop().success());

    let (_outbox, state) = Outbox::open(&StoreConfig::at(store.path()), &Default::default());
    assert_eq!(state.keys().filter(|key| key.starts_with("incident/")).count(), 3);
    assert!(state.contains_key("relay"));
    for (key, bytes) in state.iter() {
        if let Some(shape) = released_shape(key) {
            let saved: Value = serde_json::from_slice(bytes).unwrap();
            assert_fits(&saved["state"], &shape, key);
        }
    }
}
