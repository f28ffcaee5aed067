//! An SDR's samples: bare, or in a two-channel WAV file.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use mobridge_model::input::Input;
use mobridge_modem::{Band, IqReceiver, SampleFormat, TOLERATED_PPM};

use super::opened::{CHUNK, Opened};
use super::reading::Reading;
use super::wav::{self, Wav};
use super::{Format, Record};

/// A message's time is known to one step.
const STEPS_A_SECOND: usize = 50;

/// How the receiver was set, which bare samples do not say.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
pub struct Tuning {
    /// IQ: samples a second, such as 2400000 or 2.4M
    #[cfg_attr(feature = "clap", arg(long, value_name = "HZ", value_parser = hertz))]
    pub rate: Option<u32>,
    /// IQ: the frequency that the receiver was tuned to, such as 161500000 or 161.5M
    #[cfg_attr(feature = "clap", arg(long, alias = "center", value_name = "HZ", value_parser = hertz))]
    pub centre: Option<u32>,
    /// IQ: how fast the receiver's crystal was, in parts per million
    #[cfg_attr(feature = "clap", arg(long, allow_negative_numbers = true, value_parser = ppm))]
    pub ppm: Option<f64>,
}

impl Tuning {
    fn band(&self, rate_in_header: Option<u32>) -> anyhow::Result<Band> {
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

/// Each file begins `at` the end of the last.
pub fn read(
    mut file: Opened,
    format: SampleFormat,
    tuning: &Tuning,
    at: &mut Duration,
    reading: &mut Reading,
) -> anyhow::Result<()> {
    let (name, before) = (file.name.clone(), reading.summary.messages());
    let unreadable = || format!("cannot read {name}");
    let error_ppm = if wav::is_wav(&file.head) {
        let mut wav = Wav::open(&mut file).with_context(unreadable)?;
        ensure!(
            wav.layout.channels == 2,
            "{name} is not I and Q, which take two channels: try --format ais-audio or dsc-audio"
        );
        let band = tuning.band(Some(wav.layout.rate)).with_context(unreadable)?;
        let error_ppm = play(band, SampleFormat::F32, at, reading, |bytes, samples| {
            wav.advance(samples).with_context(unreadable)?;
            let parts = wav.channel(0).zip(wav.channel(1)).flat_map(<[f32; 2]>::from);
            *bytes = parts.flat_map(f32::to_le_bytes).collect();
            Ok(())
        })?;
        file.cut_short |= wav.is_cut_short();
        error_ppm
    } else {
        play(tuning.band(None).with_context(unreadable)?, format, at, reading, |bytes, samples| {
            bytes.resize(CHUNK.min(samples * format.bytes()), 0);
            file.read_some(bytes).map(|length| bytes.truncate(length))
        })?
    };
    reading.close(&file);
    if let Some(error) = error_ppm.filter(|error| error.abs() > TOLERATED_PPM) {
        let ppm = tuning.ppm.unwrap_or(0.0) + f64::from(error);
        reading.summary.note(format!("{name} was recorded off tune: try --ppm {ppm:.0}"));
    } else if reading.summary.messages() == before && !file.head.is_empty() {
        let question = match likeliest_format(&file.head) {
            Some(likely) if likely.samples() != Some(format) => format!("is it {likely}?"),
            _ => "are --rate and --centre right?".into(),
        };
        reading.summary.note(format!("nothing was heard in {name}: {question}"));
    }
    Ok(())
}

/// `fill` puts up to so many samples in the buffer, and none at the end. Gives the tuning error.
fn play(
    band: Band,
    format: SampleFormat,
    at: &mut Duration,
    reading: &mut Reading,
    mut fill: impl FnMut(&mut Vec<u8>, usize) -> anyhow::Result<()>,
) -> anyhow::Result<Option<f32>> {
    let (mut receiver, name, start) = (IqReceiver::new(band, format), Arc::from("sdr"), *at);
    let (mut bytes, mut found) = (Vec::new(), Vec::new());
    loop {
        reading.pause()?;
        fill(&mut bytes, band.rate() as usize / STEPS_A_SECOND)?;
        match bytes.as_slice() {
            [] => receiver.finish(&mut found),
            bytes => receiver.push(bytes, &mut found),
        }
        *at = start + receiver.elapsed();
        for reception in found.drain(..) {
            let input = Input::heard(reception, &name);
            reading.record(Record { input, at: Some(*at), utc: None })?;
        }
        if bytes.is_empty() {
            reading.summary.signal = *at;
            return Ok(receiver.error_ppm());
        }
    }
}

/// A receiver is kept well short of full scale, which shows in the top byte of each number.
fn likeliest_format(head: &[u8]) -> Option<Format> {
    let nearly_all = |width: usize, fits: fn(u8) -> bool| {
        let tops = head.iter().skip(width - 1).step_by(width);
        10 * tops.filter(|&&top| fits(top)).count() > 9 * head.len() / width
    };
    let tests = [
        (Format::Cu8, nearly_all(1, |byte| (64..192).contains(&byte))),
        (Format::Cs16, nearly_all(2, |top| top.cast_signed().unsigned_abs() < 48)),
        (Format::Cf32, nearly_all(4, |top| (0x34..0x48).contains(&(top & 0x7F)))),
    ];
    tests.into_iter().find(|&(_, fits)| fits && !wav::is_wav(head)).map(|(format, _)| format)
}

#[cfg(any(test, feature = "clap"))]
fn hertz(text: &str) -> Result<u32, &'static str> {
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
fn ppm(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|ppm: &f64| ppm.abs() <= 300.0).ok_or("give a number from -300 to 300")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hertz_are_read_as_people_write_them() {
        for text in ["2400000", "2_400_000", "2.4M", "2400k", "2.4e6", "2.4 MHz", "2400000.0"] {
            assert_eq!(hertz(text), Ok(2_400_000), "{text}");
        }
        for text in ["", "162.025", "-96000", "nan", "inf", "5e9", "fast"] {
            assert!(hertz(text).is_err(), "{text}");
        }
    }

    #[test]
    fn noise_shows_its_sample_format() {
        let mut rng = fastrand::Rng::with_seed(1);
        let noise: Vec<f32> = (0..4000).map(|_| (rng.f32() - 0.5) / 4.0).collect();
        let bytes = |write: fn(&f32) -> Vec<u8>| noise.iter().flat_map(write).collect::<Vec<_>>();
        for (format, head) in [
            (Format::Cu8, bytes(|value| vec![(value * 128.0 + 128.0) as u8])),
            (Format::Cs16, bytes(|value| ((value * 32_768.0) as i16).to_le_bytes().into())),
            (Format::Cf32, bytes(|value| value.to_le_bytes().into())),
        ] {
            assert_eq!(likeliest_format(&head), Some(format));
        }
    }
}
