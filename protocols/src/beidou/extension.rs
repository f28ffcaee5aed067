//! Our use of the frame's 160 spare bits: who is in the water.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::frame::{mmsi, number};
use crate::{Mmsi, Mpp};

const VERSION: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CasualtyKind {
    Mob = 1,
    Sart = 2,
    Epirb = 3,
    Distress = 4,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PositionSource {
    Beacon = 1,
    OwnVessel = 2,
    None = 3,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Extension {
    pub mmsi: Option<Mmsi>,
    pub mpp: Option<Mpp>,
    pub kind: CasualtyKind,
    pub position_source: PositionSource,
    pub heard_by_ais: bool,
    pub heard_by_dsc: bool,
    pub own_crew: bool,
    pub lost: bool,
    pub clock_trusted: bool,
    /// How many incidents the sender now relays.
    pub incidents: u8,
    pub first_heard: Timestamp,
    /// This frame's number within its incident, from 1.
    pub count: u16,
}

impl Extension {
    pub fn to_bytes(&self) -> [u8; 20] {
        let flags =
            [self.heard_by_ais, self.heard_by_dsc, self.own_crew, self.lost, !self.clock_trusted];
        let first_heard = self.first_heard.as_second().clamp(0, u32::MAX.into()) as u32;
        let mut bytes = [0; 20];
        bytes[0] = VERSION;
        bytes[1..5].copy_from_slice(&self.mmsi.map_or(0, |mmsi| mmsi.0).to_be_bytes());
        bytes[5..8].copy_from_slice(&self.mpp.map_or([0; 3], Mpp::as_bytes));
        bytes[8] = self.kind as u8;
        bytes[9] = self.position_source as u8;
        bytes[10] = flags.iter().rev().fold(0, |byte, &flag| byte << 1 | u8::from(flag));
        bytes[11] = self.incidents;
        bytes[12..16].copy_from_slice(&first_heard.to_be_bytes());
        bytes[16..18].copy_from_slice(&self.count.to_be_bytes());
        bytes
    }

    /// Decodes the field. `None` for zeros, or for another maker's use of it.
    pub fn from_bytes(bytes: &[u8; 20]) -> Option<Self> {
        use CasualtyKind::{Distress, Epirb, Mob, Sart};
        if bytes[0] != VERSION {
            return None;
        }
        let sources = [PositionSource::Beacon, PositionSource::OwnVessel, PositionSource::None];
        let flag = |bit: u8| bytes[10] >> bit & 1 == 1;
        Some(Self {
            mmsi: mmsi(&bytes[1..5]),
            mpp: Mpp::new(&bytes[5..8]),
            kind: [Mob, Sart, Epirb, Distress].into_iter().find(|kind| *kind as u8 == bytes[8])?,
            position_source: sources.into_iter().find(|source| *source as u8 == bytes[9])?,
            heard_by_ais: flag(0),
            heard_by_dsc: flag(1),
            own_crew: flag(2),
            lost: flag(3),
            clock_trusted: !flag(4),
            incidents: bytes[11],
            first_heard: Timestamp::from_second(number(&bytes[12..16]).into()).ok()?,
            count: number(&bytes[16..18]) as u16,
        })
    }
}
