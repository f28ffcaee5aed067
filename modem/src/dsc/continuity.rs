//! Reads a character by the phase of its tones as well as their strength.
//!
//! A transmitter's subcarrier does not jump between bits, so the ten bits of the right character
//! add up in phase, and those of a wrong one do not. That is worth about 2 dB on the air. Filters
//! shift each tone differently, so the turn from bit to bit is measured on each call.

use mobridge_protocols::dsc::frame::CHARACTER_BITS;
use num_complex::Complex32;

use crate::lanes::Lanes;

/// The phasors of one character: for each bit, B and then Y. A tone that is on has a size of 1.
pub(super) type Phasors = [[Complex32; 2]; CHARACTER_BITS];

const PATTERNS: usize = 1 << CHARACTER_BITS;
/// How alike the turns of one kind must be, from 0 for noise to 1.
const LEAST_AGREEMENT: f32 = 0.6;
/// The floor on the noise estimate, which leaves room for a strong signal's distortion.
const LEAST_NOISE: f32 = 0.25;
/// The factor by which the measured noise is raised. It is not quite Gaussian, and a wrong first
/// guess hides some of it. At 2, the faintest calls were misread more often than their odds
/// predicted.
const CAUTION: f32 = 2.7;

#[derive(Clone, Copy, Debug)]
pub(super) struct Continuity {
    /// The turn of phase from one bit's tone to the next one's, for each pair of tones.
    turns: [[Complex32; 2]; 2],
    /// The noise's power in one phasor.
    noise: f32,
}

impl Continuity {
    /// Measures the turns from a first guess at each bit. `None` if the phase jumps, or is lost in
    /// noise.
    pub(super) fn measure(characters: &[(Phasors, [bool; CHARACTER_BITS])]) -> Option<Self> {
        let (mut sums, mut sizes) = ([[Complex32::ZERO; 2]; 2], [[0.0; 2]; 2]);
        let mut squares = 0.0;
        for (phasors, bits) in characters {
            let tones = bits.map(usize::from);
            for at in 1..CHARACTER_BITS {
                let (from, to) = (tones[at - 1], tones[at]);
                let turn = phasors[at][to] * phasors[at - 1][from].conj();
                sums[from][to] += turn;
                sizes[from][to] += size(turn);
                squares += (size(phasors[at][to]) - 1.0).powi(2);
            }
        }
        let mut kinds = sums.as_flattened().iter().zip(sizes.as_flattened());
        let agree = kinds.all(|(&sum, sizes)| size(sum) > LEAST_AGREEMENT * sizes);
        // Half of the noise changes a phasor's size.
        let noise = 2.0 * squares / (characters.len() * (CHARACTER_BITS - 1)) as f32;
        let turns = sums.map(|sums| sums.map(|sum| sum / size(sum)));
        agree.then_some(Self { turns, noise: (CAUTION * noise).max(LEAST_NOISE) })
    }

    pub(super) fn patterns(&self, phasors: &Phasors) -> Patterns {
        // Each pattern so far splits in two, and its sum is turned to meet the next bit. That bit
        // goes on top, and the sums' two parts lie apart, so that the inner loop vectorises.
        let (mut re, mut im) = ([0.0; PATTERNS], [0.0; PATTERNS]);
        for (pattern, tone) in phasors[0].iter().enumerate() {
            (re[pattern], im[pattern]) = (tone.re, tone.im);
        }
        for (at, tones) in phasors.iter().enumerate().skip(1) {
            let (count, half) = (1 << at, 1 << (at - 1));
            re.copy_within(..count, count);
            im.copy_within(..count, count);
            for (quarter, (re, im)) in
                re.chunks_mut(half).zip(im.chunks_mut(half)).take(4).enumerate()
            {
                let (last, next) = (quarter & 1, quarter >> 1);
                let (turn, tone) = (self.turns[last][next], tones[next]);
                for (re, im) in re.iter_mut().zip(im) {
                    let sum = Complex32::new(*re, *im) * turn + tone;
                    (*re, *im) = (sum.re, sum.im);
                }
            }
        }
        let scale = 2.0 / self.noise;
        for (re, im) in re.iter_mut().zip(im) {
            *re = scale * size(Complex32::new(*re, im));
        }
        Patterns::new(re)
    }
}

/// The chance of each pattern of ten bits.
pub(super) struct Patterns {
    /// The log odds of each pattern, indexed with the earliest bit in bit 0.
    log_odds: [f32; PATTERNS],
    log_total: f32,
}

impl Patterns {
    fn new(log_odds: [f32; PATTERNS]) -> Self {
        /// How far behind the best, in log odds, a pattern is lost in the total's rounding.
        const NEGLIGIBLE: f32 = 17.0;
        let best = Lanes(log_odds).largest();
        let rivals = log_odds.iter().filter(|&&odds| odds > best - NEGLIGIBLE);
        let total: f32 = rivals.map(|odds| (odds - best).exp()).sum();
        Self { log_odds, log_total: best + total.ln() }
    }

    /// The chance of one character, whose earliest bit is in bit 9.
    pub(super) fn chance(&self, character: u16) -> f32 {
        let pattern = character.reverse_bits() >> (16 - CHARACTER_BITS);
        (self.log_odds[usize::from(pattern)] - self.log_total).max(-40.0).exp()
    }
}

/// A phasor's magnitude. `Complex::norm` is slower, because it guards against overflow.
fn size(phasor: Complex32) -> f32 {
    phasor.norm_sqr().sqrt()
}
