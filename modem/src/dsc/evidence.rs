//! What the copies of one symbol say about its value.

use mobridge_protocols::dsc::frame::CHARACTER_BITS;
use mobridge_protocols::dsc::symbol;

use super::balance::{Balance, Quality};
use super::tones::Slot;

pub(super) const SYMBOLS: usize = 128;
const CHARACTERS: [u16; SYMBOLS] = {
    let (mut characters, mut value) = ([0; SYMBOLS], 0);
    while value < SYMBOLS {
        characters[value] = symbol::character(value as u8);
        value += 1;
    }
    characters
};
/// The log odds of a soft bit of 1. It suits the weakest signal that can be read.
const LOG_ODDS_PER_UNIT: f32 = 5.0;
/// The cap on a bit's log odds. An FM click can make any bit wrong, however strong it looks.
const MOST_LOG_ODDS: f32 = 6.0;

#[derive(Clone, Debug)]
pub(super) struct Evidence {
    /// The chance of each value. They add up to 1, less what has been ruled out.
    chances: [f64; SYMBOLS],
    /// Bit n is set if a copy was a valid character for n before any combining.
    as_received: u128,
}

impl Evidence {
    /// Combines the evidence of a symbol's copies.
    pub(super) fn of<'a>(copies: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self { chances: [1.0; SYMBOLS], as_received: 0 };
        for copy in copies {
            all.chances.iter_mut().zip(&copy.chances).for_each(|(all, one)| *all *= one);
            all.as_received |= copy.as_received;
        }
        let total: f64 = all.chances.iter().sum();
        all.chances.iter_mut().for_each(|chance| *chance /= total);
        all
    }

    /// The evidence of one copy. Its chances have no set scale until it has been through
    /// [`Self::of`].
    pub(super) fn of_copy(copy: &Slot, balance: &Balance) -> Self {
        let soft_bits = copy.map(|tones| balance.soft_bit(tones));
        let received = soft_bits.iter().fold(0, |bits, &soft| bits << 1 | u16::from(soft > 0.0));
        let valid = CHARACTERS.iter().position(|&character| character == received);
        // Silence reads as ten zeros, which is no character.
        let as_received = valid.map_or(0, |value| 1 << value);
        // The second figure is the chance that nothing is left of the copy. Strong tones that make
        // no character are something else, such as the next call's dots.
        let (trust, wiped_out) = match (balance.quality(copy), valid) {
            (Quality::Strong, Some(_)) => (1.5, 0.001),
            (Quality::Weak, _) => (1.0, 0.02),
            (Quality::Strong, None) | (Quality::Odd, _) => (1.0, 0.9),
        };
        let fits = match balance.patterns(copy) {
            Some(patterns) => CHARACTERS.map(|character| patterns.chance(character).into()),
            None => fits_bit_by_bit(soft_bits, trust),
        };
        let floor = wiped_out / f64::from(1 << CHARACTER_BITS);
        Self { chances: fits.map(|fit: f64| fit * (1.0 - wiped_out) + floor), as_received }
    }

    /// This evidence combined with an earlier call's, whose symbol differs with the chance
    /// `change`.
    pub(super) fn after(&self, earlier: &Self, change: f64) -> Self {
        let mut chances = self.chances;
        for (chance, then) in chances.iter_mut().zip(earlier.chances) {
            *chance *= then * (1.0 - change) + change / SYMBOLS as f64;
        }
        let scale = self.possible() / chances.iter().sum::<f64>();
        // A symbol that depends on another transmission does not count as received clean.
        Self { chances: chances.map(|chance| chance * scale), as_received: 0 }
    }

    /// The chance that both are the same value.
    pub(super) fn agreement(&self, other: &Self) -> f64 {
        self.chances.iter().zip(other.chances).map(|(ours, theirs)| ours * theirs).sum()
    }

    /// Rules out other values. The rest gain nothing by it, so a symbol that was plainly received
    /// as something else counts against the whole sequence.
    pub(super) fn only(mut self, is_possible: impl Fn(u8) -> bool) -> Self {
        for (value, chance) in (0..).zip(&mut self.chances) {
            *chance *= f64::from(is_possible(value));
        }
        self
    }

    pub(super) fn chance(&self, value: u8) -> f64 {
        self.chances.get(usize::from(value)).copied().unwrap_or_default()
    }

    /// The chance that has not been ruled out.
    pub(super) fn possible(&self) -> f64 {
        self.chances.iter().sum()
    }

    pub(super) fn likeliest(&self) -> u8 {
        let values = (0..).zip(self.chances);
        values.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(symbol::LOST, |(value, _)| value)
    }

    /// Whether the value is the likeliest, or not far behind.
    pub(super) fn allows(&self, value: u8) -> bool {
        self.chance(value) > 0.01 * self.chance(self.likeliest())
    }

    pub(super) fn has_valid_copy(&self, value: u8) -> bool {
        self.as_received.checked_shr(value.into()).is_some_and(|bits| bits & 1 == 1)
    }
}

/// The chance of each value's character, from the strength of the tones alone.
fn fits_bit_by_bit(soft_bits: [f32; CHARACTER_BITS], trust: f32) -> [f64; SYMBOLS] {
    let bit_chances = soft_bits.map(|soft| {
        let log_odds = (soft * LOG_ODDS_PER_UNIT).clamp(-MOST_LOG_ODDS, MOST_LOG_ODDS);
        let one = 1.0 / (1.0 + f64::from(-log_odds * trust).exp());
        [1.0 - one, one]
    });
    CHARACTERS.map(|character| {
        let bits = bit_chances.iter().rev().enumerate();
        bits.map(|(at, chances)| chances[usize::from(character >> at & 1)]).product()
    })
}
