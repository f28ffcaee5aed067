//! Picks each character's bits out of the ticks, and follows a sample clock that is off.

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_protocols::dsc::frame::CHARACTER_BITS;

use super::balance::Balance;
use super::phasing::{PEAK_DELAY, PHASING_SLOTS};
use super::tones::{Slot, TICK_RATE, TICKS_PER_BIT, Tones};

const TICKS_PER_SLOT: usize = CHARACTER_BITS * TICKS_PER_BIT;
const HISTORY_TICKS: usize = (PHASING_SLOTS + 1) * TICKS_PER_SLOT;
/// Ticks of correction for each unit by which a character is clearer late than early.
const GAIN: f32 = 0.1;

#[derive(Debug)]
pub(super) struct History {
    /// The newest first.
    latest: VecDeque<Tones>,
    ticks: u64,
}

impl History {
    pub(super) fn new() -> Self {
        Self { latest: VecDeque::with_capacity(HISTORY_TICKS), ticks: 0 }
    }

    pub(super) fn push(&mut self, tones: Tones) {
        self.latest.truncate(HISTORY_TICKS - 1);
        self.latest.push_front(tones);
        self.ticks += 1;
    }

    pub(super) fn elapsed(&self) -> Duration {
        Duration::from_secs(self.ticks) / TICK_RATE as u32
    }

    /// The slots of a phasing sequence that has just been found.
    pub(super) fn phasing(&self) -> Vec<Slot> {
        (0..PHASING_SLOTS).rev().map(|back| self.slot(PEAK_DELAY + back * TICKS_PER_SLOT)).collect()
    }

    /// The character that ended `age` ticks ago.
    fn slot(&self, age: usize) -> Slot {
        std::array::from_fn(|bit| {
            let age = age + (CHARACTER_BITS - 1 - bit) * TICKS_PER_BIT;
            self.latest.get(age).copied().unwrap_or_default()
        })
    }
}

#[derive(Debug)]
pub(super) struct SlotClock {
    /// Ticks until one after the next character's end.
    wait: f32,
}

impl SlotClock {
    pub(super) fn after_phasing() -> Self {
        Self { wait: (TICKS_PER_SLOT + 1 - PEAK_DELAY) as f32 }
    }

    /// Advances by one tick, and returns a character's tones when it has ended.
    pub(super) fn tick(&mut self, history: &History, balance: &Balance) -> Option<Slot> {
        self.wait -= 1.0;
        if self.wait >= 0.5 {
            return None;
        }
        let clarity = |age| -> f32 {
            history.slot(age).iter().map(|&tones| balance.soft_bit(tones).abs().min(1.5)).sum()
        };
        // Interpolate, or the two tones' phases would move 30° apart whenever the nearest tick
        // changes.
        let slot = history.slot(1).map(|tones| tones.later(self.wait));
        self.wait += TICKS_PER_SLOT as f32 + GAIN * (clarity(0) - clarity(2));
        Some(slot)
    }
}
