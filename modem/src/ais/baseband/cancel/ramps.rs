//! The ends of a transmission, where its power rises and falls and the levels are the maker's
//! choice.
//!
//! A free fit would follow whatever else is on the air where the transmitter is off, and subtract
//! that. So the simplest model is taken, unless a freer one explains far more than chance would.

use num_complex::Complex32;

use super::modulator::sign;
use crate::ais::stream::SAMPLES_A_SYMBOL;
use crate::lanes::energy;

/// The energy that a free choice must explain, in samples of what a good fit leaves.
const PENALTY: f32 = 2.5 * SAMPLES_A_SYMBOL as f32;
/// The fits of the amplitude, each with about how many more free choices it makes.
const SHAPES: [(AmplitudeFit, f32); 2] = [(straight, 0.0), (falling, 5.0)];
/// A model that leaves less than this many times the usual power is good enough.
const GOOD_ENOUGH: f32 = 1.2;
/// The lengths that are tried for a straight ramp, in samples.
const LENGTHS: [usize; 7] = [3, 6, 10, 15, 22, 30, 40];

type AmplitudeFit = fn(&[f32]) -> Vec<f32>;

/// One end of a frame. Its samples and levels run outwards.
pub(super) struct Ramp {
    pub samples: Vec<Complex32>,
    /// The power that a good fit leaves beside the ramp.
    pub usual: f32,
}

impl Ramp {
    /// The waveform that fits best. `modulate` gives that of some levels at full power, and
    /// `followed` are the levels as [`read_levels`] gave them.
    pub(super) fn fit(
        &self,
        followed: &[bool],
        modulate: impl Fn(&[bool]) -> Vec<Complex32>,
    ) -> Vec<Complex32> {
        let count = followed.len();
        // Most transmitters hold one level. The nearest three say which.
        let held = followed[..3].iter().filter(|&&high| high).count() >= 2;
        let choices =
            [(vec![held; count], 0), (vec![!held; count], 0), (followed.into(), count / 2)];
        let mut best = (f32::MAX, vec![Complex32::ZERO; self.samples.len()]);
        'choices: for (levels, free) in choices {
            let full = modulate(&levels);
            let along = |(sample, model): (&Complex32, &Complex32)| {
                (sample * model.conj()).re / model.norm_sqr().max(f32::MIN_POSITIVE)
            };
            let measured: Vec<f32> = self.samples.iter().zip(&full).map(along).collect();
            for (shape, more) in SHAPES {
                if best.0 < GOOD_ENOUGH * self.usual * self.samples.len() as f32 {
                    break 'choices;
                }
                let waveform: Vec<_> =
                    full.iter().zip(shape(&measured)).map(|(x, by)| x * by).collect();
                let left = power_left(&self.samples, &waveform) * waveform.len() as f32;
                let cost = left + (free as f32 + more) * PENALTY * self.usual;
                if cost < best.0 {
                    best = (cost, waveform);
                }
            }
        }
        self.erase_misfit(&mut best.1);
        best.1
    }

    /// Adds to `waveform` most of what it leaves, wherever that is far above the usual. A ramp that
    /// fits no model then erases what lies beneath, and does not drown it.
    fn erase_misfit(&self, waveform: &mut [Complex32]) {
        /// How many times the usual power a symbol may have by chance.
        const CHANCE: f32 = 8.0;
        let symbols = self.samples.chunks(SAMPLES_A_SYMBOL);
        for (samples, waveform) in symbols.zip(waveform.chunks_mut(SAMPLES_A_SYMBOL)) {
            let left = power_left(samples, waveform);
            // Where the transmitter is weak or off, what is left is somebody else's.
            if left > CHANCE * self.usual && energy(waveform) > left * SAMPLES_A_SYMBOL as f32 {
                let erased = 1.0 - self.usual / left;
                for (model, sample) in waveform.iter_mut().zip(samples) {
                    *model += (sample - *model) * erased;
                }
            }
        }
    }
}

/// Reads levels outwards from the known part of a frame.
///
/// `boundaries` are the samples at which the levels meet, the nearest first. `phase` is the
/// waveform's at the boundary before those, and `turn` what a high or low level does to it.
pub(super) fn read_levels(
    samples: &[Complex32],
    boundaries: impl Iterator<Item = usize>,
    mut phase: Complex32,
    turn: impl Fn(f32) -> Complex32,
) -> Vec<bool> {
    const REACH: usize = SAMPLES_A_SYMBOL - 2;
    let (low, high) = (turn(sign(false)), turn(sign(true)));
    let level = |at: usize| {
        let near = &samples[at.saturating_sub(REACH)..(at + REACH + 1).min(samples.len())];
        let pulse: Complex32 = near.iter().sum();
        let is_high = (pulse * (phase * (high - low)).conj()).re > 0.0;
        phase *= if is_high { high } else { low };
        is_high
    };
    boundaries.map(level).collect()
}

/// The amplitude that stays at 1, falls straight to 0, and is nearest to `measured`.
fn straight(measured: &[f32]) -> Vec<f32> {
    // A ramp is the mean of steps. Summing twice gives its product with `measured` at once.
    let (mut step, mut total) = (0.0, 0.0);
    let mut steps = Vec::with_capacity(measured.len() + 1);
    steps.push(total);
    for value in measured {
        step += value;
        total += step;
        steps.push(total);
    }
    let mut best = (f32::MIN, 0, LENGTHS[0]);
    for length in LENGTHS {
        let (share, own) = ((length as f32).recip(), length as f32 / 3.0 + 0.5);
        for (start, (first, last)) in steps.iter().zip(&steps[length..]).enumerate() {
            let explained = 2.0 * (last - first) * share - (start as f32 + own);
            if explained > best.0 {
                best = (explained, start, length);
            }
        }
    }
    let (_, start, length) = best;
    let amplitude =
        |at: usize| ((start + length).saturating_sub(at) as f32 / length as f32).min(1.0);
    (0..measured.len()).map(amplitude).collect()
}

/// The amplitude that never rises and is nearest to `measured`, by isotonic regression.
fn falling(measured: &[f32]) -> Vec<f32> {
    let mut runs: Vec<(f32, usize)> = Vec::with_capacity(measured.len());
    for &value in measured {
        let (mut sum, mut count) = (value, 1);
        // A run that is higher than the one before is pooled with it.
        while let Some((before, length)) =
            runs.pop_if(|(before, length)| *before * (count as f32) < sum * *length as f32)
        {
            sum += before;
            count += length;
        }
        runs.push((sum, count));
    }
    let mut amplitudes = Vec::with_capacity(measured.len());
    for (sum, count) in runs {
        amplitudes.resize(amplitudes.len() + count, (sum / count as f32).clamp(0.0, 1.0));
    }
    amplitudes
}

/// The mean power of the samples less the waveform.
pub(super) fn power_left(samples: &[Complex32], waveform: &[Complex32]) -> f32 {
    let (groups, rest) = samples.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (samples, waveform) in groups.iter().zip(waveform.as_chunks::<4>().0) {
        for lane in 0..4 {
            sums[lane] += (samples[lane] - waveform[lane]).norm_sqr();
        }
    }
    for (sample, model) in rest.iter().zip(&waveform[4 * groups.len()..]) {
        sums[0] += (sample - model).norm_sqr();
    }
    sums.iter().sum::<f32>() / samples.len() as f32
}
