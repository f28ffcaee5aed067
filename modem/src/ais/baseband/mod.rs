//! Coherent GMSK from one channel's complex baseband.
//!
//! GMSK is very nearly a train of pulses, each a quarter turn from the last (Laurent, 1986).
//! [`search`] finds a preamble at any frequency, [`carrier`] refines time and frequency over the
//! whole frame, and [`phase`] follows the carrier's phase and gives each symbol its odds.
//! [`fallback`] reads the strong frames that are too far from GMSK, or from the channel, for that.

mod carrier;
mod fallback;
mod phase;
mod search;

use std::sync::LazyLock;
use std::time::Duration;

use mobridge_protocols::{Channel, Reception};
use num_complex::Complex32;

use self::fallback::Fallback;
use self::phase::Tracking;
use self::search::{Clue, Search};
use super::slicer;
use super::stream::{self, Demodulator, Start, Stream};
use super::trace::{Symbols, Trace};

/// Samples either side of a pulse's peak.
const PULSE_REACH: usize = 7;
/// The main Laurent pulse at BT 0.4, which is all but Gaussian.
static PULSE: LazyLock<[f32; 2 * PULSE_REACH + 1]> = LazyLock::new(|| {
    const WIDTH: f32 = 0.58 * stream::SAMPLES_A_SYMBOL as f32;
    std::array::from_fn(|tap| (-0.5 * ((tap as f32 - PULSE_REACH as f32) / WIDTH).powi(2)).exp())
});
/// The limit on a sample's size, at which squares of sums still fit an `f32`.
const LARGEST_SAMPLE: f32 = 1e12;
/// Eb/N0 in the preamble, as a ratio, from which it pays to allow for a poor transmitter.
const FAIR: f32 = 1.6;
/// The Eb/N0 from which a discriminator can read a transmitter whose phase follows no rule at all.
const STRONG: f32 = 6.0;

/// Reads AIS or AMRD from one channel, at any scale. A weak signal must be within 1.8 kHz.
#[derive(Debug)]
pub struct AisBaseband {
    coherent: Stream<Search>,
    fallback: Fallback,
}

impl AisBaseband {
    /// Samples a second.
    pub const RATE: u32 = stream::RATE;

    pub fn new(channel: Channel) -> Self {
        let coherent = Stream::new(Search::default(), channel);
        Self { fallback: Fallback::new(channel, coherent.end()), coherent }
    }

    /// Appends the clean frames that these samples complete.
    pub fn push(&mut self, samples: &[Complex32], heard: &mut Vec<Reception>) {
        let sane = |x: f32| if x.abs() <= LARGEST_SAMPLE { x } else { 0.0 };
        for piece in samples.chunks(stream::PIECE) {
            let piece: Vec<_> =
                piece.iter().map(|x| Complex32::new(sane(x.re), sane(x.im))).collect();
            self.coherent.push(piece.iter().copied(), heard);
            self.fallback.take(&piece, self.coherent.found());
            self.fallback.follow(self.coherent.settled(), heard);
        }
    }

    /// Flushes the decoder. Call it when the stream has ended, or samples were lost.
    pub fn finish(&mut self, heard: &mut Vec<Reception>) {
        self.coherent.finish(heard);
        self.fallback.take(&[], self.coherent.found());
        self.fallback.finish(self.coherent.end(), heard);
    }

    /// Takes the traces for the [`Combiner`](crate::Combiner). `now` is the time of the last
    /// sample.
    pub fn traces(&mut self, now: Duration) -> Vec<Trace> {
        self.fallback.traces(self.coherent.end(), now)
    }
}

impl Demodulator for Search {
    type Sample = Complex32;
    type Clue = Clue;

    fn search(&mut self, samples: &[Complex32], from: usize, found: impl FnMut(Start<Clue>)) {
        self.scan(samples, from, found);
    }

    fn demodulate(
        samples: &[Complex32],
        clue: Clue,
        count: usize,
        mut accept: impl FnMut(&Symbols) -> bool,
    ) -> Option<Symbols> {
        let pulses = carrier::recover(samples, clue, count)?;
        let mut best = phase::track(&pulses, Tracking::STEADY);
        if accept(&best.symbols) {
            return None;
        }
        if pulses.preamble_snr >= FAIR {
            let agile = phase::track(&pulses, Tracking::AGILE);
            if accept(&agile.symbols) {
                return None;
            }
            if agile.is_better_than(&best) {
                best = agile;
            }
        }
        if pulses.preamble_snr >= STRONG {
            let audio = discriminate(samples, clue.hz);
            slicer::slice(&audio, clue.levels, count, accept);
        }
        Some(best.symbols)
    }
}

/// The turn of phase over most of a symbol, about each sample.
fn discriminate(samples: &[Complex32], hz: f32) -> Vec<f32> {
    const STEP: usize = stream::SAMPLES_A_SYMBOL;
    let centred = carrier::turned(samples, hz / stream::RATE as f32);
    let smooth: Vec<Complex32> = centred.windows(STEP).map(|some| some.iter().sum()).collect();
    let turns = smooth.windows(STEP).map(|some| (some[STEP - 1] * some[0].conj()).arg());
    let mut audio = vec![0.0; STEP - 1];
    audio.extend(turns);
    audio.resize(samples.len(), 0.0);
    audio
}
