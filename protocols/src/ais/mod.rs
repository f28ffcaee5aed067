//! AIS messages 1 to 28 (ITU-R M.1371).
//!
//! A [`Message`] keeps its bits. Decoding checks the length and reads only what an alarm needs;
//! the rest is read on demand, through the tables in `layout`.

pub(crate) mod common_fields;
pub(crate) mod encode;
pub(crate) mod field;
mod json;
mod layout;
pub(crate) mod legend;
mod link_layout;
#[cfg(test)]
mod tests;
pub(crate) mod units;

pub use encode::{
    AidReport, ClassBReport, Dimensions, ExtendedClassBReport, SafetyText, ShortAidReport,
    StaticDetails, StaticName, VoyageData,
};
use field::{Fields, HEADER_BITS};
use units::Scale;

use crate::{Content, Mmsi, Motion, Payload, Position};

#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub mmsi: Mmsi,
    payload: Payload,
    body: Body,
}

#[derive(Clone, Debug, PartialEq)]
enum Body {
    Position(PositionReport),
    Safety(String),
    Other,
}

/// Messages 1 to 3, from a class A ship or a distress beacon.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PositionReport {
    pub status: u8,
    pub position: Option<Position>,
    /// Whether the position is good to 10 m.
    pub accuracy: bool,
    /// The UTC second of the fix; 60 unknown, 61 manual, 62 dead reckoning, 63 out of order.
    pub second: u8,
    /// Knots over the ground.
    pub speed: Option<f64>,
    /// Degrees true, over the ground.
    pub course: Option<f64>,
    pub heading: Option<f64>,
    /// The 19 bits of communication state.
    pub radio: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("message {message_type} has {bits} bits and needs at least {needed}")]
pub struct TooShort {
    pub message_type: u8,
    pub bits: usize,
    pub needed: usize,
}

impl PositionReport {
    /// The status of a SART, MOB or EPIRB that has been set off.
    pub const ACTIVE: u8 = 14;
    /// The status of a beacon under test, and of any ship that has not set one.
    pub const UNDEFINED: u8 = 15;

    fn read(payload: &Payload) -> Self {
        Self {
            status: payload.uint(38, 4) as u8,
            speed: Scale::SPEED.read(payload, 50),
            accuracy: payload.flag(60),
            position: units::position(payload, 61),
            course: Scale::COURSE.read(payload, 116),
            heading: Scale::HEADING.read(payload, 128),
            second: payload.uint(137, 6) as u8,
            radio: payload.uint(149, 19),
        }
    }
}

impl Message {
    /// Decodes a payload. A type that the standard does not define decodes too, as its header and
    /// payload.
    pub fn decode(payload: &Payload) -> Result<Self, TooShort> {
        Self::try_from(payload.clone())
    }

    fn new(payload: Payload) -> Self {
        let body = match payload.uint(0, 6) {
            1..=3 => Body::Position(PositionReport::read(&payload)),
            12 => Body::Safety(payload.text(72, 156)),
            14 => Body::Safety(payload.text(40, SafetyText::LONGEST)),
            _ => Body::Other,
        };
        Self { mmsi: Mmsi(payload.uint(8, 30)), payload, body }
    }

    /// The bits as received or encoded.
    pub fn payload(&self) -> Payload {
        self.payload.clone()
    }

    #[inline]
    /// Whether a repeater has passed it on, so that its sender may be far off.
    pub fn is_repeated(&self) -> bool {
        self.payload.uint(6, 2) != 0
    }

    pub fn message_type(&self) -> u8 {
        self.payload.uint(0, 6) as u8
    }

    pub fn position_report(&self) -> Option<&PositionReport> {
        match &self.body {
            Body::Position(report) => Some(report),
            _ => None,
        }
    }

    /// The text of message 12 or 14.
    pub fn safety_text(&self) -> Option<&str> {
        match &self.body {
            Body::Safety(text) => Some(text),
            _ => None,
        }
    }

    pub(crate) fn content(&self) -> Content {
        match self.message_type() {
            1..=4 | 9 | 11 | 18 | 19 | 21 | 27 | 28 => Content::Position,
            5 | 24 => Content::Static,
            12 | 14 => Content::Safety,
            _ => Content::Other,
        }
    }

    pub(crate) fn motion(&self) -> Motion {
        let [speed, course, heading] =
            ["speed", "course", "heading"].map(|key| self.fields().measure(key));
        Motion { speed, course, heading }
    }

    pub(crate) fn fields(&self) -> Fields<'_> {
        Fields { payload: &self.payload, layout: layout::of(&self.payload).0 }
    }
}

impl TryFrom<Payload> for Message {
    type Error = TooShort;

    #[inline]
    fn try_from(payload: Payload) -> Result<Self, TooShort> {
        let (bits, needed) = (payload.bits(), layout::of(&payload).1);
        if bits < needed {
            return Err(TooShort { message_type: payload.uint(0, 6) as u8, bits, needed });
        }
        Ok(Self::new(payload))
    }
}

/// The start of a message that has not been repeated.
pub(crate) fn header(message_type: u8, mmsi: Mmsi) -> Payload {
    let mut payload = Payload::default();
    payload.push(6, message_type).spare(2).push(HEADER_BITS - 8, mmsi.0);
    payload
}
