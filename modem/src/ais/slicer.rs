//! Line levels from a frame of discriminator audio.
//!
//! Audio has been through filters that we know nothing of, and its zero wanders. So the frame is
//! first sliced as it comes, and those decisions then train an equaliser for that frame alone.

use super::linear::solve;
use super::stream::{LEAD, SAMPLES_A_SYMBOL};
use super::sync::{self, PREAMBLE_LEVELS};
use super::trace::Symbols;
use crate::lanes::Lanes;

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

const TERMS: usize = TAPS.len() + 1;

/// A level's samples at the taps, and a constant.
type Row = Lanes<TERMS>;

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
        let row = |level: usize| {
            let middle = first + level * SAMPLES_A_SYMBOL;
            let mut row = Lanes([1.0; TERMS]);
            for (term, tap) in row.0.iter_mut().zip(TAPS) {
                *term = audio[middle.saturating_add_signed(tap + timing)];
            }
            row
        };
        let rows: Vec<Row> = (0..KNOWN + count).map(row).collect();
        let mut values = first_slice(&rows, known, speed);
        let products = products(&rows);
        for _ in 0..ROUNDS {
            values = equalise(&rows, &products, &decisions(&values, known), speed);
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
fn first_slice(rows: &[Row], known: &[f32], speed: f32) -> Vec<f32> {
    let middles = || rows.iter().map(|row| row.0[TAPS.len() / 2]);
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

/// The sums of the products of each two terms.
fn products(rows: &[Row]) -> [Row; TERMS] {
    let mut sums = [Lanes::ZERO; TERMS];
    for &row in &rows[..MEASURED] {
        for (sum, term) in sums.iter_mut().zip(row.0) {
            *sum = *sum + row * term;
        }
    }
    sums
}

/// The least-squares fit of the rows to the levels, less the wander of its errors.
fn equalise(rows: &[Row], products: &[Row; TERMS], levels: &[f32], speed: f32) -> Vec<f32> {
    let mut right = Lanes::ZERO;
    for (&row, &level) in rows[..MEASURED].iter().zip(levels) {
        right = right + row * level;
    }
    let equation = |term: usize| (products[term].0.map(f64::from), f64::from(right.0[term]));
    let weights = Lanes(solve(std::array::from_fn(equation)).map(|weight| weight as f32));
    let mut values: Vec<f32> = rows.iter().map(|&row| (row * weights).sum()).collect();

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
