//! Moves one channel to zero frequency.

use std::f64::consts::TAU;

use super::samples::Samples;
use crate::lanes::with_widest_vectors;

#[derive(Debug)]
pub(super) struct Mixer {
    /// The oscillator over one block, from a phase of zero.
    turns: Samples,
    /// Phases count in 1/`rate` of a cycle, so they are exact and never drift.
    rate: i64,
    step: i64,
    phase: i64,
    mixed: Samples,
}

impl Mixer {
    pub(super) fn new(rate: u32, offset_hz: i64, block: usize) -> Self {
        let (rate, step) = (i64::from(rate), -offset_hz);
        let (i, q) = (0..block as i64).map(|n| phasor(n * step, rate)).unzip();
        let turns = Samples { i, q };
        Self { mixed: turns.clone(), turns, rate, step, phase: 0 }
    }

    /// Shifts one block in frequency. It must have the length that the mixer was made for.
    pub(super) fn mix(&mut self, block: &Samples) -> &Samples {
        with_widest_vectors(
            #[inline(always)]
            || {
                let start = phasor(self.phase, self.rate);
                self.phase = (self.phase + self.step * block.len() as i64) % self.rate;
                let sources = block.iter().zip(self.turns.iter());
                for ((i, q), (sample, turn)) in self.mixed.iter_mut().zip(sources) {
                    (*i, *q) = times(sample, times(turn, start));
                }
            },
        );
        &self.mixed
    }
}

fn phasor(phase: i64, rate: i64) -> (f32, f32) {
    let (sin, cos) = (TAU * (phase % rate) as f64 / rate as f64).sin_cos();
    (cos as f32, sin as f32)
}

fn times(a: (f32, f32), b: (f32, f32)) -> (f32, f32) {
    (a.0 * b.0 - a.1 * b.1, a.0 * b.1 + a.1 * b.0)
}
