//! Finds the pulses of a frame that another signal or an impulse lies on, so that the rest can be
//! used.

use num_complex::Complex32;

use crate::ais::sync::PREAMBLE_LEVELS;
use crate::lanes::with_widest_vectors;

/// The symbols over which the signal is measured: the preamble and the shortest beacon message.
pub(super) const MEASURED: usize = PREAMBLE_LEVELS + 112;
/// The pulses either side over which power is averaged.
const REACH: usize = 5;
/// How many times the power of the frame's quiet part a stretch may have by chance, and one pulse.
const CHANCE_STRETCH: f32 = 1.9;
const CHANCE_PULSE: f32 = 6.0;

pub(super) struct Damage {
    /// For each pulse, the variance that interference adds to its part in phase.
    pub variances: Vec<f32>,
    /// How much each pulse counts, from 0 to 1.
    pub weights: Vec<f32>,
}

impl Damage {
    /// The variances are in units of `amplitude` squared.
    pub(super) fn measure(pulses: &[Complex32], amplitude: f32) -> Self {
        with_widest_vectors(
            #[inline(always)]
            || {
                let scale = amplitude.recip();
                let powers: Vec<f32> =
                    pulses.iter().map(|pulse| (pulse * scale).norm_sqr()).collect();
                let averages = moving_average(&powers, REACH);
                let mut some: Vec<f32> =
                    averages[..MEASURED].iter().copied().step_by(REACH).collect();
                let quartile = some.len() / 4;
                // The signal alone has a power of 1, however quiet it is where the frame has been cut off.
                let quiet = some.select_nth_unstable_by(quartile, f32::total_cmp).1.max(1.0);
                let variance = |(power, average): (&f32, &f32)| {
                    let stretch = (average - quiet).min(3.0 * (average - CHANCE_STRETCH * quiet));
                    stretch.max(power - CHANCE_PULSE * quiet).clamp(0.0, 1e12) / 2.0
                };
                let variances: Vec<f32> = powers.iter().zip(&averages).map(variance).collect();
                let weights =
                    variances.iter().map(|variance| quiet / (quiet + 4.0 * variance)).collect();
                Self { variances, weights }
            },
        )
    }
}

/// The mean of each value and up to `reach` either side. There must be more than twice as many.
pub(super) fn moving_average(values: &[f32], reach: usize) -> Vec<f32> {
    let mut totals = Vec::with_capacity(values.len() + 1);
    let mut total = 0.0;
    totals.push(total);
    totals.extend(values.iter().map(|&value| {
        total += f64::from(value);
        total
    }));
    let mean = |at: usize| {
        let (from, to) = (at.saturating_sub(reach), (at + reach + 1).min(values.len()));
        (totals[to] - totals[from]) as f32 / (to - from) as f32
    };
    let share = ((2 * reach + 1) as f32).recip();
    let whole = totals[2 * reach + 1..].iter().zip(&totals);
    let mut means = Vec::with_capacity(values.len());
    means.extend((0..reach).map(mean));
    means.extend(whole.map(|(to, from)| (to - from) as f32 * share));
    means.extend((means.len()..values.len()).map(mean));
    means
}
