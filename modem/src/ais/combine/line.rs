//! One copy as evidence: how much likelier each symbol makes what was received than noise does.
//!
//! Stuffed zeros and a chip's bit slips move the data along the line. So everything is worked
//! out for sixteen offsets side by side, and nothing is ever aligned once and for all.

use std::array::from_fn;

use crate::ais::trace::Symbols;
use crate::lanes::Lanes;

pub(super) type Offsets = Lanes<16>;
/// The lane of a frame with no slip and nothing stuffed so far.
const ON_TIME: usize = 2;
/// The symbols in a line. Those past the end of a frame that was cut short are as likely as noise.
const LENGTH: usize = 480;

/// The ones sent since the last zero, times four, plus the last two symbols.
pub(super) type State = usize;
pub(super) const STATES: usize = 20;
/// The state after a start flag.
pub(super) const START: State = 0b01;

/// A chip's error rates at one signal strength.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grade {
    /// The chance that a level is wrong: first if the last was right, then if it was wrong. In
    /// each four, its neighbours are both like it, the next differs, the last does, or both do.
    errors: [f32; 8],
    /// The chance that a level is lost, and that one is gained.
    slip: f32,
}

impl Grade {
    /// The grades at Eb/N0 of 3, 5, 7 and 9 dB, counted on a model of a discriminator and bit
    /// clock. The rarest errors are rounded up, since no real chip will match the model.
    pub(super) const WEAK: [Self; 4] = [
        Self { errors: [0.09, 0.165, 0.14, 0.19, 0.21, 0.25, 0.28, 0.43], slip: 0.004 },
        Self { errors: [0.04, 0.1, 0.08, 0.135, 0.11, 0.16, 0.25, 0.44], slip: 0.0025 },
        Self { errors: [0.012, 0.05, 0.04, 0.09, 0.06, 0.09, 0.19, 0.39], slip: 0.0012 },
        Self { errors: [0.004, 0.02, 0.016, 0.05, 0.04, 0.05, 0.13, 0.33], slip: 0.0004 },
    ];
    /// The grade at 11 dB, where most frames with one or two errors come from.
    pub(super) const FAIR: Self =
        Self { errors: [0.0005, 0.005, 0.003, 0.022, 0.02, 0.02, 0.06, 0.2], slip: 0.0001 };
}

#[derive(Debug)]
pub(super) struct Line {
    /// For each three symbols in a row, the weight of sending the last of them at each time.
    weights: Box<[[f32; LENGTH]; 8]>,
    slip: f32,
    lag: usize,
}

impl Line {
    /// Weighs the received symbols. The grade matters only to hard levels.
    pub(super) fn new(symbols: &Symbols, grade: Grade) -> Self {
        let mut weights = Box::new([[1.0; LENGTH]; 8]);
        let mut slip = 0.0;
        match symbols {
            Symbols::Hard(levels) => {
                slip = grade.slip;
                // A level is weighed once the next is known, and the flag ended low, high.
                let mut pair = 0;
                let pairs = [true].iter().chain(levels).map(|&level| {
                    pair = (pair << 1 | u8::from(level)) & 3;
                    pair
                });
                let pairs: Vec<u8> = pairs.collect();
                for (three, row) in weights.iter_mut().enumerate() {
                    let [last, level, next] = [4, 2, 1].map(|bit| three & bit != 0);
                    let shape = 2 * usize::from(last != level) + usize::from(next != level);
                    let by_pair: [f32; 4] = from_fn(|got| {
                        let error = grade.errors[4 * usize::from((got & 2 != 0) != last) + shape];
                        2.0 * if (got & 1 != 0) == level { 1.0 - error } else { error }
                    });
                    for (weight, got) in row[ON_TIME..].iter_mut().zip(&pairs) {
                        *weight = by_pair[usize::from(got & 3)];
                    }
                }
            }
            Symbols::Soft(odds) | Symbols::Coherent(odds) => {
                for (at, odds) in (ON_TIME..LENGTH).zip(odds) {
                    let ratio = odds.exp();
                    let pair = [2.0 / (1.0 + ratio), 2.0 * ratio / (1.0 + ratio)];
                    weights
                        .iter_mut()
                        .enumerate()
                        .for_each(|(three, row)| row[at] = pair[three & 1]);
                }
            }
        }
        Self { weights, slip, lag: symbols.lag() }
    }

    /// Where the data may begin. A slip within the flag leaves it a level out.
    pub(super) fn start(&self) -> Offsets {
        let astray = 10.0 * self.slip;
        Lanes(from_fn(|lane| match lane.abs_diff(ON_TIME) {
            0 => 1.0 - 2.0 * astray,
            1 => astray,
            _ => 0.0,
        }))
    }

    /// Whether a frame can be in this state. With plain levels, the ones say if the level changed.
    pub(super) fn can_be(&self, state: State) -> bool {
        self.lag == 2 || (state < 4) == matches!(state & 3, 0b01 | 0b10)
    }

    pub(super) fn slips(&self) -> bool {
        self.slip > 0.0
    }

    #[inline(always)]
    pub(super) fn slipped(&self, offsets: Offsets) -> Offsets {
        if !self.slips() {
            return offsets;
        }
        offsets * (1.0 - 2.0 * self.slip) + (offsets.up() + offsets.down()) * self.slip
    }

    /// Sends data bit number `at`, and the zero that may be stuffed after it.
    #[inline(always)]
    pub(super) fn send(&self, at: usize, state: State, bit: bool) -> Step {
        let (history, weights) = self.symbol(at, state & 3, bit);
        let ones = if bit { state / 4 + 1 } else { 0 };
        if ones < 5 {
            return Step { next: 4 * ones + history, weights, stuffed: false };
        }
        let (next, more) = self.symbol(at + 1, history, false);
        Step { next, weights: weights * more, stuffed: true }
    }

    /// The weight of an end flag after `at` data bits.
    pub(super) fn end_flag(&self, at: usize, state: State) -> Offsets {
        let send = |(history, all): (State, Offsets), index: usize| {
            let (history, weights) = self.symbol(at + index, history, !matches!(index, 0 | 7));
            (history, all * weights)
        };
        (0..8).fold((state & 3, Lanes([1.0; 16])), send).1
    }

    #[inline(always)]
    fn symbol(&self, at: usize, history: State, bit: bool) -> (State, Offsets) {
        let three = history << 1 | (history >> (self.lag - 1) & 1) ^ usize::from(!bit);
        (three & 3, Lanes::load(&self.weights[three][at..]))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub next: State,
    weights: Offsets,
    stuffed: bool,
}

impl Step {
    #[inline(always)]
    pub(super) fn forward(&self, before: Offsets) -> Offsets {
        let after = before * self.weights;
        if self.stuffed { after.up() } else { after }
    }

    #[inline(always)]
    pub(super) fn backward(&self, after: &Offsets) -> Offsets {
        /// Shifts the offsets down. It is a separate function so that the usual case keeps whole
        /// vectors.
        #[inline(never)]
        fn down(offsets: &Offsets) -> Offsets {
            offsets.down()
        }
        self.weights * if self.stuffed { down(after) } else { *after }
    }
}
