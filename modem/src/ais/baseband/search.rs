//! The matched filter for the preamble: twice a symbol, at 24 frequencies side by side.
//!
//! Training repeats every four symbols and the flag is one tone, so running sums do the work of
//! 32 multiplications, for both kinds of training and both polarities at once.

use std::array::from_fn;
use std::f32::consts::TAU;

use num_complex::Complex32;

use super::pulse::{self, PULSE_REACH};
use crate::ais::stream::{SAMPLES_A_SYMBOL, Start};
use crate::ais::sync::{PREAMBLE_LEVELS, PREAMBLES};
use crate::lanes::{Bank, Lanes, larger, smaller, with_widest_vectors};

const BINS: usize = 24;
/// How many bins are processed at once.
const WIDTH: usize = Bank::WIDTH;
/// The spacing of the bins: half the width of a preamble's main lobe, so at most 1 dB is lost
/// between them.
const BIN_HZ: f32 = 150.0;
const STEPS_A_SECOND: f32 = 19_200.0;
/// Every bin's mixer repeats after this many steps.
const PERIOD: usize = 256;
/// The steps remembered: a power of two that covers the preamble.
const MEMORY: usize = 2 * PREAMBLE_LEVELS;

/// The ratio of the correlation's power to the noise's that counts as a start. Noise reaches it
/// some ten times a second.
const THRESHOLD: f32 = 10.5;
/// The noise is judged once in so many steps, and its floor follows over a fifth of a second.
const NOISE_STEPS: usize = 4;
const FLOOR_GAIN: f32 = NOISE_STEPS as f32 / 4096.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Clue {
    pub hz: f32,
    /// The preamble that was sent, its latest level in bit 0.
    pub levels: u32,
}

#[derive(Debug)]
pub(super) struct Search {
    filters: Vec<Filter>,
    powers: [f32; MEMORY],
    /// The least noise that is assumed, as a share of the present power. Without it, every strong
    /// signal would be full of starts.
    least_noise_share: f32,
    floor: f32,
    noise: f32,
    step: usize,
    /// Samples still to pass before the next step.
    skip: usize,
}

/// One look at the channel.
struct Step {
    /// The step's number within the mixers' period.
    number: usize,
    sample: usize,
    pulse: Complex32,
    noise: f32,
    /// The power to beat, and the match that set it.
    best: (f32, Option<Clue>),
}

impl Search {
    pub(super) fn new(least_noise_share: f32) -> Self {
        Self {
            filters: (0..BINS).step_by(WIDTH).map(Filter::new).collect(),
            powers: [0.0; MEMORY],
            least_noise_share,
            floor: 0.0,
            noise: 0.0,
            step: 0,
            skip: 0,
        }
    }

    pub(super) fn scan(
        &mut self,
        samples: &[Complex32],
        from: usize,
        mut found: impl FnMut(Start<Clue>),
    ) {
        let mut steps = self.steps(samples, from);
        // One filter at a time, so that its memory stays in the cache.
        for filter in &mut self.filters {
            filter.run(&mut steps);
        }
        for Step { sample, noise, best: (power, clue), .. } in steps {
            if let Some(clue) = clue {
                // The flag's last level is still to come.
                found(Start { sample: sample + SAMPLES_A_SYMBOL, score: power / noise, clue });
            }
        }
    }

    fn steps(&mut self, samples: &[Complex32], from: usize) -> Vec<Step> {
        with_widest_vectors(
            #[inline(always)]
            || {
                let pulses = pulse::filter(&samples[from - 2 * PULSE_REACH..]);
                let mut last = from + self.skip;
                let mut steps = Vec::with_capacity((samples.len() - from) / 2);
                while let Some(&pulse) = pulses.get(last - from) {
                    let sample = last - PULSE_REACH;
                    self.step = (self.step + 1) % PERIOD;
                    let noise = self.noise(pulse.norm_sqr());
                    steps.push(Step {
                        number: self.step,
                        sample,
                        pulse,
                        noise,
                        best: (THRESHOLD * noise, None),
                    });
                    last += 2 + self.step % 2;
                }
                self.skip = last - samples.len();
                steps
            },
        )
    }

    /// The power that noise alone would give the correlation.
    #[inline(always)]
    fn noise(&mut self, power: f32) -> f32 {
        self.powers[self.step % MEMORY] = power;
        if self.step.is_multiple_of(NOISE_STEPS) {
            let at_hand = Lanes(self.powers).sum() / 2.0;
            self.floor += (smaller(at_hand, 2.0 * self.floor) - self.floor) * FLOOR_GAIN;
            // Unclamped, the floor would take seconds to adapt after silence or a loud start.
            self.floor = smaller(larger(self.floor, at_hand * 1e-6), at_hand * 4.0);
            self.noise = smaller(larger(self.floor, self.least_noise_share * at_hand), at_hand);
        }
        // The estimate does not yet include a sudden loud pulse.
        larger(self.noise, power) + f32::MIN_POSITIVE
    }
}

/// The running sums for [`WIDTH`] neighbouring bins.
#[derive(Debug)]
struct Filter {
    first_bin: usize,
    mixers: [Bank; PERIOD],
    /// The latest pulses; sums of two of them, four symbols apart; and of six.
    pulses: Ring,
    pairs: Ring,
    combs: Ring,
    /// Four pulses, two symbols apart, with alternating signs.
    tones: Ring,
}

impl Filter {
    fn new(first_bin: usize) -> Self {
        let mixer = |step: usize| {
            let lanes: [Complex32; WIDTH] = from_fn(|lane| {
                let turns = bin_hz(first_bin + lane) / STEPS_A_SECOND;
                // Off centre, the flag's tone meets more of the filter's noise.
                let gain = 1.0 - 0.1 * (2.0 * TAU * turns).sin().abs();
                Complex32::from_polar(gain, -TAU * turns * step as f32)
            });
            Bank { re: Lanes(lanes.map(|x| x.re)), im: Lanes(lanes.map(|x| x.im)) }
        };
        let ring = || Ring([Bank::ZERO; MEMORY]);
        Self {
            first_bin,
            mixers: from_fn(mixer),
            pulses: ring(),
            pairs: ring(),
            combs: ring(),
            tones: ring(),
        }
    }

    fn run(&mut self, steps: &mut [Step]) {
        with_widest_vectors(
            #[inline(always)]
            || {
                for step in steps {
                    let now = step.number % PERIOD;
                    self.take(now, step.pulse);
                    let [first, second] = self.halves(now);
                    if first.power().max(second.power()).any_above(step.best.0) {
                        self.note([first, second], step);
                    }
                }
            },
        )
    }

    #[inline(always)]
    fn note(&self, halves: [Halves; 2], step: &mut Step) {
        for (halves, preamble) in halves.into_iter().zip(PREAMBLES) {
            let (powers, turns) = (halves.power().0, halves.even.cross(halves.odd).0);
            for lane in 0..WIDTH {
                let levels = if turns[lane] > 0.0 { !preamble } else { preamble };
                if powers[lane] > step.best.0 {
                    step.best =
                        (powers[lane], Some(Clue { hz: bin_hz(self.first_bin + lane), levels }));
                }
            }
        }
    }

    #[inline(always)]
    fn take(&mut self, now: usize, pulse: Complex32) {
        let mixed = self.mixers[now].times(pulse);
        let pair = mixed + self.pulses.before(now, 4);
        self.combs.set(now, pair + self.pairs.before(now, 8) + self.pairs.before(now, 16));
        self.tones.set(now, self.pairs.before(now, 2) - pair);
        self.pulses.set(now, mixed);
        self.pairs.set(now, pair);
    }

    /// The two halves of the correlation with each of [`PREAMBLES`].
    #[inline(always)]
    fn halves(&self, now: usize) -> [Halves; 2] {
        let even = self.tones.before(now, 1) + self.combs.before(now, 11);
        let odd = self.tones.before(now, 0) + self.combs.before(now, 8);
        let (more_even, more_odd) = (self.combs.before(now, 9), self.combs.before(now, 10));
        [
            Halves { even: even - more_even, odd: odd + more_odd },
            Halves { even: even + more_even, odd: odd - more_odd },
        ]
    }
}

/// A preamble's even and odd pulses, which are a quarter turn apart: which way is its polarity.
#[derive(Clone, Copy)]
struct Halves {
    even: Bank,
    odd: Bank,
}

impl Halves {
    /// The power of the halves' sum, in the polarity that gives more.
    #[inline(always)]
    fn power(self) -> Lanes<WIDTH> {
        self.even.power() + self.odd.power() + self.even.cross(self.odd).abs() * 2.0
    }
}

fn bin_hz(bin: usize) -> f32 {
    (bin as f32 - (BINS - 1) as f32 / 2.0) * BIN_HZ
}

#[derive(Debug)]
struct Ring([Bank; MEMORY]);

impl Ring {
    #[inline(always)]
    fn before(&self, step: usize, symbols: usize) -> Bank {
        self.0[(step + MEMORY - 2 * symbols) % MEMORY]
    }

    #[inline(always)]
    fn set(&mut self, step: usize, value: Bank) {
        self.0[step % MEMORY] = value;
    }
}
