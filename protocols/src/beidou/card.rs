//! The subscriber card in a module.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// A card's or a centre's address: 24 bits, and never 0, which stands for none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "i64")]
pub struct CardId(u32);

impl CardId {
    pub const fn new(id: u32) -> Option<Self> {
        if id > 0 && id < 1 << 24 { Some(Self(id)) } else { None }
    }

    pub fn get(self) -> u32 {
        self.0
    }
}

impl TryFrom<i64> for CardId {
    type Error = String;

    fn try_from(id: i64) -> Result<Self, String> {
        u32::try_from(id).ok().and_then(Self::new).ok_or_else(|| {
            format!("{id} is no BeiDou ID: use the number from your provider, 1 to 16777215")
        })
    }
}

impl fmt::Display for CardId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The sentences that a module speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Dialect {
    Beidou3,
    /// Protocol 2.1, which has no rescue request.
    Beidou2,
}

impl Dialect {
    /// The highest ID that it can address: 24 bits on BeiDou-3, and 21 on BeiDou-2.
    pub const fn highest_id(self) -> u32 {
        match self {
            Self::Beidou3 => (1 << 24) - 1,
            Self::Beidou2 => (1 << 21) - 1,
        }
    }

    /// A module might cut a longer ID short, and send to a stranger's card.
    pub fn can_address(self, id: CardId) -> bool {
        id.get() <= self.highest_id()
    }
}

/// The service flags of a BeiDou-3 card.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CardService {
    /// Whether it may use the regional service, which carries every request.
    pub regional: bool,
    /// The manual does not say which value means suspended, but every working card shows 0.
    pub suspended: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Card {
    pub id: CardId,
    pub dialect: Dialect,
    /// The least time between two transmissions.
    pub interval: Duration,
    /// Whether the card may use the rescue service.
    pub rescue: bool,
}
