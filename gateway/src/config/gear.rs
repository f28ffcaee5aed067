//! `[gear]`: own net buoys, and when a marker is worth a notice.

use std::time::Duration;

use mobridge_model::settings::Number;
use mobridge_protocols::{Metres, Mmsi};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use super::crew::Name;
use super::number_or_text::NumberOrText;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GearConfig {
    #[serde(rename = "buoy")]
    pub buoys: Vec<Buoy>,
    adrift_m: Number<0, 100_000, 500>,
    silent_minutes: Number<1, 10_080, 30>,
    /// The voltage at which a battery is low. Buoys that show volts have batteries of all kinds, so
    /// there is no default.
    pub low_volts: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Buoy {
    #[serde(deserialize_with = "any_mmsi")]
    pub mmsi: Mmsi,
    name: Option<Name>,
}

impl GearConfig {
    pub fn buoy(&self, mmsi: Mmsi) -> Option<&Buoy> {
        self.buoys.iter().find(|buoy| buoy.mmsi == mmsi)
    }

    /// How far gear may move before it is adrift. `None` for gear that is meant to drift.
    pub fn adrift(&self) -> Option<Metres> {
        (self.adrift_m.0 > 0).then(|| Metres(self.adrift_m.0.into()))
    }

    pub fn silence(&self) -> Duration {
        self.silent_minutes.seconds() * 60
    }
}

impl Buoy {
    pub fn name(&self) -> Option<String> {
        self.name.as_ref().map(|name| name.0.clone())
    }
}

/// Reads a buoy's number, which follows no rule and may be short.
fn any_mmsi<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Mmsi, D::Error> {
    let number = NumberOrText::deserialize(deserializer)?
        .compact()
        .parse()
        .ok()
        .filter(|number| *number < 1 << 30);
    number.map(Mmsi).ok_or_else(|| D::Error::custom("write the buoy's MMSI, as the plot shows it"))
}
