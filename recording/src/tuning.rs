//! The rate, centre frequency and crystal error of an IQ recording.

use anyhow::{Context, ensure};
use mobridge_modem::Band;

/// How the receiver was set, which bare samples do not say.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
pub struct Tuning {
    /// IQ: samples a second, such as 2400000 or 2.4M
    #[cfg_attr(feature = "clap", arg(long, value_name = "HZ", value_parser = parse_hertz))]
    pub rate: Option<u32>,
    /// IQ: the frequency that the receiver was tuned to, such as 161500000 or 161.5M
    #[cfg_attr(feature = "clap", arg(long, alias = "center", value_name = "HZ", value_parser = parse_hertz))]
    pub centre: Option<u32>,
    /// IQ: how fast the receiver's crystal was, in parts per million
    #[cfg_attr(feature = "clap", arg(long, allow_negative_numbers = true, value_parser = parse_ppm))]
    pub ppm: Option<f64>,
}

impl Tuning {
    /// The band that was recorded. A WAV header may supply the rate.
    pub(crate) fn band(&self, rate_in_header: Option<u32>) -> anyhow::Result<Band> {
        if let Some((given, header)) = self.rate.zip(rate_in_header) {
            ensure!(given == header, "its header gives a rate of {header}: leave out --rate");
        }
        let (rate, centre) = self.rate.or(rate_in_header).zip(self.centre).context(
            "IQ does not say how it was recorded: give --rate HZ and --centre HZ, \
             such as --rate 2400000 --centre 161500000",
        )?;
        Ok(Band::new(rate, centre)?.corrected(self.ppm.unwrap_or(0.0))?)
    }
}

#[cfg(any(test, feature = "clap"))]
fn parse_hertz(text: &str) -> Result<u32, &'static str> {
    let text = text.replace('_', "").to_ascii_lowercase();
    let text = text.trim_end_matches("hz").trim();
    let (number, unit) = match (text.strip_suffix('k'), text.strip_suffix('m')) {
        (Some(number), _) => (number, 1e3),
        (_, Some(number)) => (number, 1e6),
        _ => (text, 1.0),
    };
    let hz = number.trim().parse().ok().map(|number: f64| number * unit);
    let hz = hz.filter(|hz| (1e3..=4e9).contains(hz));
    hz.map(|hz| hz.round() as u32).ok_or("give it in hertz, such as 96000, 96k or 161.5M")
}

#[cfg(feature = "clap")]
fn parse_ppm(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|ppm: &f64| ppm.abs() <= 300.0).ok_or("give a number from -300 to 300")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hertz_are_read_as_people_write_them() {
        for text in ["2400000", "2_400_000", "2.4M", "2400k", "2.4e6", "2.4 MHz", "2400000.0"] {
            assert_eq!(parse_hertz(text), Ok(2_400_000), "{text}");
        }
        for text in ["", "162.025", "-96000", "nan", "inf", "5e9", "fast"] {
            assert!(parse_hertz(text).is_err(), "{text}");
        }
    }
}
