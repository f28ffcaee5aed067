//! Line levels from a frame of discriminator audio.
//!
//! Audio has been through filters that we know nothing of, and its zero wanders. So the frame is
//! first sliced as it comes, and those decisions then train an equaliser for that frame alone.

use super::stream::{LEAD, SAMPLES_A_SYMBOL};
use super::sync::{self, PREAMBLE_LEVELS};
use super::trace::Symbols;

/// The levels of the preamble that are relied on. A squelch or a slow transmitter takes the rest.
pub(super) const KNOWN: usize = 24;
/// Samples from the middle of a level that the equaliser weighs.
const TAPS: [isize; 7] = [-8, -5, -2, 0, 2, 5, 8];
/// Timings and speeds of the zero's tracker, the likeliest first.
const ATTEMPTS: [(isize, f32); 5] = [(0, 0.1), (0, 0.02), (-1, 0.06), (1, 0.06), (0, 0.25)];
const ROUNDS: usize = 3;
/// The cap on a level's log odds, since a discriminator's clicks are not Gaussian.
const SUREST: f32 = 7.0;
/// The largest error of fit that is taken for a signal. Noise alone gives about 0.35.
const WORST_ERROR: f32 = 0.3;
/// The levels over which the fit is judged: the preamble and the shortest beacon message.
const MEASURED: usize = KNOWN + 112;

/// Offers readings of the `count` levels after `audio[LEAD]` until one is accepted. Failing that,
/// gives the best, unless there is only noise.
pub(super) fn slice(
    audio: &[f32],
    preamble: u32,
    count: usize,
    mut accept: impl FnMut(&Symbols) -> bool,
) -> Option<Symbols> {
    let known = &sync::signs(preamble)[PREAMBLE_LEVELS - KNOWN..];
    let mut best = (WORST_ERROR, None);
    for (timing, speed) in ATTEMPTS {
        let first = LEAD - KNOWN * SAMPLES_A_SYMBOL + SAMPLES_A_SYMBOL / 2;
        let rows: Vec<[f32; TAPS.len()]> = (0..KNOWN + count)
            .map(|level| first + level * SAMPLES_A_SYMBOL)
            .map(|middle| TAPS.map(|tap| audio[middle.saturating_add_signed(tap + timing)]))
            .collect();
        let mut values = first_slice(&rows, known, speed);
        for _ in 0..ROUNDS {
            values = equalise(&rows, &decisions(&values, known), speed);
        }
        let errors =
            values.iter().zip(decisions(&values, known)).map(|(x, level)| (x - level).powi(2));
        let error = (errors.take(MEASURED).sum::<f32>() / MEASURED as f32).max(0.01);
        if error >= WORST_ERROR {
            // No other attempt will make a frame of noise.
            if error > 1.1 * WORST_ERROR { break } else { continue }
        }
        let gain = known[KNOWN - 1] * (1.5 / error).min(1.5 * SUREST);
        let odds = values[KNOWN..].iter().map(|x| (gain * x).clamp(-SUREST, SUREST));
        let symbols = Symbols::Soft(odds.collect());
        if accept(&symbols) {
            return None;
        }
        if error < best.0 {
            best = (error, Some(symbols));
        }
    }
    best.1
}

fn decisions(values: &[f32], known: &[f32]) -> Vec<f32> {
    known.iter().copied().chain(values[known.len()..].iter().map(|x| x.signum())).collect()
}

/// Slices the levels against a zero that starts from the preamble and follows the slicer's own
/// errors.
fn first_slice(rows: &[[f32; TAPS.len()]], known: &[f32], speed: f32) -> Vec<f32> {
    let middles = || rows.iter().map(|row| row[TAPS.len() / 2]);
    let mean = |sign: f32| {
        let alike = middles().zip(known).filter(|&(_, &level)| level == sign);
        alike.clone().map(|(x, _)| x).sum::<f32>() / alike.count() as f32
    };
    let (mut zero, swing) = ((mean(1.0) + mean(-1.0)) / 2.0, (mean(1.0) - mean(-1.0)) / 2.0);
    let sliced = middles().enumerate().map(|(at, x)| {
        let value = (x - zero) / swing;
        let level = known.get(at).copied().unwrap_or(value.signum());
        zero += speed * swing * (value - level).clamp(-1.0, 1.0);
        value
    });
    sliced.collect()
}

/// The least-squares fit of the rows to the levels, less the wander of its errors.
fn equalise(rows: &[[f32; TAPS.len()]], levels: &[f32], speed: f32) -> Vec<f32> {
    const TERMS: usize = TAPS.len() + 1;
    let terms = |row: &[f32; TAPS.len()]| -> [f64; TERMS] {
        let mut terms = [1.0; TERMS];
        terms.iter_mut().zip(row).for_each(|(term, &x)| *term = x.into());
        terms
    };
    let mut equations = [([0.0; TERMS], 0.0); TERMS];
    for (row, &level) in rows.iter().map(terms).zip(levels).take(MEASURED) {
        for ((left, right), x) in equations.iter_mut().zip(row) {
            left.iter_mut().zip(row).for_each(|(sum, y)| *sum += x * y);
            *right += x * f64::from(level);
        }
    }
    let weights = solve(equations);
    let weigh = |row| terms(row).iter().zip(weights).map(|(x, weight)| x * weight).sum::<f64>();
    let mut values: Vec<f32> = rows.iter().map(|row| weigh(row) as f32).collect();

    // Each level's zero comes from its neighbours, so that a wrong decision cannot confirm itself.
    let errors: Vec<f32> =
        values.iter().zip(levels).map(|(x, level)| (x - level).clamp(-1.0, 1.0)).collect();
    let (mut earlier, mut later) = (0.0, 0.0);
    for (forward, backward) in (0..errors.len()).zip((0..errors.len()).rev()) {
        values[forward] -= earlier / 2.0;
        values[backward] -= later / 2.0;
        earlier += speed * (errors[forward] - earlier);
        later += speed * (errors[backward] - later);
    }
    values
}

/// Gauss-Jordan elimination. The matrix is positive definite once its diagonal is raised a little.
fn solve<const N: usize>(mut equations: [([f64; N], f64); N]) -> [f64; N] {
    for (index, (left, _)) in equations.iter_mut().enumerate() {
        left[index] = left[index] * (1.0 + 1e-4) + f64::MIN_POSITIVE;
    }
    for pivot in 0..N {
        let (row, right) = equations[pivot];
        for (_, (other, other_right)) in
            equations.iter_mut().enumerate().filter(|(at, _)| *at != pivot)
        {
            let factor = other[pivot] / row[pivot];
            other.iter_mut().zip(row).for_each(|(x, y)| *x -= factor * y);
            *other_right -= factor * right;
        }
    }
    std::array::from_fn(|index| equations[index].1 / equations[index].0[index])
}
