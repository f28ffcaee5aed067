//! The rescue frame (CCS GD32-2023, appendix 2): 408 bits, the most significant first.

use jiff::Timestamp;
use jiff::civil::DateTime;
use serde::Serialize;

use super::{CardId, hex, time};
use crate::{Mmsi, Position};

/// Angles are in tenths of an arc second (3.2.3).
pub(super) const STEPS_PER_DEGREE: u32 = 36_000;

/// The widths of the fields before the rescue data (3.1 to 3.3): recipient; second of week; sign
/// and magnitude of longitude, latitude and height; subtype.
const HEAD: [u32; 9] = [24, 20, 1, 23, 1, 22, 1, 24, 4];
const HEAD_BYTES: usize = 15;
/// The magnitudes for "no position": all ones. They are out of range on purpose, as 0°N 0°E would
/// be taken for a place.
const NO_POSITION: (u32, u32) = ((1 << 23) - 1, (1 << 22) - 1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FrameError {
    #[error("a rescue frame has 51 bytes (102 hex digits), and this has {0}")]
    Length(usize),
    #[error("the rescue frame's {0} is out of range")]
    Range(&'static str),
}

/// The kind of rescue frame (section 3.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Subtype {
    Distress = 0b0000,
    Cancel = 0b0001,
    Test = 0b0011,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub recipient: CardId,
    /// The time of the fix in BDT.
    pub second_of_week: u32,
    pub position: Option<Position>,
    /// Metres.
    pub height: i32,
    pub subtype: Subtype,
    pub data: RescueData,
}

/// The rescue data of a frame (section 4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RescueData {
    pub card: Option<CardId>,
    /// The sender's vessel, not the casualty.
    pub vessel: Option<Mmsi>,
    pub maker: u16,
    /// The time of sending. `None` stands for all zeros, which is accepted but never sent.
    pub sent: Option<Timestamp>,
    /// Spare in the guideline; see [`super::Extension`].
    pub extension: [u8; 20],
}

impl Frame {
    pub const BYTES: usize = HEAD_BYTES + RescueData::BYTES;

    pub fn to_bytes(&self) -> [u8; Self::BYTES] {
        let ((west, lon), (south, lat)) = match self.position {
            Some(position) => (steps(position.lon), steps(position.lat)),
            None => ((false, NO_POSITION.0), (false, NO_POSITION.1)),
        };
        let fields = [
            self.recipient.get(),
            self.second_of_week,
            west.into(),
            lon,
            south.into(),
            lat,
            (self.height < 0).into(),
            self.height.unsigned_abs(),
            self.subtype as u32,
        ];
        let head = HEAD.iter().zip(fields).fold(0u128, |head, (width, value)| {
            head << width | u128::from(value.min((1 << width) - 1))
        });
        let mut bytes = [0; Self::BYTES];
        bytes[..HEAD_BYTES].copy_from_slice(&head.to_be_bytes()[16 - HEAD_BYTES..]);
        bytes[HEAD_BYTES..].copy_from_slice(&self.data.to_bytes());
        bytes
    }

    pub fn to_hex(&self) -> String {
        hex::encode(&self.to_bytes())
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FrameError> {
        let (head, data) = (bytes.split_last_chunk())
            .filter(|(head, _)| head.len() == HEAD_BYTES)
            .ok_or(FrameError::Length(bytes.len()))?;
        let head = head.iter().fold(0u128, |head, &byte| head << 8 | u128::from(byte));
        let mut left = HEAD_BYTES as u32 * 8;
        let [recipient, second_of_week, west, lon, south, lat, below, height, subtype] =
            HEAD.map(|width| {
                left -= width;
                (head >> left) as u32 & ((1 << width) - 1)
            });
        let signed = |negative, magnitude: u32| magnitude as i32 * (1 - 2 * negative as i32);
        let degrees =
            |negative, steps| f64::from(signed(negative, steps)) / f64::from(STEPS_PER_DEGREE);
        let position = Position::new(degrees(south, lat), degrees(west, lon));
        if position.is_none() && (lon, lat) != NO_POSITION {
            return Err(FrameError::Range("position"));
        }
        if second_of_week >= time::WEEK {
            return Err(FrameError::Range("second of week"));
        }
        Ok(Self {
            recipient: CardId::new(recipient).ok_or(FrameError::Range("recipient"))?,
            second_of_week,
            position,
            height: signed(below, height),
            subtype: [Subtype::Distress, Subtype::Cancel, Subtype::Test]
                .into_iter()
                .find(|known| *known as u32 == subtype)
                .ok_or(FrameError::Range("subtype"))?,
            data: RescueData::from_bytes(data)?,
        })
    }
}

impl RescueData {
    pub const BYTES: usize = 36;

    pub fn to_bytes(&self) -> [u8; Self::BYTES] {
        let mut bytes = [0; Self::BYTES];
        bytes[..3].copy_from_slice(&self.card.map_or(0, CardId::get).to_be_bytes()[1..]);
        bytes[3..7].copy_from_slice(&self.vessel.map_or(0, |mmsi| mmsi.0).to_be_bytes());
        bytes[7..9].copy_from_slice(&self.maker.to_be_bytes());
        if let Some(date) = self.sent.map(time::to_beijing) {
            // Binary and not BCD: 4.5 gives 2023 as 07E7H.
            bytes[9..11].copy_from_slice(&date.year().to_be_bytes());
            let rest = [date.month(), date.day(), date.hour(), date.minute(), date.second()];
            bytes[11..16].copy_from_slice(&rest.map(i8::cast_unsigned));
        }
        bytes[16..].copy_from_slice(&self.extension);
        bytes
    }

    pub fn from_bytes(bytes: &[u8; Self::BYTES]) -> Result<Self, FrameError> {
        let [month, day, hour, minute, second] = std::array::from_fn(|i| bytes[11 + i] as i8);
        let year = number(&bytes[9..11]) as i16;
        let date = DateTime::new(year, month, day, hour, minute, second, 0).ok();
        let sent = date.filter(|date| *date >= time::EARLIEST).and_then(time::from_beijing);
        if sent.is_none() && bytes[9..16] != [0; 7] {
            return Err(FrameError::Range("date"));
        }
        Ok(Self {
            card: CardId::new(number(&bytes[..3])),
            vessel: mmsi(&bytes[3..7]),
            maker: number(&bytes[7..9]) as u16,
            sent,
            extension: std::array::from_fn(|i| bytes[16 + i]),
        })
    }
}

/// Whether an angle is negative, and its size to the nearest step.
pub(super) fn steps(degrees: f64) -> (bool, u32) {
    let steps = (degrees * f64::from(STEPS_PER_DEGREE)).round() as i32;
    (steps < 0, steps.unsigned_abs())
}

/// Reads a big-endian number of up to four bytes.
pub(super) fn number(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u32::from(byte))
}

pub(super) fn mmsi(bytes: &[u8]) -> Option<Mmsi> {
    Some(Mmsi(number(bytes))).filter(|mmsi| mmsi.0 != 0)
}
