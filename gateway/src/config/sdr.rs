//! The keys of an `rtl-tcp://` input, and where it tunes without them.

use mobridge_model::settings::Problem;
use mobridge_modem::Band;
use mobridge_protocols::Channel;
use serde::Deserialize;

use super::input::InputConfig;

/// The most that an RTL2832U gives without losing samples.
const WIDE_RATE: u32 = 2_400_000;
/// Enough for one channel. The rates of 300,000 and under let more aliases in.
const NARROW_RATE: u32 = 1_024_000;
/// Between AIS and channel 2006, and not midway, where each would be the other's mirror image.
const WIDE_CENTRE_HZ: u32 = 161_500_000;
const AIS_CENTRE_HZ: u32 = 162_000_000;
/// Keeps a lone channel clear of the spike and the noise at the centre.
const BESIDE_HZ: u32 = 100_000;
/// A dongle's own filter begins to fall off beyond this share of its rate.
const FLAT_SHARE: f64 = 0.8;

/// What the dongle is told.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dongle {
    pub band: Band,
    pub gain: Gain,
    pub ppm: i32,
}

impl InputConfig {
    pub fn dongle(&self) -> Result<Dongle, Problem> {
        let lone = self.channel.filter(|channel| matches!(channel, Channel::Dsc | Channel::Amrd));
        let usual_rate = if self.channel.is_some() { NARROW_RATE } else { WIDE_RATE };
        let rate = self.rate.map_or(usual_rate, |Rate(rate)| rate);
        let reach_hz = FLAT_SHARE * f64::from(rate / 2);
        let covers_all = reach_hz >= f64::from(WIDE_CENTRE_HZ - Channel::Amrd.centre_hz());
        let centre_hz = self.centre_hz.map(|Centre(hz)| hz).unwrap_or(match lone {
            Some(channel) => channel.centre_hz() + BESIDE_HZ.min(rate / 4),
            None if covers_all => WIDE_CENTRE_HZ,
            None => AIS_CENTRE_HZ,
        });
        let problem = |message| Problem { key: "centre_hz", message };
        let band = Band::new(rate, centre_hz).map_err(|error| problem(error.to_string()))?;
        if let Some(channel) = self.channel.filter(|&channel| !band.holds(channel)) {
            let hz = channel.centre_hz();
            return Err(problem(format!("{channel} is at {hz} Hz, outside this band; remove it")));
        }
        let ppm = self.ppm.map_or(0, |Ppm(ppm)| ppm);
        Ok(Dongle { band, gain: self.gain_db.unwrap_or_default(), ppm })
    }

    /// Those that are set, of the keys that only a dongle has.
    pub(super) fn dongle_keys(&self) -> impl Iterator<Item = &'static str> {
        let keys = [
            ("rate", self.rate.is_some()),
            ("centre_hz", self.centre_hz.is_some()),
            ("gain_db", self.gain_db.is_some()),
            ("ppm", self.ppm.is_some()),
        ];
        keys.into_iter().filter_map(|(key, is_set)| is_set.then_some(key))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "f64")]
pub(super) struct Rate(u32);

impl TryFrom<f64> for Rate {
    type Error = &'static str;

    /// Other SDRs speak the protocol too, so rates under an RTL-SDR's least are let through.
    fn try_from(rate: f64) -> Result<Self, Self::Error> {
        match rate.round() as u32 {
            rate @ (96_000..=300_000 | 900_001..=3_200_000) => Ok(Self(rate)),
            _ => Err("an RTL-SDR gives 225001 to 300000, or 900001 to 3200000 samples a second"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "f64")]
pub(super) struct Centre(u32);

impl TryFrom<f64> for Centre {
    type Error = &'static str;

    fn try_from(hz: f64) -> Result<Self, Self::Error> {
        let marine = (150e6..=170e6).contains(&hz);
        marine.then(|| Self(hz.round() as u32)).ok_or("give it in hertz, such as 161500000")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "f64")]
pub(super) struct Ppm(i32);

impl TryFrom<f64> for Ppm {
    type Error = &'static str;

    fn try_from(ppm: f64) -> Result<Self, Self::Error> {
        let likely = ppm.abs() <= 300.0;
        likely.then(|| Self(ppm.round() as i32)).ok_or("a crystal's error is -300 to 300 ppm")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "toml::Value")]
pub enum Gain {
    Auto,
    /// Of a decibel. The tuner takes a step near it.
    Tenths(u32),
}

impl Default for Gain {
    /// Fixed, since a tuner's own control follows the strongest station in megahertz of band.
    fn default() -> Self {
        Self::Tenths(420)
    }
}

impl TryFrom<toml::Value> for Gain {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        match value.as_float().or(value.as_integer().map(|db| db as f64)) {
            Some(db @ 0.0..=50.0) => Ok(Self::Tenths((db * 10.0).round() as u32)),
            _ if value.as_str() == Some("auto") => Ok(Self::Auto),
            _ => Err("the gain is 0 to 50 dB, or \"auto\""),
        }
    }
}

#[cfg(test)]
mod tests {
    use Channel::*;

    use super::*;
    use crate::config::input::check;

    fn input(keys: &str) -> Result<InputConfig, toml::de::Error> {
        toml::from_str(&format!("url = 'rtl-tcp://localhost'\n{keys}"))
    }

    #[test]
    fn the_defaults_cover_as_many_channels_as_the_rate_allows() {
        for (keys, rate, centre_hz, channels) in [
            ("", 2_400_000, 161_500_000, &[Ais1, Ais2, Amrd][..]),
            ("rate = 2.048e6", 2_048_000, 161_500_000, &[Ais1, Ais2, Amrd]),
            ("rate = 288000", 288_000, 162_000_000, &[Ais1, Ais2]),
            ("channel = 'dsc'", 1_024_000, 156_625_000, &[Dsc]),
            ("channel = 'dsc'\nrate = 240000", 240_000, 156_585_000, &[Dsc]),
            ("centre_hz = 156_000_000", 2_400_000, 156_000_000, &[Dsc]),
        ] {
            let band = input(keys).unwrap().dongle().unwrap().band;
            assert_eq!((band.rate(), band.centre_hz()), (rate, centre_hz), "{keys}");
            assert_eq!(band.channels().collect::<Vec<_>>(), channels, "{keys}");
        }
    }

    #[test]
    fn a_wrong_value_comes_with_its_remedy() {
        for (keys, remedy) in [
            ("rate = 500000", "900001 to 3200000"),
            ("centre_hz = 162.0", "in hertz"),
            ("gain_db = 420", "0 to 50"),
            ("gain_db = 'max'", "\"auto\""),
            ("ppm = nan", "-300 to 300"),
        ] {
            let error = input(keys).unwrap_err();
            assert!(error.message().contains(remedy), "{keys}: {error}");
        }
    }

    #[test]
    fn a_band_without_its_channel_and_keys_of_the_wrong_kind_are_problems() {
        let mut inputs =
            ["centre_hz = 159e6", "centre_hz = 162e6\nchannel = 'dsc'", "silence_s = 9"]
                .map(|keys| input(keys).unwrap())
                .to_vec();
        inputs.push(toml::from_str("url = '-'\nppm = 3").unwrap());
        let keys: Vec<_> = inputs.chunks(1).flat_map(check).map(|(_, found)| found.key).collect();
        assert_eq!(keys, ["centre_hz", "centre_hz", "silence_s", "ppm"]);
    }
}
