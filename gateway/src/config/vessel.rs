//! `[vessel]` and `[alarms]`: who we are, and which alerts of others we relay.

use std::time::Duration;

use mobridge_model::settings::Number;
use mobridge_protocols::{Metres, Mmsi};
use mobridge_rules::watch::Options;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use super::number_or_text::NumberOrText;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VesselConfig {
    #[serde(deserialize_with = "own_mmsi")]
    pub mmsi: Mmsi,
    #[serde(default)]
    pub groups: Vec<Group>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AlarmsConfig {
    pub relay_other_ships: bool,
    pub relay_third_parties: bool,
    /// No place on Earth is further away than 10,800 NM.
    pub max_range_nm: Number<0, 10_800, { Options::DEFAULT_MAX_RANGE_NM }>,
    /// Up to a year.
    pub max_age_minutes: Number<0, 525_600, { Options::DEFAULT_MAX_AGE_MINUTES }>,
}

impl AlarmsConfig {
    pub(super) fn max_range(&self) -> Option<Metres> {
        let miles = self.max_range_nm.0;
        (miles > 0).then(|| Metres(f64::from(miles) * Metres::NAUTICAL_MILE.0))
    }

    pub(super) fn max_age(&self) -> Option<Duration> {
        let minutes = self.max_age_minutes.0;
        (minutes > 0).then(|| Duration::from_secs(60) * minutes)
    }
}

/// A DSC group's identity, `0MIDXXXXX`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "NumberOrText")]
pub struct Group(pub Mmsi);

fn own_mmsi<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Mmsi, D::Error> {
    let mmsi = NumberOrText::deserialize(deserializer)?.nine_digits().map_err(D::Error::custom)?;
    if mmsi.0 < 100_000_000 || mmsi.0 / 10_000_000 == 97 {
        let remedy = "write own vessel's MMSI, from its radio licence";
        return Err(D::Error::custom(format!(
            "{mmsi} is a beacon's, a group's or a coast station's; {remedy}"
        )));
    }
    Ok(mmsi)
}

impl TryFrom<NumberOrText> for Group {
    type Error = &'static str;

    fn try_from(written: NumberOrText) -> Result<Self, Self::Error> {
        let number =
            written.compact().parse().ok().filter(|n| (10_000_000..100_000_000).contains(n));
        number
            .map(|n| Self(Mmsi(n)))
            .ok_or("a group's MMSI starts with one 0; write it as \"041212345\"")
    }
}
