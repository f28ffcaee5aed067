//! A transmitter's amplitude and phase along its frame.
//!
//! Following them closely cancels more of the frame, but takes with it part of whatever lies
//! beneath. So the phase is followed only as closely as it is seen to wander.

use num_complex::Complex32;

use crate::lanes::{Lanes, with_widest_vectors};

/// Symbols either side over which amplitude and phase are averaged at first.
const SLOW: f32 = 48.0;
/// The averages that are then tried for the phase.
const FASTER: [f32; 4] = [16.0, 5.5, 2.0, 0.8];

/// The gain at each symbol. `measured` is each symbol's own, and `weights` how far to trust it.
pub(super) fn follow(measured: &[Complex32], weights: &[f32]) -> Vec<Complex32> {
    with_widest_vectors(
        #[inline(always)]
        || {
            let mut gains = smooth(measured, weights, SLOW);
            let error =
                |(one, gain): (&Complex32, &Complex32)| one * unit(*gain).conj() - size(*gain);
            let errors: Vec<Complex32> = measured.iter().zip(&gains).map(error).collect();

            // Noise and other signals disturb amplitude (the real part) and phase alike, and wander only
            // the phase. So the amplitude shows how much of them an average would take (Stein, 1981).
            let risk = |averages: &[Complex32]| -> f32 {
                let each = errors.iter().zip(averages).zip(weights);
                each.map(|((error, average), weight)| {
                    weight * ((error.im - average.im).powi(2) + 2.0 * error.re * average.re)
                })
                .sum()
            };
            let mut wander = vec![Complex32::ZERO; errors.len()];
            let mut least = risk(&wander);
            for reach in FASTER {
                /// The share by which a faster average must be better, since the risk is only an estimate.
                const MARGIN: f32 = 0.02;
                let averages = smooth(&errors, weights, reach);
                let risk = risk(&averages);
                if risk < least * (1.0 - MARGIN) {
                    (wander, least) = (averages, risk);
                } else {
                    break;
                }
            }
            for (gain, wander) in gains.iter_mut().zip(wander) {
                *gain *= unit(Complex32::new(size(*gain), wander.im));
            }
            // An average over a wandering phase is too small.
            let mut along = 0.0;
            let mut power = f32::MIN_POSITIVE;
            for ((one, gain), weight) in measured.iter().zip(&gains).zip(weights) {
                along += weight * (one * gain.conj()).re;
                power += weight * gain.norm_sqr();
            }
            gains.iter().map(|gain| gain * (along / power)).collect()
        },
    )
}

/// Weighted averages, in which a value's share falls by e every `reach` values.
pub(super) fn smooth(values: &[Complex32], weights: &[f32], reach: f32) -> Vec<Complex32> {
    /// The least weight, which keeps long gaps clear of denormal numbers.
    const LEAST: f32 = 1e-6;
    let memory = (-reach.recip()).exp();
    // The real part, the imaginary part and the weight are summed side by side.
    let terms = values
        .iter()
        .zip(weights)
        .map(|(value, weight)| Lanes([value.re, value.im, 1.0, 0.0]) * (weight + LEAST));
    let mut sum = Lanes::ZERO;
    let forward = |term| {
        sum = sum * memory + term;
        sum.0
    };
    let earlier: Vec<[f32; 4]> = terms.clone().map(forward).collect();
    let mut averages = vec![Complex32::ZERO; values.len()];
    let mut later = Lanes::ZERO;
    for ((average, earlier), term) in averages.iter_mut().zip(earlier).zip(terms).rev() {
        let [re, im, total, _] = (Lanes(earlier) + later).0;
        *average = Complex32::new(re / total, im / total);
        later = (later + term) * memory;
    }
    averages
}

/// The size, without `hypot`'s slow care for overflow.
pub(super) fn size(value: Complex32) -> f32 {
    value.norm_sqr().sqrt()
}

/// The value scaled to a size of 1, unless it is zero.
pub(super) fn unit(value: Complex32) -> Complex32 {
    value * size(value).max(1e-18).recip()
}
