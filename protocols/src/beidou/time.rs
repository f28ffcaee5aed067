//! The frame's two clocks: BeiDou time (BDT) for the fix, and Beijing time for the sending.

use jiff::civil::{DateTime, datetime};
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

pub const WEEK: u32 = 604_800;
/// The leap seconds since BDT began; true since 2017.
pub const BDT_MINUS_UTC: i8 = 4;

/// 2006-01-01 00:00:00 UTC, a Sunday.
const BDT_EPOCH: i64 = 1_136_073_600;
const BEIJING: Offset = Offset::constant(8);
/// The earliest time that a frame can carry (appendix 2, 4.5).
pub(super) const EARLIEST: DateTime = datetime(2023, 1, 1, 0, 0, 0, 0);

pub fn second_of_week(utc: Timestamp, bdt_minus_utc: i8) -> u32 {
    (utc.as_second() - BDT_EPOCH + i64::from(bdt_minus_utc)).rem_euclid(WEEK.into()) as u32
}

/// The last moment with that second of week before `sent`. It may also lie up to an hour after,
/// as a beacon's clock and the sender's differ.
pub fn date_of_second(second: u32, sent: Timestamp, bdt_minus_utc: i8) -> Option<Timestamp> {
    const AHEAD: i64 = 3600;
    let age = i64::from(second_of_week(sent, bdt_minus_utc)) - i64::from(second);
    let age = (age + AHEAD).rem_euclid(WEEK.into()) - AHEAD;
    sent.checked_sub(SignedDuration::from_secs(age)).ok()
}

/// Beijing time, held within the years that a frame can carry.
pub(super) fn to_beijing(utc: Timestamp) -> DateTime {
    BEIJING.to_datetime(utc).max(EARLIEST)
}

pub(super) fn from_beijing(date: DateTime) -> Option<Timestamp> {
    BEIJING.to_timestamp(date).ok()
}
