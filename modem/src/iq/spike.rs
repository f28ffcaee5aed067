//! Removes the spike that a receiver's own offset puts at the centre of its band.

use super::samples::{LANES, SMALLEST, Samples};
use crate::lanes::with_widest_vectors;

/// Seconds over which the offset is averaged.
const MEMORY: f32 = 2.0;
/// A block that varies by less than this share of its power is all offset.
const CONSTANT: f32 = 1e-5;

#[derive(Debug)]
pub(super) struct DcBlocker {
    offsets: [Offset; 2],
    rate: f32,
}

#[derive(Debug, Default)]
struct Offset {
    value: f32,
    /// The total weight of the blocks so far.
    weight: f32,
}

impl DcBlocker {
    pub(super) fn new(rate: u32) -> Self {
        Self { offsets: Default::default(), rate: rate as f32 }
    }

    pub(super) fn apply(&mut self, samples: &mut Samples) {
        let kept = 1.0 - samples.len() as f32 / (MEMORY * self.rate);
        for (part, offset) in [&mut samples.i, &mut samples.q].into_iter().zip(&mut self.offsets) {
            offset.remove(part.as_chunks_mut().0, kept);
        }
    }
}

impl Offset {
    fn remove(&mut self, block: &mut [[f32; LANES]], kept: f32) {
        with_widest_vectors(
            #[inline(always)]
            || {
                let count = (LANES * block.len()).max(1) as f32;
                let (mut sums, mut squares) = ([0.0; LANES], [0.0; LANES]);
                for group in block {
                    *group = group.map(|value| value - self.value);
                    sums = std::array::from_fn(|lane| sums[lane] + group[lane]);
                    squares = std::array::from_fn(|lane| squares[lane] + group[lane] * group[lane]);
                }
                let [mean, power] = [sums, squares].map(|parts| parts.iter().sum::<f32>() / count);
                let variance = power - mean * mean;
                // The louder a block, the less it counts, or a strong burst would leave a spike behind.
                if variance > (CONSTANT * power).max(SMALLEST * SMALLEST) {
                    self.weight = kept * self.weight + variance.recip();
                    self.value += mean / (variance * self.weight);
                } else {
                    *self = Self { value: self.value + mean, weight: 0.0 };
                }
                if self.value.abs() < SMALLEST {
                    self.value = 0.0;
                }
            },
        )
    }
}
