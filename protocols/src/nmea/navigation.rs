//! Reads GNSS and compass sentences from any talker.

use jiff::civil::Time;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use super::sentence::{Sentence, integer};
use super::{Context, Event, OwnShip, Skip, Stamp, stamp};
use crate::{Message, Position};

/// How close in time a fix without a date must be to the last one to take its date.
const DATE_CARRIES: SignedDuration = SignedDuration::from_secs(60);
const HALF_DAY: SignedDuration = SignedDuration::from_hours(12);

/// Reads own ship's sentences, and keeps what one leaves to another of the same input.
#[derive(Debug, Default)]
pub(super) struct Navigation {
    utc: Option<Timestamp>,
    /// Degrees, east positive.
    variation: Option<f64>,
    /// Whether the receiver has lost its fix. It then makes its date up, and ZDA has no flag to say
    /// so.
    fix_lost: bool,
}

type Emit<'a> = &'a mut dyn FnMut(Event);

impl Navigation {
    /// Reads a navigation sentence, and ignores any other.
    pub(super) fn read(&mut self, sentence: &Sentence, emit: Emit) -> Result<(), Skip> {
        let own = match sentence.formatter() {
            b"RMC" => self.rmc(sentence)?,
            b"GGA" => {
                let [time, place @ .., quality] = sentence.first_fields::<6>();
                // 6 to 8 are estimated, manual and simulated.
                self.fix_lost = !matches!(integer(quality), Some(1..=5u8 | 9));
                self.undated_fix(time, place, emit)?
            }
            b"GNS" => {
                let [time, place @ .., modes] = sentence.first_fields::<6>();
                self.fix_lost = !modes.chunks(1).any(is_measured);
                self.undated_fix(time, place, emit)?
            }
            b"GLL" => {
                let [place @ .., time, status, mode] = sentence.first_fields::<7>();
                // Before NMEA 2.0 there was no status.
                self.fix_lost = !matches!(status, b"A" | b"") || !is_measured(mode);
                self.undated_fix(time, place, emit)?
            }
            b"ZDA" => self.zda(sentence)?,
            b"VTG" => match sentence.first_fields() {
                [course, b"T", _, _, speed, b"N", _, _, mode]
                    if is_measured(mode) && !self.fix_lost =>
                {
                    OwnShip { speed: decimal(speed), course: angle(course), ..OwnShip::default() }
                }
                _ => OwnShip::default(),
            },
            _ => OwnShip { heading: self.true_heading(sentence), ..OwnShip::default() },
        };
        if own != OwnShip::default() {
            emit(Event::Own(own));
        }
        Ok(())
    }

    fn rmc(&mut self, sentence: &Sentence) -> Result<OwnShip, Skip> {
        let [time, status, place @ .., speed, course, date, variation, side, mode] =
            sentence.first_fields::<12>();
        self.fix_lost = status != b"A" || !is_measured(mode);
        let position = Some(self.fix(place)?);
        let date = (date.len() == 6).then(|| stamp::date(&date[4..], &date[2..4], &date[..2]));
        let utc = date.flatten().zip(stamp::hhmmss(time)).and_then(|(d, t)| stamp::utc(d, t));
        self.utc = utc.or(self.utc);
        self.variation = easterly(variation, side).or(self.variation);
        Ok(OwnShip { position, utc, speed: decimal(speed), course: angle(course), heading: None })
    }

    fn zda(&mut self, sentence: &Sentence) -> Result<OwnShip, Skip> {
        let [time, day, month, year] = sentence.first_fields();
        if self.fix_lost || time.is_empty() || year.is_empty() {
            return Err(Skip::NoFix);
        }
        let both = stamp::date(year, month, day).zip(stamp::hhmmss(time));
        self.utc = Some(both.and_then(|(d, t)| stamp::utc(d, t)).ok_or(Skip::BadField)?);
        Ok(OwnShip { utc: self.utc, ..OwnShip::default() })
    }

    fn undated_fix(&mut self, time: &[u8], place: [&[u8]; 4], emit: Emit) -> Result<OwnShip, Skip> {
        let position = Some(self.fix(place)?);
        let time = stamp::hhmmss(time);
        let utc = time.and_then(|time| self.dated(time));
        self.utc = utc.or(self.utc);
        if let (Some(time), None) = (time, utc) {
            emit(Event::Time(Stamp::GnssTimeOfDay(time)));
        }
        Ok(OwnShip { position, utc, ..OwnShip::default() })
    }

    fn dated(&self, time: Time) -> Option<Timestamp> {
        let last = self.utc?;
        let step = match time.duration_since(Offset::UTC.to_datetime(last).time()) {
            step if step < -HALF_DAY => step + HALF_DAY * 2,
            step if step > HALF_DAY => step - HALF_DAY * 2,
            step => step,
        };
        last.checked_add(step).ok().filter(|_| step.abs() <= DATE_CARRIES)
    }

    fn fix(&self, place: [&[u8]; 4]) -> Result<Position, Skip> {
        if self.fix_lost { Err(Skip::NoFix) } else { position(place) }
    }

    /// The true heading. A magnetic one is of no use until some sentence has given the variation.
    fn true_heading(&self, sentence: &Sentence) -> Option<f64> {
        let magnetic = |heading, correction: f64| {
            let hundredths = ((angle(heading)? + correction) * 100.0).round();
            Some(hundredths.rem_euclid(36_000.0) / 100.0)
        };
        let kind = sentence.formatter();
        if !matches!(kind, b"HDT" | b"THS" | b"HDM" | b"HDG") {
            return None;
        }
        match (kind, sentence.first_fields::<5>()) {
            (b"HDT", [heading, ..]) | (b"THS", [heading, b"A", ..]) => angle(heading),
            (b"HDM", [heading, ..]) => magnetic(heading, self.variation?),
            (b"HDG", [heading, deviation, deviation_side, variation, side]) => {
                let variation = easterly(variation, side).or(self.variation)?;
                magnetic(heading, easterly(deviation, deviation_side).unwrap_or(0.0) + variation)
            }
            _ => None,
        }
    }
}

/// What a navigation sentence says of its fix, given what came of reading it.
pub(super) fn context(sentence: &Sentence, skip: Option<Skip>, line: Context) -> Context {
    let kind = sentence.formatter();
    let time = match kind {
        b"RMC" | b"GGA" | b"GNS" => sentence.fields().next(),
        b"GLL" => Some(sentence.first_fields::<5>()[4]),
        _ => None,
    };
    Context {
        fix_time: time.and_then(stamp::hhmmss),
        has_date: matches!(kind, b"RMC" | b"ZDA"),
        no_fix: time.is_some() && skip == Some(Skip::NoFix),
        ..line
    }
}

/// Own ship as a transponder's VDO reports it. A beacon on a test bench prints VDO too.
pub(super) fn own_report(message: &Message) -> Option<OwnShip> {
    let Message::Ais(report) = message else { return None };
    let report = report.position_report().filter(|_| message.mmsi().beacon_kind().is_none())?;
    // 61 to 63 are manual, estimated and inoperative.
    let position = report.position.filter(|at| report.second <= 60 && !at.is_placeholder())?;
    let (speed, course) = (report.speed, report.course);
    Some(OwnShip { position: Some(position), speed, course, ..OwnShip::default() })
}

/// Whether the mode indicator, absent before NMEA 2.3, allows a fix. Estimated, manual and
/// simulated do not.
fn is_measured(mode: &[u8]) -> bool {
    matches!(mode, b"" | b"A" | b"D" | b"F" | b"P" | b"R")
}

fn position([lat, north, lon, east]: [&[u8]; 4]) -> Result<Position, Skip> {
    if lat.is_empty() && lon.is_empty() {
        return Err(Skip::NoFix);
    }
    let lat = degrees(lat).zip(sign(north, b"NS")).map(|(degrees, sign)| degrees * sign);
    let lon = degrees(lon).zip(sign(east, b"EW")).map(|(degrees, sign)| degrees * sign);
    let position = lat.zip(lon).and_then(|(lat, lon)| Position::new(lat, lon));
    Some(position.ok_or(Skip::BadField)?).filter(|at| !at.is_placeholder()).ok_or(Skip::NoFix)
}

/// Parses an angle written as `dddmm.mmm`. Some receivers round the minutes up to 60.
fn degrees(field: &[u8]) -> Option<f64> {
    let value = decimal(field)?;
    let whole = (value / 100.0).floor();
    let minutes = value - whole * 100.0;
    // Nine places are 0.1 mm; beyond them lies only the noise of the division.
    (minutes <= 60.0).then(|| ((whole + minutes / 60.0) * 1e9).round() / 1e9)
}

fn sign(field: &[u8], &[positive, negative]: &[u8; 2]) -> Option<f64> {
    match field {
        [side] if *side == positive => Some(1.0),
        [side] if *side == negative => Some(-1.0),
        _ => None,
    }
}

fn easterly(value: &[u8], side: &[u8]) -> Option<f64> {
    Some(angle(value)? * sign(side, b"EW")?)
}

fn angle(field: &[u8]) -> Option<f64> {
    decimal(field).filter(|&degrees| degrees <= 360.0).map(|degrees| degrees % 360.0)
}

/// Digits and a point: no sign, exponent or `nan`.
fn decimal(field: &[u8]) -> Option<f64> {
    let plain = field.len() <= 24 && field.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.'));
    str::from_utf8(field).ok().filter(|_| plain)?.parse().ok()
}
