//! Audio at any rate to the strength of the two tones, several times a bit.

use std::f64::consts::TAU;

use mobridge_protocols::dsc::frame::CHARACTER_BITS;
use num_complex::{Complex32, Complex64};

use super::{B_HZ, BAUD, Y_HZ};

/// The ticks in one bit. All later stages count time in ticks.
pub(super) const TICKS_PER_BIT: usize = 8;
pub(super) const TICK_RATE: f64 = BAUD * TICKS_PER_BIT as f64;
/// The band-pass filter's Q, low enough to keep the bits' shape.
const PASSBAND_Q: f64 = 0.8;
/// The amplitude that counts as silence: less than the least significant bit of any recording.
const SILENCE: f32 = 1e-12;
/// An offset far below any signal, which keeps the filter out of slow subnormal numbers during
/// silence.
const BIAS: f64 = 1e-20;

/// The tones of one character's bits.
pub(super) type Slot = [Tones; CHARACTER_BITS];

/// The amplitude of each tone over the bit that ends at one tick.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tones {
    pub y: f32,
    pub b: f32,
    /// B and then Y, with the phase that each has at that tick.
    pub phasors: [Complex32; 2],
}

impl Tones {
    pub(super) fn is_silent(self) -> bool {
        self.y + self.b < SILENCE
    }

    /// These tones, with their phases advanced by a fraction of a tick.
    pub(super) fn later(self, ticks: f32) -> Self {
        let turn = |hz: f64| Complex32::cis((TAU * hz / TICK_RATE) as f32 * ticks);
        let [b, y] = self.phasors;
        Self { phasors: [b * turn(B_HZ), y * turn(Y_HZ)], ..self }
    }
}

#[derive(Debug)]
pub(super) struct ToneDetector {
    passband: BandPass,
    correlators: [Correlator; 2],
    ticks_per_sample: f64,
    /// How much of the present tick is still to come.
    tick_left: f64,
}

impl ToneDetector {
    pub(super) fn new(sample_rate: f64) -> Self {
        Self {
            passband: BandPass::new((Y_HZ * B_HZ).sqrt() / sample_rate),
            correlators: [Y_HZ, B_HZ].map(|hz| Correlator::new(hz, sample_rate)),
            ticks_per_sample: TICK_RATE / sample_rate,
            tick_left: 1.0,
        }
    }

    /// A sample is shared among the ticks that it spans, so no resampler is needed.
    pub(super) fn push(&mut self, sample: f32, mut each_tick: impl FnMut(Tones)) {
        let sample = if sample.is_finite() { f64::from(sample) } else { 0.0 };
        let sample = self.passband.filter(sample + BIAS);
        let mut sample_left = self.ticks_per_sample;
        while sample_left >= self.tick_left {
            let [y, b] = self.correlators.each_mut().map(|correlator| {
                correlator.add(sample * self.tick_left);
                correlator.end_tick()
            });
            let phasors = [b, y].map(|tone| Complex32::new(tone.re as f32, tone.im as f32));
            let [y, b] = [y, b].map(|tone| tone.norm_sqr().sqrt() as f32);
            each_tick(Tones { y, b, phasors });
            sample_left -= self.tick_left;
            self.tick_left = 1.0;
        }
        self.tick_left -= sample_left;
        for correlator in &mut self.correlators {
            correlator.add(sample * sample_left);
            correlator.end_sample();
        }
    }
}

/// Removes a carrier offset, and a discriminator's noise, which rises with frequency.
#[derive(Debug)]
struct BandPass {
    feedback: [f64; 2],
    gain: f64,
    state: [f64; 2],
}

impl BandPass {
    fn new(cycles_per_sample: f64) -> Self {
        let (sin, cos) = (TAU * cycles_per_sample).sin_cos();
        // The second factor undoes the narrowing that a low sample rate would cause.
        let width = sin / (2.0 * PASSBAND_Q) * (TAU * cycles_per_sample / sin);
        let feedback = [2.0 * cos, width - 1.0].map(|term| term / (1.0 + width));
        Self { feedback, gain: width / (1.0 + width), state: [0.0; 2] }
    }

    fn filter(&mut self, sample: f64) -> f64 {
        let [last, before] = self.state;
        let next = sample + self.feedback[0] * last + self.feedback[1] * before;
        self.state = [next, last];
        self.gain * (next - before)
    }
}

/// Mixes one tone down to zero, sums it over a bit, and gives it its own phase back.
#[derive(Debug)]
struct Correlator {
    down: Oscillator,
    up: Oscillator,
    ticks: [Complex64; TICKS_PER_BIT],
    present: usize,
}

impl Correlator {
    fn new(hz: f64, sample_rate: f64) -> Self {
        let [down, up] = [-hz / sample_rate, hz / TICK_RATE].map(Oscillator::new);
        Self { down, up, ticks: Default::default(), present: 0 }
    }

    fn add(&mut self, amount: f64) {
        self.ticks[self.present] += self.down.phasor * amount;
    }

    fn end_sample(&mut self) {
        self.down.step();
    }

    fn end_tick(&mut self) -> Complex64 {
        let sum: Complex64 = self.ticks.iter().sum();
        self.present = (self.present + 1) % TICKS_PER_BIT;
        self.ticks[self.present] = Complex64::ZERO;
        self.up.step();
        sum * self.up.phasor
    }
}

#[derive(Debug)]
struct Oscillator {
    turn: Complex64,
    phasor: Complex64,
}

impl Oscillator {
    fn new(cycles_per_step: f64) -> Self {
        Self { turn: Complex64::cis(TAU * cycles_per_step), phasor: Complex64::ONE }
    }

    fn step(&mut self) {
        self.phasor *= self.turn;
    }
}
