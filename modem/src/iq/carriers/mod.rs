//! Removes steady and drifting carriers from a channel's baseband, without delaying it.
//!
//! [`spectrum`] finds them, and a [`tracker`] for each predicts the next block. With no carrier
//! found, the samples are not touched.

mod spectrum;
mod tracker;

use std::f32::consts::TAU;

use num_complex::Complex32;

use self::spectrum::LineFinder;
use self::tracker::{BLOCK, Tracker};
use super::tuner::RATE;
use crate::lanes::energy;

const MOST_CARRIERS: usize = 6;
/// Radians a sample within which two trackers would fight over one carrier: 40 Hz.
const SAME: f32 = TAU * 40.0 / RATE as f32;

#[derive(Debug, Default)]
pub(super) struct CarrierRemover {
    finder: LineFinder,
    trackers: Vec<Tracker>,
    /// What is left of the present block so far.
    block: Vec<Complex32>,
}

impl CarrierRemover {
    pub(super) fn apply(&mut self, mut samples: &mut [Complex32]) {
        while !samples.is_empty() {
            let piece;
            (piece, samples) = samples.split_at_mut(samples.len().min(BLOCK - self.block.len()));
            for tracker in &self.trackers {
                tracker.subtract(piece, self.block.len());
            }
            self.block.extend_from_slice(piece);
            if self.block.len() == BLOCK {
                self.learn();
                self.block.clear();
            }
        }
    }

    /// Each carrier's offset from the channel in hertz, and its power.
    pub(super) fn carriers(&self) -> impl Iterator<Item = (f32, f32)> {
        let confirmed = self.trackers.iter().filter(|tracker| tracker.is_confirmed());
        confirmed.map(|tracker| (tracker.frequency() * RATE as f32 / TAU, tracker.power()))
    }

    fn learn(&mut self) {
        if !self.trackers.is_empty() {
            let power = energy(&self.block) / BLOCK as f32;
            self.trackers.iter_mut().for_each(|tracker| tracker.correct(&self.block, power));
            self.trackers.retain(|tracker| !tracker.is_lost());
        }
        for frequency in self.finder.push(&self.block) {
            // A line that shows beside a tracker is one that the tracker has lost.
            self.trackers.retain(|tracker| (tracker.frequency() - frequency).abs() > SAME);
            if self.trackers.len() < MOST_CARRIERS {
                self.trackers.push(Tracker::new(frequency));
            }
        }
    }
}
