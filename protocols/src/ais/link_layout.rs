//! The fields of the messages by which stations manage the data link (ITU-R M.1371).

use super::common_fields::{ADDRESSED, DESTINATION, SHIP_TYPE};
use super::field::Field::{self, *};
use super::legend;

const NORTH_EAST: Field = CoarsePosition("ne_lon", "ne_lat");
const SOUTH_WEST: Field = CoarsePosition("sw_lon", "sw_lat");

pub(super) const ACKNOWLEDGEMENT: &[Field] = &[
    Spare(2),
    Number("mmsi1", 30),
    Number("seqno1", 2),
    Number("mmsi2", 30),
    Number("seqno2", 2),
    Number("mmsi3", 30),
    Number("seqno3", 2),
    Number("mmsi4", 30),
    Number("seqno4", 2),
];

pub(super) const TIME_INQUIRY: &[Field] = &[Spare(2), DESTINATION];

pub(super) const INTERROGATION: &[Field] = &[
    Spare(2),
    Number("mmsi1", 30),
    Number("type1_1", 6),
    Number("offset1_1", 12),
    Spare(2),
    Number("type1_2", 6),
    Number("offset1_2", 12),
    Spare(2),
    Number("mmsi2", 30),
    Number("type2_1", 6),
    Number("offset2_1", 12),
];

pub(super) const ASSIGNMENT: &[Field] = &[
    Spare(2),
    Number("mmsi1", 30),
    Number("offset1", 12),
    Number("increment1", 10),
    Number("mmsi2", 30),
    Number("offset2", 12),
    Number("increment2", 10),
];

pub(super) const RESERVATION: &[Field] = &[
    Spare(2),
    Number("offset1", 12),
    Number("number1", 4),
    Number("timeout1", 3),
    Number("increment1", 11),
    Number("offset2", 12),
    Number("number2", 4),
    Number("timeout2", 3),
    Number("increment2", 11),
    Number("offset3", 12),
    Number("number3", 4),
    Number("timeout3", 3),
    Number("increment3", 11),
    Number("offset4", 12),
    Number("number4", 4),
    Number("timeout4", 3),
    Number("increment4", 11),
];

pub(super) const REGIONAL_CHANNELS: &[Field] =
    &channels([NORTH_EAST, Spare(0), SOUTH_WEST, Spare(0)]);

pub(super) const ADDRESSED_CHANNELS: &[Field] =
    &channels([Number("dest1", 30), Spare(5), Number("dest2", 30), Spare(5)]);

/// Message 22, around the 70 bits that say whom it is for.
const fn channels([first, first_spare, second, second_spare]: [Field; 4]) -> [Field; 13] {
    [
        Spare(2),
        Number("channel_a", 12),
        Number("channel_b", 12),
        Number("txrx", 4),
        Flag("power"),
        first,
        first_spare,
        second,
        second_spare,
        ADDRESSED,
        Flag("band_a"),
        Flag("band_b"),
        Number("zonesize", 3),
    ]
}

pub(super) const GROUP_ASSIGNMENT: &[Field] = &[
    Spare(2),
    NORTH_EAST,
    SOUTH_WEST,
    Coded("stationtype", 4, "stationtype_text", legend::assigned_stations),
    SHIP_TYPE,
    Spare(22),
    Number("txrx", 2),
    Number("interval", 4),
    Number("quiet", 4),
];
