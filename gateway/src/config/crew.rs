//! `[[crew]]`: whose beacon is whose.

use mobridge_model::settings::Problem;
use mobridge_protocols::Mpp;
use mobridge_rules::watch::{BeaconId, CrewBeacon};
use serde::Deserialize;

use super::number_or_text::NumberOrText;

const MAX_NAME_CHARS: usize = 40;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CrewConfig {
    name: Name,
    mmsi: Identity,
    mpp: Option<MppKey>,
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

impl CrewConfig {
    pub fn member(&self) -> CrewBeacon {
        CrewBeacon { name: self.name.0.clone(), beacon: self.beacon() }
    }

    fn beacon(&self) -> BeaconId {
        BeaconId { mpp: self.mmsi.0.mpp.or(self.mpp.map(|key| key.0)), ..self.mmsi.0 }
    }
}

pub fn check(crew: &[CrewConfig]) -> Vec<(usize, Problem)> {
    let mut problems = Vec::new();
    for (index, member) in crew.iter().enumerate() {
        if member.mpp.is_some_and(|key| Some(key.0) != member.beacon().mpp) {
            let message = "the 12 characters of `mmsi` hold another MPP; remove this line".into();
            problems.push((index, Problem { key: "mpp", message }));
        }
        if let Some(other) =
            crew[..index].iter().find(|other| other.beacon().could_be(member.beacon()))
        {
            let message = format!(
                "this is already the beacon of {}; if two beacons share nine digits, give each its `mpp`",
                other.name.0
            );
            problems.push((index, Problem { key: "mmsi", message }));
        }
    }
    problems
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
