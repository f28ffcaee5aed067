//! A frame that the canceller is working on.

use std::ops::Range;

use mobridge_protocols::Message;
use num_complex::Complex32;

use super::fit::{self, MARGIN, RAMP_DOWN, RAMP_UP};
use super::modulator::{Modulator, sign};
use crate::ais::baseband::search::Clue;
use crate::ais::hdlc;
use crate::ais::stream::{Found, SAMPLES_A_SYMBOL};
use crate::ais::sync::{self, PREAMBLE_LEVELS};
use crate::ais::trace::{Content, ONE_SLOT, Symbols};

/// The samples that a fit needs before the end of the start flag.
pub(super) const BEFORE_START: u64 =
    ((RAMP_UP + PREAMBLE_LEVELS) * SAMPLES_A_SYMBOL + MARGIN) as u64;

/// The number of a subtracted waveform's first sample, and the waveform.
pub(super) type Subtracted = (u64, Vec<Complex32>);

#[derive(Debug)]
pub(super) struct Frame {
    /// The number of the sample at which the start flag ends.
    pub start: u64,
    pub score: f32,
    pub clue: Clue,
    /// `None` until it has been read.
    pub content: Option<Content>,
    /// The line levels after the start flag, as they were read.
    pub levels: Vec<bool>,
    pub subtracted: Option<Subtracted>,
    /// Its transmitter, as it was last fitted.
    pub modulator: Option<Modulator>,
    /// Whether its samples have changed since it was last read or fitted.
    pub is_stale: bool,
    /// How often the canceller has read or fitted it.
    pub visits: u8,
}

impl Frame {
    pub(super) fn unread(start: u64, score: f32, clue: Clue) -> Self {
        Self {
            start,
            score,
            clue,
            content: None,
            levels: Vec::new(),
            subtracted: None,
            modulator: None,
            is_stale: true,
            visits: 0,
        }
    }

    pub(super) fn from_first_pass(found: Found<Clue>) -> Self {
        let mut frame = Self::unread(found.start, found.score, found.clue);
        frame.set_content(found.content);
        frame
    }

    pub(super) fn set_content(&mut self, content: Content) {
        let bits = match &content {
            Content::Clean(message) => {
                let data = message.payload().map(|payload| hdlc::frame(payload.as_bytes()));
                data.unwrap_or_default().into_iter().skip(PREAMBLE_LEVELS).collect()
            }
            Content::Damaged(symbols) => {
                let mut bits = symbols.bits();
                // With no flag to be seen, the ramp takes over where the end can first be.
                let earliest = bits.len() + 2 - RAMP_DOWN;
                let flag = (earliest..=bits.len()).find(|&end| bits[..end].ends_with(&hdlc::FLAG));
                bits.truncate(flag.unwrap_or(earliest));
                bits
            }
        };
        let nrzi = |level: &mut bool, bit: bool| {
            *level ^= !bit;
            Some(*level)
        };
        self.levels = bits.into_iter().scan(self.clue.levels & 1 == 1, nrzi).collect();
        self.content = Some(content);
    }

    /// The message, if the frame passed its check.
    pub(super) fn message(&self) -> Option<&Message> {
        match &self.content {
            Some(Content::Clean(message)) => Some(message),
            _ => None,
        }
    }

    /// Whether it is surely a transmission, and not just a likeness of a preamble.
    pub(super) fn is_known(&self) -> bool {
        self.message().is_some() || self.subtracted.is_some()
    }

    pub(super) fn is_subtracted_unchecked(&self) -> bool {
        self.subtracted.is_some() && self.message().is_none()
    }

    /// The samples in which it may be on the air.
    pub(super) fn extent(&self) -> Range<u64> {
        let levels = if self.content.is_some() { self.levels.len() } else { ONE_SLOT };
        let first = self.start.saturating_sub(BEFORE_START);
        first..first + fit::span(PREAMBLE_LEVELS + levels) as u64
    }

    /// Where the start flag of a frame may end whose preamble this one lies on.
    pub(super) fn hidden_starts(&self) -> Range<u64> {
        let extent = self.extent();
        extent.start..extent.end + ((PREAMBLE_LEVELS - RAMP_DOWN) * SAMPLES_A_SYMBOL) as u64
    }

    /// The levels from training on.
    pub(super) fn all_levels(&self) -> Vec<bool> {
        let preamble = sync::signs(self.clue.levels).map(|sign| sign > 0.0);
        [&preamble[..], &self.levels].concat()
    }

    /// How sure each of [`Self::all_levels`] is, from 0 to 1.
    pub(super) fn trust(&self) -> Vec<f32> {
        let mut trust = vec![1.0; PREAMBLE_LEVELS + self.levels.len()];
        if let Some(Content::Damaged(Symbols::Coherent(odds))) = &self.content {
            // About tanh(odds / 2), the symbol's mean. A level lies between two symbols.
            let mean = |odds: f32| 1.0 - (1.0 - (odds.abs() / 6.0).min(1.0)).powi(3);
            for (trust, pair) in trust[PREAMBLE_LEVELS + 1..].iter_mut().zip(odds.windows(2)) {
                *trust = mean(pair[0]) * mean(pair[1]);
            }
        }
        trust
    }

    /// Whether this may be no transmission of its own, but what is left of `other`.
    ///
    /// Remains have the other's symbols, give or take a few errors. Those errors could be the same
    /// in every copy of a burst, which the combiner's odds do not allow for.
    pub(super) fn may_be_remains_of(&self, other: &Self) -> bool {
        /// The symbols by which remains may seem to be early or late.
        const SHIFTS: usize = 16;
        /// The least correlation of the symbols that counts. Unrelated frames have about 0.1.
        const ALIKE: f32 = 0.5;
        let apart = (self.start as i64 - other.start as i64) / SAMPLES_A_SYMBOL as i64;
        if apart.unsigned_abs() as usize > SHIFTS {
            return false;
        }
        if let Some(message) = self.message() {
            return other.message() == Some(message);
        }
        // A test beacon is one bit from an alarm, so nothing damaged is believed beneath a beacon.
        if other.message().is_some_and(|message| message.mmsi().beacon_kind().is_some()) {
            return true;
        }
        let (own, others) = (self.symbols(), other.symbols());
        (apart - 2..=apart + 2).any(|shift| {
            let own = own.iter().skip((-shift).max(0) as usize);
            let pairs = own.zip(others.iter().skip(shift.max(0) as usize));
            // Either half of the symbols may be upside down.
            let (mut sums, mut count) = ([0.0_f32; 2], 0);
            for (a, b) in pairs {
                sums[count % 2] += a * b;
                count += 1;
            }
            sums[0].abs() + sums[1].abs() > ALIKE * count as f32
        })
    }

    /// The coherent symbols, as -1 and 1. Unlike the levels, a wrong one spoils no other.
    fn symbols(&self) -> Vec<f32> {
        let product = |symbol: &mut f32, &level: &bool| {
            *symbol *= sign(level);
            Some(*symbol)
        };
        self.levels.iter().scan(1.0, product).collect()
    }
}
