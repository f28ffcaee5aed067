//! Made-up traffic off Zhoushan, as NMEA sentences.

use jiff::Timestamp;
use mobridge_protocols::ais::{Message, PositionReport, VoyageData};
use mobridge_protocols::nmea::{VdmEncoder, sentence};
use mobridge_protocols::{Channel, Mmsi, Position};

pub const FIRST_SHIP: u32 = 413_000_000;

/// A ship's `round`th position report. Its values are random, so they compress no better than real.
pub fn position(ship: u32, round: u32) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(u64::from(ship) << 32 | u64::from(round));
    let report = PositionReport {
        status: 0,
        position: Position::new(29.6 + 0.6 * random.f64(), 122.6 + 0.6 * random.f64()),
        accuracy: random.bool(),
        second: random.u8(..60),
        speed: Some(15.0 * random.f64()),
        course: Some(359.0 * random.f64()),
        heading: Some(359.0 * random.f64()),
        radio: random.u32(..1 << 19),
    };
    encode(&report.encode(Mmsi(FIRST_SHIP + ship)))
}

/// One report from each of these ships.
pub fn positions(ships: std::ops::Range<u32>) -> Vec<u8> {
    ships.flat_map(|ship| position(ship, 0)).collect()
}

pub fn voyage(ship: u32) -> Vec<u8> {
    let voyage = VoyageData { name: format!("ZHE PU YU {ship}"), ..VoyageData::default() };
    encode(&voyage.encode(Mmsi(FIRST_SHIP + ship)))
}

pub fn beacon_mmsi(beacon: u32) -> u32 {
    972_100_000 + beacon
}

pub fn man_overboard(beacon: u32) -> Vec<u8> {
    beacon_at(beacon_mmsi(beacon), Position::new(29.9, 122.9))
}

pub fn beacon_at(mmsi: u32, position: Option<Position>) -> Vec<u8> {
    let report =
        PositionReport { status: PositionReport::ACTIVE, position, ..PositionReport::default() };
    encode(&report.encode(Mmsi(mmsi)))
}

/// Own ship at 29°54'N 122°54'E, making 7.5 knots on 085°.
pub fn own_fix(utc: Timestamp) -> Vec<u8> {
    let (time, date) = (utc.strftime("%H%M%S"), utc.strftime("%d%m%y"));
    sentence::build(format!("$GPRMC,{time},A,2954.000,N,12254.000,E,7.5,85.0,{date},,,A"))
}

fn encode(message: &Message) -> Vec<u8> {
    VdmEncoder::default().encode(&message.payload(), Some(Channel::Ais1))
}
