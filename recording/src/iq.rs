//! Reads an SDR's IQ samples: bare, or in a two-channel WAV file.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use mobridge_model::input::Input;
use mobridge_modem::{Band, IqReceiver, SampleFormat, TOLERATED_PPM};

use crate::format::Format;
use crate::input_file::{CHUNK_BYTES, InputFile};
use crate::record::Record;
use crate::sink::Sink;
use crate::tuning::Tuning;
use crate::wav::{self, Wav};

/// Reads per second of signal. A message's time is accurate to one of them.
const STEPS_PER_SECOND: usize = 50;

/// Reads one file that begins at time `at`, and moves `at` to its end.
pub(crate) fn read(
    mut file: InputFile,
    format: SampleFormat,
    tuning: &Tuning,
    at: &mut Duration,
    sink: &mut Sink,
) -> anyhow::Result<()> {
    let name = file.name.clone();
    let messages_before = sink.summary.messages();
    let cannot_read = || format!("cannot read {name}");
    let error_ppm = if wav::is_wav(&file.head) {
        let mut wav = Wav::open(&mut file).with_context(cannot_read)?;
        ensure!(
            wav.layout.channels == 2,
            "{name} is not I and Q, which take two channels: try --format ais-audio or dsc-audio"
        );
        let band = tuning.band(Some(wav.layout.rate)).with_context(cannot_read)?;
        let error_ppm = demodulate(band, SampleFormat::F32, at, sink, |bytes, samples| {
            wav.read_frames(samples).with_context(cannot_read)?;
            let parts = wav.channel(0).zip(wav.channel(1)).flat_map(<[f32; 2]>::from);
            *bytes = parts.flat_map(f32::to_le_bytes).collect();
            Ok(())
        })?;
        file.cut_short |= wav.is_cut_short();
        error_ppm
    } else {
        demodulate(
            tuning.band(None).with_context(cannot_read)?,
            format,
            at,
            sink,
            |bytes, samples| {
                bytes.resize(CHUNK_BYTES.min(samples * format.bytes()), 0);
                let length = file.read_some(bytes)?;
                bytes.truncate(length);
                Ok(())
            },
        )?
    };
    sink.finish_file(&file);
    if let Some(error) = error_ppm.filter(|error| error.abs() > TOLERATED_PPM) {
        let ppm = tuning.ppm.unwrap_or(0.0) + f64::from(error);
        sink.summary.note(format!("{name} was recorded off tune: try --ppm {ppm:.0}"));
    } else if sink.summary.messages() == messages_before && !file.head.is_empty() {
        let question = match guess_format(&file.head) {
            Some(likely) if likely.sample_format() != Some(format) => format!("is it {likely}?"),
            _ => "are --rate and --centre right?".into(),
        };
        sink.summary.note(format!("nothing was heard in {name}: {question}"));
    }
    Ok(())
}

/// Demodulates a stream of samples, and returns the tuning error in ppm.
///
/// `fill` puts up to the given number of samples in the buffer, and empties it at the end.
fn demodulate(
    band: Band,
    format: SampleFormat,
    at: &mut Duration,
    sink: &mut Sink,
    mut fill: impl FnMut(&mut Vec<u8>, usize) -> anyhow::Result<()>,
) -> anyhow::Result<Option<f32>> {
    let mut receiver = IqReceiver::new(band, format);
    let name = Arc::from("sdr");
    let start = *at;
    let mut bytes = Vec::new();
    let mut found = Vec::new();
    loop {
        sink.before_read()?;
        fill(&mut bytes, band.rate() as usize / STEPS_PER_SECOND)?;
        match bytes.as_slice() {
            [] => receiver.finish(&mut found),
            bytes => receiver.push(bytes, &mut found),
        }
        *at = start + receiver.elapsed();
        for reception in found.drain(..) {
            let input = Input::heard(reception, &name);
            sink.record(Record { input, at: Some(*at), utc: None })?;
        }
        if bytes.is_empty() {
            sink.summary.signal_duration = *at;
            return Ok(receiver.error_ppm());
        }
    }
}

/// Guesses the sample format from the start of a file.
///
/// A receiver is kept well short of full scale, which shows in the top byte of each number.
fn guess_format(head: &[u8]) -> Option<Format> {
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

#[cfg(test)]
mod tests {
    use super::*;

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
            assert_eq!(guess_format(&head), Some(format));
        }
    }
}
