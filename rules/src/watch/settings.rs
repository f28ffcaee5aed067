//! What the watch knows of own vessel and its crew.

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;
use std::time::Duration;

use mobridge_protocols::beidou::CardId;
use mobridge_protocols::{Metres, Mmsi, Mpp};
use serde::{Deserialize, Serialize};

use super::origin::Origin;

#[derive(Clone, Debug)]
pub struct Settings {
    pub vessel: Mmsi,
    /// The DSC groups that own vessel belongs to.
    pub groups: Vec<Mmsi>,
    pub crew: Vec<CrewBeacon>,
    pub relay: Relayed,
}

/// The settings that [`Settings`] has no place for.
#[derive(Clone, Debug)]
pub struct Options {
    /// The crew's BeiDou beacons.
    pub crew_cards: Vec<CrewCard>,
    /// A beacon further than this from own ship is held. `None` for no limit.
    pub max_range: Option<Metres>,
    /// A message stamped longer ago than this is held. `None` for no limit.
    pub max_age: Option<Duration>,
}

impl Options {
    pub const DEFAULT_MAX_RANGE_NM: u32 = 100;
    pub const DEFAULT_MAX_AGE_MINUTES: u32 = 15;
}

impl Default for Options {
    fn default() -> Self {
        Self {
            crew_cards: Vec::new(),
            max_range: Some(Metres(
                f64::from(Self::DEFAULT_MAX_RANGE_NM) * Metres::NAUTICAL_MILE.0,
            )),
            max_age: Some(Duration::from_secs(60) * Self::DEFAULT_MAX_AGE_MINUTES),
        }
    }
}

#[derive(Clone, Debug)]
pub struct CrewCard {
    pub name: String,
    pub card: CardId,
}

/// All of the watch's settings.
#[derive(Clone, Debug)]
pub(super) struct Policy {
    pub settings: Settings,
    pub options: Options,
}

impl Policy {
    pub(super) fn owner_of(&self, card: CardId) -> Option<&str> {
        let owner = self.options.crew_cards.iter().find(|member| member.card == card);
        owner.map(|member| member.name.as_str())
    }

    /// The beacon and the card of each crew member who has one of each.
    pub(super) fn beacons_with_cards(&self) -> impl Iterator<Item = (BeaconId, CardId)> {
        let cards = &self.options.crew_cards;
        cards.iter().filter_map(move |owner| {
            let mut beacons = self.crew.iter().filter(|member| member.name == owner.name);
            let beacon = beacons.next()?.beacon;
            let has_one_card = cards.iter().filter(|other| other.name == owner.name).count() == 1;
            (has_one_card && beacons.next().is_none()).then_some((beacon, owner.card))
        })
    }
}

impl Deref for Policy {
    type Target = Settings;

    fn deref(&self) -> &Settings {
        &self.settings
    }
}

/// Which incidents go by BeiDou.
#[derive(Clone, Copy, Debug)]
pub struct Relayed {
    pub beacons: bool,
    pub other_ships: bool,
    pub third_parties: bool,
}

#[derive(Clone, Debug)]
pub struct CrewBeacon {
    pub name: String,
    pub beacon: BeaconId,
}

/// Nine digits, and the MPP where it is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BeaconId {
    pub mmsi: Mmsi,
    pub mpp: Option<Mpp>,
}

impl Settings {
    /// No crew list, and the default choice of what is relayed.
    pub fn new(vessel: Mmsi) -> Self {
        let relay = Relayed { beacons: true, other_ships: false, third_parties: false };
        Self { vessel, groups: Vec::new(), crew: Vec::new(), relay }
    }

    pub(super) fn answers_to(&self, address: Mmsi) -> bool {
        address == self.vessel || self.groups.contains(&address)
    }

    pub(super) fn relays(&self, origin: Origin) -> bool {
        match origin {
            Origin::Beacon => self.relay.beacons,
            Origin::OtherShip => self.relay.other_ships,
            Origin::ThirdParty => self.relay.third_parties,
        }
    }

    pub(super) fn lists(&self, beacon: BeaconId) -> bool {
        self.crew.iter().any(|member| member.beacon.could_be(beacon))
    }

    pub(super) fn lists_exactly(&self, beacon: BeaconId) -> bool {
        self.crew.iter().any(|member| member.beacon == beacon)
    }

    /// Everyone whose beacon it could be: until the MPP is heard, that can be two people.
    pub(super) fn name_of(&self, beacon: BeaconId) -> Option<String> {
        let owners = self.crew.iter().filter(|member| member.beacon.could_be(beacon));
        owners.map(|member| member.name.clone()).reduce(|names, name| names + " / " + &name)
    }

    /// The beacons meant by a crew member's name or an identity.
    pub fn beacons_called(&self, name: &str) -> Result<Vec<BeaconId>, String> {
        let named = |member: &&CrewBeacon| member.name.to_lowercase() == name.trim().to_lowercase();
        let listed: Vec<_> = self.crew.iter().filter(named).map(|member| member.beacon).collect();
        if listed.is_empty() {
            let beacon = name
                .parse()
                .map_err(|rule| format!("{name:?} is not in the crew list, and {rule}"))?;
            return Ok(vec![beacon]);
        }
        Ok(listed)
    }
}

impl BeaconId {
    pub fn could_be(self, other: Self) -> bool {
        self.mmsi == other.mmsi && self.mpp.zip(other.mpp).is_none_or(|(a, b)| a == b)
    }
}

impl fmt::Display for BeaconId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.mpp {
            Some(mpp) => f.write_str(&mpp.full_identity(self.mmsi)),
            None => self.mmsi.fmt(f),
        }
    }
}

impl FromStr for BeaconId {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_ascii_uppercase();
        let read = || {
            let (digits, mpp) = match text.len() {
                9 => (text.clone(), None),
                12 => {
                    let mpp = Mpp::new(text.get(5..8)?.as_bytes())?;
                    ([text.get(..5)?, text.get(8..)?].concat(), Some(mpp))
                }
                _ => return None,
            };
            let mmsi = Mmsi(digits.parse().ok()?);
            mmsi.beacon_kind().map(|_| Self { mmsi, mpp })
        };
        read().ok_or(
            "a beacon's identity is 9 digits or 12 characters, and starts with 970, 972 or 974",
        )
    }
}
