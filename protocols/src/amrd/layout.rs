//! The fields of messages 60 to 63, by the tables of annex 5.

use super::Nature;
use crate::Payload;
use crate::ais::common_fields::{
    ACCURACY, ADDRESSED, BROADCAST, DESTINATION, RAIM, SECOND, STRUCTURED,
};
use crate::ais::field::Field::{self, *};
use crate::ais::legend::label;
use crate::ais::units::Scale;

/// The parent of a device that belongs to no vessel.
pub(super) const NO_PARENT: u32 = 999_999_999;

/// The fields of this message, and the fewest bits that hold them.
pub(super) fn of(payload: &Payload) -> (&'static [Field], usize) {
    match payload.uint(0, 6) {
        60 => match (payload.uint(38, 2), payload.flag(40)) {
            (0, false) => (&const { position_report(BROADCAST) }, 138),
            (0, true) => (&const { position_report(DESTINATION) }, 168),
            // Table 14.
            (1, false) => (&[Part, ADDRESSED, BROADCAST, Data], 41),
            (1, true) => (&[Part, ADDRESSED, DESTINATION, Data], 71),
            // A5-1.4 keeps parts C and D for the future.
            _ => (&[Part, Raw], 40),
        },
        61 => (IDENTITY_REPORT, 164),
        62 => (STATIC_REPORT, 80),
        // Table 19.
        _ => match (payload.flag(38), payload.flag(39)) {
            (false, false) => (&[ADDRESSED, STRUCTURED, BROADCAST, Data], 40),
            (false, true) => (&[ADDRESSED, STRUCTURED, BROADCAST, Application, Data], 56),
            (true, false) => (&[ADDRESSED, STRUCTURED, DESTINATION, Spare(2), Data], 72),
            (true, true) => {
                (&[ADDRESSED, STRUCTURED, DESTINATION, Spare(2), Application, Data], 88)
            }
        },
    }
}

/// Table 6, up to the extended data pages.
const fn position_report(destination: Field) -> [Field; 9] {
    let nature = Coded("nature", 7, "nature_text", |code| Nature(code as u8).text().into());
    [Part, ADDRESSED, destination, Position, SECOND, nature, Flag("mobile"), ACCURACY, RAIM]
}

/// Tables 15 and 16.
const IDENTITY_REPORT: &[Field] = &[
    Text("vendorid", 3),
    Number("model", 4),
    Number("serial", 20),
    Measure("parent_mmsi", &Scale::new(30, 1, NO_PARENT - 1, 0)),
    Text("name", 9),
];

/// Table 17 gives the dimensions 30 bits and table 18 gives them 40, and neither adds up to the
/// stated length. Only table 18 has a layout, so we follow it and publish the bits as well.
const STATIC_REPORT: &[Field] = &[
    Dimensions([10; 4]),
    Coded("battery", 2, "battery_text", |code| {
        label(&["No information", "Good", "Low", "Critical"], code)
    }),
    Raw,
];
