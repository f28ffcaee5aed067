//! What the host writes to a module.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::frame::{STEPS_PER_DEGREE, steps};
use super::{CardId, Dialect, Frame, RescueData, Subtype, hex};
use crate::nmea::sentence::build;

/// How a frame travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Path {
    /// The rescue service, which the ground segment handles first. The module builds the frame.
    Rescue,
    /// The same 51 bytes as an ordinary message.
    ShortMessage,
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Rescue => "rescue request",
            Self::ShortMessage => "short message",
        })
    }
}

/// CCS 2.4.1.3.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Carrier {
    Lf1 = 2,
    Lf2 = 3,
}

/// The uplink's speed, written in kbit/s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "i64")]
pub enum Rate {
    Kbit2 = 1,
    Kbit4 = 2,
    Kbit8 = 3,
    Kbit16 = 4,
}

impl TryFrom<i64> for Rate {
    type Error = String;

    fn try_from(kbit: i64) -> Result<Self, String> {
        match kbit {
            2 => Ok(Self::Kbit2),
            4 => Ok(Self::Kbit4),
            8 => Ok(Self::Kbit8),
            16 => Ok(Self::Kbit16),
            _ => Err(format!("there is no uplink rate of {kbit} kbit/s: use 2, 4, 8 or 16")),
        }
    }
}

/// The settings that go into every request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transmitter {
    pub carrier: Carrier,
    pub rate: Rate,
    /// 0 to 100, in steps of 0.5 dB.
    pub power: u8,
    /// The vendor's number for the EPQ mode that reports a given position.
    pub report_mode: u8,
}

impl Default for Transmitter {
    fn default() -> Self {
        Self { carrier: Carrier::Lf1, rate: Rate::Kbit2, power: 100, report_mode: 4 }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Frame(Frame),
    Text { recipient: CardId, text: String },
}

/// One transmission. It never asks the module to repeat it, since the repeats would outlive the
/// host.
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    pub content: Content,
    /// Only a distress or cancel frame on BeiDou-3 can take [`Path::Rescue`]. Anything else goes
    /// as a short message whatever this says, so a test can never leave as distress.
    pub path: Path,
    pub dialect: Dialect,
    /// Asks for a receipt, which only a BeiDou-3 short message can.
    pub receipt: bool,
}

impl Request {
    /// The lines to write, in order. The last one transmits.
    pub fn sentences(&self, transmitter: &Transmitter) -> Vec<Vec<u8>> {
        let lines = match self.rescue() {
            Some((frame, rescue_type)) => {
                nps(frame).into_iter().chain([epq(frame, rescue_type, transmitter)]).collect()
            }
            None => vec![self.short_message(transmitter)],
        };
        lines.into_iter().map(build).collect()
    }

    /// Whether the dialect can address the recipient. If not, the request must not be written.
    pub fn is_addressable(&self) -> bool {
        self.dialect.can_address(match &self.content {
            Content::Frame(frame) => frame.recipient,
            Content::Text { recipient, .. } => *recipient,
        })
    }

    pub fn is_distress(&self) -> bool {
        matches!(&self.content, Content::Frame(frame) if frame.subtype == Subtype::Distress)
    }

    /// The path that [`Self::sentences`] really takes.
    pub fn path_taken(&self) -> Path {
        if self.rescue().is_some() { Path::Rescue } else { Path::ShortMessage }
    }

    fn rescue(&self) -> Option<(&Frame, u8)> {
        match (&self.content, self.path, self.dialect) {
            (Content::Frame(frame), Path::Rescue, Dialect::Beidou3) => match frame.subtype {
                Subtype::Distress => Some((frame, 1)),
                Subtype::Cancel => Some((frame, 2)),
                Subtype::Test => None,
            },
            _ => None,
        }
    }

    fn short_message(&self, transmitter: &Transmitter) -> String {
        // Coding 2 is hex digits, and 3 is text: `A4`, then GBK in hex. BeiDou-2 counts from 0.
        let (recipient, coding, data) = match &self.content {
            Content::Frame(frame) => (frame.recipient, 2, frame.to_hex()),
            Content::Text { recipient, text } => {
                (*recipient, 3, format!("A4{}", hex::encode(&encoding_rs::GBK.encode(text).0)))
            }
        };
        let (carrier, receipt) = (transmitter.carrier as u8, 1 + u8::from(self.receipt));
        match self.dialect {
            Dialect::Beidou3 => format!("$CCTCQ,{recipient},{carrier},{receipt},{coding},{data},0"),
            Dialect::Beidou2 => format!("$CCTXA,{recipient:07},1,{},{data}", coding - 1),
        }
    }
}

/// Hands the module the position, longitude first.
fn nps(frame: &Frame) -> Option<String> {
    let position = frame.position?;
    let (lon, lat) = (angle(position.lon, 3, ['E', 'W']), angle(position.lat, 2, ['N', 'S']));
    Some(format!("$CCNPS,{},{lon},{lat},{}.0,M", frame.second_of_week, frame.height))
}

/// Formats an angle. It is rounded to the frame's step first, so that both paths carry the same
/// position.
fn angle(degrees: f64, digits: usize, hemispheres: [char; 2]) -> String {
    let (negative, steps) = steps(degrees);
    let minutes = f64::from(steps % STEPS_PER_DEGREE) * 60.0 / f64::from(STEPS_PER_DEGREE);
    let hemisphere = hemispheres[usize::from(negative)];
    format!("{:0digits$}{minutes:07.4},{hemisphere}", steps / STEPS_PER_DEGREE)
}

fn epq(frame: &Frame, rescue_type: u8, transmitter: &Transmitter) -> String {
    // In mode 1 the system locates the transmitter.
    let mode = if frame.position.is_some() { transmitter.report_mode } else { 1 };
    let (carrier, rate) = (transmitter.carrier as u8, transmitter.rate as u8);
    let (recipient, height, power) = (frame.recipient, frame.height, transmitter.power);
    let (bits, data) = (RescueData::BYTES * 8, hex::encode(&frame.data.to_bytes()));
    format!(
        "$CCEPQ,{recipient},{mode},{carrier},{rate},1,{height},{rescue_type},0,{power},{bits},{data}"
    )
}

impl Dialect {
    /// Asks for the card. Like [`Self::setup`], it transmits nothing.
    pub fn card_query(self) -> Vec<u8> {
        build(match self {
            Self::Beidou3 => "$CCICR,0,00",
            Self::Beidou2 => "$CCICA,0,00",
        })
    }

    /// Stops any repeat that another program left in the module, and turns the beam reports on.
    pub fn setup(self) -> Vec<u8> {
        let lines: &[&str] = match self {
            Self::Beidou3 => &["$CCRMO,EPQ,1,", "$CCRMO,TCQ,1,", "$CCRMO,PWI,2,1"],
            Self::Beidou2 => &["$CCRMO,BSI,2,1"],
        };
        lines.iter().copied().flat_map(build).collect()
    }
}
