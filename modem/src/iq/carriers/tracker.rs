//! Follows one carrier with a Kalman filter on its phase and frequency, and its drift besides.
//!
//! A block counts for less the more else is in it, so the filter coasts through a strong frame. It
//! grows quicker while its errors keep one direction, and so suits itself to how the carrier drifts.

use std::ops::RangeInclusive;

use num_complex::Complex32;

/// The samples between corrections: 1.3 ms.
pub(super) const BLOCK: usize = 64;
/// The independent samples in a block, for a signal as narrow as AIS.
const INDEPENDENT: f32 = 10.0;
/// The bounds on the variance of the frequency's change in a block, in radians a block squared.
const AGILITY: RangeInclusive<f32> = 1e-7..=1e-1;
/// The variances of a phase and a frequency that are not known.
const UNKNOWN_PHASE: f32 = 3.0;
const UNKNOWN_FREQUENCY: f32 = 0.1;
/// The limit on the drift, in radians a block squared: 2 kHz a second.
const STEEPEST: f32 = 0.022;
/// The share by which the averages follow each block: over 0.3 s.
const FOLLOW: f32 = 0.005;
/// The share of its predictions' power that must come true for a carrier to be subtracted, and the
/// share below which it has gone.
const CONFIRMED: f32 = 0.75;
const GONE: f32 = 0.4;
/// The share of its usual power below which a carrier has been switched off.
const STOPPED: f32 = 0.1;
/// The least power of a carrier, over that of the error in a block's measurement.
const FAINTEST: f32 = 0.5;
/// The blocks for which a carrier is only watched: 0.15 s.
const PROBATION: u32 = 110;
/// The blocks in a row that are mostly error when the carrier has jumped. A frame's ramp is a plain
/// carrier too, but shorter.
const JUMP: u32 = 3;

#[derive(Debug)]
pub(super) struct Tracker {
    /// The carrier in the middle of this block.
    value: Complex32,
    /// Radians a block.
    frequency: f32,
    /// The frequency's change in a block.
    drift: f32,
    /// The variance of the phase, its covariance with the frequency, and the frequency's variance.
    doubt: [f32; 3],
    agility: f32,
    /// The last block's error, turned on as the carrier has.
    last_error: Complex32,
    /// The average of the measurements' precision.
    precision: f32,
    /// The averages, weighted by precision, of the predictions' power and of the part that came true.
    predicted: f32,
    observed: f32,
    blocks: u32,
    /// The blocks in a row that were mostly error.
    astray: u32,
    is_confirmed: bool,
    /// The carrier through this block, with an amplitude of 1 and a phase of 0 in the middle.
    oscillator: [Complex32; BLOCK],
}

impl Tracker {
    /// `frequency` is in radians a sample.
    pub(super) fn new(frequency: f32) -> Self {
        let mut tracker = Self {
            value: Complex32::ZERO,
            frequency: frequency * BLOCK as f32,
            doubt: [UNKNOWN_PHASE, 0.0, UNKNOWN_FREQUENCY],
            drift: 0.0,
            agility: 1e-4,
            last_error: Complex32::ZERO,
            predicted: 0.0,
            observed: 0.0,
            astray: 0,
            is_confirmed: false,
            precision: 0.0,
            blocks: 0,
            oscillator: [Complex32::ZERO; BLOCK],
        };
        tracker.tune();
        tracker
    }

    /// Radians a sample.
    pub(super) fn frequency(&self) -> f32 {
        self.frequency / BLOCK as f32
    }

    pub(super) fn power(&self) -> f32 {
        self.observed / self.precision
    }

    /// Whether its predictions have come true, which those of a passing signal's line do not.
    pub(super) fn is_confirmed(&self) -> bool {
        self.is_confirmed
    }

    pub(super) fn is_lost(&self) -> bool {
        let is_there = self.observed > GONE * self.predicted && self.observed > FAINTEST;
        let is_overdue = !self.is_confirmed && self.blocks > 4 * PROBATION;
        // With nothing left to follow, it would take hold of the next transmission.
        let has_stopped = self.is_confirmed && self.value.norm_sqr() < STOPPED * self.power();
        !self.value.is_finite() || has_stopped || is_overdue || self.blocks > PROBATION && !is_there
    }

    /// Subtracts the carrier from samples that begin `offset` into the block.
    pub(super) fn subtract(&self, samples: &mut [Complex32], offset: usize) {
        if !self.is_confirmed {
            return;
        }
        for (sample, oscillator) in samples.iter_mut().zip(&self.oscillator[offset..]) {
            *sample -= oscillator * self.value;
        }
    }

    /// Learns from what was `left` of a block, whose mean power is `power`, and goes on to the next.
    pub(super) fn correct(&mut self, left: &[Complex32], power: f32) {
        let products = left.iter().zip(&self.oscillator).map(|(x, turn)| x * turn.conj());
        let found = products.sum::<Complex32>() / BLOCK as f32;
        let error = if self.is_confirmed { found } else { found - self.value };
        let others = (power - found.norm_sqr()).max(1e-6 * power).max(1e-30);

        self.astray = if error.norm_sqr() > others { self.astray + 1 } else { 0 };
        let mut variance = others / INDEPENDENT;
        if self.astray < JUMP {
            variance += error.norm_sqr() / INDEPENDENT;
        } else if error.norm_sqr() > 0.25 * self.value.norm_sqr() {
            self.doubt[0] = UNKNOWN_PHASE;
        }
        self.judge(error, variance);
        self.adapt(error, variance);
        self.update(error, variance);
        self.predict();
    }

    /// Keeps the score of the predictions.
    fn judge(&mut self, error: Complex32, variance: f32) {
        self.blocks = self.blocks.saturating_add(1);
        let follow = FOLLOW.max(1.0 / self.blocks as f32);
        let power = self.value.norm_sqr();
        let observed = power + (error * self.value.conj()).re;
        self.precision += (variance.recip() - self.precision) * follow;
        self.predicted += (power / variance - self.predicted) * follow;
        self.observed += (observed / variance - self.observed) * follow;
        self.is_confirmed |= self.blocks > PROBATION && self.observed > CONFIRMED * self.predicted;
    }

    fn update(&mut self, error: Complex32, variance: f32) {
        let strength = self.value.norm_sqr().max(variance / 4.0);
        let [phase, both, frequency] = self.doubt;
        let total = phase + variance / (2.0 * strength);
        let (gain, frequency_gain) = (phase / total, both / total);
        let turn = ((error * self.value.conj()).im / strength).clamp(-2.0, 2.0);
        self.frequency += frequency_gain * turn;
        if self.is_confirmed {
            // A little under the gain that a third-order filter would settle at.
            self.drift += 0.35 * frequency_gain * frequency_gain / gain.max(1e-3) * turn;
        }
        self.value += error * gain;
        let frequency = (frequency - frequency_gain * both).max(0.0);
        self.doubt = [phase * (1.0 - gain), both * (1.0 - gain), frequency];
    }

    fn predict(&mut self) {
        let [phase, both, frequency] = self.doubt;
        let phase = (phase + 2.0 * both + frequency + self.agility).min(UNKNOWN_PHASE);
        let next = (frequency + self.agility).min(UNKNOWN_FREQUENCY);
        self.doubt = [phase, (both + frequency).min((phase * next).sqrt()), next];
        self.drift = (self.drift * (1.0 - FOLLOW)).clamp(-STEEPEST, STEEPEST);
        self.frequency += self.drift;
        let turn = Complex32::cis(self.frequency);
        self.value *= turn;
        self.last_error *= turn;
        self.tune();
    }

    /// Grows quicker if this error is like the last, and else slower. A loud block tells little.
    fn adapt(&mut self, error: Complex32, variance: f32) {
        const RATE: f32 = 0.3;
        /// The lasting error that is put up with, as a share of the power of all else in the block.
        /// A quicker filter would take part of a weak frame with it.
        const TOLERATED: f32 = 0.05;
        let lasting = (error * self.last_error.conj()).re / (variance * INDEPENDENT);
        let likeness = lasting.clamp(-1.0, 1.0);
        let weight = (variance * self.precision).sqrt().recip().min(1.0);
        let agility = self.agility * (1.0 + RATE * weight * (likeness - TOLERATED));
        self.agility = agility.clamp(*AGILITY.start(), *AGILITY.end());
        self.last_error = error;
    }

    fn tune(&mut self) {
        const ROW: usize = 8;
        let step = Complex32::cis(self.frequency());
        self.oscillator[0] = Complex32::cis(-self.frequency() * (BLOCK - 1) as f32 / 2.0);
        for at in 1..ROW {
            self.oscillator[at] = self.oscillator[at - 1] * step;
        }
        let stride = step.powu(ROW as u32);
        for at in ROW..BLOCK {
            self.oscillator[at] = self.oscillator[at - ROW] * stride;
        }
    }
}
