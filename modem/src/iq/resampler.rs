//! A polyphase low-pass filter from any rate to any other.

use std::f64::consts::PI;

use super::samples::{LANES, Samples};
use crate::lanes::{Lanes, with_widest_vectors};

/// The stop band's attenuation, which exceeds the range of an 8-bit receiver within one channel.
const STOP_BAND_DB: f64 = 75.0;
/// Rates with no small ratio use the nearest of so many fractional delays.
const MOST_PHASES: u32 = 1024;

type Sums = [Lanes<LANES>; 2];

/// A low-pass filter is flat up to `pass_hz`, and has shut at `stop_hz`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edges {
    pub pass_hz: u32,
    pub stop_hz: u32,
}

#[derive(Debug)]
pub(super) struct Resampler {
    /// One filter for each fractional delay.
    phases: Vec<Vec<[f32; LANES]>>,
    /// An output sample lasts `step.0 + step.1 / denominator` input samples.
    step: (usize, u32),
    denominator: u32,
    /// How far the next output lies past the first sample waiting, over the denominator.
    fraction: u32,
    /// The shift that turns a fraction into the index of its phase.
    shift: u32,
    waiting: Samples,
    sums: Vec<Sums>,
    output: Samples,
}

impl Resampler {
    pub(super) fn new(from: u32, to: u32, edges: Edges) -> Self {
        let common = gcd(from, to);
        let (numerator, denominator) = (from / common, to / common);
        let shift = denominator.div_ceil(MOST_PHASES).next_power_of_two().ilog2();
        let delay = |fraction| f64::from(fraction) / f64::from(denominator);
        let fractions = (0..denominator).step_by(1 << shift);
        Self {
            phases: fractions.map(|fraction| design(from, edges, delay(fraction))).collect(),
            step: ((numerator / denominator) as usize, numerator % denominator),
            denominator,
            fraction: 0,
            shift,
            waiting: Samples::default(),
            sums: Vec::new(),
            output: Samples::default(),
        }
    }

    /// What these samples complete, at the new rate.
    pub(super) fn apply(&mut self, samples: &Samples) -> &Samples {
        with_widest_vectors(
            #[inline(always)]
            || {
                let Samples { i, q } = &mut self.waiting;
                i.extend_from_slice(&samples.i);
                q.extend_from_slice(&samples.q);
                self.sums.clear();
                let (mut at, length) = (0, self.phases[0].len() * LANES);
                while let Some((i, q)) = i.get(at..at + length).zip(q.get(at..at + length)) {
                    self.sums.push(convolve(
                        &self.phases[(self.fraction >> self.shift) as usize],
                        i,
                        q,
                    ));
                    (at, self.fraction) = (at + self.step.0, self.fraction + self.step.1);
                    if self.fraction >= self.denominator {
                        (at, self.fraction) = (at + 1, self.fraction - self.denominator);
                    }
                }
                i.drain(..at);
                q.drain(..at);
                self.output.resize(self.sums.len());
                for ((i, q), sums) in self.output.iter_mut().zip(&self.sums) {
                    [*i, *q] = [sums[0].sum(), sums[1].sum()];
                }
            },
        );
        &self.output
    }
}

/// Convolves I and Q, and returns partial sums. Adding them up here would make the compiler halve
/// its vectors.
#[inline(always)]
fn convolve(taps: &[[f32; LANES]], i: &[f32], q: &[f32]) -> Sums {
    let (mut i_sums, mut q_sums) = (Lanes::ZERO, Lanes::ZERO);
    let values = i.as_chunks().0.iter().zip(q.as_chunks().0);
    for (&taps, (&i, &q)) in taps.iter().zip(values) {
        i_sums = i_sums + Lanes(taps) * Lanes(i);
        q_sums = q_sums + Lanes(taps) * Lanes(q);
    }
    [i_sums, q_sums]
}

/// A sinc under Kaiser's window, with his estimates of its length and shape.
pub(super) fn design(rate: u32, edges: Edges, delay: f64) -> Vec<[f32; LANES]> {
    let [pass, stop] = [edges.pass_hz, edges.stop_hz].map(|hz| f64::from(hz) / f64::from(rate));
    let length = ((STOP_BAND_DB - 7.95) / (14.36 * (stop - pass))) as usize + 1;
    let (length, beta) = (length.next_multiple_of(LANES), 0.1102 * (STOP_BAND_DB - 8.7));
    let half = length as f64 / 2.0;
    let tap = |n: usize| {
        let time = n as f64 + 1.0 - half - delay;
        let angle = PI * (pass + stop) * time;
        let sinc = if angle == 0.0 { 1.0 } else { angle.sin() / angle };
        sinc * bessel_i0(beta * (1.0 - (time / half).powi(2)).max(0.0).sqrt())
    };
    let taps: Vec<f64> = (0..length).map(tap).collect();
    let gain: f64 = taps.iter().sum();
    taps.as_chunks().0.iter().map(|group| group.map(|tap| (tap / gain) as f32)).collect()
}

fn bessel_i0(x: f64) -> f64 {
    let terms = (1..20).scan(1.0, |term, k| {
        *term *= (x / f64::from(2 * k)).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}

fn gcd(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { gcd(b, a % b) }
}
