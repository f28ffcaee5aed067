//! GMSK as one transmitter sends it.

use std::f32::consts::{LN_2, PI, TAU};

use num_complex::Complex32;

use crate::ais::stream::{SAMPLES_A_SYMBOL, SYMBOL_RATE};
use crate::lanes::with_widest_vectors;

/// The ways in which a level and its two neighbours can be high or low.
pub(super) const PATTERNS: usize = 8;

/// The samples of one symbol.
pub(super) type Symbol = [Complex32; SAMPLES_A_SYMBOL];
/// A value for each sample of a symbol, in each pattern.
pub(super) type ByPattern<T> = [[T; SAMPLES_A_SYMBOL]; PATTERNS];

#[derive(Clone, Copy, Debug)]
pub(super) struct Modulator {
    pub index: f32,
    /// The Gaussian filter's bandwidth times a symbol's length.
    pub bt: f32,
    /// Samples by which the symbols are late.
    pub delay: f32,
    /// The frequency in the middle of the frame, in radians a symbol.
    pub frequency: f32,
    /// The frequency's change with each symbol.
    pub drift: f32,
}

impl Modulator {
    /// What the standard asks for, at this offset from the channel.
    pub(super) fn nominal(hz: f32) -> Self {
        Self { index: 0.5, bt: 0.4, delay: 0.0, frequency: TAU * hz / SYMBOL_RATE, drift: 0.0 }
    }

    pub(super) fn hz(&self) -> f32 {
        self.frequency * SYMBOL_RATE / TAU
    }

    /// The waveform of these levels, with an amplitude of 1.
    pub(super) fn modulate(&self, levels: &[bool]) -> Vec<Symbol> {
        self.modulate_with(&self.shapes(), levels)
    }

    /// The same, given the [`Self::shapes`] of this modulator or one very like it.
    pub(super) fn modulate_with(
        &self,
        shapes: &ByPattern<Complex32>,
        levels: &[bool],
    ) -> Vec<Symbol> {
        with_widest_vectors(
            #[inline(always)]
            || {
                let turns = [-1.0, 1.0].map(|sign| Complex32::cis(sign * PI * self.index));
                let mut frequency = Complex32::cis(self.frequency_at(0, levels.len()));
                let drift = Complex32::cis(self.drift);
                let mut phase = Complex32::ONE;
                let mut symbols = Vec::with_capacity(levels.len());
                for (at, &level) in levels.iter().enumerate() {
                    let mut symbol = shapes[pattern(levels, at)];
                    symbol.iter_mut().for_each(|sample| *sample *= phase);
                    symbols.push(symbol);
                    phase *= turns[usize::from(level)] * frequency;
                    frequency *= drift;
                }
                symbols
            },
        )
    }

    /// The samples of each pattern, from a phase of zero.
    pub(super) fn shapes(&self) -> ByPattern<Complex32> {
        let step = Complex32::cis(self.frequency / SAMPLES_A_SYMBOL as f32);
        let mut shapes = [[Complex32::ZERO; SAMPLES_A_SYMBOL]; PATTERNS];
        for (pattern, row) in self.phases().iter().enumerate().take(PATTERNS / 2) {
            let mut carrier = Complex32::ONE;
            for (sample, &phase) in row.iter().enumerate() {
                // The opposite levels give the opposite phase.
                let shape = Complex32::cis(phase);
                shapes[pattern][sample] = shape * carrier;
                shapes[PATTERNS - 1 - pattern][sample] = shape.conj() * carrier;
                carrier *= step;
            }
        }
        shapes
    }

    /// The frequency at one of `count` symbols.
    pub(super) fn frequency_at(&self, symbol: usize, count: usize) -> f32 {
        self.frequency + self.drift * (symbol as f32 - count as f32 / 2.0)
    }

    /// The phase within a symbol, from where all earlier levels would leave it.
    pub(super) fn phases(&self) -> ByPattern<f32> {
        let width = LN_2.sqrt() / (TAU * self.bt);
        let mut phases = [[0.0; SAMPLES_A_SYMBOL]; PATTERNS];
        for sample in 0..SAMPLES_A_SYMBOL {
            let time = (sample as f32 - self.delay) / SAMPLES_A_SYMBOL as f32;
            // The filter rounds the corners at the symbol's two ends.
            let (start, end) = (rounded_ramp(-time, width), rounded_ramp(time - 1.0, width));
            for (pattern, row) in phases.iter_mut().enumerate() {
                let [last, own, next] = [4, 2, 1].map(|bit| sign(pattern & bit != 0));
                let turn = own * time + (own - last) * start + (next - own) * end;
                row[sample] = PI * self.index * turn;
            }
        }
        phases
    }
}

/// The number of the pattern that a level makes with its neighbours.
#[inline]
pub(super) fn pattern(levels: &[bool], at: usize) -> usize {
    let (last, next) = (levels[at.saturating_sub(1)], levels[(at + 1).min(levels.len() - 1)]);
    4 * usize::from(last) + 2 * usize::from(levels[at]) + usize::from(next)
}

#[inline]
pub(super) fn sign(high: bool) -> f32 {
    if high { 1.0 } else { -1.0 }
}

/// `max(time, 0)` through a Gaussian filter with the standard deviation `width`.
fn rounded_ramp(time: f32, width: f32) -> f32 {
    let x = time / width;
    // The normal distribution's integral, to 3 parts in 10,000.
    let step = 1.0 / (1.0 + (-1.5958 * x * (1.0 + 0.044_715 * x * x)).exp());
    time * step + width * (-0.5 * x * x).exp() / TAU.sqrt()
}
