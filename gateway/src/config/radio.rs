//! `[[radio]]`: one Si446x and the channel that it listens to.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use mobridge_drivers::si446x::linux::Wiring;
use mobridge_drivers::si446x::{ImageCalibration, Oscillator, Override, Reference, Settings};
use mobridge_model::settings::Problem;
use mobridge_protocols::Channel;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RadioConfig {
    pub channel: Channel,
    spi: PathBuf,
    #[serde(default)]
    spi_hz: SpiClock,
    #[serde(default = "default_gpio_chip")]
    gpio_chip: PathBuf,
    sdn_line: Option<u32>,
    #[serde(default)]
    reference_mhz: ReferenceMhz,
    #[serde(default)]
    oscillator: OscillatorName,
    pub patch: Option<PathBuf>,
    #[serde(default)]
    image_calibration: bool,
    #[serde(default)]
    refresh_s: Refresh,
    #[serde(default)]
    gain_db: Gain,
    #[serde(default)]
    properties: Overrides,
}

impl RadioConfig {
    pub fn wiring(&self) -> Wiring {
        let sdn = self.sdn_line.map(|line| (self.gpio_chip.clone(), line));
        Wiring { spi: self.spi.clone(), spi_hz: self.spi_hz.0, sdn }
    }

    /// The chip's settings, without the patch, which is in a file.
    pub fn settings(&self) -> Settings {
        Settings {
            channel: self.channel,
            reference: self.reference_mhz.0,
            oscillator: match self.oscillator {
                OscillatorName::Crystal => Oscillator::Crystal,
                OscillatorName::Tcxo => Oscillator::Tcxo,
            },
            patch: None,
            image_calibration: if self.image_calibration {
                ImageCalibration::Run
            } else {
                ImageCalibration::Skip
            },
            overrides: self.properties.0.clone(),
            refresh: self.refresh_s.0,
        }
    }

    /// The gain between the antenna and the chip.
    pub fn gain_db(&self) -> f32 {
        self.gain_db.0
    }
}

/// Checks the radios. Each problem comes with the index of its radio.
pub fn check(radios: &[RadioConfig]) -> Vec<(usize, Problem)> {
    let mut problems = Vec::new();
    for (index, radio) in radios.iter().enumerate() {
        let mut report = |key, message: String| problems.push((index, Problem { key, message }));
        let mut earlier = radios[..index].iter();
        if earlier.clone().any(|other| other.channel == radio.channel) {
            let channel = radio.channel;
            report("channel", format!("two radios listen to {channel}: give each its own channel"));
        }
        if earlier.clone().any(|other| other.spi == radio.spi) {
            let device = radio.spi.display();
            report("spi", format!("two radios are on {device}: give each its own chip select"));
        }
        if let Some(line) = radio.sdn_line
            && earlier.any(|other| other.wiring().sdn == radio.wiring().sdn)
        {
            report("sdn_line", format!("two radios share line {line}: give each its own"));
        }
        if radio.patch.is_some() && radio.sdn_line.is_none() {
            report("patch", "a patch loads only after a reset: set `sdn_line` too".into());
        }
        if radio.image_calibration && radio.reference_mhz.0 != Reference::Mhz30 {
            report("image_calibration", "this needs a 30 MHz reference: remove it".into());
        }
    }
    problems
}

fn default_gpio_chip() -> PathBuf {
    "/dev/gpiochip0".into()
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum OscillatorName {
    #[default]
    Crystal,
    Tcxo,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "i64")]
struct SpiClock(u32);

impl Default for SpiClock {
    fn default() -> Self {
        Self(2_000_000)
    }
}

impl TryFrom<i64> for SpiClock {
    type Error = &'static str;

    fn try_from(hz: i64) -> Result<Self, Self::Error> {
        match hz {
            100_000..=10_000_000 => Ok(Self(hz as u32)),
            _ => Err("the chip's SPI clock is out of range: use 100000 to 10000000"),
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "f64")]
struct ReferenceMhz(Reference);

impl Default for ReferenceMhz {
    fn default() -> Self {
        Self(Reference::Mhz30)
    }
}

impl TryFrom<f64> for ReferenceMhz {
    type Error = &'static str;

    fn try_from(mhz: f64) -> Result<Self, Self::Error> {
        match mhz {
            26.0 => Ok(Self(Reference::Mhz26)),
            30.0 => Ok(Self(Reference::Mhz30)),
            _ => Err("there are modem settings for two references only: use 26 or 30"),
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "i64")]
struct Refresh(Option<Duration>);

impl Default for Refresh {
    fn default() -> Self {
        Self(Some(Duration::from_secs(3600)))
    }
}

impl TryFrom<i64> for Refresh {
    type Error = &'static str;

    fn try_from(seconds: i64) -> Result<Self, Self::Error> {
        match seconds {
            0 => Ok(Self(None)),
            60..=604_800 => Ok(Self(Some(Duration::from_secs(seconds as u64)))),
            _ => Err("a chip is deaf during a refresh: use 60 to 604800 seconds, or 0 for never"),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "f32")]
struct Gain(f32);

impl TryFrom<f32> for Gain {
    type Error = &'static str;

    fn try_from(db: f32) -> Result<Self, Self::Error> {
        (db.abs() <= 60.0).then_some(Self(db)).ok_or("no front end has such a gain: use -60 to 60")
    }
}

/// Chip properties set by hand, such as `{ "2050" = "14", "2027" = "03 F0" }`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "BTreeMap<String, String>")]
struct Overrides(Vec<Override>);

impl TryFrom<BTreeMap<String, String>> for Overrides {
    type Error = String;

    fn try_from(table: BTreeMap<String, String>) -> Result<Self, String> {
        let parse = |(address, values): (&String, &String)| {
            let Some(&[group, index]) = parse_hex(address).as_deref() else {
                return Err(format!("{address:?} is no property: write four hex digits, as 2050"));
            };
            let values = parse_hex(values).ok_or_else(|| {
                format!("{values:?} is not bytes: write pairs of hex digits, as \"03 F0\"")
            })?;
            Override::new(u16::from_be_bytes([group, index]), values).map_err(|e| e.to_string())
        };
        table.iter().map(parse).collect::<Result<_, _>>().map(Self)
    }
}

/// Reads pairs of hex digits, with or without `0x`, spaces and commas.
fn parse_hex(text: &str) -> Option<Vec<u8>> {
    let digit = |ascii: u8| char::from(ascii).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(pair[0])? << 4 | digit(*pair.get(1)?)?) as u8);
    let words = text.split([' ', ',']).map(|word| word.trim_start_matches("0x"));
    words.flat_map(|word| word.as_bytes().chunks(2)).map(byte).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn radio(more: &str) -> Result<RadioConfig, String> {
        toml::from_str(&format!("channel = 'ais1'\nspi = '/dev/spidev0.0'\n{more}"))
            .map_err(|error| error.to_string())
    }

    #[test]
    fn overrides_are_hex_in_any_usual_spelling() {
        let expected = [Override::new(0x2027, vec![0x03, 0xF0]).unwrap()];
        for entry in ["2027 = '03 F0'", "0x2027 = '0x03, 0xf0'", "'2027' = '03f0'"] {
            let config = radio(&format!("properties = {{ {entry} }}")).unwrap();
            assert_eq!(config.settings().overrides, expected);
        }
    }

    #[test]
    fn a_bad_value_is_refused_with_its_line_and_remedy() {
        for (line, remedy) in [
            ("spi_hz = 20000000", "100000 to 10000000"),
            ("reference_mhz = 32", "26 or 30"),
            ("refresh_s = 5", "0 for never"),
            ("gain_db = nan", "-60 to 60"),
            ("oscillator = 'ocxo'", "`crystal` or `tcxo`"),
            ("properties = { 205 = '14' }", "four hex digits"),
            ("properties = { 2050 = '一' }", "pairs of hex digits"),
            ("properties = { 2201 = '7F' }", "only receives"),
        ] {
            let error = radio(line).unwrap_err();
            assert!(error.contains("line 3") && error.contains(remedy), "{error}");
        }
    }

    #[test]
    fn faults_across_keys_and_radios_are_found() {
        let first = radio("patch = 'p.h'\nreference_mhz = 26\nimage_calibration = true").unwrap();
        let wired = radio("sdn_line = 22").unwrap();
        let problems = check(&[first, wired.clone(), wired]);
        let found: Vec<_> =
            problems.iter().map(|(at, fault)| format!("{at} {}", fault.key)).collect();
        assert_eq!(
            found.join(", "),
            "0 patch, 0 image_calibration, 1 channel, 1 spi, 2 channel, 2 spi, 2 sdn_line"
        );
    }
}
