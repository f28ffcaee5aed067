//! GMSK in white noise, and the receivers that turn it into audio or bits.

use std::f32::consts::{LN_2, PI, TAU};

use fastrand::Rng;
use mobridge_modem::transmit::{ais_levels, pack};
use num_complex::Complex32;

use super::random::unit_noise;
pub use super::random::{gaussian, within};
use super::senders::Sent;

pub const RATE: usize = 48_000;
const SYMBOL: usize = 5;
pub const SLOT: usize = 256 * SYMBOL;

/// At the density that gives a carrier of amplitude 1 an Eb/N0 of 0 dB.
#[inline]
pub fn noise(samples: usize, rng: &mut Rng) -> Vec<Complex32> {
    (0..samples).map(|_| unit_noise(rng) * (SYMBOL as f32).sqrt()).collect()
}

/// Adds a frame to the air of its slot.
#[inline]
pub fn transmit(sent: &Sent, air: &mut [Complex32], rng: &mut Rng) {
    let transmitter = sent.transmitter;
    let mut levels = ais_levels(&sent.message.payload().expect("not a DSC call"));
    if transmitter.late_training {
        levels[..24]
            .iter_mut()
            .zip([true, false, false, true].iter().cycle())
            .for_each(|(level, &high)| *level = high);
        let flag_is_high = levels[24];
        levels[..24].iter_mut().for_each(|level| *level ^= flag_is_high);
    }
    let sign = if transmitter.inverted { -1.0 } else { 1.0 };
    let levels: Vec<f32> = levels.iter().map(|&high| if high { sign } else { -sign }).collect();
    let (amplitude, start) = (10.0_f32.powf(sent.ebn0_db / 20.0), 8.0 + within(1.5, rng));
    let mut phase = within(PI, rng);
    for (sample, air) in air.iter_mut().take((levels.len() + 12) * SYMBOL).enumerate() {
        let time = sample as f32 / SYMBOL as f32 - start;
        let hz = transmitter.offset_hz + transmitter.drift_hz * (time / 224.0 - 0.5);
        phase +=
            TAU * (hz + transmitter.index * 4800.0 * smoothed(&levels, time, 0.4)) / RATE as f32;
        let ramps = (time + 6.5).min(levels.len() as f32 + 2.5 - time);
        *air += Complex32::from_polar(amplitude * (ramps / 2.0).clamp(0.0, 1.0), phase);
    }
}

/// The levels through a Gaussian filter, at a time in symbols.
#[inline]
pub(super) fn smoothed(levels: &[f32], time: f32, bt: f32) -> f32 {
    let width = LN_2.sqrt() / (TAU * bt);
    // The normal distribution's integral, to 3 parts in 10,000.
    let step = |x: f32| 1.0 / (1.0 + (-1.5958 * x * (1.0 + 0.044_715 * x * x)).exp());
    let level = |at: f32| levels[(at.max(0.0) as usize).min(levels.len() - 1)];
    let edge = |at: f32| (level(at) - level(at - 1.0)) * step((time - at) / width);
    let at = time.floor();
    level(at - 1.0) + edge(at) + edge(at + 1.0)
}

/// In Hz, after a channel filter 11 kHz wide.
#[inline]
pub fn discriminator(air: &[Complex32]) -> Vec<f32> {
    const TAPS: usize = 31;
    let tap = |tap: usize| {
        let time = tap as f32 - (TAPS / 2) as f32;
        let angle = TAU * 5500.0 * time / RATE as f32;
        (0.54 + 0.46 * (TAU * time / (TAPS - 1) as f32).cos())
            * if time == 0.0 { 1.0 } else { angle.sin() / angle }
    };
    let taps: [f32; TAPS] = std::array::from_fn(tap);
    let mut last = Complex32::ONE;
    let turn = |samples: &[Complex32]| {
        let narrow: Complex32 = samples.iter().zip(&taps).map(|(sample, tap)| sample * tap).sum();
        (narrow * std::mem::replace(&mut last, narrow).conj()).arg() * RATE as f32 / TAU
    };
    air.windows(TAPS).map(turn).collect()
}

/// A slicer that follows the frequency offset, and a bit clock that follows its crossings.
#[inline]
pub fn chip(air: &[Complex32]) -> Vec<u8> {
    const STEP: f32 = 1.0 / SYMBOL as f32;
    let limited: Vec<f32> = discriminator(air).iter().map(|hz| hz.clamp(-5000.0, 5000.0)).collect();
    let (mut levels, mut clock, mut centre, mut last) = (Vec::new(), 0.0_f32, 0.0, 0.0_f32);
    for three in limited.windows(3) {
        let hz = 0.2 * (three[0] + three[2]) + 0.6 * three[1];
        centre += (hz - centre) * STEP / 128.0;
        let value = hz - centre;
        if (value > 0.0) != (last > 0.0) {
            clock -= 0.2 * ((clock + STEP * last / (last - value)).rem_euclid(1.0) - 0.5);
        }
        clock += STEP;
        if clock >= 1.0 {
            clock -= 1.0;
            levels.push(value + (last - value) * (clock / STEP).min(1.0) > 0.0);
        }
        last = value;
    }
    pack(&levels)
}
