//! AIS and AMRD from a discriminator's audio.

use std::f64::consts::PI;
use std::time::Duration;

use mobridge_protocols::{Channel, Reception};

use super::slicer::{self, KNOWN};
use super::stream::{Demodulator, Found, RATE, SAMPLES_A_SYMBOL, Start, Stream};
use super::sync::{self, PREAMBLE_LEVELS, PREAMBLES};
use super::trace::{Symbols, Trace, Traces};
use crate::lanes::{Lanes, dot};

/// The least correlation of the audio with a preamble that counts as a start. Noise reaches it
/// about ten times a second.
const LEAST_CORRELATION: f32 = 0.68;
/// The low-pass cutoff. A discriminator's noise grows with frequency, and the levels need no more
/// bandwidth.
const CUTOFF_HZ: f64 = 6000.0;
/// Seconds either side of a sample that the low-pass filter reaches.
const REACH: f64 = 3.0 / 9600.0;
/// The fractions of an input sample that the filter is worked out for.
const PHASES: usize = 32;
const LARGEST_SAMPLE: f32 = 1e12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("AIS needs audio of 11,025 to 768,000 samples a second, not {0}")]
pub struct AisRateError(u32);

/// Reads one channel's audio, at any scale and in either polarity.
#[derive(Debug)]
pub struct AisAudio {
    reader: AudioReader,
    traces: Traces,
}

impl AisAudio {
    pub fn new(channel: Channel, rate: u32) -> Result<Self, AisRateError> {
        if !(11_025..=768_000).contains(&rate) {
            return Err(AisRateError(rate));
        }
        Ok(Self { reader: AudioReader::new(channel, rate), traces: Traces::new(channel, RATE) })
    }

    /// Appends the clean frames that these samples complete.
    pub fn push(&mut self, samples: &[f32], heard: &mut Vec<Reception>) {
        for piece in samples.chunks(4096) {
            self.reader.push(piece, heard);
            self.keep_traces();
        }
    }

    /// Flushes the decoder. Call it when the stream has ended, or samples were lost.
    pub fn finish(&mut self, heard: &mut Vec<Reception>) {
        self.reader.finish(heard);
        self.keep_traces();
    }

    /// Takes the traces for the [`Combiner`](crate::Combiner). `now` is the time of the last
    /// sample.
    pub fn traces(&mut self, now: Duration) -> Vec<Trace> {
        self.traces.collect(self.reader.stream.end(), now)
    }

    fn keep_traces(&mut self) {
        for Found { start, content, .. } in self.reader.stream.found() {
            self.traces.keep(start, content);
        }
    }
}

/// Audio at any rate to frames.
#[derive(Debug)]
pub(super) struct AudioReader {
    resampler: Resampler,
    pub stream: Stream<Correlator>,
}

impl AudioReader {
    /// By how many samples the stream's count is behind that of audio at [`RATE`].
    pub(super) const DELAY: i64 = (REACH * RATE as f64) as i64;

    pub(super) fn new(channel: Channel, rate: u32) -> Self {
        Self { resampler: Resampler::new(rate), stream: Stream::new(Correlator::new(), channel) }
    }

    pub(super) fn push(&mut self, samples: &[f32], heard: &mut Vec<Reception>) {
        self.stream.push(self.resampler.push(samples), heard);
    }

    pub(super) fn finish(&mut self, heard: &mut Vec<Reception>) {
        self.push(&vec![0.0; self.resampler.filters[0].len()], heard);
        self.stream.finish(heard);
    }
}

/// Low-passes the audio and brings it to five samples a level.
#[derive(Debug)]
struct Resampler {
    rate: u32,
    filters: Vec<Vec<f32>>,
    input: Vec<f32>,
    /// Where in the input the next output's filter begins, in [`RATE`]ths of a sample.
    position: u64,
}

impl Resampler {
    fn new(rate: u32) -> Self {
        let (hz, cutoff) = (f64::from(rate), CUTOFF_HZ.min(f64::from(rate) / 2.0));
        let reach = (REACH * hz).ceil();
        let filter = |phase: usize| {
            let tap = |tap: usize| {
                let samples = tap as f64 - reach - phase as f64 / PHASES as f64;
                let angle = 2.0 * PI * cutoff * samples / hz;
                let window = (PI / 2.0 * samples / (reach + 1.0)).cos().powi(2);
                (window * if angle == 0.0 { 1.0 } else { angle.sin() / angle }) as f32
            };
            (0..2 * reach as usize + 2).map(tap).collect()
        };
        Self { rate, filters: (0..PHASES).map(filter).collect(), input: Vec::new(), position: 0 }
    }

    fn push(&mut self, samples: &[f32]) -> Vec<f32> {
        const WHOLE: u64 = RATE as u64;
        self.input.extend(samples.iter().map(|&x| if x.abs() <= LARGEST_SAMPLE { x } else { 0.0 }));
        let (mut output, taps) = (Vec::new(), self.filters[0].len());
        while let Some(input) = self.input.get((self.position / WHOLE) as usize..)
            && input.len() >= taps
        {
            let filter = &self.filters[(self.position % WHOLE * PHASES as u64 / WHOLE) as usize];
            output.push(dot(input, filter));
            self.position += u64::from(self.rate);
        }
        self.input.drain(..(self.position / WHOLE) as usize);
        self.position %= WHOLE;
        output
    }
}

#[derive(Debug)]
pub(super) struct Correlator {
    /// The end of each of [`PREAMBLES`], with a mean of zero and a length of one.
    patterns: [Lanes<KNOWN>; 2],
}

impl Correlator {
    fn new() -> Self {
        let pattern = |preamble| {
            let levels = centred(Lanes::load(&sync::signs(preamble)[PREAMBLE_LEVELS - KNOWN..]));
            levels * (levels * levels).sum().sqrt().recip()
        };
        Self { patterns: PREAMBLES.map(pattern) }
    }

    /// The samples from `from` on at which a preamble may end. It judges rows of them side by side,
    /// and gives the last few unjudged.
    fn candidates(&self, samples: &[f32], from: usize) -> Vec<usize> {
        const ROW: usize = 8;
        const SPAN: usize = (KNOWN - 1) * SAMPLES_A_SYMBOL;
        /// The square of the least correlation, with room for rounding.
        const LEAST: f32 = 0.98 * LEAST_CORRELATION * LEAST_CORRELATION;
        let unjudged = samples.len() - (samples.len() - from) % ROW;
        let mut candidates = Vec::new();
        for first in (from..unjudged).step_by(ROW) {
            let span = &samples[first - SPAN..first + ROW];
            let zero = Lanes::<ROW>::load(span);
            let [mut sum, mut square, mut one, mut other] = [Lanes::ZERO; 4];
            for at in 1..KNOWN {
                let level = Lanes::load(&span[at * SAMPLES_A_SYMBOL..]) - zero;
                sum = sum + level;
                square = square + level * level;
                one = one + level * self.patterns[0].0[at];
                other = other + level * self.patterns[1].0[at];
            }
            let spread = square - sum * sum * (KNOWN as f32).recip();
            let excess = (one * one).max(other * other) - spread * LEAST;
            if excess.any_above(0.0) {
                candidates.extend(first..first + ROW);
            }
        }
        candidates.extend(unjudged..samples.len());
        candidates
    }
}

fn centred(values: Lanes<KNOWN>) -> Lanes<KNOWN> {
    values - Lanes([values.sum() / KNOWN as f32; KNOWN])
}

impl Demodulator for Correlator {
    type Sample = f32;
    /// The preamble that was sent.
    type Clue = u32;

    fn search(&mut self, samples: &[f32], from: usize, mut found: impl FnMut(Start<u32>)) {
        for last in self.candidates(samples, from) {
            let span = &samples[last - (KNOWN - 1) * SAMPLES_A_SYMBOL..=last];
            let mut levels = Lanes::ZERO;
            for (at, level) in levels.0.iter_mut().enumerate() {
                *level = span[at * SAMPLES_A_SYMBOL];
            }
            let levels = centred(levels);
            let length = (levels * levels).sum().sqrt();
            for (pattern, preamble) in self.patterns.into_iter().zip(PREAMBLES) {
                let product = (levels * pattern).sum();
                if product.abs() > LEAST_CORRELATION * length && length.is_normal() {
                    let clue = if product > 0.0 { preamble } else { !preamble };
                    let sample = last + SAMPLES_A_SYMBOL.div_ceil(2);
                    found(Start { sample, score: product.abs() / length, clue });
                }
            }
        }
    }

    fn demodulate(
        samples: &[f32],
        preamble: u32,
        count: usize,
        accept: impl FnMut(&Symbols) -> bool,
    ) -> Option<Symbols> {
        slicer::slice(samples, preamble, count, accept)
    }
}
