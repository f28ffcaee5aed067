//! Finds a carrier: a line that stays in the channel's spectrum, whatever else comes and goes.

use std::array::from_fn;
use std::f32::consts::{PI, TAU};
use std::sync::LazyLock;

use num_complex::Complex32;

use crate::lanes::{Lanes, energy};

/// The samples in a spectrum: 5 ms, which gives bins of 188 Hz.
const LENGTH: usize = 256;
/// Only the quietest of so many stretches is looked at, which is the one between transmissions.
const STRETCHES: usize = 12;
/// The spectra that a line must last for: 0.8 s, which is longer than a DSC call.
const SPECTRA: usize = 12;
/// The spectra in which a line may be missing.
const MISSING: usize = 1;
/// The bins either side of the centre that are searched: 9 kHz.
const SEARCHED: isize = 48;
/// How many times the power of the bins around it a line must have.
const PROMINENCE: f32 = 10.0;

static WINDOW: LazyLock<[f32; LENGTH]> =
    LazyLock::new(|| from_fn(|at| (PI * at as f32 / LENGTH as f32).sin().powi(2)));
static TWIDDLES: LazyLock<[Complex32; LENGTH / 2]> =
    LazyLock::new(|| from_fn(|at| Complex32::cis(-TAU * at as f32 / LENGTH as f32)));

type Spectrum = [f32; LENGTH];

#[derive(Debug, Default)]
pub(super) struct LineFinder {
    stretch: Vec<Complex32>,
    stretches: usize,
    /// The quietest stretch so far, and its energy.
    quietest: (Vec<Complex32>, f32),
    spectra: Vec<Spectrum>,
}

impl LineFinder {
    /// Takes a block whose length divides [`LENGTH`]. Returns the lines that it completes, in
    /// radians a sample and the strongest first.
    pub(super) fn push(&mut self, block: &[Complex32]) -> Vec<f32> {
        self.stretch.extend_from_slice(block);
        if self.stretch.len() < LENGTH {
            return Vec::new();
        }
        let energy = energy(&self.stretch);
        if self.stretches == 0 || energy < self.quietest.1 {
            std::mem::swap(&mut self.stretch, &mut self.quietest.0);
            self.quietest.1 = energy;
        }
        self.stretch.clear();
        self.stretches = (self.stretches + 1) % STRETCHES;
        if self.stretches > 0 {
            return Vec::new();
        }
        let spectrum = spectrum(&self.quietest.0);
        let is_wanted = is_modulated(&self.quietest.0, &spectrum);
        self.spectra.push(if is_wanted { [0.0; LENGTH] } else { spectrum });
        if self.spectra.len() < SPECTRA {
            return Vec::new();
        }
        let lines = self.lines();
        // What was seen of a line before it was removed must not find it again.
        self.spectra.drain(..if lines.is_empty() { SPECTRA / 2 } else { SPECTRA });
        lines
    }

    /// The power that each bin has in all but [`MISSING`] of the spectra.
    fn lasting(&self) -> Spectrum {
        let mut lowest = [Lanes([f32::MAX; LENGTH]); MISSING + 1];
        for spectrum in &self.spectra {
            // A drifting line moves to the next bin.
            let (mut above, mut below) = (*spectrum, *spectrum);
            above.rotate_left(1);
            below.rotate_right(1);
            let mut power = Lanes(*spectrum).max(Lanes(above)).max(Lanes(below));
            for low in &mut lowest {
                (*low, power) = (low.min(power), low.max(power));
            }
        }
        lowest[MISSING].0
    }

    fn lines(&self) -> Vec<f32> {
        /// How many bins away the surroundings of a line are.
        const AROUND: std::ops::RangeInclusive<isize> = 4..=10;
        let index = |bin: isize| bin.rem_euclid(LENGTH as isize) as usize;
        let lasting = self.lasting();
        let highest =
            |bin: isize, by: isize| lasting[index(bin - by)].max(lasting[index(bin + by)]);
        let strongest = lasting.iter().fold(0.0_f32, |most, &power| most.max(power));
        let is_line = |&bin: &isize| {
            let side = |sign: isize| {
                let mut powers: Vec<_> = AROUND.map(|by| lasting[index(bin + sign * by)]).collect();
                *powers.select_nth_unstable_by(AROUND.count() / 2, f32::total_cmp).1
            };
            let power = lasting[index(bin)];
            let is_peak = highest(bin, 1).max(highest(bin, 2)) <= power;
            // The window leaks a little of a strong line into the bins around it.
            is_peak && power > 1e-3 * strongest && power > PROMINENCE * side(-1).max(side(1))
        };
        let mut bins: Vec<isize> = (-SEARCHED..=SEARCHED).filter(is_line).collect();
        bins.dedup_by(|later, earlier| *later - *earlier <= 2);
        bins.sort_by(|&a, &b| lasting[index(b)].total_cmp(&lasting[index(a)]));
        bins.into_iter().map(|bin| self.frequency_near(bin)).collect()
    }

    /// The present frequency of the line near a bin, in radians a sample.
    fn frequency_near(&self, bin: isize) -> f32 {
        /// The latest spectra, which are added up with the quieter counting for more.
        const LATEST: usize = 4;
        let power = |bin: isize| -> f32 {
            let share = |it: &Spectrum| {
                let all = Lanes(*it).sum().max(f32::MIN_POSITIVE);
                it[bin.rem_euclid(LENGTH as isize) as usize] / all
            };
            self.spectra[SPECTRA - LATEST..].iter().map(share).sum()
        };
        let peak =
            (bin - 3..=bin + 3).max_by(|&a, &b| power(a).total_cmp(&power(b))).unwrap_or(bin);
        let [below, at, above] = [-1, 0, 1].map(|by| power(peak + by).sqrt());
        // Exact for a Hann window (Grandke, 1983).
        let between = 2.0 * (above - below) / (below + 2.0 * at + above).max(f32::MIN_POSITIVE);
        TAU * (peak as f32 + between) / LENGTH as f32
    }
}

/// Whether one modulated signal fills the stretch. Its own lines are no interference.
fn is_modulated(samples: &[Complex32], spectrum: &Spectrum) -> bool {
    /// The square of the mean amplitude over the mean power: 0.79 for noise and 1 for clean FM.
    const STEADY: f32 = 0.95;
    let amplitude = Lanes::<LENGTH>(from_fn(|at| samples[at].norm_sqr())).sqrt().sum();
    let is_steady = amplitude * amplitude > STEADY * LENGTH as f32 * energy(samples);
    // A plain carrier has about half of its power in one bin, or more.
    is_steady && Lanes(*spectrum).largest() < 0.35 * Lanes(*spectrum).sum()
}

/// The power in each bin, by a radix-2 fast Fourier transform.
fn spectrum(samples: &[Complex32]) -> Spectrum {
    let mut values: [Complex32; LENGTH] = from_fn(|at| {
        let from = usize::from((at as u8).reverse_bits());
        samples[from] * WINDOW[from]
    });
    let twiddles = &*TWIDDLES;
    for half in (0..LENGTH.ilog2()).map(|stage| 1 << stage) {
        for group in values.chunks_exact_mut(2 * half) {
            let (low, high) = group.split_at_mut(half);
            for (at, (low, high)) in low.iter_mut().zip(high).enumerate() {
                let turned = *high * twiddles[at * (LENGTH / 2 / half)];
                (*low, *high) = (*low + turned, *low - turned);
            }
        }
    }
    values.map(|value| value.norm_sqr())
}
