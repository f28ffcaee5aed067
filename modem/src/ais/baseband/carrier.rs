//! A frame's timing, frequency and phase, from its preamble and its unknown symbols together.
//!
//! With a quarter turn a symbol taken out, every pulse is 1 or -1, so its square is a plain
//! carrier. That is weak, but it lasts seven times as long as the preamble.

use std::array::from_fn;
use std::f32::consts::TAU;
use std::ops::Range;
use std::sync::LazyLock;

use num_complex::Complex32;

use super::damage::Damage;
use super::pulse::{self, PULSE_REACH};
use super::search::Clue;
use crate::ais::stream::{LEAD, RATE, SAMPLES_A_SYMBOL, SYMBOL_RATE};
use crate::ais::sync::{self, PREAMBLE_LEVELS};
use crate::lanes::{Lanes, energy, with_widest_vectors};

/// Samples either side of the search's timing.
const TIMINGS: usize = 2;
/// How many frequencies around the search's are tried, and their spacing.
const TRIALS: usize = 40;
const STEP_HZ: f32 = 7.0;
/// The pulses in a block. No trial frequency turns the phase far within one.
const BLOCK: usize = 8;
/// The weight of a squared pulse relative to a known one, near 0 dB where it matters.
const BLIND_WEIGHT: f32 = 0.25;

/// The most blocks used. A longer frame drifts too far for one frequency, and its phase is followed
/// anyway.
const BLOCKS: usize = 28;
const KNOWN_BLOCKS: usize = PREAMBLE_LEVELS / BLOCK;

static KNOWN_TURNS: LazyLock<Turns> = LazyLock::new(|| Turns::new(0..KNOWN_BLOCKS, 1.0));
static SQUARED_TURNS: LazyLock<Turns> = LazyLock::new(|| Turns::new(KNOWN_BLOCKS..BLOCKS, 2.0));

/// One pulse a symbol from the preamble on, turned and scaled so that each is near 1 or -1.
#[derive(Debug)]
pub(super) struct Pulses {
    pub values: Vec<Complex32>,
    /// The expected values of the preamble's pulses.
    pub known: [f32; PREAMBLE_LEVELS],
    /// The variance that another signal adds to each pulse's part in phase.
    pub interference: Vec<f32>,
    /// Eb/N0 as a ratio.
    pub preamble_snr: f32,
}

impl Pulses {
    /// Whether so much of a one-slot frame is buried that no reading can pass its check.
    pub(super) fn is_buried(&self) -> bool {
        /// The pulses that are surely within such a frame.
        const WITHIN: usize = PREAMBLE_LEVELS + 184;
        let data = &self.interference[PREAMBLE_LEVELS..WITHIN];
        data.iter().filter(|&&variance| variance > 0.7).count() > 24
    }
}

#[derive(Clone, Copy)]
struct Estimate {
    likelihood: f32,
    hz: f32,
    phase: Complex32,
}

pub(super) fn recover(samples: &[Complex32], clue: Clue, count: usize) -> Option<Pulses> {
    let mut sign = 1.0;
    let known = sync::signs(clue.levels).map(|level| {
        sign *= level;
        sign
    });
    let filtered = pulse::filter(&turned(samples, clue.hz / RATE as f32));
    let at = |timing| pulses(&filtered, timing, PREAMBLE_LEVELS + count);
    let amplitude = correlate(&pulses(&filtered, TIMINGS, PREAMBLE_LEVELS), &known).norm()
        / PREAMBLE_LEVELS as f32;
    if !amplitude.is_normal() {
        return None;
    }
    let damage = Damage::measure(&at(TIMINGS), amplitude);
    let (timing, estimate) = (0..=2 * TIMINGS)
        .map(|timing| {
            let mut values = pulses(&filtered, timing, BLOCKS * BLOCK);
            for (pulse, weight) in values.iter_mut().zip(&damage.weights) {
                *pulse *= weight / amplitude;
            }
            (timing, estimate(&values, &known))
        })
        .max_by(|a, b| a.1.likelihood.total_cmp(&b.1.likelihood))?;
    let mut values = turned(&at(timing), estimate.hz / SYMBOL_RATE);
    let correction = estimate.phase.conj() / amplitude;
    values.iter_mut().for_each(|pulse| *pulse *= correction);
    let preamble_snr = preamble_snr(&values, &known);
    Some(Pulses { values, known, interference: damage.variances, preamble_snr })
}

/// The samples with a frequency offset of `turns` cycles a sample removed.
pub(super) fn turned(samples: &[Complex32], turns: f32) -> Vec<Complex32> {
    with_widest_vectors(
        #[inline(always)]
        || {
            const ROW: usize = 16;
            let step = Complex32::cis(-TAU * turns);
            let mut mixers = [Complex32::ONE; ROW];
            for at in 1..ROW {
                mixers[at] = mixers[at - 1] * step;
            }
            let stride = Complex32::cis(-TAU * turns * ROW as f32);
            let mut turned = samples.to_vec();
            turned.resize(samples.len().next_multiple_of(ROW), Complex32::ZERO);
            let mut start = Complex32::ONE;
            for row in turned.as_chunks_mut::<ROW>().0 {
                for (sample, mixer) in row.iter_mut().zip(&mixers) {
                    *sample *= mixer * start;
                }
                start *= stride;
            }
            turned.truncate(samples.len());
            turned
        },
    )
}

fn pulses(filtered: &[Complex32], timing: usize, count: usize) -> Vec<Complex32> {
    let first = LEAD - (PREAMBLE_LEVELS - 1) * SAMPLES_A_SYMBOL - PULSE_REACH - TIMINGS + timing;
    let mut pulses = Vec::with_capacity(count + 3);
    for four in filtered[first..].chunks(4 * SAMPLES_A_SYMBOL).take(count.div_ceil(4)) {
        let [a, b, c, d] = [0, 1, 2, 3].map(|symbol| four[symbol * SAMPLES_A_SYMBOL]);
        // Each is turned back by a quarter more than the last.
        pulses.extend([a, Complex32::new(b.im, -b.re), -c, Complex32::new(-d.im, d.re)]);
    }
    pulses.truncate(count);
    pulses
}

fn correlate(pulses: &[Complex32], signs: &[f32]) -> Complex32 {
    pulses.iter().zip(signs).map(|(pulse, sign)| pulse * sign).sum()
}

fn estimate(pulses: &[Complex32], known: &[f32]) -> Estimate {
    with_widest_vectors(
        #[inline(always)]
        || {
            let (preamble, unknown) = pulses[..BLOCKS * BLOCK].split_at(PREAMBLE_LEVELS);
            let knowns: Vec<_> = preamble
                .chunks(BLOCK)
                .zip(known.chunks(BLOCK))
                .map(|(a, b)| correlate(a, b))
                .collect();
            let squares: Vec<Complex32> =
                unknown.chunks(BLOCK).map(|block| block.iter().map(|x| x * x).sum()).collect();
            let power: f32 = energy(unknown);
            let ([known_re, known_im], [squared_re, squared_im]) =
                (KNOWN_TURNS.apply(&knowns), SQUARED_TURNS.apply(&squares));
            let trial = |trial: usize| {
                let known = Complex32::new(known_re.0[trial], known_im.0[trial]);
                let squared = Complex32::new(squared_re.0[trial], squared_im.0[trial]);
                // The squares leave two phases half a turn apart, and the preamble picks one.
                let blend =
                    squared * (4.0 * BLIND_WEIGHT) + known * known / known.norm_sqr().sqrt();
                let length = blend.norm_sqr().sqrt();
                let root = (blend + length) / (blend + length).norm_sqr().sqrt();
                let along = (known * root.conj()).re;
                let likelihood =
                    along.abs() + BLIND_WEIGHT * (power + (squared * blend.conj()).re / length);
                Estimate { likelihood, hz: trial_hz(trial), phase: root * along.signum() }
            };
            // In a loop of their own, so that it vectorises.
            let mut likelihoods = [0.0; TRIALS];
            for (at, likelihood) in likelihoods.iter_mut().enumerate() {
                *likelihood = trial(at).likelihood;
            }
            let mut best = (f32::MIN, None);
            for (at, likelihood) in likelihoods.into_iter().enumerate() {
                if likelihood > best.0 {
                    best = (likelihood, Some(at));
                }
            }
            best.1.map_or(Estimate { likelihood: f32::MIN, hz: 0.0, phase: Complex32::ONE }, trial)
        },
    )
}

fn trial_hz(trial: usize) -> f32 {
    (trial as f32 - (TRIALS - 1) as f32 / 2.0) * STEP_HZ
}

/// For each block, the cosine and sine that undo each trial frequency, or a multiple of it.
struct Turns(Vec<[Lanes<TRIALS>; 2]>);

impl Turns {
    fn new(blocks: Range<usize>, multiple: f32) -> Self {
        let turns = |block: usize| {
            let seconds = (block * BLOCK + BLOCK / 2) as f32 / SYMBOL_RATE;
            let angle = |trial| -TAU * multiple * trial_hz(trial) * seconds;
            [f32::cos, f32::sin].map(|part| Lanes(from_fn(|trial| part(angle(trial)))))
        };
        Self(blocks.map(turns).collect())
    }

    /// The real and imaginary sums of the blocks at each trial frequency.
    #[inline(always)]
    fn apply(&self, blocks: &[Complex32]) -> [Lanes<TRIALS>; 2] {
        let (mut re, mut im) = (Lanes::ZERO, Lanes::ZERO);
        for (&[cos, sin], block) in self.0.iter().zip(blocks) {
            re = re + cos * block.re - sin * block.im;
            im = im + cos * block.im + sin * block.re;
        }
        [re, im]
    }
}

/// Estimates Eb/N0 from training alone, whose shape survives a wrong modulation index or frequency.
fn preamble_snr(pulses: &[Complex32], known: &[f32]) -> f32 {
    const PERIOD: usize = 4;
    let training = 4..PREAMBLE_LEVELS - 8;
    let amplitude = correlate(&pulses[training.clone()], &known[training.clone()]).norm()
        / training.len() as f32;
    let changes = pulses[training].windows(PERIOD + 1).map(|x| (x[PERIOD] - x[0]).norm_sqr());
    let noise = changes.clone().sum::<f32>() / (2 * changes.len()) as f32;
    amplitude * amplitude / noise
}
