//! Maritime identities (ITU-R M.585-10).

mod beacon_text;
mod mid;
mod net_buoy;
mod station;
#[cfg(test)]
mod tests;

use std::fmt;

pub use beacon_text::{BeaconSignal, BeaconText};
pub use net_buoy::NetBuoy;
use serde::{Deserialize, Serialize};
pub(crate) use station::Sender;
pub use station::{Station, StationDetail};

/// A station's nine-digit identity. AIS has 30 bits for it, so a corrupt one can have ten digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Mmsi(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BeaconKind {
    Sart,
    Mob,
    Epirb,
}

impl Mmsi {
    /// The kind of beacon that has this identity, if any (annex 2, section 2).
    pub fn beacon_kind(self) -> Option<BeaconKind> {
        match self.0 / 1_000_000 {
            970 => Some(BeaconKind::Sart),
            972 => Some(BeaconKind::Mob),
            974 => Some(BeaconKind::Epirb),
            _ => None,
        }
    }
}

impl fmt::Display for Mmsi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:09}", self.0)
    }
}

/// The three characters that make a beacon's nine digits unique (annex 2, section 2.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Mpp([u8; 3]);

impl Mpp {
    /// `None` unless it is exactly three of A-Z and 0-9.
    pub fn new(ascii: &[u8]) -> Option<Self> {
        let characters: [u8; 3] = ascii.try_into().ok()?;
        let allowed = |c: &u8| c.is_ascii_uppercase() || c.is_ascii_digit();
        characters.iter().all(allowed).then_some(Self(characters))
    }

    pub fn as_bytes(self) -> [u8; 3] {
        self.0
    }

    /// The 12-character identity, `97TXXMPPYYYY`.
    pub fn full_identity(self, mmsi: Mmsi) -> String {
        format!("{:05}{self}{:04}", mmsi.0 / 10_000, mmsi.0 % 10_000)
    }
}

impl fmt::Display for Mpp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0.escape_ascii())
    }
}

impl TryFrom<String> for Mpp {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::new(text.as_bytes()).ok_or("an MPP is three characters of A-Z and 0-9")
    }
}

impl From<Mpp> for String {
    fn from(mpp: Mpp) -> Self {
        mpp.to_string()
    }
}
