//! Rebuilds a frame's waveform as its transmitter really sent it, and as it arrived.
//!
//! The [`Modulator`]'s five numbers are fitted first. Then come the gain along the frame, the shape
//! that echoes and filters give each pattern of levels, and the ramps.

use std::array::from_fn;
use std::f32::consts::PI;
use std::ops::Range;

use num_complex::Complex32;

use super::gain::{self, size, unit};
use super::modulator::{ByPattern, Modulator, PATTERNS, Symbol, pattern, sign};
use super::ramps::{self, Ramp};
use crate::ais::linear::solve;
use crate::ais::stream::SAMPLES_A_SYMBOL;
use crate::lanes::{angle, with_widest_vectors};

/// The symbols before training, and after the last known level, in which the transmitter may be on.
pub(super) const RAMP_UP: usize = 12;
pub(super) const RAMP_DOWN: usize = 14;
/// The known symbols at either end in which the power may be short of full.
const UNSETTLED: usize = 2;
/// The samples either side by which the fit may move the frame.
pub(super) const MARGIN: usize = SAMPLES_A_SYMBOL;
/// For each round, the symbols over which the phase is measured. Few allow a large error, and many
/// are precise.
const BLOCKS: [usize; 2] = [4, 12];

pub(super) struct Fit {
    /// As long as the samples that it was fitted to.
    pub waveform: Vec<Complex32>,
    /// Samples by which the frame was later than it was said to be.
    pub late: i64,
    pub modulator: Modulator,
}

/// The samples that [`fit`] needs for so many levels.
pub(super) fn span(levels: usize) -> usize {
    (RAMP_UP + levels + RAMP_DOWN) * SAMPLES_A_SYMBOL + 2 * MARGIN
}

/// Fits the `known` levels, from training on. `trust` says how sure each is, from 0 to 1. An
/// `earlier` fit saves the first round.
pub(super) fn fit(
    samples: &[Complex32],
    known: &[bool],
    trust: &[f32],
    hz: f32,
    earlier: Option<Modulator>,
) -> Fit {
    let mut fitter = Fitter {
        samples,
        offset: MARGIN,
        levels: [&[known[0]; RAMP_UP], known, &[known[known.len() - 1]; RAMP_DOWN]].concat(),
        weights: [&[0.0; RAMP_UP], trust, &[0.0; RAMP_DOWN]].concat(),
        known: RAMP_UP..RAMP_UP + known.len(),
        modulator: earlier.unwrap_or(Modulator::nominal(hz)),
    };
    for end in [fitter.known.start, fitter.known.end - UNSETTLED] {
        fitter.weights[end..end + UNSETTLED].iter_mut().for_each(|weight| *weight *= 0.01);
    }
    for block in BLOCKS.into_iter().skip(usize::from(earlier.is_some())) {
        let unmodulated = fitter.unmodulated(fitter.modulator.modulate(&fitter.levels));
        let gains = means(&unmodulated);
        fitter.fit_shape(&unmodulated, &gain::smooth(&gains, &fitter.weights, block as f32));
        fitter.fit_frequency_and_index(&gains, block);
    }
    let mut waveform = Vec::with_capacity(samples.len());
    waveform.resize(fitter.offset, Complex32::ZERO);
    waveform.extend_from_slice(fitter.waveform(trust).as_flattened());
    waveform.resize(samples.len(), Complex32::ZERO);
    Fit { waveform, late: fitter.offset as i64 - MARGIN as i64, modulator: fitter.modulator }
}

struct Fitter<'a> {
    samples: &'a [Complex32],
    /// Where in the samples the first level begins.
    offset: usize,
    /// The levels, with the ramps'.
    levels: Vec<bool>,
    /// How much each level counts in the fit.
    weights: Vec<f32>,
    /// The levels that are not the ramps'.
    known: Range<usize>,
    modulator: Modulator,
}

impl Fitter<'_> {
    fn received(&self) -> &[Complex32] {
        &self.samples[self.offset..][..self.levels.len() * SAMPLES_A_SYMBOL]
    }

    /// The samples with the model's modulation taken out. A perfect model leaves a constant.
    fn unmodulated(&self, mut model: Vec<Symbol>) -> Vec<Symbol> {
        with_widest_vectors(
            #[inline(always)]
            || {
                for (value, sample) in model.as_flattened_mut().iter_mut().zip(self.received()) {
                    *value = sample * value.conj();
                }
                model
            },
        )
    }

    /// Corrects frequency, drift and index by least squares on the turns from block to block.
    fn fit_frequency_and_index(&mut self, gains: &[Complex32], block: usize) {
        /// Each block's gain, and the mean of its time and of the levels' running sum.
        struct Block {
            gain: Complex32,
            time: f32,
            sum: f32,
        }
        let mut blocks = Vec::with_capacity(self.known.len() / block + 1);
        let mut running = 0.0;
        for first in self.known.clone().step_by(block) {
            let (mut gain, mut time, mut sum, mut total) = (Complex32::ZERO, 0.0, 0.0, 1e-9);
            for (at, one) in (first..self.known.end).zip(&gains[first..]).take(block) {
                let (weight, level) = (self.weights[at], sign(self.levels[at]));
                gain += one * weight;
                time += weight * (at as f32 - self.levels.len() as f32 / 2.0);
                sum += weight * (running + level / 2.0);
                total += weight;
                running += level;
            }
            blocks.push(Block { gain, time: time / total, sum: sum / total });
        }
        let mut equations = [([0.0; 3], 0.0); 3];
        for [before, after] in blocks.array_windows() {
            let turn = after.gain * before.gain.conj();
            let (weight, turn) = (f64::from(size(before.gain) * size(after.gain)), angle(turn));
            let elapsed = after.time - before.time;
            let middle = (after.time + before.time) / 2.0;
            let terms = [elapsed, elapsed * middle, PI * (after.sum - before.sum)].map(f64::from);
            for ((left, right), term) in equations.iter_mut().zip(terms) {
                *left = from_fn(|column| left[column] + weight * term * terms[column]);
                *right += weight * term * f64::from(turn);
            }
        }
        let changes = solve(equations).map(|change| change as f32);
        if changes.iter().all(|change| change.is_finite()) {
            let modulator = &mut self.modulator;
            modulator.frequency += changes[0];
            modulator.drift += changes[1];
            modulator.index = (modulator.index + changes[2]).clamp(0.2, 1.0);
        }
    }

    /// Corrects the timing and the transmitter's filter, by a Gauss-Newton step each.
    fn fit_shape(&mut self, unmodulated: &[Symbol], gains: &[Complex32]) {
        const NUDGE: f32 = 0.02;
        let (errors, powers) = self.errors_by_pattern(unmodulated, gains);
        let old = self.modulator;
        let phases = old.phases();
        let step = |nudged: Modulator| {
            let (mut along, mut length) = (0.0, f32::MIN_POSITIVE);
            for (pattern, row) in nudged.phases().iter().enumerate() {
                for (sample, phase) in row.iter().enumerate() {
                    let slope = (phase - phases[pattern][sample]) / NUDGE;
                    along += slope * errors[pattern][sample].im;
                    length += slope * slope * powers[pattern];
                }
            }
            Some(along / length).filter(|step| step.is_finite()).unwrap_or(0.0)
        };
        let late = step(Modulator { delay: old.delay + NUDGE, ..old }).clamp(-2.0, 2.0);
        // The filter's effect is small, and hidden while the timing is out.
        if late.abs() < 0.5 {
            let wider = step(Modulator { bt: old.bt + NUDGE, ..old });
            self.modulator.bt = (old.bt + wider).clamp(0.25, 0.7);
        }
        let start = (self.offset as f32 + old.delay + late).clamp(0.0, 2.0 * MARGIN as f32);
        self.offset = start.round() as usize;
        self.modulator.delay = start - start.round();
    }

    /// For each pattern, the sums of the errors times the gain, and of the gain's power.
    fn errors_by_pattern(
        &self,
        unmodulated: &[Symbol],
        gains: &[Complex32],
    ) -> (ByPattern<Complex32>, [f32; PATTERNS]) {
        with_widest_vectors(
            #[inline(always)]
            || {
                let mut errors = [[Complex32::ZERO; SAMPLES_A_SYMBOL]; PATTERNS];
                let mut powers = [0.0; PATTERNS];
                for at in self.known.clone() {
                    let (pattern, weighted) =
                        (pattern(&self.levels, at), gains[at] * self.weights[at]);
                    powers[pattern] += (gains[at] * weighted.conj()).re;
                    for (sum, value) in errors[pattern].iter_mut().zip(&unmodulated[at]) {
                        *sum += value * weighted.conj();
                    }
                }
                for (row, power) in errors.iter_mut().zip(powers) {
                    row.iter_mut().for_each(|sum| *sum -= power);
                }
                (errors, powers)
            },
        )
    }

    /// The factor by which echoes, filters and an imperfect modulator change each pattern. It is 1
    /// unless it explains more than it would of noise.
    fn distortion(&self, unmodulated: &[Symbol], gains: &[Complex32]) -> ByPattern<Complex32> {
        let (errors, powers) = self.errors_by_pattern(unmodulated, gains);
        let powers = powers.map(|power| power.max(f32::MIN_POSITIVE));
        let mut explained = f32::MIN_POSITIVE;
        for (row, power) in errors.iter().zip(powers) {
            explained += row.iter().map(|sum| (sum / power.sqrt()).norm_sqr()).sum::<f32>();
        }
        let mut all = 0.0;
        // One sample of each symbol is enough to measure it.
        for ((symbol, gain), weight) in unmodulated.iter().zip(gains).zip(&self.weights) {
            all += weight * SAMPLES_A_SYMBOL as f32 * (symbol[1] - gain).norm_sqr();
        }
        let noise = (all - explained).max(0.0) / self.weights.iter().sum::<f32>().max(1.0);
        let share = (1.0 - 2.0 * PATTERNS as f32 * noise / explained).max(0.0);
        from_fn(|pattern| errors[pattern].map(|sum| 1.0 + sum / powers[pattern] * share))
    }

    fn waveform(&self, trust: &[f32]) -> Vec<Symbol> {
        with_widest_vectors(
            #[inline(always)]
            || {
                let shapes = self.modulator.shapes();
                let model = self.modulator.modulate_with(&shapes, &self.levels);
                let unmodulated = self.unmodulated(model.clone());
                let mut measured = means(&unmodulated);
                let rough = gain::smooth(&measured, &self.weights, 12.0);
                let distortion = self.distortion(&unmodulated, &rough);
                let mean_distortion = means(&distortion);
                for (at, gain) in measured.iter_mut().enumerate() {
                    *gain -= rough[at] * (mean_distortion[pattern(&self.levels, at)] - 1.0);
                }
                let mut gains = gain::follow(&measured, &self.weights);
                for (at, gain) in gains.iter_mut().enumerate() {
                    *gain *= trust[at.clamp(self.known.start, self.known.end - 1) - RAMP_UP];
                }
                let mut waveform = model.clone();
                for at in self.known.clone() {
                    let slope = (gains[at + 1] - gains[at - 1]) * (0.5 / SAMPLES_A_SYMBOL as f32);
                    let factors = &distortion[pattern(&self.levels, at)];
                    for (sample, value) in waveform[at].iter_mut().enumerate() {
                        let from_middle = sample as f32 - (SAMPLES_A_SYMBOL / 2) as f32;
                        *value *= (gains[at] + slope * from_middle) * factors[sample];
                    }
                }
                let phases = self.modulator.phases();
                let ends = Ends { fitter: self, model, gains, distortion, phases, shapes };
                ends.fit_ramp_up(waveform.as_flattened_mut());
                ends.fit_ramp_down(waveform.as_flattened_mut());
                waveform
            },
        )
    }
}

/// What the known levels say about the ramps.
struct Ends<'a> {
    fitter: &'a Fitter<'a>,
    model: Vec<Symbol>,
    gains: Vec<Complex32>,
    distortion: ByPattern<Complex32>,
    phases: ByPattern<f32>,
    shapes: ByPattern<Complex32>,
}

impl Ends<'_> {
    /// The samples beside a ramp that show what a good fit leaves there.
    const BESIDE: usize = 16 * SAMPLES_A_SYMBOL;

    fn fit_ramp_up(&self, waveform: &mut [Complex32]) {
        let Fitter { samples, levels, known, .. } = self.fitter;
        // The symbol beyond the ramp is in every model, and ties it to the rest.
        let anchor = known.start + UNSETTLED;
        let length = anchor * SAMPLES_A_SYMBOL;
        let (own, beside) = self.fitter.received().split_at(length);
        let ramp = Ramp {
            samples: own.iter().rev().copied().collect(),
            usual: ramps::power_left(&beside[..Self::BESIDE], &waveform[length..]),
        };
        let boundaries = (0..known.start).rev().map(|at| self.boundary(at));
        let turn = |level| self.turn(known.start, level).conj();
        let followed = ramps::read_levels(samples, boundaries, self.corner(known.start), turn);
        let modulator = self.modulator_at(known.start);
        let fitted = ramp.fit(&followed, |outwards| {
            let all: Vec<bool> =
                outwards.iter().rev().chain(&levels[known.start..=anchor + 1]).copied().collect();
            let mut full = self.continued(&modulator, &all, anchor, anchor);
            full.truncate(length);
            full.reverse();
            full
        });
        waveform[..length].iter_mut().rev().zip(fitted).for_each(|(to, value)| *to = value);
    }

    fn fit_ramp_down(&self, waveform: &mut [Complex32]) {
        let Fitter { samples, levels, known, .. } = self.fitter;
        let anchor = known.end - UNSETTLED - 1;
        let first = (anchor + 1) * SAMPLES_A_SYMBOL;
        let (beside, own) = self.fitter.received().split_at(first);
        let near = first - Self::BESIDE;
        let usual = ramps::power_left(&beside[near..], &waveform[near..]);
        let ramp = Ramp { samples: own.to_vec(), usual };
        let boundaries = (known.end + 1..=levels.len()).map(|at| self.boundary(at));
        let turn = |level| self.turn(known.end, level);
        let followed = ramps::read_levels(samples, boundaries, self.corner(known.end), turn);
        let modulator = self.modulator_at(known.end);
        let fitted = ramp.fit(&followed, |outwards| {
            let all = [&levels[anchor - 1..known.end], outwards].concat();
            self.continued(&modulator, &all, 1, anchor).split_off(2 * SAMPLES_A_SYMBOL)
        });
        waveform[first..].copy_from_slice(&fitted);
    }

    /// The waveform of `levels`, of which number `own` is the frame's symbol `anchor`.
    fn continued(
        &self,
        modulator: &Modulator,
        levels: &[bool],
        own: usize,
        anchor: usize,
    ) -> Vec<Complex32> {
        let mut symbols = modulator.modulate_with(&self.shapes, levels);
        let gain = self.gains[anchor] * self.model[anchor][0] * symbols[own][0].conj();
        for (at, symbol) in symbols.iter_mut().enumerate() {
            for (value, factor) in symbol.iter_mut().zip(&self.distortion[pattern(levels, at)]) {
                *value *= gain * factor;
            }
        }
        symbols.into_flattened()
    }

    fn modulator_at(&self, symbol: usize) -> Modulator {
        let Fitter { modulator, levels, .. } = self.fitter;
        Modulator {
            frequency: modulator.frequency_at(symbol, levels.len()),
            drift: 0.0,
            ..*modulator
        }
    }

    /// The sample at which a symbol starts.
    fn boundary(&self, symbol: usize) -> usize {
        self.fitter.offset + symbol * SAMPLES_A_SYMBOL
    }

    /// The phase at a symbol's start, without the rounding that its neighbour gives it.
    fn corner(&self, symbol: usize) -> Complex32 {
        let rounding = self.phases[pattern(&self.fitter.levels, symbol)][0];
        unit(self.model[symbol][0] * self.gains[symbol]) * Complex32::cis(-rounding)
    }

    /// What a level of -1 or 1 does to the phase, near this symbol.
    fn turn(&self, symbol: usize, level: f32) -> Complex32 {
        let Modulator { index, frequency, .. } = self.modulator_at(symbol);
        Complex32::cis(level * PI * index + frequency)
    }
}

fn means(symbols: &[Symbol]) -> Vec<Complex32> {
    with_widest_vectors(
        #[inline(always)]
        || {
            let share = (SAMPLES_A_SYMBOL as f32).recip();
            symbols.iter().map(|symbol| symbol.iter().sum::<Complex32>() * share).collect()
        },
    )
}
