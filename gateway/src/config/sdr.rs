//! The keys of an `rtl-tcp://` input, and where it tunes without them.

use mobridge_model::settings::Problem;
use mobridge_modem::Band;
use mobridge_protocols::Channel;
use serde::Deserialize;

/// The most that an RTL2832U gives without losing samples.
const WIDE_RATE: u32 = 2_400_000;
/// Enough for one channel. The rates of 300,000 and under let more aliases in.
const NARROW_RATE: u32 = 1_024_000;
/// Between AIS and channel 2006, and not midway, where each would be the other's mirror image.
const WIDE_CENTRE_HZ: u32 = 161_500_000;
const AIS_CENTRE_HZ: u32 = 162_000_000;
/// Keeps a lone channel clear of the spike and the noise at the centre.
const LONE_CHANNEL_OFFSET_HZ: u32 = 100_000;
/// A dongle's own filter begins to fall off beyond this share of its rate.
const FLAT_SHARE: f64 = 0.8;

/// The settings that are sent to a dongle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dongle {
    pub band: Band,
    pub gain: Gain,
    pub ppm: i32,
}

/// The keys that only a dongle has, as the file gives them.
pub(super) struct DongleKeys {
    pub rate: Option<Rate>,
    pub centre_hz: Option<Centre>,
    pub gain_db: Option<Gain>,
    pub ppm: Option<Ppm>,
}

impl DongleKeys {
    /// Fills in the defaults. `channel` is the input's, which the band must hold.
    pub(super) fn tune(&self, channel: Option<Channel>) -> Result<Dongle, Problem> {
        let lone = channel.filter(|channel| matches!(channel, Channel::Dsc | Channel::Amrd));
        let usual_rate = if channel.is_some() { NARROW_RATE } else { WIDE_RATE };
        let rate = self.rate.map_or(usual_rate, |Rate(rate)| rate);
        let reach_hz = FLAT_SHARE * f64::from(rate / 2);
        let covers_all = reach_hz >= f64::from(WIDE_CENTRE_HZ - Channel::Amrd.centre_hz());
        let centre_hz = self.centre_hz.map(|Centre(hz)| hz).unwrap_or(match lone {
            Some(channel) => channel.centre_hz() + LONE_CHANNEL_OFFSET_HZ.min(rate / 4),
            None if covers_all => WIDE_CENTRE_HZ,
            None => AIS_CENTRE_HZ,
        });
        let problem = |message| Problem { key: "centre_hz", message };
        let band = Band::new(rate, centre_hz).map_err(|error| problem(error.to_string()))?;
        if let Some(channel) = channel.filter(|&channel| !band.holds(channel)) {
            let hz = channel.centre_hz();
            return Err(problem(format!("{channel} is at {hz} Hz, outside this band; remove it")));
        }
        let ppm = self.ppm.map_or(0, |Ppm(ppm)| ppm);
        Ok(Dongle { band, gain: self.gain_db.unwrap_or_default(), ppm })
    }

    /// The names of the keys that are set.
    pub(super) fn names_set(&self) -> impl Iterator<Item = &'static str> + use<> {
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
    /// The gain in tenths of a decibel. The tuner takes a step near it.
    Tenths(u32),
}

impl Default for Gain {
    /// A fixed gain, since a tuner's own control follows the strongest station in megahertz of
    /// band.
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
