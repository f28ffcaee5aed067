//! Removes impulses, such as sparks and the edges of switching supplies, before a channel filter
//! can smear each over several symbols.
//!
//! The stream is cut into cells. An impulse is far stronger than the cells both before and after
//! it, which the start or end of a transmission never is.

use super::samples::Samples;
use crate::lanes::{Lanes, with_widest_vectors};

/// The cells on each side that a cell is compared with. The quietest counts, since an impulse may
/// last for more than one.
const SIDE: usize = 3;
/// How many times the surrounding power a sample needs to count as an impulse. Noise reaches it
/// once in 60 million samples.
const IMPULSE: f32 = 18.0;
/// How many times the surrounding power a sample beside an impulse needs to be blanked with it. It
/// must also have a share of the impulse's peak, or be an impulse itself.
const SKIRT: f32 = 6.0;
const SHARE_OF_PEAK: f32 = 0.06;
/// The gains on either side of a blanked sample. The receiver's own filters ring after an impulse,
/// and a sharp cut would move that ringing into the channels.
const TAPER: [f32; 4] = [0.1, 0.35, 0.65, 0.9];
/// The share by which the noise estimate follows each quiet cell.
const FOLLOW: f32 = 0.01;
const LANES: usize = 16;

#[derive(Debug)]
pub(super) struct Blanker {
    /// The samples in a cell.
    cell: usize,
    /// The samples of the last [`SIDE`] cells, which wait for those after them, and of one more.
    waiting: Samples,
    /// The last [`SIDE`] cells, and as many before them.
    cells: Vec<Cell>,
    noise: f32,
    was_hit: bool,
    gains: Vec<f32>,
    tally: Tally,
}

#[derive(Clone, Copy, Debug, Default)]
struct Cell {
    mean: f32,
    peak: f32,
}

/// What has been blanked.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub samples: u64,
    pub impulses: u64,
    pub blanked: f32,
    /// The energy that was removed, in units of the noise's in one sample.
    pub energy: f32,
}

impl Blanker {
    pub(super) fn new(rate: u32) -> Self {
        let cell = Self::cell(rate);
        let mut waiting = Samples::default();
        waiting.resize((SIDE + 1) * cell);
        let cells = vec![Cell::default(); 2 * SIDE];
        Self {
            cell,
            waiting,
            cells,
            noise: 0.0,
            was_hit: false,
            gains: Vec::new(),
            tally: Tally::default(),
        }
    }

    /// The samples in a cell: 0.1 to 0.3 ms at a dongle's rates. A block must be whole cells.
    pub(super) fn cell(rate: u32) -> usize {
        (rate as usize / 8000).next_power_of_two().clamp(LANES, 512)
    }

    /// Takes what has been blanked since the last call.
    pub(super) fn take_tally(&mut self) -> Tally {
        std::mem::take(&mut self.tally)
    }

    /// Replaces the block with one as long, which is a few cells older and has no impulses.
    pub(super) fn apply(&mut self, block: &mut Samples) {
        with_widest_vectors(
            #[inline(always)]
            || {
                let length = block.len();
                let fresh = block.i.chunks_exact(self.cell).zip(block.q.chunks_exact(self.cell));
                for (i, q) in fresh {
                    self.cells.push(Cell::measure(i, q));
                }
                self.waiting.i.extend_from_slice(&block.i);
                self.waiting.q.extend_from_slice(&block.q);
                for index in 0..length / self.cell {
                    self.judge(index);
                }
                self.cells.drain(..length / self.cell);
                std::mem::swap(block, &mut self.waiting);
                self.waiting.resize(0);
                self.waiting.i.extend_from_slice(&block.i[length..]);
                self.waiting.q.extend_from_slice(&block.q[length..]);
                block.resize(length);
                self.tally.samples += length as u64;
            },
        )
    }

    /// Blanks what needs it in one of the waiting cells.
    fn judge(&mut self, index: usize) {
        let cells = &self.cells[index..=index + 2 * SIDE];
        let quietest = |side: &[Cell]| side.iter().fold(f32::MAX, |least, it| least.min(it.mean));
        let sides = quietest(&cells[..SIDE]).max(quietest(&cells[SIDE + 1..]));
        let own = cells[SIDE];
        // A few samples measure the noise badly, so a longer average sets a floor.
        if own.mean < 3.0 * self.noise {
            self.noise += (own.mean - self.noise) * FOLLOW;
        } else if self.noise.is_normal() {
            self.noise *= 1.0 + FOLLOW / 10.0;
        } else {
            self.noise = sides;
        }
        let around = sides.max(self.noise.min(4.0 * sides));
        let is_hit = own.peak > IMPULSE * around && around.is_normal();
        let is_beside = self.was_hit || cells[SIDE + 1].peak > IMPULSE * around;
        self.tally.impulses += u64::from(is_hit && !self.was_hit);
        self.was_hit = is_hit;
        if !(is_hit || is_beside && around.is_normal()) {
            return;
        }
        let peak = cells[SIDE - 1..=SIDE + 1].iter().fold(0.0, |most, it| it.peak.max(most));
        let limit = (SHARE_OF_PEAK * peak).clamp(SKIRT * around, IMPULSE * around);
        self.blank((index + 1) * self.cell, limit, self.noise.max(around / 1e3));
    }

    /// Blanks the samples above `limit` in the cell that begins at `first`.
    fn blank(&mut self, first: usize, limit: f32, noise: f32) {
        let span = first - TAPER.len()..first + self.cell + TAPER.len();
        let (i, q) = (&mut self.waiting.i[span.clone()], &mut self.waiting.q[span]);
        self.gains.clear();
        self.gains.resize(i.len(), 1.0);
        for at in TAPER.len()..TAPER.len() + self.cell {
            if i[at] * i[at] + q[at] * q[at] > limit {
                self.gains[at] = 0.0;
                for (away, gain) in (1..).zip(TAPER) {
                    for near in [at - away, at + away] {
                        self.gains[near] = self.gains[near].min(gain);
                    }
                }
            }
        }
        for ((i, q), gain) in i.iter_mut().zip(q).zip(&self.gains) {
            self.tally.blanked += 1.0 - gain;
            self.tally.energy += (1.0 - gain * gain) * (*i * *i + *q * *q) / noise;
            (*i, *q) = (*i * gain, *q * gain);
        }
    }
}

impl Cell {
    #[inline(always)]
    fn measure(i: &[f32], q: &[f32]) -> Self {
        let (mut sum, mut peak) = (Lanes::<LANES>::ZERO, Lanes::ZERO);
        for (&i, &q) in i.as_chunks().0.iter().zip(q.as_chunks().0) {
            let power = Lanes(i) * Lanes(i) + Lanes(q) * Lanes(q);
            sum = sum + power;
            peak = peak.max(power);
        }
        Self { mean: sum.sum() / i.len() as f32, peak: peak.largest() }
    }
}
