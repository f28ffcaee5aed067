//! Follows the carrier's phase through a frame, and gives each symbol its odds.
//!
//! Each symbol is judged against the phase of its neighbours on both sides, never against its
//! own, which would flatter it.

use std::f32::consts::FRAC_PI_2;

use num_complex::Complex32;

use super::carrier::Pulses;
use super::damage::{MEASURED, moving_average};
use crate::ais::sync::PREAMBLE_LEVELS;
use crate::ais::trace::Symbols;
use crate::lanes::{Bank, Lanes, with_widest_vectors};

/// How much of each neighbour shows in a pulse, a quarter turn away.
const OVERLAP: f32 = 0.475;
const ROUNDS: usize = 3;
/// The Eb/N0, as a ratio, above which a round that gains little is the last.
const SETTLED: f32 = 2.0;
/// The cap on a symbol's log odds, since interference is not Gaussian.
const SUREST: f32 = 10.0;
/// The symbols either side over which the noise is averaged, to follow a collision or a fade.
const NOISE_REACH: usize = 14;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tracking {
    /// The weight of a neighbour falls by this with each symbol.
    memory: f32,
    /// Whether the modulation index is in doubt.
    agile: bool,
}

impl Tracking {
    /// For a transmitter that keeps its frequency and modulation index.
    pub(super) const STEADY: Self = Self { memory: 0.98, agile: false };
    /// For a transmitter whose frequency or modulation index is off.
    pub(super) const AGILE: Self = Self { memory: 0.94, agile: true };
}

#[derive(Debug)]
pub(super) struct Reading {
    pub symbols: Symbols,
    /// Eb/N0 as a ratio.
    snr: f32,
}

impl Reading {
    /// Whether this fits better than `steadier` by a margin, since more freedom fits noise a little
    /// better too.
    pub(super) fn is_better_than(&self, steadier: &Self) -> bool {
        self.snr > 1.1 * steadier.snr
    }
}

pub(super) fn track(pulses: &Pulses, tracking: Tracking) -> Reading {
    with_widest_vectors(
        #[inline(always)]
        || {
            let corrected;
            let (values, mut projected) = if tracking.agile {
                corrected = with_index_found(pulses);
                (&corrected.0, corrected.1.clone())
            } else {
                (&pulses.values, pulses.values.iter().map(|pulse| pulse.re).collect())
            };
            let mut signal = Signal::measure(&projected, pulses, Signal::GUESS);
            let mut carrier = vec![Complex32::ZERO; values.len()];
            let mut references = carrier.clone();
            for _ in 0..ROUNDS {
                unmodulate(values, &signal.expected(&projected, pulses), &mut carrier);
                for (value, &interference) in carrier.iter_mut().zip(&pulses.interference) {
                    *value *= signal.weight(interference);
                }
                sum_neighbours(&carrier, tracking.memory, &mut references);
                for ((x, pulse), reference) in projected.iter_mut().zip(values).zip(&references) {
                    *x = (pulse * reference.conj()).re / (reference.norm_sqr() + 1e-12).sqrt();
                }
                let before = signal.snr();
                signal = Signal::measure(&projected, pulses, signal);
                if before > SETTLED && signal.snr() < 1.1 * before {
                    break;
                }
            }
            let [.., last_but_one, last] = pulses.known;
            let turns = [-last_but_one, last].into_iter().cycle();
            let odds =
                signal.odds(&projected[PREAMBLE_LEVELS..], &pulses.interference[PREAMBLE_LEVELS..]);
            let odds = odds.zip(turns).map(|(odds, turn)| odds * turn);
            Reading { symbols: Symbols::Coherent(odds.collect()), snr: signal.snr() }
        },
    )
}

/// A wrong index turns the phase a little further with each level. This runs a loop on its own
/// decisions for each of several indices, and gives the pulses as the best of them corrects them,
/// with their parts in phase.
fn with_index_found(pulses: &Pulses) -> (Vec<Complex32>, Vec<f32>) {
    with_widest_vectors(
        #[inline(always)]
        || {
            const EXCESSES: [f32; 8] = [0.0, -0.04, 0.04, -0.08, 0.08, -0.13, 0.13, 0.0];
            // The less noise, the faster the loop can follow a drift.
            let loop_gain = (0.03 * pulses.preamble_snr).clamp(0.08, 0.25);
            let angles = EXCESSES.map(|excess| -excess * FRAC_PI_2);
            let (cos, sin) = (Lanes(angles.map(f32::cos)), Lanes(angles.map(f32::sin)));
            let mut correction = Bank { re: Lanes([1.0; 8]), im: Lanes::ZERO };
            let (mut reference, mut last_pulse) = (Bank::ZERO, Bank::ZERO);
            let (mut before, mut last, mut fits) = (Lanes::ZERO, Lanes([1.0; 8]), Lanes::ZERO);
            let mut steps = Vec::with_capacity(pulses.values.len());
            for (at, &value) in pulses.values.iter().enumerate() {
                let weight = Signal::GUESS.weight(pulses.interference[at]);
                let sign = match pulses.known.get(at) {
                    Some(&known) => Lanes([known; 8]),
                    None => correction.times(value).dot(reference).signum(),
                };
                // A pulse that repeats the last has turned one way, and any other the other way.
                correction = correction * Bank { re: cos, im: sin * sign * last };
                let pulse = correction.times(value);
                let size = reference.power().sqrt().max(Lanes([1e-6; 8]));
                let projected = pulse.dot(reference) / size;
                fits = fits + projected.abs() * weight;
                steps.push((pulse, projected));
                let unmodulated = last_pulse * Bank { re: last, im: (before - sign) * OVERLAP };
                reference = reference + (unmodulated - reference).scaled(loop_gain * weight);
                (before, last, last_pulse) = (last, sign, pulse);
            }
            let best = (0..8).max_by(|&a, &b| fits.0[a].total_cmp(&fits.0[b])).unwrap_or(0);
            steps.iter().map(|(pulse, projected)| (pulse.lane(best), projected.0[best])).unzip()
        },
    )
}

/// Puts in `carrier` what is left of each pulse when the symbols are taken out.
#[inline(always)]
fn unmodulate(pulses: &[Complex32], symbols: &[f32], carrier: &mut [Complex32]) {
    for ((carrier, pulse), symbol) in carrier.iter_mut().zip(pulses).zip(symbols) {
        *carrier = pulse * symbol;
    }
    // Neighbouring pulses share their noise, so the overlap only has to be cancelled.
    for (carrier, [before, symbol, after]) in carrier[1..].iter_mut().zip(symbols.array_windows()) {
        carrier.im -= OVERLAP * (after - before) * symbol;
    }
}

/// For each value, puts in `sums` the weighted sum of all the others.
#[inline(always)]
fn sum_neighbours(values: &[Complex32], memory: f32, sums: &mut [Complex32]) {
    sums.fill(Complex32::ZERO);
    let (mut earlier, mut later) = (Complex32::ZERO, Complex32::ZERO);
    for (forward, backward) in (0..values.len()).zip((0..values.len()).rev()) {
        sums[forward] += earlier;
        sums[backward] += later;
        earlier = earlier * memory + values[forward];
        later = later * memory + values[backward];
    }
}

/// The pulses' parts in phase: plus or minus `amplitude`, with noise.
#[derive(Clone, Copy)]
struct Signal {
    amplitude: f32,
    variance: f32,
}

impl Signal {
    const GUESS: Self = Self { amplitude: 1.0, variance: 0.25 };

    /// Two rounds of expectation and maximisation, over the pulses that nothing else spoils.
    fn measure(projected: &[f32], pulses: &Pulses, guess: Self) -> Self {
        with_widest_vectors(
            #[inline(always)]
            || {
                let projected = &projected[..MEASURED];
                let (mut weights, mut values) = (Lanes::<MEASURED>::ZERO, Lanes::<MEASURED>::ZERO);
                values.0.copy_from_slice(projected);
                for (weight, &interference) in weights.0.iter_mut().zip(&pulses.interference) {
                    *weight = guess.weight(interference).powi(2);
                }
                let weighted = values * weights * weights.sum().recip();
                let power = (weighted * values).sum();
                (0..2).fold(guess, |signal, _| {
                    let expected = Lanes::load(&signal.expected(projected, pulses));
                    let amplitude = (weighted * expected).sum().max(0.01);
                    Self { amplitude, variance: (power - amplitude * amplitude).max(1e-3) }
                })
            },
        )
    }

    fn snr(self) -> f32 {
        self.amplitude * self.amplitude / (2.0 * self.variance)
    }

    /// How much a pulse with this variance of interference counts, from 0 to 1.
    #[inline(always)]
    fn weight(self, interference: f32) -> f32 {
        self.variance / (self.variance + interference)
    }

    /// Each symbol's mean, between -1 and 1.
    #[inline(always)]
    fn expected(self, projected: &[f32], pulses: &Pulses) -> Vec<f32> {
        let mut symbols = projected.to_vec();
        for (symbol, interference) in symbols.iter_mut().zip(&pulses.interference) {
            *symbol = tanh(self.amplitude * *symbol / (self.variance + interference));
        }
        symbols[..PREAMBLE_LEVELS].copy_from_slice(&pulses.known);
        symbols
    }

    /// Each symbol's log odds. A stretch that strays further from the signal than its noise
    /// explains counts for less.
    #[inline(always)]
    fn odds(self, projected: &[f32], interference: &[f32]) -> impl Iterator<Item = f32> {
        let stray = |(x, &interference): (&f32, &f32)| {
            (x.abs() - self.amplitude).powi(2) * self.weight(interference)
        };
        let strays: Vec<f32> = projected.iter().zip(interference).map(stray).collect();
        let noise = moving_average(&strays, NOISE_REACH);
        projected.iter().zip(interference).zip(noise).map(move |((x, interference), noise)| {
            let variance = self.variance.max(0.7 * noise) + interference;
            let gain = (2.0 * self.amplitude / variance).min(1.5 * SUREST / self.amplitude);
            (gain * x).clamp(-SUREST, SUREST)
        })
    }
}

/// Approximates tanh within 3%, without a branch.
#[inline(always)]
fn tanh(x: f32) -> f32 {
    let x = x.clamp(-3.0, 3.0);
    x * (27.0 + x * x) / (27.0 + 9.0 * x * x)
}
