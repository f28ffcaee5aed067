//! A low-pass filter that keeps one sample in a few. It does the resampler's job for such
//! rates in half the time, by working out many outputs side by side.

use super::resampler::{Edges, design};
use super::samples::Samples;
use crate::lanes::{Lanes, with_widest_vectors};

/// The outputs that are worked out at once.
const ROW: usize = 32;

#[derive(Debug)]
pub(super) struct Decimator {
    step: usize,
    taps: Vec<f32>,
    waiting: Samples,
    /// Every `step`th sample that is waiting, from one of the first `step`.
    strand: Vec<f32>,
    output: Samples,
}

impl Decimator {
    /// The most samples to one output. With more, sorting them would cost what is saved.
    pub(super) const LONGEST_STEP: u32 = 6;

    pub(super) fn new(rate: u32, step: u32, edges: Edges) -> Self {
        Self {
            step: step as usize,
            taps: design(rate, edges, 0.0).into_flattened(),
            waiting: Samples::default(),
            strand: Vec::new(),
            output: Samples::default(),
        }
    }

    /// What these samples complete, at the new rate.
    pub(super) fn apply(&mut self, samples: &Samples) -> &Samples {
        let Self { step, taps, waiting, strand, output } = self;
        let parts = [
            (&samples.i, &mut waiting.i, &mut output.i),
            (&samples.q, &mut waiting.q, &mut output.q),
        ];
        for (fresh, waiting, output) in parts {
            waiting.extend_from_slice(fresh);
            let count = (waiting.len() + *step).saturating_sub(taps.len()) / *step;
            output.clear();
            output.resize(count.next_multiple_of(ROW), 0.0);
            for first in 0..*step {
                strand.resize(output.len() + taps.len(), 0.0);
                let own = waiting.get(first..).unwrap_or_default();
                match *step {
                    // The usual steps are constants, so that the copying vectorises.
                    2 => pick(own, 2, strand),
                    3 => pick(own, 3, strand),
                    step => pick(own, step, strand),
                }
                let taps: Vec<f32> = taps.iter().copied().skip(first).step_by(*step).collect();
                add_convolution(&taps, strand, output);
            }
            output.truncate(count);
            waiting.drain(..count * *step);
        }
        output
    }
}

/// Copies every `step`th value.
#[inline(always)]
fn pick(values: &[f32], step: usize, picked: &mut [f32]) {
    let groups = values.chunks_exact(step);
    if let Some(&last) = groups.remainder().first() {
        picked[groups.len()] = last;
    }
    for (to, group) in picked.iter_mut().zip(groups) {
        *to = group[0];
    }
}

fn add_convolution(taps: &[f32], values: &[f32], sums: &mut [f32]) {
    with_widest_vectors(
        #[inline(always)]
        || {
            for (row, sums) in sums.as_chunks_mut::<ROW>().0.iter_mut().enumerate() {
                let mut total = Lanes(*sums);
                for (&tap, &values) in taps.iter().zip(values[row * ROW..].array_windows()) {
                    total = total + Lanes(values) * tap;
                }
                *sums = total.0;
            }
        },
    );
}
