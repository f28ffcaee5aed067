//! The fields of messages 1 to 28 (ITU-R M.1371), under gpsd's names.

use super::common_fields::{
    ACCURACY, ADDRESSED, BROADCAST, DESTINATION, RAIM, SECOND, SHIP_TYPE, STRUCTURED,
};
use super::field::Field::{self, *};
use super::field::HEADER_BITS;
use super::units::Scale;
use super::{legend, link_layout as link};
use crate::identity::Station;
use crate::{Mmsi, Payload};

/// The fields of this message, and the fewest bits that hold those it is useless without.
///
/// Real transmitters and receivers add and drop bits at the end, so no length is demanded exactly.
pub(super) fn of(payload: &Payload) -> (&'static [Field], usize) {
    match payload.uint(0, 6) {
        1..=3 => (CLASS_A_POSITION, 143),
        4 | 11 => (TIME_AND_POSITION, 134),
        5 => (VOYAGE, 240),
        6 => (ADDRESSED_BINARY, 88),
        7 | 13 => (link::ACKNOWLEDGEMENT, 70),
        8 => (BROADCAST_BINARY, 56),
        9 => (AIRCRAFT_POSITION, 134),
        10 => (link::TIME_INQUIRY, 70),
        12 => (ADDRESSED_TEXT, 70),
        14 => (&[], HEADER_BITS),
        15 => (link::INTERROGATION, 76),
        16 => (link::ASSIGNMENT, 92),
        17 => (CORRECTIONS, 75),
        18 => (CLASS_B_POSITION, 139),
        19 => (EXTENDED_CLASS_B_POSITION, 139),
        20 => (link::RESERVATION, 70),
        21 => (AID, 219),
        22 if payload.flag(139) => (link::ADDRESSED_CHANNELS, 140),
        22 => (link::REGIONAL_CHANNELS, 140),
        23 => (link::GROUP_ASSIGNMENT, 154),
        24 => static_part(payload),
        kind @ (25 | 26) => slot_binary(payload, kind),
        27 => (LONG_RANGE_POSITION, 79),
        28 => (SHORT_AID, 111),
        _ => (&[Raw], HEADER_BITS),
    }
}

fn static_part(payload: &Payload) -> (&'static [Field], usize) {
    let is_daughter = Mmsi(payload.uint(8, 30)).station() == Station::DaughterCraft;
    match payload.uint(HEADER_BITS, 2) {
        0 => (&[Part, SHIP_NAME], 46),
        1 if is_daughter => (&[Part, SHIP_TYPE, Vendor, CALL_SIGN, MOTHER_SHIP, EPFD], 132),
        1 => (&[Part, SHIP_TYPE, Vendor, CALL_SIGN, DIMENSIONS, EPFD], 132),
        _ => (&[Part, Raw], 40),
    }
}

fn slot_binary(payload: &Payload, kind: u32) -> (&'static [Field], usize) {
    let (addressed, structured) = (payload.flag(38), payload.flag(39));
    let layout: &[Field] = match (kind, addressed, structured) {
        (25, false, false) => &[ADDRESSED, STRUCTURED, BROADCAST, Data],
        (25, false, true) => &[ADDRESSED, STRUCTURED, BROADCAST, Application, Data],
        (25, true, false) => &[ADDRESSED, STRUCTURED, DESTINATION, Data],
        (25, true, true) => &[ADDRESSED, STRUCTURED, DESTINATION, Application, Data],
        (_, false, false) => &[ADDRESSED, STRUCTURED, BROADCAST, DataAndRadio],
        (_, false, true) => &[ADDRESSED, STRUCTURED, BROADCAST, Application, DataAndRadio],
        (_, true, false) => &[ADDRESSED, STRUCTURED, DESTINATION, DataAndRadio],
        (_, true, true) => &[ADDRESSED, STRUCTURED, DESTINATION, Application, DataAndRadio],
    };
    (layout, 40 + 30 * usize::from(addressed) + 16 * usize::from(structured))
}

const ASSIGNED: Field = Flag("assigned");
const CALL_SIGN: Field = Text("callsign", 7);
const COURSE: Field = Measure("course", &Scale::COURSE);
const DIMENSIONS: Field = Dimensions([9, 9, 6, 6]);
const DTE: Field = Number("dte", 1);
const EPFD: Field = Coded("epfd", 4, "epfd_text", legend::position_source);
const HEADING: Field = Measure("heading", &Scale::HEADING);
const MOTHER_SHIP: Field = Number("mothership_mmsi", 30);
const RETRANSMIT: Field = Flag("retransmit");
const SEQUENCE: Field = Number("seqno", 2);
const SHIP_NAME: Field = Text("shipname", 20);
const SPEED: Field = Measure("speed", &Scale::SPEED);
const STATUS: Field = Coded("status", 4, "status_text", legend::status);

pub(super) const CLASS_A_POSITION: &[Field] = &[
    STATUS,
    Turn,
    SPEED,
    ACCURACY,
    Position,
    COURSE,
    HEADING,
    SECOND,
    Number("maneuver", 2),
    Spare(3),
    RAIM,
    Number("radio", 19),
];

pub(super) const TIME_AND_POSITION: &[Field] =
    &[Timestamp, ACCURACY, Position, EPFD, Spare(10), RAIM, Number("radio", 19)];

const VOYAGE: &[Field] = &[
    Number("ais_version", 2),
    Measure("imo", &Scale::IMO_NUMBER),
    CALL_SIGN,
    SHIP_NAME,
    SHIP_TYPE,
    DIMENSIONS,
    EPFD,
    Eta,
    Measure("draught", &Scale::DRAUGHT),
    Text("destination", 20),
    DTE,
];

const ADDRESSED_BINARY: &[Field] =
    &[SEQUENCE, DESTINATION, RETRANSMIT, Spare(1), Number("dac", 10), Number("fid", 6), Data];

const BROADCAST_BINARY: &[Field] = &[Spare(2), Number("dac", 10), Number("fid", 6), Data];

const AIRCRAFT_POSITION: &[Field] = &[
    Measure("alt", &Scale::ALTITUDE),
    Measure("speed", &Scale::AIRCRAFT_SPEED),
    ACCURACY,
    Position,
    COURSE,
    SECOND,
    Number("regional", 8),
    DTE,
    Spare(3),
    ASSIGNED,
    RAIM,
    Number("radio", 20),
];

/// The fields of message 12 before its text, which is read once, when the message is decoded.
const ADDRESSED_TEXT: &[Field] = &[SEQUENCE, DESTINATION, RETRANSMIT];

const CORRECTIONS: &[Field] = &[Spare(2), CoarsePosition("lon", "lat"), Spare(5), Data];

pub(super) const CLASS_B_POSITION: &[Field] = &[
    Number("reserved", 8),
    SPEED,
    ACCURACY,
    Position,
    COURSE,
    HEADING,
    SECOND,
    Number("regional", 2),
    Flag("cs"),
    Flag("display"),
    Flag("dsc"),
    Flag("band"),
    Flag("msg22"),
    ASSIGNED,
    RAIM,
    Number("radio", 20),
];

const EXTENDED_CLASS_B_POSITION: &[Field] = &[
    Number("reserved", 8),
    SPEED,
    ACCURACY,
    Position,
    COURSE,
    HEADING,
    SECOND,
    Number("regional", 4),
    SHIP_NAME,
    SHIP_TYPE,
    DIMENSIONS,
    EPFD,
    RAIM,
    DTE,
    ASSIGNED,
];

const AID: &[Field] = &[
    Coded("aid_type", 5, "aid_type_text", legend::aid_type),
    AidName,
    ACCURACY,
    Position,
    DIMENSIONS,
    EPFD,
    SECOND,
    Flag("off_position"),
    Number("regional", 8),
    RAIM,
    Flag("virtual_aid"),
    ASSIGNED,
];

const LONG_RANGE_POSITION: &[Field] = &[
    ACCURACY,
    RAIM,
    STATUS,
    CoarsePosition("lon", "lat"),
    Measure("speed", &Scale::LONG_RANGE_SPEED),
    Measure("course", &Scale::HEADING),
    Flag("gnss"),
];

const SHORT_AID: &[Field] = &[
    SECOND,
    Position,
    Number("restricted", 2),
    Coded("station_type", 3, "station_type_text", legend::aid_station),
    Coded("aid_type", 7, "aid_type_text", legend::aid_type),
    Number("iala_mrn", 17),
    Number("dimension_type", 4),
    Number("dimension_a", 9),
    Number("dimension_b", 11),
    Flag("more_dimensions"),
    Flag("charted"),
    Coded("on_station", 4, "on_station_text", legend::on_station),
    Number("status_bits", 8),
    Spare(1),
    Flag("authenticated"),
];
