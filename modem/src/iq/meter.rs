//! Measures a channel's power and noise, and how far off tune its bursts are.

use std::collections::VecDeque;
use std::f32::consts::TAU;
use std::ops::RangeInclusive;

use num_complex::Complex32;

use super::tuner::RATE;

/// The samples in one measurement: 5 ms.
const WINDOW: usize = RATE as usize / 200;
/// The length of a burst in windows: one to five slots. Speech, or a steady carrier, is longer.
const BURST_WINDOWS: RangeInclusive<usize> = 4..=28;
/// A burst has this many times the noise's power.
const LOUD: f32 = 8.0;
/// The noise estimate falls fast and rises slowly, so it stays between the bursts.
const FALL: f32 = 0.1;
const RISE: f32 = 1.005;
/// A window's share in the recent power, which then spans about a slot.
const RECENT: f32 = 0.25;
const REMEMBERED_BURSTS: usize = 32;

#[derive(Debug, Default)]
pub(super) struct Meter {
    waiting: Vec<Complex32>,
    noise: f32,
    recent: f32,
    burst_windows: usize,
    /// The sum of each sample's turn from the one before.
    burst_turn: Complex32,
    offsets_hz: VecDeque<f32>,
}

impl Meter {
    pub(super) fn push(&mut self, baseband: &[Complex32]) {
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.extend_from_slice(baseband);
        waiting.as_chunks().0.iter().for_each(|window| self.measure(window));
        waiting.drain(..waiting.len() - waiting.len() % WINDOW);
        self.waiting = waiting;
    }

    /// `None` in digital silence.
    pub(super) fn noise_dbfs(&self) -> Option<f32> {
        self.noise.is_normal().then(|| 10.0 * self.noise.log10())
    }

    pub(super) fn recent_power(&self) -> f32 {
        self.recent
    }

    /// The frequency offsets of the latest bursts.
    pub(super) fn offsets_hz(&self) -> impl Iterator<Item = f32> {
        self.offsets_hz.iter().copied()
    }

    fn measure(&mut self, window: &[Complex32; WINDOW]) {
        // The channel is narrow, so the samples in between would add little.
        let pairs = window.as_chunks::<4>().0;
        let power = pairs.iter().map(|[z, ..]| z.norm_sqr()).sum::<f32>() / pairs.len() as f32;
        self.recent = if self.recent.is_normal() {
            self.recent + (power - self.recent) * RECENT
        } else {
            power
        };
        self.noise = match self.noise.is_normal() {
            true if power > self.noise => self.noise * RISE,
            true => self.noise + (power - self.noise) * FALL,
            false => power,
        };
        if power > LOUD * self.noise {
            self.burst_windows = self.burst_windows.saturating_add(1);
            self.burst_turn += pairs.iter().map(|[a, b, ..]| b * a.conj()).sum::<Complex32>();
            return;
        }
        let turn = std::mem::take(&mut self.burst_turn);
        if BURST_WINDOWS.contains(&std::mem::take(&mut self.burst_windows)) {
            self.offsets_hz.truncate(REMEMBERED_BURSTS - 1);
            self.offsets_hz.push_front(turn.arg() * RATE as f32 / TAU);
        }
    }
}
