//! Follows the carrier's phase through a frame, and gives each symbol its odds.
//!
//! Each symbol is judged against the phase of its neighbours on both sides, never against its
//! own, which would flatter it.

use std::f32::consts::FRAC_PI_2;

use num_complex::Complex32;

use super::carrier::Pulses;
use crate::ais::sync::PREAMBLE_LEVELS;
use crate::ais::trace::Symbols;

/// How much of each neighbour shows in a pulse, a quarter turn away.
const OVERLAP: f32 = 0.475;
const ROUNDS: usize = 3;
/// The cap on a symbol's log odds, since interference is not Gaussian.
const SUREST: f32 = 10.0;
/// The symbols over which the signal is measured: the preamble and the shortest beacon message.
const MEASURED: usize = PREAMBLE_LEVELS + 112;
/// About how many symbols the signal's strength is averaged over, to follow a collision or a fade.
const STRETCH: usize = 32;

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
    let mut values = pulses.values.clone();
    let mut projected: Vec<f32> = values.iter().map(|pulse| pulse.re).collect();
    if tracking.agile {
        (values, projected) = with_index_found(pulses);
    }
    let mut signal = Signal::measure(&projected, &pulses.known, Signal::GUESS);
    for _ in 0..ROUNDS {
        let carrier = unmodulated(&values, &signal.expected(&projected, &pulses.known));
        let references = neighbours(&carrier, tracking.memory);
        for ((x, pulse), reference) in projected.iter_mut().zip(&values).zip(references) {
            *x = (pulse * reference.conj()).re / reference.norm_sqr().sqrt().max(1e-6);
        }
        signal = Signal::measure(&projected, &pulses.known, signal);
    }
    let [.., last_but_one, last] = pulses.known;
    let turns = [-last_but_one, last].into_iter().cycle();
    let odds =
        signal.odds(&projected[PREAMBLE_LEVELS..]).zip(turns).map(|(odds, turn)| odds * turn);
    Reading { symbols: Symbols::Coherent(odds.collect()), snr: signal.snr() }
}

/// A wrong index turns the phase a little further with each level. This runs a loop on its own
/// decisions for each of several indices, and gives the pulses as the best of them corrects them,
/// with their parts in phase.
fn with_index_found(pulses: &Pulses) -> (Vec<Complex32>, Vec<f32>) {
    const EXCESSES: [f32; 7] = [0.0, -0.04, 0.04, -0.08, 0.08, -0.13, 0.13];
    // The less noise, the faster the loop can follow a drift.
    let loop_gain = (0.03 * pulses.preamble_snr).clamp(0.08, 0.25);
    let follow = |excess: f32| {
        let turn = Complex32::cis(-excess * FRAC_PI_2);
        let (mut correction, mut reference) = (Complex32::ONE, Complex32::ZERO);
        let (mut corrected, mut projected) = (Vec::new(), Vec::new());
        let (mut last, mut last_pulse, mut before) = (1.0, Complex32::ZERO, 0.0);
        for (at, pulse) in pulses.values.iter().enumerate() {
            // The pulse as it would be corrected if it repeated the last, and if it did not.
            let [same, other] = [turn, turn.conj()].map(|turn| pulse * correction * turn);
            let along = |pulse: Complex32| (pulse * reference.conj()).re;
            let guess = (along(same) + along(other)).signum();
            let sign = pulses.known.get(at).copied().unwrap_or(guess);
            correction *= if sign == last { turn } else { turn.conj() };
            let pulse = pulse * correction;
            corrected.push(pulse);
            projected.push(along(pulse) / reference.norm_sqr().sqrt().max(1e-6));
            reference += (last_pulse * ideal(before, last, sign).conj() - reference) * loop_gain;
            (before, last, last_pulse) = (last, sign, pulse);
        }
        let fit: f32 = projected.iter().map(|x: &f32| x.abs()).sum();
        (fit, corrected, projected)
    };
    let best = EXCESSES.into_iter().map(follow).max_by(|a, b| a.0.total_cmp(&b.0));
    best.map(|(_, corrected, projected)| (corrected, projected)).unwrap_or_default()
}

/// The pulse of a symbol between its neighbours.
fn ideal(before: f32, symbol: f32, after: f32) -> Complex32 {
    Complex32::new(symbol, OVERLAP * (after - before))
}

/// What is left of each pulse when the symbols are taken out.
fn unmodulated(pulses: &[Complex32], symbols: &[f32]) -> Vec<Complex32> {
    let symbol = |at: usize| symbols.get(at).copied().unwrap_or(0.0);
    let each = |(at, pulse): (usize, &Complex32)| {
        // Neighbouring pulses share their noise, so the overlap only has to be cancelled.
        let overlap = ideal(symbol(at.wrapping_sub(1)), 0.0, symbol(at + 1));
        pulse * symbol(at) - overlap * symbol(at)
    };
    pulses.iter().enumerate().map(each).collect()
}

/// For each value, the weighted sum of all the others.
fn neighbours(values: &[Complex32], memory: f32) -> Vec<Complex32> {
    let mut sums = vec![Complex32::ZERO; values.len()];
    let (mut earlier, mut later) = (Complex32::ZERO, Complex32::ZERO);
    for (forward, backward) in (0..values.len()).zip((0..values.len()).rev()) {
        sums[forward] += earlier;
        sums[backward] += later;
        earlier = earlier * memory + values[forward];
        later = later * memory + values[backward];
    }
    sums
}

/// The pulses' parts in phase: plus or minus `amplitude`, with noise.
#[derive(Clone, Copy)]
struct Signal {
    amplitude: f32,
    variance: f32,
}

impl Signal {
    const GUESS: Self = Self { amplitude: 1.0, variance: 0.25 };

    /// Two rounds of expectation and maximisation.
    fn measure(projected: &[f32], known: &[f32], guess: Self) -> Self {
        let projected = &projected[..MEASURED];
        let power = projected.iter().map(|x| x * x).sum::<f32>() / MEASURED as f32;
        (0..2).fold(guess, |signal, _| {
            let products = signal.expected(projected, known).into_iter().zip(projected);
            let amplitude = (products.map(|(a, x)| a * x).sum::<f32>() / MEASURED as f32).max(0.01);
            Self { amplitude, variance: (power - amplitude * amplitude).max(1e-3) }
        })
    }

    fn snr(self) -> f32 {
        self.amplitude * self.amplitude / (2.0 * self.variance)
    }

    /// Each symbol's mean, between -1 and 1.
    fn expected(self, projected: &[f32], known: &[f32]) -> Vec<f32> {
        let gain = self.amplitude / self.variance;
        let mut symbols: Vec<f32> = projected.iter().map(|x| tanh(gain * x)).collect();
        symbols[..known.len()].copy_from_slice(known);
        symbols
    }

    /// Each symbol's log odds. A stretch that strays further from the signal than its noise
    /// explains counts for less.
    fn odds(self, projected: &[f32]) -> impl Iterator<Item = f32> {
        projected.chunks(STRETCH).flat_map(move |stretch| {
            let strays = stretch.iter().map(|x| (x.abs() - self.amplitude).powi(2));
            let variance = self.variance.max(0.7 * strays.sum::<f32>() / stretch.len() as f32);
            let gain = (2.0 * self.amplitude / variance).min(1.5 * SUREST / self.amplitude);
            stretch.iter().map(move |x| (gain * x).clamp(-SUREST, SUREST))
        })
    }
}

/// Approximates tanh within 3%, without a branch.
#[inline(always)]
fn tanh(x: f32) -> f32 {
    let x = x.clamp(-3.0, 3.0);
    x * (27.0 + x * x) / (27.0 + 9.0 * x * x)
}
