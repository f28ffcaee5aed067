//! The times that receivers and loggers put on a line.

use jiff::civil::{Date, Time};
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use super::sentence::{Sentence, integer};

/// One reading of one of a log's clocks, which need not agree with each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stamp {
    /// The date and time in an [`OwnShip`](super::OwnShip).
    Gnss(Timestamp),
    /// From a fix that gives no date.
    GnssTimeOfDay(Time),
    /// From a tag block, a `$PGHP` line or a field after the checksum.
    Receiver(Timestamp),
    /// From the start of the line. Without a zone it is read as UTC, though it may be local.
    Logger(Timestamp),
    /// The same with no date, or with one such as 01/02/2024 that can be read two ways.
    LoggerTimeOfDay(Time),
}

/// Unix seconds, with or without a fraction, or milli-, micro- or nanoseconds; 2001 to 2096.
pub(super) fn unix(text: &[u8]) -> Option<Timestamp> {
    let (whole, rest) = digits(text);
    if !matches!(whole.len(), 10 | 13 | 16 | 19) {
        return None;
    }
    let (second, finer) = whole.split_at(10);
    let nanosecond = if finer.is_empty() { fraction(rest).0 } else { nanoseconds(finer) };
    Timestamp::new(integer(second).filter(|&second| second < 4_000_000_000)?, nanosecond).ok()
}

/// Shore networks end a line with Unix seconds: `*52,d-106,S9999,r14xkaa1,1264100667`. Some
/// receivers end it with `( MSG: 1, …, timestamp: 20240102030405)`.
pub(super) fn trailer(after: &[u8]) -> Option<Timestamp> {
    let dated = |word: &[u8]| if word.len() == 14 { compact(word) } else { None };
    trailer_words(after).find_map(|word| dated(word).or_else(|| unix(word)))
}

/// Whether a trailer is nothing but a number that could be Unix time.
pub(super) fn is_bare_number(after: &[u8]) -> bool {
    let mut words = trailer_words(after);
    words.next().and_then(unix).is_some() && words.next().is_none()
}

/// The last first.
fn trailer_words(after: &[u8]) -> impl Iterator<Item = &[u8]> {
    after.rsplit(|byte| b",; \t)".contains(byte)).filter(|word| !word.is_empty())
}

/// Gatehouse's `$PGHP,1,year,month,day,hour,minute,second,millisecond` dates the next sentence.
pub(super) fn gatehouse(sentence: &Sentence) -> Option<Timestamp> {
    let [b"1", year, month, day, hour, minute, second, milli] = sentence.first_fields() else {
        return None;
    };
    let nanosecond = integer::<i32>(milli)?.checked_mul(1_000_000)?;
    let time = Time::new(integer(hour)?, integer(minute)?, integer(second)?, nanosecond).ok()?;
    utc(date(year, month, day)?, time)
}

/// A logger's stamp in the text before a sentence.
pub(super) fn logger(before: &[u8]) -> Option<Stamp> {
    let starts_number =
        |&at: &usize| before[at].is_ascii_digit() && (at == 0 || !before[at - 1].is_ascii_digit());
    (0..before.len()).filter(starts_number).map(|at| &before[at..]).find_map(|text| {
        let dated = separated(text).or_else(|| compact(text)).or_else(|| unix(text));
        dated.map(Stamp::Logger).or_else(|| Some(Stamp::LoggerTimeOfDay(clock(text)?.0)))
    })
}

/// `2024-01-02T03:04:05.678+08:00`, with `-`, `/` or `.` in the date and anything short before the
/// time.
fn separated(text: &[u8]) -> Option<Timestamp> {
    let (year @ [_, _, _, _], [b'-' | b'/' | b'.', rest @ ..]) = digits(text) else { return None };
    let (month, rest) = digits(rest);
    let (day, rest) = digits(rest.get(1..)?);
    let (time, rest) = clock(rest.get(1..)?.trim_ascii_start())?;
    utc(date(year, month, day)?, time)?.checked_sub(zone(rest).unwrap_or_default()).ok()
}

/// `20240102030405` or `20240102T030405.678`.
fn compact(text: &[u8]) -> Option<Timestamp> {
    let (day, rest) = text.split_at_checked(8)?;
    let rest = if rest.first()?.is_ascii_digit() { rest } else { &rest[1..] };
    let date = date(&day[..4], &day[4..6], &day[6..]);
    utc(date.filter(|date| (1990..2100).contains(&date.year()))?, hhmmss(rest)?)
}

/// `3:04:05.678`, perhaps with `PM`, and what follows it.
fn clock(text: &[u8]) -> Option<(Time, &[u8])> {
    let (hour, [b':', rest @ ..]) = digits(text) else { return None };
    let (minute, [b':', rest @ ..]) = digits(rest) else { return None };
    let (second, rest) = digits(rest);
    let (nanosecond, rest) = fraction(rest);
    let hour: i8 = integer(hour)?;
    let hour = match rest {
        [b' ', b'A', b'M', ..] => hour % 12,
        [b' ', b'P', b'M', ..] => hour % 12 + 12,
        _ => hour,
    };
    Some((Time::new(hour, integer(minute)?, integer(second)?, nanosecond).ok()?, rest))
}

/// `+08:00`, `+0800` or `+08`.
fn zone(text: &[u8]) -> Option<SignedDuration> {
    let [sign @ (b'+' | b'-'), rest @ ..] = text.trim_ascii_start() else { return None };
    let (hours, rest) = rest.split_at_checked(2)?;
    let minutes = rest.strip_prefix(b":").unwrap_or(rest).get(..2).and_then(integer);
    let east = SignedDuration::from_mins(integer::<i64>(hours)? * 60 + minutes.unwrap_or(0));
    Some(if *sign == b'-' { -east } else { east })
}

/// `030405.678`. A leap second is read as the second before it.
pub(super) fn hhmmss(text: &[u8]) -> Option<Time> {
    let (time @ [_, _, _, _, _, _], rest) = digits(text) else { return None };
    let second = integer(&time[4..]).map(|second| if second == 60 { 59 } else { second })?;
    Time::new(integer(&time[..2])?, integer(&time[2..4])?, second, fraction(rest).0).ok()
}

/// A year of two digits lies between 1980, when GPS time began, and 2079.
pub(super) fn date(year: &[u8], month: &[u8], day: &[u8]) -> Option<Date> {
    let year = match integer(year)? {
        year @ 0..80 => year + 2000,
        year @ 80..100 => year + 1900,
        year => year,
    };
    Date::new(year, integer(month)?, integer(day)?).ok()
}

pub(super) fn utc(date: Date, time: Time) -> Option<Timestamp> {
    Offset::UTC.to_timestamp(date.to_datetime(time)).ok()
}

fn digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

/// The nanoseconds of a leading `.678` or `,678`, and what follows.
fn fraction(text: &[u8]) -> (i32, &[u8]) {
    let [b'.' | b',', rest @ ..] = text else { return (0, text) };
    let (decimals, rest) = digits(rest);
    (nanoseconds(decimals), rest)
}

fn nanoseconds(decimals: &[u8]) -> i32 {
    let digit = |at| decimals.get(at).map_or(0, |digit| i32::from(digit - b'0'));
    (0..9).fold(0, |value, at| value * 10 + digit(at))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_logger_stamps_give_the_same_moment() {
        let moment = Stamp::Logger("2024-01-02T15:04:05.5Z".parse().unwrap());
        for text in [
            "2024-01-02T15:04:05.500Z ",
            "[2024-01-02 23:04:05.5 +08:00] ",
            "2024-01-02T11:34:05.5-0330,",
            "2024-01-02 15:04:05,500 - INFO - ",
            "2024/1/2 3:04:05.5 PM\t",
            "COM3 2024.01.02_15:04:05.5 > ",
            "20240102150405.5 ",
            "20240102T150405.5Z;",
            "1704207845.5 ",
            "1704207845500;N;",
            "1704207845500000,",
        ] {
            assert_eq!(logger(text.as_bytes()), Some(moment), "{text}");
        }
    }

    #[test]
    fn a_date_that_reads_two_ways_gives_only_the_time_of_day() {
        let time = Stamp::LoggerTimeOfDay(jiff::civil::time(15, 4, 5, 0));
        for text in ["01/02/2024 15:04:05 ", "02.01.2024 15:04:05;", "Jan  2 15:04:05 pi ais: "] {
            assert_eq!(logger(text.as_bytes()), Some(time), "{text}");
        }
    }

    #[test]
    fn other_numbers_are_no_stamp() {
        for text in ["17 ", "412345678,", "4123456780,", "192.168.1.20:10110 ", "25:61:00 "] {
            assert_eq!(logger(text.as_bytes()), None, "{text}");
        }
    }
}
