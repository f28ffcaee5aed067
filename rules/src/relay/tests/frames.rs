//! Tests of what frames say.

use jiff::Timestamp;
use mobridge_protocols::Mpp;
use mobridge_protocols::beidou::{CasualtyKind, PositionSource};

use super::*;

fn utc(text: &str) -> Timestamp {
    text.parse().unwrap()
}

/// Second of week, and the date's seven bytes.
fn clocks(frame: &Frame) -> (u32, String) {
    (frame.second_of_week, frame.to_hex()[48..62].into())
}

#[test]
fn with_the_extension_off_the_frame_is_the_guidelines_own() {
    let mut boat = Boat::with(Settings { extension: false, ..config() }, card_of(60));
    boat.raise(1);
    let head = "E4F74E43C43428FE2225E0C000000012D6871893E54E000007EA03040D0607";
    assert_eq!(boat.frames()[0].to_hex(), format!("{head}{:040}", 0));
}

#[test]
fn the_frame_names_own_vessel_and_its_extension_the_casualty() {
    let mut boat = Boat::with(Settings { maker: 0xBEEF, ..config() }, card_of(60));
    boat.raise(1);
    let (mpp, heard_by) = (Mpp::new(b"A07"), HeardBy { ais: true, dsc: true });
    let heard = boat.now.utc;
    let casualty = Casualty { mpp, heard_by, own_crew: true, lost: true, ..boat.casualty(2) };
    boat.update(Casualty { kind: Kind::Epirb, ..casualty });
    boat.wait(3 * 61);
    let frame = boat.frames()[3];
    assert_eq!((frame.data.vessel, frame.data.maker), (Some(VESSEL), 0xBEEF));
    let expected = Extension {
        mmsi: Some(Mmsi(972_000_002)),
        mpp,
        kind: CasualtyKind::Epirb,
        position_source: PositionSource::Beacon,
        heard_by_ais: true,
        heard_by_dsc: true,
        own_crew: true,
        lost: true,
        clock_trusted: true,
        incidents: 2,
        first_heard: heard,
        count: 2,
    };
    assert_eq!(extension(&frame), expected);
}

#[test]
fn with_no_position_the_system_locates_the_vessel_and_a_short_message_has_all_ones() {
    for rescue in [true, false] {
        let mut boat = Boat::with(config(), Module::new(Card { rescue, ..Card::default() }));
        boat.relay.own_ship(PLACE, boat.now);
        boat.update(Casualty { fix: None, ..boat.casualty(1) });
        let frame = boat.frames()[0];
        assert_eq!(
            (frame.position, extension(&frame).position_source),
            (None, PositionSource::None)
        );
        assert!(rescue || boat.module.shore[0].data.starts_with("E4F74E43C437FFFFF7FFFFE"));
    }
}

#[test]
fn second_of_week_is_the_fixs_and_the_date_the_sendings_across_the_weeks_rollover() {
    let mut boat = Boat::new();
    boat.now.utc = utc("2026-03-07T23:59:50Z");
    boat.raise(1);
    boat.wait(61);
    boat.raise(1);
    boat.wait(61);
    let clocks: Vec<_> = boat.frames().iter().map(clocks).collect();
    assert_eq!(clocks[0], (604_794, "07EA0308073B32".into()));
    assert_eq!(clocks[1], (604_794, "07EA0308080033".into()));
    assert_eq!(clocks[2], (55, "07EA0308080134".into()));
}

#[test]
fn the_date_turns_at_beijings_new_year() {
    let mut boat = Boat::new();
    boat.now.utc = utc("2026-12-31T15:59:30Z");
    boat.raise(1);
    boat.wait(61);
    assert_eq!(clocks(&boat.frames()[1]).1, "07EB010100001F");
}

#[test]
fn the_leap_second_offset_is_a_setting() {
    let mut boat = Boat::with(Settings { leap_seconds: 5, ..config() }, card_of(60));
    boat.raise(1);
    assert_eq!(clocks(&boat.frames()[0]), (277_572, "07EA03040D0607".into()));
}

#[test]
fn a_boot_in_1970_sends_its_best_guess_and_says_so_until_the_clock_steps() {
    let mut boat = Boat::new();
    boat.now.utc = Timestamp::UNIX_EPOCH;
    boat.now.trusted = false;
    boat.raise(1);
    boat.wait(30);
    boat.now.utc = utc("2026-03-04T05:06:37Z");
    boat.now.trusted = true;
    boat.wait(31);
    let [guess, right] = boat.frames()[..] else { panic!("{}", boat.shore_log()) };
    assert_eq!(
        (clocks(&guess).1, extension(&guess).clock_trusted),
        ("07E70101000000".into(), false)
    );
    assert_eq!(
        (clocks(&right), extension(&right).clock_trusted),
        ((277_571, "07EA03040D0708".into()), true)
    );
    assert_eq!(extension(&right).first_heard, utc("2026-03-04T05:06:07Z"));
}

#[test]
fn a_clock_step_either_way_leaves_the_schedule_alone() {
    let mut boat = Boat::new();
    boat.raise(1);
    for date in ["2031-01-01T00:00:00Z", "2024-01-01T00:00:00Z"] {
        boat.now.utc = utc(date);
        boat.wait(61);
    }
    assert_eq!(boat.times(), [0, 61, 122]);
}
