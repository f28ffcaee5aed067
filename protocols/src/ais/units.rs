//! From a field's bits to knots, degrees and dates, and back. "Not available" is `None`.

use std::ops::Range;

use serde::Serialize;

use crate::{Payload, Position};

/// How a quantity is packed.
pub(crate) struct Scale {
    pub width: usize,
    steps_per_unit: u32,
    /// The highest valid value. Greater ones are not to be used, so they read as "not available"
    /// too.
    highest: u32,
    not_available: u32,
}

impl Scale {
    pub(crate) const SPEED: Self = Self::new(10, 10, 1022, 1023);
    pub(crate) const COURSE: Self = Self::new(12, 10, 3599, 3600);
    pub(crate) const HEADING: Self = Self::new(9, 1, 359, 511);
    /// 61 is a manual position, 62 dead reckoning, 63 a position system out of order.
    pub(crate) const SECOND: Self = Self::new(6, 1, 63, 60);
    pub(crate) const DRAUGHT: Self = Self::new(8, 10, 255, 0);
    pub(crate) const IMO_NUMBER: Self = Self::new(30, 1, (1 << 30) - 1, 0);
    pub(crate) const ALTITUDE: Self = Self::new(12, 1, 4094, 4095);
    pub(crate) const AIRCRAFT_SPEED: Self = Self::new(10, 1, 1022, 1023);
    pub(crate) const LONG_RANGE_SPEED: Self = Self::new(6, 1, 62, 63);

    pub(crate) const fn new(
        width: usize,
        steps_per_unit: u32,
        highest: u32,
        not_available: u32,
    ) -> Self {
        Self { width, steps_per_unit, highest, not_available }
    }

    #[inline]
    pub(crate) fn is_whole(&self) -> bool {
        self.steps_per_unit == 1
    }

    #[inline(always)]
    pub(crate) fn steps(&self, payload: &Payload, at: usize) -> Option<u32> {
        let steps = payload.uint(at, self.width);
        let present = at + self.width <= payload.bits();
        (present && steps <= self.highest && steps != self.not_available).then_some(steps)
    }

    #[inline(always)]
    pub(crate) fn read(&self, payload: &Payload, at: usize) -> Option<f64> {
        self.steps(payload, at).map(|steps| f64::from(steps) / f64::from(self.steps_per_unit))
    }

    fn pack(&self, value: Option<f64>) -> u32 {
        let steps = |value: f64| (value * f64::from(self.steps_per_unit)).round() as u32;
        let value = value.filter(|value| value.is_finite());
        value.map_or(self.not_available, |value| steps(value).min(self.highest))
    }
}

const STEPS_PER_DEGREE: f64 = 600_000.0;

impl Payload {
    /// Appends a quantity. A value beyond the scale is sent as its highest, which means "or more".
    pub(crate) fn push_measure(&mut self, scale: &Scale, value: Option<f64>) -> &mut Self {
        self.push(scale.width, scale.pack(value))
    }

    /// Appends a direction, which wraps round at 360 degrees.
    pub(crate) fn push_angle(&mut self, scale: &Scale, degrees: Option<f64>) -> &mut Self {
        let steps = f64::from(scale.steps_per_unit);
        let wrap = |degrees: f64| ((degrees * steps).round() / steps).rem_euclid(360.0);
        self.push_measure(scale, degrees.map(wrap))
    }

    pub(crate) fn push_position(&mut self, position: Option<Position>) -> &mut Self {
        let on_the_globe = position.and_then(|position| Position::new(position.lat, position.lon));
        let Position { lat, lon } = on_the_globe.unwrap_or(Position { lat: 91.0, lon: 181.0 });
        let steps = |degrees: f64| ((degrees * STEPS_PER_DEGREE).round() as i32).cast_unsigned();
        self.push(28, steps(lon)).push(27, steps(lat))
    }
}

#[inline]
pub(crate) fn position(payload: &Payload, at: usize) -> Option<Position> {
    read_position(payload, at, 28, STEPS_PER_DEGREE)
}

pub(super) fn coarse_position(payload: &Payload, at: usize) -> Option<Position> {
    read_position(payload, at, 18, 600.0)
}

#[inline(always)]
fn read_position(payload: &Payload, at: usize, lon_width: usize, steps: f64) -> Option<Position> {
    let degrees = |at, width| f64::from(payload.int(at, width)) / steps;
    let position = Position::new(degrees(at + lon_width, lon_width - 1), degrees(at, lon_width));
    position.filter(|_| at + 2 * lon_width - 1 <= payload.bits())
}

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Turn {
    DegreesPerMinute(i32),
    /// Over 5 degrees in 30 seconds, from a ship with no turn indicator. The words are gpsd's.
    Fast(&'static str),
}

pub(super) fn turn(payload: &Payload, at: usize) -> Option<Turn> {
    match payload.int(at, 8) {
        -128 => None,
        -127 => Some(Turn::Fast("fastleft")),
        127 => Some(Turn::Fast("fastright")),
        steps => {
            let root = f64::from(steps) / 4.733;
            Some(Turn::DegreesPerMinute((root * root.abs() + 0.5_f64.copysign(root)) as i32))
        }
    }
}

/// Reads a date and time. `None` unless it is complete and exists in the calendar.
pub(super) fn timestamp(payload: &Payload, at: usize) -> Option<jiff::Timestamp> {
    let year = Some(payload.uint(at, 14) as i16).filter(|&year| year != 0)?;
    let [month, day, hour, minute] = month_to_minute(payload, at + 14);
    let second = payload.uint(at + 34, 6) as i8;
    let time = jiff::civil::DateTime::new(year, month, day, hour, minute, second, 0).ok()?;
    jiff::tz::Offset::UTC.to_timestamp(time).ok()
}

/// `MM-DDTHH:MMZ`. Crews often give only the date or only the time, and that much is kept.
pub(super) fn eta(payload: &Payload, at: usize) -> Option<String> {
    let [month, day, hour, minute] = month_to_minute(payload, at);
    let has_date = month != 0 || day != 0;
    let has_time = hour < 24 && (hour, minute) != (0, 0);
    (at + 20 <= payload.bits() && (has_date || has_time)).then(|| {
        let parts = [(month, '-'), (day, 'T'), (hour, ':'), (minute, 'Z')];
        let digit = |value: i8| char::from(b'0' + value.cast_unsigned());
        let mut text = String::with_capacity(12);
        parts.into_iter().for_each(|(n, then)| text.extend([digit(n / 10), digit(n % 10), then]));
        text
    })
}

fn month_to_minute(payload: &Payload, at: usize) -> [i8; 4] {
    [(0, 4), (4, 5), (9, 5), (14, 6)].map(|(offset, width)| payload.uint(at + offset, width) as i8)
}

/// The count of bits, a colon, and the bits in hexadecimal, padded with zeros to a whole byte.
pub(super) fn data(payload: &Payload, bits: Range<usize>) -> String {
    let mut text = String::with_capacity(8 + bits.len() / 4);
    text.push_str(&bits.len().to_string());
    text.push(':');
    for at in bits.clone().step_by(8) {
        let width = (bits.end - at).min(8);
        let byte = payload.uint(at, width) << (8 - width);
        text.extend([byte >> 4, byte & 15].into_iter().filter_map(|n| char::from_digit(n, 16)));
    }
    text
}
