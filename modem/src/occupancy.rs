//! How much of the time a channel has more on it than noise, and what that costs a beacon.

use num_complex::Complex32;

use crate::lanes::energy;

/// The samples in one measurement: 5 ms of baseband.
const WINDOW: usize = 240;
/// A window within this factor of the noise estimate is taken for noise.
const QUIET: f32 = 1.5;
/// A window with this many times the noise's power has a signal in it: an Eb/N0 of about 4 dB.
const IN_USE: f32 = 2.0;
/// The share by which the noise estimate moves towards a quiet window, and a far quieter one.
const FOLLOW: f32 = 0.05;
const FALL: f32 = 0.5;
/// The factor by which the estimate rises in any other window: 1.7 dB a second.
const RISE: f32 = 1.002;
/// The windows that the shares are averaged over: 10 s.
const AVERAGED: f32 = 2000.0;

#[derive(Debug, Default)]
pub(crate) struct Occupancy {
    /// The energy and the length of the window so far.
    window: (f32, usize),
    noise: f32,
    windows: f32,
    in_use: f32,
    usable: f32,
}

impl Occupancy {
    pub(crate) fn push(&mut self, mut samples: &[Complex32]) {
        while !samples.is_empty() {
            let piece;
            (piece, samples) = samples.split_at(samples.len().min(WINDOW - self.window.1));
            self.window = (self.window.0 + energy(piece), self.window.1 + piece.len());
            if self.window.1 == WINDOW {
                let (energy, _) = std::mem::take(&mut self.window);
                self.measure(energy / WINDOW as f32);
            }
        }
    }

    /// The noise's power in a sample.
    pub(crate) fn noise(&self) -> f32 {
        self.noise
    }

    /// The share of the time with a signal on the channel.
    pub(crate) fn in_use(&self) -> f32 {
        self.in_use
    }

    /// The share of a weak burst's signal-to-noise ratio that is left. The combiner adds up its
    /// copies' ratios, so this is the mean of the noise over the power.
    pub(crate) fn usable(&self) -> f32 {
        if self.windows > 0.0 { self.usable } else { 1.0 }
    }

    fn measure(&mut self, power: f32) {
        if !power.is_normal() {
            return;
        }
        if !self.noise.is_normal() {
            self.noise = power;
        }
        let ratio = power / self.noise;
        if ratio > QUIET {
            self.noise *= RISE;
        } else {
            self.noise += (power - self.noise) * if ratio * QUIET < 1.0 { FALL } else { FOLLOW };
        }
        self.windows = (self.windows + 1.0).min(AVERAGED);
        self.in_use += (f32::from(ratio > IN_USE) - self.in_use) / self.windows;
        let usable = if ratio > QUIET { ratio.recip() } else { 1.0 };
        self.usable += (usable - self.usable) / self.windows;
    }
}
