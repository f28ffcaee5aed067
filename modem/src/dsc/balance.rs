//! Weighs the two tones against each other.
//!
//! A flat discriminator gives B 4 dB more than Y, de-emphasis makes them equal, and a recorder's
//! filters do anything. So the balance is measured on each call.

use super::continuity::{Continuity, Patterns, Phasors};
use super::tones::{Slot, Tones};

const REFINEMENTS: usize = 3;
/// A character is odd if its misfit exceeds this many times the usual one, plus [`ODD_MARGIN`].
const ODD_FACTOR: f32 = 3.0;
/// The misfit that the pattern of a character's bits alone can cause.
const ODD_MARGIN: f32 = 0.1;
/// The misfit below which a character is strong: noise would have to be four times its usual size
/// to flip a bit.
const STRONG_MISFIT: f32 = 0.06;
/// The largest phasor that counts as evidence, as a multiple of a tone's usual size.
const LOUDEST: f32 = 3.0;

/// How much one character looks like two clean tones.
#[derive(Clone, Copy, Debug)]
pub(super) enum Quality {
    Strong,
    Weak,
    /// Much worse than the rest of its transmission, as in a fade or under another station.
    Odd,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Balance {
    y_weight: f32,
    b_weight: f32,
    threshold: f32,
    usual_misfit: f32,
    /// The gains that scale B and Y, when on, to a size of 1.
    gains: [f32; 2],
    continuity: Option<Continuity>,
}

impl Balance {
    /// Sorts the bits into Y and B, puts the threshold midway between a typical one of each, and
    /// goes round again. Medians keep a crash of noise from moving it.
    pub(super) fn estimate(slots: &[Slot]) -> Self {
        let bits = slots.as_flattened();
        // Each tone is on for about half of the time.
        let strong = typical(bits, |_| true, 0.75);
        let mut balance = Self::between(Tones { b: 0.0, ..strong }, Tones { y: 0.0, ..strong });
        let mut sorted = Vec::new();
        for _ in 0..REFINEMENTS {
            let ones: Vec<bool> = bits.iter().map(|&tones| balance.soft_bit(tones) > 0.0).collect();
            if ones == sorted {
                break;
            }
            let median = |bit| typical(bits, |at| ones[at] == bit, 0.5);
            balance = Self::between(median(true), median(false));
            sorted = ones;
        }
        let misfits = slots.iter().map(|slot| balance.misfit(slot));
        balance.usual_misfit = quantile(misfits.collect(), 0.5);

        let usual = slots.iter().filter(|slot| !matches!(balance.quality(slot), Quality::Odd));
        let guess =
            |slot: &Slot| (balance.phasors(slot), slot.map(|it| balance.soft_bit(it) > 0.0));
        Self { continuity: Continuity::measure(&usual.map(guess).collect::<Vec<_>>()), ..balance }
    }

    fn between(one: Tones, zero: Tones) -> Self {
        let (y, b) = (1.0 / one.y, 1.0 / zero.b);
        let [high, low] = [one, zero].map(|tones| tones.y * y - tones.b * b);
        let scale = 2.0 / (high - low);
        let threshold = (high + low) / 2.0 * scale;
        Self {
            y_weight: y * scale,
            b_weight: b * scale,
            threshold,
            usual_misfit: 0.0,
            gains: [b, y],
            continuity: None,
        }
    }

    /// About 1 for Y and -1 for B; 0 says nothing, as in silence.
    pub(super) fn soft_bit(&self, tones: Tones) -> f32 {
        let soft = tones.y * self.y_weight - tones.b * self.b_weight - self.threshold;
        if soft.is_finite() && !tones.is_silent() { soft } else { 0.0 }
    }

    /// The chance of each bit pattern, from the tones' phase. `None` if that says nothing in this
    /// transmission.
    pub(super) fn patterns(&self, slot: &Slot) -> Option<Patterns> {
        Some(self.continuity?.patterns(&self.phasors(slot)))
    }

    fn phasors(&self, slot: &Slot) -> Phasors {
        slot.map(|tones| {
            let phasors = [0, 1].map(|tone| tones.phasors[tone] * self.gains[tone]);
            // A crash of noise is no evidence, however loud. A NaN fails the test too.
            let is_sane = phasors.iter().all(|phasor| phasor.norm_sqr() < LOUDEST * LOUDEST);
            if is_sane { phasors } else { Default::default() }
        })
    }

    pub(super) fn quality(&self, slot: &Slot) -> Quality {
        let misfit = self.misfit(slot);
        if misfit > ODD_FACTOR * self.usual_misfit + ODD_MARGIN {
            Quality::Odd
        } else if misfit.max(self.usual_misfit) < STRONG_MISFIT {
            Quality::Strong
        } else {
            Quality::Weak
        }
    }

    /// The mean square of the soft bits' distance from ±1.
    fn misfit(&self, slot: &Slot) -> f32 {
        let squares = slot.iter().map(|&tones| (self.soft_bit(tones).abs() - 1.0).powi(2));
        squares.sum::<f32>() / slot.len() as f32
    }
}

/// The amplitude of each tone that this share of the wanted bits stays under.
fn typical(bits: &[Tones], is_wanted: impl Fn(usize) -> bool, share: f32) -> Tones {
    let [mut y, mut b] = [(); 2].map(|()| Vec::with_capacity(bits.len()));
    for (_, tones) in bits.iter().enumerate().filter(|&(at, it)| is_wanted(at) && !it.is_silent()) {
        y.push(tones.y);
        b.push(tones.b);
    }
    Tones { y: quantile(y, share), b: quantile(b, share), ..Tones::default() }
}

fn quantile(mut values: Vec<f32>, share: f32) -> f32 {
    if values.is_empty() {
        return 0.0;
    }
    let rank = (values.len() as f32 * share) as usize;
    *values.select_nth_unstable_by(rank, f32::total_cmp).1
}
