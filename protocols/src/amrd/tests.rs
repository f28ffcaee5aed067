//! No device's transmission is at hand, so these vectors follow the tables of annex 5 row by row.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::Position;
use crate::testing::{assert_has, json, message, payload, rows, seeded, six_bit};

const DEVICE: i64 = 979_123_456;
const PARENT: i64 = 412_345_678;

/// Table 6: a net marker at 29°54'N 122°54'E, drifting at 1.5 knots towards 271°.
const BROADCAST_POSITION: &str = concat!(
    "111100 00 111010010111000011110100000000", // 60, not repeated, 979123456
    "00 0",                                     // part A, broadcast
    "0100011001010010111011100000",             // 73 740 000 ten-thousandths of a minute
    "001000100011011111000100000",              // 17 940 000
    "101010 0000001 1 1 0",                     // second 42, FISHNET, mobile, accurate, no RAIM
    "000 0000001111",                           // page 0: 15 tenths of a knot
    "001 100001111 0",                          // page 1: 271 degrees
    "000000000000000000000000000000",
);

fn header(message_type: i64) -> String {
    rows(&[(6, message_type), (2, 0), (30, DEVICE)])
}

/// Table 6, addressed: 33°30'S 70°15'W.
fn addressed_position(nature: i64, pages: &str) -> String {
    let address = rows(&[(2, 0), (1, 1), (30, PARENT)]);
    let fix = rows(&[(28, -42_150_000), (27, -20_100_000), (6, 62), (7, nature)]);
    [&header(60), &address, &fix, "0 0 1", pages].concat()
}

fn with_pages(pages: &str) -> Value {
    json(&addressed_position(11, pages))
}

/// Tables 15 and 16.
fn identity(parent: i64, name: &str) -> String {
    let unit_and_parent = rows(&[(4, 3), (20, 1_000_001), (30, parent)]);
    [header(61), six_bit("ACR"), unit_and_parent, six_bit(name), rows(&[(4, 0)])].concat()
}

#[test]
fn a_broadcast_position_has_exactly_these_keys() {
    assert_eq!(payload(BROADCAST_POSITION).bits(), 168);
    let expected = json!({
        "class": "AMRD", "type": 60, "repeat": 0, "mmsi": DEVICE, "scaled": true, "part": "A",
        "addressed": false, "dest_mmsi": null, "lon": 122.9, "lat": 29.9, "second": 42,
        "nature": 1, "nature_text": "Fishnet marker", "nature_name": "FISHNET", "mobile": true,
        "accuracy": true, "raim": false, "speed": 1.5, "course": 271.0, "pages": [0, 1],
        "station": "amrd", "flag": null,
    });
    assert_eq!(json(BROADCAST_POSITION), expected);
    assert_eq!(message(BROADCAST_POSITION).position(), Position::new(29.9, 122.9));
}

#[test]
fn an_address_moves_every_later_field() {
    let binary = addressed_position(11, "001 000101101 0  000 1111111110");
    assert_eq!(payload(&binary).bits(), 168);
    let expected = json!({
        "addressed": true, "dest_mmsi": PARENT, "lon": -70.25, "lat": -33.5, "second": 62,
        "nature": 11, "nature_name": "FISH POT", "mobile": false, "accuracy": false, "raim": true,
        "course": 45.0, "speed": 102.2, "pages": [1, 0],
    });
    assert_has(&json(&binary), expected);
}

#[test]
fn not_available_is_null() {
    let fix = rows(&[(3, 0), (28, 0x679_1AC0), (27, 0x341_2140), (6, 60), (10, 0)]);
    let pages = rows(&[(3, 0), (10, 1023), (3, 1), (9, 360), (1, 0), (30, 0)]);
    let expected = json!({"lon": null, "lat": null, "second": null, "speed": null, "course": null});
    assert_has(&json(&[header(60), fix, pages].concat()), expected);
}

#[test]
fn pages_2_to_4_give_status_sensors_and_unit() {
    let expected = json!({
        "erratic": true, "propulsion": 7, "propulsion_text": "Tethered to a craft",
        "direction": 225, "sensors": [1, 6, 7],
        "sensors_text": ["Rising", "Degraded", "Inoperative"], "speed": null, "course": null,
    });
    assert_has(&with_pages("010 1 111 1 101 00  011 001 110 111 0"), expected);
    let expected = json!({"unit_id": 63, "erratic": false, "propulsion": 2, "direction": null});
    assert_has(&with_pages("100 111111 0000  010 0 010 0 101 00"), expected);
}

#[test]
fn reserved_pages_and_natures_are_kept_raw() {
    let expected = json!({
        "nature": 127, "nature_name": null, "pages": [5, 7],
        "reserved_pages": [{"id": 5, "data": 513}, {"id": 7, "data": 2}],
    });
    assert_has(&json(&addressed_position(127, "101 1000000001  111 0000000010")), expected);
}

#[test]
fn an_empty_second_page_does_not_erase_the_speed() {
    assert_eq!(with_pages("000 0000011001  000 0000000000")["speed"], 2.5);
}

#[test]
fn part_b_gives_its_proprietary_bits() {
    let broadcast = [header(60), rows(&[(2, 1), (1, 0), (8, 0xa5), (119, 1)])].concat();
    let data = "127:a5000000000000000000000000000002";
    assert_has(&json(&broadcast), json!({"part": "B", "dest_mmsi": null, "data": data}));
    let addressed = [header(60), rows(&[(2, 1), (1, 1), (30, PARENT), (97, -1)])].concat();
    let data = "97:ffffffffffffffffffffffff80";
    assert_has(&json(&addressed), json!({"part": "B", "dest_mmsi": PARENT, "data": data}));
    assert_eq!(message(&addressed).position(), None);
}

#[test]
fn parts_c_and_d_are_kept_raw() {
    for (number, part) in [(2, "C"), (3, "D")] {
        let binary = [header(60), rows(&[(2, number), (128, 7)])].concat();
        let (armoured, _) = payload(&binary).to_armoured();
        assert_has(&json(&binary), json!({"class": "AMRD", "part": part, "payload": armoured}));
    }
}

#[test]
fn an_identity_report_gives_vendor_parent_and_name() {
    let binary = identity(PARENT, "DYNMIC-MK");
    assert_eq!(payload(&binary).bits(), 168);
    let expected = json!({
        "type": 61, "vendorid": "ACR", "model": 3, "serial": 1_000_001, "parent_mmsi": PARENT,
        "name": "DYNMIC-MK", "nature": 3,
    });
    assert_has(&json(&binary), expected);
    let alone = json(&identity(999_999_999, "@@@@@@@@@"));
    assert_has(&alone, json!({"parent_mmsi": null, "name": null, "nature": null}));
}

#[test]
fn parent_destination_and_battery_can_be_read_without_json() {
    let decode = |binary: &str| Message::decode(&payload(binary)).unwrap();
    let parent = Some(Mmsi(PARENT as u32));
    assert_eq!(decode(&identity(PARENT, "DYNMIC-MK")).parent(), parent);
    assert_eq!(decode(&identity(999_999_999, "DYNMIC-MK")).parent(), None);
    let addressed = decode(&addressed_position(11, &"0".repeat(26)));
    assert_eq!((addressed.destination(), addressed.battery()), (parent, None));
    let states = [None, Some(Battery::Good), Some(Battery::Low), Some(Battery::Critical)];
    for (code, state) in (0..).zip(states) {
        let report = decode(&[header(62), rows(&[(40, 0), (2, code)])].concat());
        assert_eq!((report.battery(), report.destination()), (state, None));
    }
}

#[test]
fn table_8_has_the_same_names_in_both_messages() {
    let names = "UNKNOWN,FISHNET,STATIC MK,DYNMIC-MK,DIVER,RENTAL,AUTONOMY,HYDRO STA,SURVEYOR,\
                 REGATTA,BARGE,FISH POT,FISH AREA,CABLE END";
    for (code, name) in (0..).zip(names.split(',')) {
        assert_eq!(json(&addressed_position(code, &"0".repeat(26)))["nature_name"], name);
        assert_eq!(json(&identity(PARENT, &format!("{name:@<9}")))["nature"], code);
    }
}

#[test]
fn a_static_report_is_read_at_every_length_that_its_tables_suggest() {
    let fields = [header(62), rows(&[(10, 1023), (10, 200), (10, 3), (10, 0), (2, 2)])].concat();
    for bits in [80, 124, 128, 166, 168, 176] {
        let binary = format!("{fields:0<bits$}");
        let (armoured, fill) = payload(&binary).to_armoured();
        let expected = json!({
            "class": "AMRD", "to_bow": 1023, "to_stern": 200, "to_port": 3, "to_starboard": 0,
            "battery": 2, "battery_text": "Low", "payload": armoured, "fill": fill,
        });
        assert_has(&json(&binary), expected);
    }
}

#[test]
fn a_binary_message_has_four_forms() {
    let address = rows(&[(30, PARENT), (2, 0)]);
    let application = rows(&[(10, 412), (6, 33)]);
    let binary = |parts: &[&str]| json(&[&header(63), &*parts.concat(), "10111110 1110"].concat());
    let forms = [
        (binary(&["00"]), json!(null), None),
        (binary(&["01", &application]), json!(null), Some((412, 33))),
        (binary(&["10", &address]), json!(PARENT), None),
        (binary(&["11", &address, &application]), json!(PARENT), Some((412, 33))),
    ];
    for (read, destination, application) in forms {
        assert_has(&read, json!({"class": "AMRD", "dest_mmsi": destination, "data": "12:bee0"}));
        assert_eq!(read["dac"].as_u64().zip(read["fid"].as_u64()), application);
    }
}

#[test]
fn a_wrong_source_or_length_is_passed_on_as_an_undefined_ais_type() {
    let from_a_ship = rows(&[(6, 60), (2, 0), (30, PARENT), (2, 0), (128, 0)]);
    assert_eq!(Message::decode(&payload(&from_a_ship)), Err(NotAmrd::Source(Mmsi(412_345_678))));
    let cut = header(60) + &"0".repeat(60);
    let too_long = header(61) + &"0".repeat(200);
    for binary in [from_a_ship, cut, too_long] {
        let read = json(&binary);
        assert_eq!(read["class"], "AIS");
        assert!(read["payload"].is_string() && read.get("lat").is_none(), "{read}");
    }
}

#[test]
fn the_encoders_write_the_tables_bits() {
    let device = Mmsi(DEVICE as u32);
    let report = PositionReport {
        position: Position::new(29.9, 122.9),
        accuracy: true,
        second: 42,
        nature: Nature::FISHNET,
        mobile: true,
        pages: [Page::Speed(Some(1.5)), Page::Course(Some(271.0))],
        destination: None,
    };
    assert_eq!(report.encode(device).payload(), payload(BROADCAST_POSITION));
    let report = IdentityReport {
        vendor: "ACR".into(),
        model: 3,
        serial: 1_000_001,
        parent: Some(Mmsi(PARENT as u32)),
        nature: Nature::FISHNET,
    };
    assert_eq!(report.encode(device).payload(), payload(&identity(PARENT, "FISHNET@@")));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_page_means_the_same_when_written_again(binary in "[01]{13}") {
        let page = Page::read(&payload(&binary), 0);
        let mut written = Payload::default();
        page.write(&mut written);
        prop_assert_eq!((written.bits(), Page::read(&written, 0)), (13, page));
    }

    #[test]
    fn any_full_slot_from_a_device_is_amrd(message_type in 60..64i64, body in "[01]{130}") {
        let read = json(&(header(message_type) + &body));
        assert_has(&read, json!({"class": "AMRD", "type": message_type, "mmsi": DEVICE}));
    }
}
