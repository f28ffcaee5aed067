//! The ships and gear that are there in every scenario. None of it may raise an alarm.
//!
//! Every period here is a multiple of 75 slots, so stations that start apart stay apart.

use jiff::Timestamp;
use mobridge_protocols::Mmsi;
use mobridge_protocols::ais::{self, ClassBReport, Dimensions};
use mobridge_protocols::amrd::Nature;
use mobridge_protocols::dsc::Call;

use super::gear;
use super::station::{
    BURST_STEP, Schedule, Station, Transmitter, class_b_report, every, slot_time,
};
use super::track::Track;

pub(super) const COAST_STATION: Mmsi = Mmsi(4_129_999);

pub(super) fn background(date: Timestamp) -> Vec<Schedule> {
    let station = |mmsi, transmitter, track| Station { mmsi: Mmsi(mmsi), track, transmitter, date };
    let ship = |mmsi, track| station(mmsi, Transmitter::CLASS_A, track);
    let boat = |mmsi, track| station(mmsi, Transmitter::CLASS_B, track);
    let marker = |mmsi, track| station(mmsi, Transmitter::GROUP_B, track);
    let coaster = ship(413_000_101, Track::vessel(300.0, 4.0, 20.0, 11.0));
    let buoy = station(412_345_002, Transmitter::FLOATING, Track::adrift(200.0, 0.8));
    [
        class_a(coaster, "SIM COASTER", 20),
        class_a(ship(477_000_102, Track::vessel(110.0, 6.0, 250.0, 13.5)), "SIM CARRIER", 47),
        class_b(boat(412_000_201, Track::vessel(40.0, 1.5, 80.0, 3.5)), "SIM TRAWLER 1", 30),
        class_b(boat(412_000_202, Track::vessel(170.0, 2.2, 310.0, 6.0)), "SIM TRAWLER 2", 60),
        gear::marker(marker(979_000_301, Track::moored(130.0, 0.6)), Nature::FISHNET, 25),
        gear::marker(marker(979_000_302, Track::moored(150.0, 0.9)), Nature::FISH_POT, 55),
        vec![gear::net_buoy(buoy, 70), test_calls(coaster, 50)],
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// Under 14 knots: a position every 10 s, and the voyage every 6 minutes.
fn class_a(ship: Station, name: &str, first_slot: u64) -> Vec<Schedule> {
    const UNDER_WAY: u8 = 0;
    const CARGO: u8 = 70;
    let positions = every(10, first_slot).map(move |(turn, slot)| {
        let ClassBReport { position, accuracy, second, speed, course, .. } =
            class_b_report(ship, slot);
        let (status, heading) = (UNDER_WAY, course);
        let report = ais::PositionReport {
            status,
            position,
            accuracy,
            second,
            speed,
            course,
            heading,
            radio: 0,
        };
        ship.ais(slot, turn, report.encode(ship.mmsi))
    });
    let voyage = ais::VoyageData {
        name: name.into(),
        ship_type: CARGO,
        dimensions: Dimensions { to_bow: 120, to_stern: 25, to_port: 11, to_starboard: 11 },
        draught: Some(8.2),
        destination: "CN NGB".into(),
        ..Default::default()
    };
    let voyages = every(360, first_slot + BURST_STEP)
        .map(move |(turn, slot)| ship.ais(slot, turn, voyage.encode(ship.mmsi)));
    vec![Box::new(positions), Box::new(voyages)]
}

/// Over 2 knots: a position every 30 s, and both parts of message 24 every 6 minutes.
fn class_b(boat: Station, name: &str, first_slot: u64) -> Vec<Schedule> {
    const FISHING: u8 = 30;
    let positions = every(30, first_slot).map(move |(turn, slot)| {
        boat.ais(slot, turn, class_b_report(boat, slot).encode(boat.mmsi))
    });
    let name = ais::StaticName { name: name.into() };
    let dimensions = Dimensions { to_bow: 25, to_stern: 10, to_port: 3, to_starboard: 3 };
    let details = ais::StaticDetails {
        ship_type: FISHING,
        vendor: "SIM".into(),
        dimensions,
        ..Default::default()
    };
    let statics = every(360, first_slot + BURST_STEP).flat_map(move |(turn, slot)| {
        [
            boat.ais(slot, turn, name.encode(boat.mmsi)),
            boat.ais(slot + BURST_STEP, turn, details.encode(boat.mmsi)),
        ]
    });
    vec![Box::new(positions), Box::new(statics)]
}

/// Most of what is heard on channel 70.
fn test_calls(ship: Station, first_slot: u64) -> Schedule {
    let call = Call::test(ship.mmsi, COAST_STATION);
    Box::new(every(3600, first_slot).map(move |(_, slot)| ship.dsc(slot_time(slot), call.clone())))
}
