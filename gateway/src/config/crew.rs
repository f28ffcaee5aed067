//! `[[crew]]`: whose beacon is whose.

use mobridge_model::settings::Problem;
use mobridge_protocols::beidou::CardId;
use mobridge_protocols::{Mmsi, Mpp};
use mobridge_rules::watch::{BeaconId, CrewBeacon, CrewCard};
use serde::Deserialize;

use super::number_or_text::NumberOrText;

const MAX_NAME_CHARS: usize = 40;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CrewConfig {
    name: Name,
    mmsi: Option<Identity>,
    mpp: Option<MppKey>,
    card: Option<Card>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Name(pub String);

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "NumberOrText")]
struct Identity(BeaconId);

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "NumberOrText")]
struct MppKey(Mpp);

/// The ID of a BeiDou beacon's card.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "NumberOrText")]
struct Card(CardId);

impl CrewConfig {
    /// The member's AIS or DSC beacon. For one who has only a card its MMSI is 0, as no beacon's is.
    pub fn member(&self) -> CrewBeacon {
        let beacon = self.beacon().unwrap_or(BeaconId { mmsi: Mmsi(0), mpp: None });
        CrewBeacon { name: self.name.0.clone(), beacon }
    }

    pub(super) fn vhf_beacon(&self) -> Option<CrewBeacon> {
        self.mmsi.map(|_| self.member())
    }

    pub(super) fn beidou_beacon(&self) -> Option<CrewCard> {
        self.card.map(|card| CrewCard { name: self.name.0.clone(), card: card.0 })
    }

    fn beacon(&self) -> Option<BeaconId> {
        let written = self.mmsi?.0;
        Some(BeaconId { mpp: written.mpp.or(self.mpp.map(|key| key.0)), ..written })
    }
}

pub fn check(crew: &[CrewConfig]) -> Vec<(usize, Problem)> {
    let mut problems = Vec::new();
    for (index, member) in crew.iter().enumerate() {
        let mut report = |key, message: String| problems.push((index, Problem { key, message }));
        let earlier = &crew[..index];
        if member.card.is_some()
            && let Some(other) = earlier.iter().find(|other| other.card == member.card)
        {
            report("card", format!("this is already the card of {}", other.name.0));
        }
        let Some(beacon) = member.beacon() else {
            if member.card.is_none() {
                let remedy = "add `mmsi` for an AIS or DSC beacon, or `card` for a BeiDou one";
                report("mmsi", format!("{} has no beacon; {remedy}", member.name.0));
            } else if member.mpp.is_some() {
                report("mpp", "an MPP belongs to an `mmsi`; add that, or remove this line".into());
            }
            continue;
        };
        if member.mpp.is_some_and(|key| Some(key.0) != beacon.mpp) {
            report("mpp", "the 12 characters of `mmsi` hold another MPP; remove this line".into());
        }
        let shares = |other: &&CrewConfig| other.beacon().is_some_and(|it| it.could_be(beacon));
        if let Some(other) = earlier.iter().find(shares) {
            let remedy = "if two beacons share nine digits, give each its `mpp`";
            report("mmsi", format!("this is already the beacon of {}; {remedy}", other.name.0));
        }
    }
    problems
}

impl TryFrom<NumberOrText> for Card {
    type Error = &'static str;

    fn try_from(written: NumberOrText) -> Result<Self, Self::Error> {
        let card = written.compact().parse().ok().and_then(CardId::new);
        card.map(Self).ok_or("a BeiDou card's ID is 1 to 16777215; copy it from the beacon's label")
    }
}

impl TryFrom<String> for Name {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let name = name.trim();
        let fits = (1..=MAX_NAME_CHARS).contains(&name.chars().count())
            && !name.contains(char::is_control);
        fits.then(|| Self(name.into()))
            .ok_or(format!("write a name of 1 to {MAX_NAME_CHARS} characters, on one line"))
    }
}

impl TryFrom<NumberOrText> for Identity {
    type Error = String;

    fn try_from(written: NumberOrText) -> Result<Self, String> {
        written
            .compact()
            .parse()
            .map(Self)
            .map_err(|rule| format!("{rule}; copy it from the beacon's label"))
    }
}

impl TryFrom<NumberOrText> for MppKey {
    type Error = &'static str;

    fn try_from(written: NumberOrText) -> Result<Self, Self::Error> {
        written.compact().to_ascii_uppercase().try_into().map(Self)
    }
}
