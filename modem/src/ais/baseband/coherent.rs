//! The coherent demodulator, which tries ever looser models of the transmitter until one fits.

use num_complex::Complex32;

use super::carrier;
use super::phase::{self, Tracking};
use super::search::{Clue, Search};
use crate::ais::slicer;
use crate::ais::stream::{self, Demodulator, Start};
use crate::ais::trace::Symbols;
use crate::lanes::{angle, energy};

/// Eb/N0 in the preamble, as a ratio, from which it pays to allow for a poor transmitter.
const FAIR: f32 = 1.6;
/// The Eb/N0 from which a discriminator can read a transmitter whose phase follows no rule at all.
const STRONG: f32 = 6.0;

impl Demodulator for Search {
    type Sample = Complex32;
    type Clue = Clue;

    /// A score says little of strength, so a far stronger frame may have a lower one.
    const RIVAL_SHARE: f32 = 0.45;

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
        if pulses.is_buried() {
            return Some(best.symbols);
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
        if pulses.preamble_snr >= STRONG && is_steady(samples) {
            let audio = discriminate(samples, clue.hz);
            slicer::slice(&audio, clue.levels, count, accept);
        }
        Some(best.symbols)
    }
}

/// Whether the envelope is as steady as that of one strong transmitter through a slot. A
/// discriminator cannot read a collision, and a shorter frame is left to the fallback.
fn is_steady(samples: &[Complex32]) -> bool {
    /// The square of the mean amplitude over the mean power: 0.79 for noise and 1 for clean FM.
    const STEADY: f32 = 0.87;
    let frame = &samples[stream::LEAD..][..184 * stream::SAMPLES_A_SYMBOL];
    let amplitude: f32 = frame.iter().map(|sample| sample.norm_sqr().sqrt()).sum();
    amplitude * amplitude > STEADY * frame.len() as f32 * energy(frame)
}

/// The turn of phase over most of a symbol, about each sample.
fn discriminate(samples: &[Complex32], hz: f32) -> Vec<f32> {
    const STEP: usize = stream::SAMPLES_A_SYMBOL;
    let centred = carrier::turned(samples, hz / stream::RATE as f32);
    let smooth: Vec<Complex32> = centred.windows(STEP).map(|some| some.iter().sum()).collect();
    let turns = smooth.windows(STEP).map(|some| angle(some[STEP - 1] * some[0].conj()));
    let mut audio = vec![0.0; STEP - 1];
    audio.extend(turns);
    audio.resize(samples.len(), 0.0);
    audio
}
