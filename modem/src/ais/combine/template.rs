//! What is known of a frame before it is heard: the chance that each bit is a one.

use std::ops::Range;

use super::bits::{Bits, CRC_BITS, sent};
use crate::ais::trace::Symbols;

pub(super) const TYPE: Range<usize> = 0..6;
pub(super) const REPEAT: Range<usize> = 6..8;
pub(super) const MMSI: Range<usize> = 8..38;
/// The first byte of the MMSI.
pub(super) const MMSI_TOP: Range<usize> = 8..16;
/// The navigational status of a position report.
pub(super) const STATUS: Range<usize> = 38..42;

#[derive(Clone, Debug)]
pub(super) struct Template {
    /// The chance that each bit is a one, in the order sent.
    ones: Vec<f32>,
    /// Whether the bits run to the CRC's end, and a flag follows.
    whole: bool,
}

impl Template {
    /// Any frame of so many data bytes.
    pub(super) fn frame(length: usize) -> Self {
        Self { ones: vec![0.5; 8 * length + CRC_BITS], whole: true }
    }

    /// The template of only the first `length` bytes.
    pub(super) fn beginning(&self, length: usize) -> Self {
        Self { ones: self.ones[..8 * length].to_vec(), whole: false }
    }

    /// Each bit of this field of the message differs from `value` with the chance `doubt`.
    pub(super) fn expect(mut self, field: Range<usize>, value: u32, doubt: f32) -> Self {
        for (place, at) in field.rev().enumerate() {
            self.ones[sent(at)] = if value >> place & 1 == 1 { 1.0 - doubt } else { doubt };
        }
        self
    }

    /// The template with every bit fixed to `bits`, except the `free` ones.
    pub(super) fn settled(&self, bits: Bits, free: Bits) -> Self {
        let chance = |(at, &one)| if free.get(at) { one } else { f32::from(bits.get(at)) };
        Self { ones: self.ones.iter().enumerate().map(chance).collect(), whole: self.whole }
    }

    /// Whether the first `count` bits plainly differ from the template. No zero may be stuffed
    /// among them. It is a cheap test that spares most frames the lattice.
    pub(super) fn rules_out(&self, symbols: &Symbols, count: usize) -> bool {
        /// The log odds against at which nothing later could make up for them.
        const PLAINLY: f32 = 14.0;
        let against = |(at, odds): (usize, f32)| {
            let (read, other) = (self.prior(at, odds > 0.0), self.prior(at, odds <= 0.0));
            if other > read { (other / read).ln().min(odds.abs()) } else { 0.0 }
        };
        let bits = symbols.bit_odds();
        bits.is_some_and(|bits| bits.take(count).enumerate().map(against).sum::<f32>() > PLAINLY)
    }

    pub(super) fn bits(&self) -> usize {
        self.ones.len()
    }

    /// The length of a whole frame, in data bytes.
    pub(super) fn length(&self) -> usize {
        (self.bits() - CRC_BITS) / 8
    }

    pub(super) fn is_whole(&self) -> bool {
        self.whole
    }

    #[inline(always)]
    pub(super) fn prior(&self, at: usize, bit: bool) -> f32 {
        if bit { self.ones[at] } else { 1.0 - self.ones[at] }
    }
}
