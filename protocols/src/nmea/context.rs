//! What a sentence says beside its event: who said it, and when.

use jiff::civil::Time;
use jiff::{SignedDuration, Timestamp};

/// How far apart two bare numbers may be, and still both be seconds. At 48 kHz, one AIS slot is
/// 1,280 samples.
const MAX_STEP: SignedDuration = SignedDuration::from_secs(600);
/// So many such steps in a row show that an input's bare numbers are dates.
const STEPS_IN_A_ROW: u8 = 2;
/// How far back a bare number is taken for a date by its value alone. A 32-bit sample counter is
/// in this range for 0.06% of the time.
const RECENT: SignedDuration = SignedDuration::from_hours(30 * 24);

/// The sentence behind an [`Event`](super::Event).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Context {
    /// Such as `GP`.
    pub talker: [u8; 2],
    /// The time of day of a fix.
    pub fix_time: Option<Time>,
    /// The sentence itself has a date. Other fixes borrow that of an earlier one.
    pub has_date: bool,
    /// A position sentence says that there is no fix.
    pub no_fix: bool,
    /// It is a VDO, which some receivers print for other ships too.
    pub is_vdo: bool,
    pub stamp: Option<ReceiverStamp>,
}

/// When a receiver says that it heard a sentence: from a tag block, a trailer or `$PGHP`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReceiverStamp {
    Date(Timestamp),
    /// A bare number after the checksum, which is either Unix time or a count of samples.
    DateOrCounter(Timestamp),
}

impl ReceiverStamp {
    /// The date, unless it is more likely to be a counter.
    pub fn date(self, now: Timestamp) -> Option<Timestamp> {
        match self {
            Self::Date(date) => Some(date),
            Self::DateOrCounter(date) => (now.duration_since(date).abs() <= RECENT).then_some(date),
        }
    }

    pub(super) fn as_written(self) -> Timestamp {
        let (Self::Date(date) | Self::DateOrCounter(date)) = self;
        date
    }
}

/// Tells by their pace whether the bare numbers after one input's checksums are dates.
#[derive(Debug, Default)]
pub(super) struct BareNumbers {
    last: Option<Timestamp>,
    small_steps: u8,
}

impl BareNumbers {
    pub(super) fn judge(&mut self, number: Timestamp) -> ReceiverStamp {
        match self.last.replace(number).map(|last| number.duration_since(last).abs()) {
            Some(SignedDuration::ZERO) => {}
            Some(step) if step <= MAX_STEP => self.small_steps = self.small_steps.saturating_add(1),
            _ => self.small_steps = 0,
        }
        if self.small_steps >= STEPS_IN_A_ROW {
            ReceiverStamp::Date(number)
        } else {
            ReceiverStamp::DateOrCounter(number)
        }
    }
}
