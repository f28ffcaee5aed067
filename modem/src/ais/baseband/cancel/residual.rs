//! A channel's latest samples, less the frames that have been subtracted.

use std::ops::Range;

use num_complex::Complex32;

use crate::lanes::energy;

#[derive(Debug, Default)]
pub(super) struct Residual {
    samples: Vec<Complex32>,
    /// The number of the first sample that is kept.
    first: u64,
}

impl Residual {
    /// Forgets everything. Silence comes before sample number `next`.
    pub(super) fn restart(&mut self, next: u64) {
        self.samples.clear();
        self.first = next;
    }

    pub(super) fn extend(&mut self, samples: &[Complex32]) {
        self.samples.extend_from_slice(samples);
    }

    pub(super) fn kept(&self) -> Range<u64> {
        self.first..self.first + self.samples.len() as u64
    }

    /// A copy of these samples, with zeros for those that are not kept.
    pub(super) fn copy(&self, range: Range<u64>) -> Vec<Complex32> {
        let length = (range.end - range.start) as usize;
        let (own, skipped) = self.locate(range);
        let mut copy = Vec::with_capacity(length);
        copy.resize(skipped, Complex32::ZERO);
        copy.extend_from_slice(&self.samples[own]);
        copy.resize(length, Complex32::ZERO);
        copy
    }

    /// Adds `factor` times a waveform that begins at sample number `first`.
    pub(super) fn add(&mut self, first: u64, waveform: &[Complex32], factor: f32) {
        let (own, skipped) = self.locate(first..first + waveform.len() as u64);
        for (sample, value) in self.samples[own].iter_mut().zip(&waveform[skipped..]) {
            *sample += value * factor;
        }
    }

    pub(super) fn energy(&self, range: Range<u64>) -> f32 {
        energy(&self.samples[self.locate(range).0])
    }

    pub(super) fn power(&self, range: Range<u64>) -> f32 {
        self.energy(range.clone()) / (range.end - range.start) as f32
    }

    /// Removes the samples before number `end`, after showing them to `inspect`.
    pub(super) fn drain(&mut self, end: u64, inspect: impl FnOnce(&[Complex32])) {
        let (own, _) = self.locate(self.first..end.max(self.first));
        self.first += own.len() as u64;
        inspect(&self.samples[own.clone()]);
        self.samples.drain(own);
    }

    /// The indices of the range's samples that are kept, and how many of it come before them.
    fn locate(&self, range: Range<u64>) -> (Range<usize>, usize) {
        let index = |at: u64| (at.saturating_sub(self.first) as usize).min(self.samples.len());
        let skipped = self.first.clamp(range.start, range.end) - range.start;
        (index(range.start)..index(range.end), skipped as usize)
    }
}
