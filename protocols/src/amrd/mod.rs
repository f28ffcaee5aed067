//! Messages 60 to 63, from group B devices on channel 2006 (ITU-R M.2135-1, annex 5).

mod encode;
mod json;
mod layout;
mod nature;
mod page;
#[cfg(test)]
mod tests;

pub use encode::{IdentityReport, PositionReport};
pub use nature::Nature;
pub use page::Page;

use crate::ais::field::Fields;
use crate::identity::Station;
use crate::{Content, Mmsi, Motion, Payload};

/// The longest message accepted: one slot, and a byte for a receiver that miscounts.
const MAX_BITS: usize = 176;

#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub mmsi: Mmsi,
    payload: Payload,
}

/// The state of a device's battery.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Battery {
    Good,
    Low,
    Critical,
}

/// Why a payload is not AMRD. Corrupt receptions have these types too, so source and length must
/// agree with the type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NotAmrd {
    #[error("message {0} is not one of 60 to 63")]
    Type(u8),
    #[error("source {0} does not start with 979")]
    Source(Mmsi),
    #[error("message {message_type} cannot have {bits} bits")]
    Length { message_type: u8, bits: usize },
}

impl Message {
    pub fn decode(payload: &Payload) -> Result<Self, NotAmrd> {
        let (message_type, bits) = (payload.uint(0, 6) as u8, payload.bits());
        if message_type < 60 {
            return Err(NotAmrd::Type(message_type));
        }
        let mmsi = Mmsi(payload.uint(8, 30));
        if mmsi.station() != Station::Amrd {
            return Err(NotAmrd::Source(mmsi));
        }
        if !(layout::of(payload).1..=MAX_BITS).contains(&bits) {
            return Err(NotAmrd::Length { message_type, bits });
        }
        Ok(Self { mmsi, payload: payload.clone() })
    }

    /// The bits as received or encoded.
    pub fn payload(&self) -> Payload {
        self.payload.clone()
    }

    pub fn message_type(&self) -> u8 {
        self.payload.uint(0, 6) as u8
    }

    /// The vessel that an identity report names as the device's owner (table 15).
    pub fn parent(&self) -> Option<Mmsi> {
        self.fields().measure("parent_mmsi").map(|number| Mmsi(number as u32))
    }

    /// The station to which the message is addressed; `None` for a broadcast.
    pub fn destination(&self) -> Option<Mmsi> {
        self.fields().integer("dest_mmsi").map(Mmsi)
    }

    /// The battery's state, from a static report (table 17).
    pub fn battery(&self) -> Option<Battery> {
        match self.fields().integer("battery")? {
            1 => Some(Battery::Good),
            2 => Some(Battery::Low),
            3 => Some(Battery::Critical),
            _ => None,
        }
    }

    /// The two extended data pages of message 60, part A.
    fn pages(&self) -> Option<[Page; 2]> {
        let first = if self.payload.flag(40) { 142 } else { 112 };
        (self.content() == Content::Position)
            .then(|| [first, first + Page::BITS].map(|at| Page::read(&self.payload, at)))
    }

    pub(crate) fn content(&self) -> Content {
        match self.message_type() {
            60 if self.fields().part() == Some('A') => Content::Position,
            61 | 62 => Content::Static,
            _ => Content::Other,
        }
    }

    /// Speed and course from the data pages. Where a page comes twice the first counts: an unused
    /// second one is zeros, which is page 0.
    pub(crate) fn motion(&self) -> Motion {
        let mut motion = Motion::default();
        for page in self.pages().into_iter().flatten().rev() {
            match page {
                Page::Speed(speed) => motion.speed = speed,
                Page::Course(course) => motion.course = course,
                _ => {}
            }
        }
        motion
    }

    pub(crate) fn fields(&self) -> Fields<'_> {
        Fields { payload: &self.payload, layout: layout::of(&self.payload).0 }
    }
}
