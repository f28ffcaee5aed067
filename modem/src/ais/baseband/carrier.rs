//! A frame's timing, frequency and phase, from its preamble and its unknown symbols together.
//!
//! With a quarter turn a symbol taken out, every pulse is 1 or -1, so its square is a plain
//! carrier. That is weak, but it lasts seven times as long as the preamble.

use std::array::from_fn;
use std::f32::consts::TAU;
use std::ops::Range;
use std::sync::LazyLock;

use num_complex::Complex32;

use super::search::Clue;
use super::{PULSE, PULSE_REACH};
use crate::ais::stream::{LEAD, RATE, SAMPLES_A_SYMBOL};
use crate::ais::sync::{self, PREAMBLE_LEVELS};
use crate::lanes::Lanes;

const SYMBOL_RATE: f32 = 9600.0;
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
    /// Eb/N0 as a ratio.
    pub preamble_snr: f32,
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
    let filtered = filter(&turned(samples, clue.hz / RATE as f32));
    let at = |timing| pulses(&filtered, timing, PREAMBLE_LEVELS + count);
    let amplitude = correlate(&pulses(&filtered, TIMINGS, PREAMBLE_LEVELS), &known).norm()
        / PREAMBLE_LEVELS as f32;
    if !amplitude.is_normal() {
        return None;
    }
    let (values, estimate) = (0..=2 * TIMINGS)
        .map(|timing| {
            let values: Vec<_> = at(timing).iter().map(|pulse| pulse / amplitude).collect();
            let estimate = estimate(&values, &known);
            (values, estimate)
        })
        .max_by(|a, b| a.1.likelihood.total_cmp(&b.1.likelihood))?;
    let mut values = turned(&values, estimate.hz / SYMBOL_RATE);
    values.iter_mut().for_each(|pulse| *pulse *= estimate.phase.conj());
    let preamble_snr = preamble_snr(&values, &known);
    Some(Pulses { values, known, preamble_snr })
}

/// The samples with a frequency offset of `turns` cycles a sample removed.
pub(super) fn turned(samples: &[Complex32], turns: f32) -> Vec<Complex32> {
    const ROW: usize = 16;
    let step = |samples: usize| Complex32::cis(-TAU * turns * samples as f32);
    let (mut mixers, stride): ([Complex32; ROW], _) = (std::array::from_fn(step), step(ROW));
    let mut turned = samples.to_vec();
    for row in turned.chunks_mut(ROW) {
        for (sample, mixer) in row.iter_mut().zip(&mut mixers) {
            *sample *= *mixer;
            *mixer *= stride;
        }
    }
    turned
}

/// The pulse that peaks [`PULSE_REACH`] after each sample.
fn filter(samples: &[Complex32]) -> Vec<Complex32> {
    let mut filtered = vec![Complex32::ZERO; samples.len() - 2 * PULSE_REACH];
    for (delay, tap) in PULSE.iter().enumerate() {
        filtered.iter_mut().zip(&samples[delay..]).for_each(|(sum, sample)| *sum += sample * tap);
    }
    filtered
}

fn pulses(filtered: &[Complex32], timing: usize, count: usize) -> Vec<Complex32> {
    let first = LEAD - (PREAMBLE_LEVELS - 1) * SAMPLES_A_SYMBOL - PULSE_REACH - TIMINGS + timing;
    let quarter_turns = [Complex32::ONE, -Complex32::I, -Complex32::ONE, Complex32::I];
    let pulse = |at: usize| filtered[first + at * SAMPLES_A_SYMBOL] * quarter_turns[at % 4];
    (0..count).map(pulse).collect()
}

fn correlate(pulses: &[Complex32], signs: &[f32]) -> Complex32 {
    pulses.iter().zip(signs).map(|(pulse, sign)| pulse * sign).sum()
}

fn estimate(pulses: &[Complex32], known: &[f32]) -> Estimate {
    let (preamble, unknown) = pulses[..BLOCKS * BLOCK].split_at(PREAMBLE_LEVELS);
    let knowns: Vec<_> =
        preamble.chunks(BLOCK).zip(known.chunks(BLOCK)).map(|(a, b)| correlate(a, b)).collect();
    let squares: Vec<Complex32> =
        unknown.chunks(BLOCK).map(|block| block.iter().map(|x| x * x).sum()).collect();
    let power: f32 = unknown.iter().map(Complex32::norm_sqr).sum();
    let mut best = Estimate { likelihood: f32::MIN, hz: 0.0, phase: Complex32::ONE };
    let (knowns, squares) = (KNOWN_TURNS.apply(&knowns), SQUARED_TURNS.apply(&squares));
    for (trial, (known, squared)) in knowns.zip(squares).enumerate() {
        // The squares leave two phases half a turn apart, and the preamble picks one.
        let blend = squared * (4.0 * BLIND_WEIGHT) + known * known / known.norm_sqr().sqrt();
        let length = blend.norm_sqr().sqrt();
        let root = (blend + length) / (blend + length).norm_sqr().sqrt();
        let along = (known * root.conj()).re;
        let likelihood =
            along.abs() + BLIND_WEIGHT * (power + (squared * blend.conj()).re / length);
        if likelihood > best.likelihood {
            best = Estimate { likelihood, hz: trial_hz(trial), phase: root * along.signum() };
        }
    }
    best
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

    /// The sum of the blocks at each trial frequency.
    fn apply(&self, blocks: &[Complex32]) -> impl Iterator<Item = Complex32> + use<> {
        let (mut re, mut im) = (Lanes::ZERO, Lanes::ZERO);
        for (&[cos, sin], block) in self.0.iter().zip(blocks) {
            re = re + cos * block.re - sin * block.im;
            im = im + cos * block.im + sin * block.re;
        }
        (0..TRIALS).map(move |trial| Complex32::new(re.0[trial], im.0[trial]))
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
