//! The lengths that M.1371 and M.2135 allow: a check beside the CRC, which noise passes now and
//! then.

use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fit {
    /// Its type has one length, or nearly, and this is it.
    Exact,
    Possible,
    Odd,
}

/// The lengths that a type of message may have, in bytes without the CRC.
pub(super) fn allowed(message_type: u8) -> Option<RangeInclusive<usize>> {
    Some(match message_type {
        1..=4 | 9 | 11 | 18 | 22 | 28 | 61 => 21..=21,
        5 => 53..=53,
        19 => 39..=39,
        23 | 24 => 20..=21,
        10 => 9..=9,
        27 => 12..=12,
        21 => 34..=45,
        7 | 13 | 15 | 16 | 20 => 9..=21,
        6 | 8 | 12 | 14 | 17 | 26 => 5..=133,
        25 | 60 | 62 | 63 => 5..=22,
        _ => return None,
    })
}

pub(super) fn fit(data: &[u8]) -> Fit {
    match data.first().and_then(|first| allowed(first >> 2)) {
        Some(allowed) if !allowed.contains(&data.len()) => Fit::Odd,
        // Noise seldom goes this far without a flag.
        Some(allowed) if *allowed.start() >= 20 => Fit::Exact,
        Some(_) => Fit::Possible,
        None => Fit::Odd,
    }
}
