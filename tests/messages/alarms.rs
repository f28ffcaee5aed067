//! What raises an alarm, and what must not.

use std::collections::BTreeSet;
use std::path::Path;

use mobridge_protocols::{Mmsi, Payload, ais};
use mobridge_tests::data;

use crate::{decode, replay, samples};

fn casualties(file: &Path) -> BTreeSet<u64> {
    let events = replay(file).into_iter().filter(|event| event["state"] == "active");
    events.map(|event| event["mmsi"].as_u64().unwrap()).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn ordinary_traffic_raises_no_alarm() {
    for (log, messages) in [("ais/denmark-shore.nmea", 4000), ("ais/gofree-merrimac.nmea", 1400)] {
        assert!(decode(&data(log)).len() > messages, "{log} was not read");
        let mut events = replay(&data(log));
        events.retain(|event| event["state"] != "caution");
        assert!(events.is_empty(), "{log}: {events:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_sarts_among_real_traffic_are_found() {
    assert_eq!(casualties(&data("ais/guernsey.nmea")), [970_000_099, 970_010_119].into());
    assert_eq!(casualties(&data("ais/gfw-mixed-types.nmea")), [970_227_235].into());
}

#[test]
fn of_all_types_from_a_beacons_identity_only_status_14_alarms() {
    let mmsi = |message_type: u32| 972_000_000 + message_type;
    let message = |message_type: u32| {
        let mut payload = Payload::default();
        payload.push(6, message_type).push(2, 0u8).push(30, mmsi(message_type));
        // Status 14, in the types that have a status there.
        payload.push(4, 14u8).push(382, 0u8);
        samples::sentences(&payload)
    };
    let file = samples::file((0..64).flat_map(message));
    assert_eq!(decode(file.path()).len(), 64);
    assert_eq!(casualties(file.path()), [1, 2, 3].map(|kind| u64::from(mmsi(kind))).into());
}

#[test]
fn an_active_text_alarms_however_it_is_worded_but_only_from_a_beacon() {
    let texts = ["MOB ACTIVE", "MOB ACTIVE A01", "EPIRB ACTIVEA01", "AIS ACTIVE", "SART ACTIVE 1"];
    let from = |first: u32| {
        let lines = texts.iter().zip(first..).flat_map(|(text, mmsi)| {
            let message = ais::SafetyText { text: (*text).to_owned() }.encode(Mmsi(mmsi));
            samples::sentences(&message.payload())
        });
        casualties(samples::file(lines).path()).len()
    };
    assert_eq!([970_010_001, 972_010_001, 974_010_001].map(from), [texts.len(); 3]);
    assert_eq!([412_010_001, 971_010_001, 979_010_001].map(from), [0; 3]);
}
