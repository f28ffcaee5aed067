//! Finds the phasing sequence, which gives the timing of bits and characters at once.

use mobridge_protocols::dsc::frame::{self, CHARACTER_BITS};
use mobridge_protocols::dsc::symbol;

use super::tones::{TICKS_PER_BIT, Tones};
use crate::lanes::Lanes;

pub(super) const PHASING_SLOTS: usize = 16;
const BITS: usize = PHASING_SLOTS * CHARACTER_BITS;
/// A peak is reported this many ticks after it.
pub(super) const PEAK_DELAY: usize = TICKS_PER_BIT / 2 + 1;
/// The least correlation that counts as a start. It is low because a false start costs little: it
/// ends at the format specifier.
const LEAST_CORRELATION: f32 = 0.3;
/// The least correlation if three phasing characters are right. Three amid noise give about twice
/// this.
const LEAST_WITH_THREE_CHARACTERS: f32 = 0.12;

#[derive(Debug)]
pub(super) struct PhasingSearch {
    /// The phasing sequence, with zero mean and unit length so that a tone imbalance does not
    /// count.
    pattern: [f32; BITS],
    /// Each phasing character with its slot.
    characters: Vec<(usize, u16)>,
    /// For each tick of a bit: which tone was the stronger, from 1 for Y to -1 for B.
    contrasts: [Window; TICKS_PER_BIT],
    tick: usize,
    peak: f32,
    peak_age: usize,
}

impl PhasingSearch {
    pub(super) fn new() -> Self {
        let known: Vec<(usize, f32)> = frame::phasing()
            .flat_map(|(slot, symbol)| (slot * CHARACTER_BITS..).zip(symbol::bits(symbol)))
            .map(|(at, bit)| (at, f32::from(bit)))
            .collect();
        let mean = known.iter().map(|(_, bit)| bit).sum::<f32>() / known.len() as f32;
        let length = (known.len() as f32 * mean * (1.0 - mean)).sqrt();
        let mut pattern = [0.0; BITS];
        for (at, bit) in known {
            pattern[at] = (bit - mean) / length;
        }
        let characters = frame::phasing().map(|(slot, s)| (slot, symbol::character(s))).collect();
        let contrasts = [Window::EMPTY; TICKS_PER_BIT];
        Self { pattern, characters, contrasts, tick: 0, peak: 0.0, peak_age: 0 }
    }

    /// Whether a phasing sequence may have ended [`PEAK_DELAY`] ticks ago.
    pub(super) fn push(&mut self, tones: Tones) -> bool {
        self.tick = (self.tick + 1) % TICKS_PER_BIT;
        let contrasts = &mut self.contrasts[self.tick];
        // A ratio, so that the loud noise before a carrier weighs no more than the call.
        let contrast = (tones.y - tones.b) / (tones.y + tones.b);
        contrasts.push(if contrast.is_finite() { contrast } else { 0.0 });

        let correlation = contrasts.correlation(&self.pattern);
        if correlation > self.peak.max(LEAST_WITH_THREE_CHARACTERS)
            && (correlation > LEAST_CORRELATION || has_three(&self.characters, contrasts.values()))
        {
            (self.peak, self.peak_age) = (correlation, 0);
        } else if self.peak > 0.0 {
            self.peak_age += 1;
            if self.peak_age == PEAK_DELAY {
                self.peak = 0.0;
                return true;
            }
        }
        false
    }
}

/// M.493's own test: any three in their slots, of which one must be an RX character.
fn has_three(characters: &[(usize, u16)], contrasts: &[f32]) -> bool {
    let slots = contrasts.as_chunks::<CHARACTER_BITS>().0;
    let mut found = [0; 2];
    for &(slot, character) in characters {
        let bits = slots[slot].iter().fold(0, |bits, &y| bits << 1 | u16::from(y > 0.0));
        found[slot % 2] += usize::from(bits == character);
    }
    let [dx, rx] = found;
    rx >= 1 && dx + rx >= 3
}

/// The latest [`BITS`] values.
#[derive(Debug)]
struct Window {
    /// A ring buffer stored twice over, so that the values are always contiguous.
    rings: [f32; 2 * BITS],
    oldest: usize,
    sum: f64,
    squares: f64,
}

impl Window {
    const EMPTY: Self = Self { rings: [0.0; 2 * BITS], oldest: 0, sum: 0.0, squares: 0.0 };

    fn push(&mut self, value: f32) {
        let [old, new] = [self.rings[self.oldest], value].map(f64::from);
        self.sum += new - old;
        self.squares += new * new - old * old;
        (self.rings[self.oldest], self.rings[self.oldest + BITS]) = (value, value);
        self.oldest = (self.oldest + 1) % BITS;
    }

    fn values(&self) -> &[f32] {
        &self.rings[self.oldest..][..BITS]
    }

    fn correlation(&self, pattern: &[f32; BITS]) -> f32 {
        let (values, mut products) = (self.values(), Lanes::<16>::ZERO);
        for at in (0..BITS).step_by(16) {
            products = products + Lanes::load(&values[at..]) * Lanes::load(&pattern[at..]);
        }
        // The floor keeps the rounding errors of a steady tone from looking like a signal.
        let spread = (self.squares - self.sum * self.sum / BITS as f64).max(0.01);
        products.sum() / (spread as f32).sqrt()
    }
}
