//! The M.821 expansion: items that follow a call, each a specifier and its data.

use serde::Serialize;

use super::fields::{self, number, pairs};
use super::symbol::{self, NONE, eos};
use super::{Call, Precision};
use crate::Position;

const POSITION: u8 = 100;
const SOURCE: u8 = 101;
const SPEED: u8 = 102;
const COURSE: u8 = 103;
pub(super) const NAME: u8 = 104;
const AREA: u8 = 105;
const PERSONS: u8 = 106;

/// A name's characters by symbol value; 10 is unassigned.
const ALPHABET: &[u8; 42] = b"0123456789?ABCDEFGHIJKLMNOPQRSTUVWXYZ.,-/ ";

/// What an expansion gives besides a finer position.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Details {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fix_source: Option<FixSource>,
    /// Knots.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub speed: Option<f64>,
    /// Degrees true.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub course: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area_detail: Option<AreaDetail>,
    /// Persons on board.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub persons: Option<u16>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct FixSource {
    /// 0 invalid, 1 DGPS, 2 GPS, 3 differential Loran-C, 4 Loran-C, 5 GLONASS, 6 radar, 7 Decca,
    /// 8 other.
    pub device: u8,
    /// The horizontal dilution of precision. 9.9 stands for that or worse.
    pub hdop: Option<f64>,
    /// 0 WGS-84, 1 WGS-72, 2 other.
    pub datum: u8,
}

/// The minutes to add to the whole degrees of an area, and the motion of the ships addressed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct AreaDetail {
    /// The corner's latitude and longitude, then the sides southward and eastward, as sent.
    pub minutes: [u16; 4],
    pub speed: Option<f64>,
    pub course: Option<f64>,
}

impl Call {
    /// The values that begin an item.
    pub const EXPANSION_SPECIFIERS: std::ops::RangeInclusive<u8> = POSITION..=PERSONS;

    /// Applies an expansion, from its first specifier to its ECC. If it is damaged or is no
    /// expansion, nothing changes and the result is `false`.
    pub fn expand(&mut self, symbols: &[u8]) -> bool {
        let is_specifier = |symbol: &u8| Self::EXPANSION_SPECIFIERS.contains(symbol);
        let [items @ .., end, _] = symbols else { return false };
        let sound = items.first().is_some_and(is_specifier)
            && eos::ALL.contains(end)
            && symbol::passes_ecc(symbols);
        if sound {
            for item in items.chunk_by(|_, next| !is_specifier(next)) {
                self.apply_item(item[0], &item[1..]);
            }
        }
        sound
    }

    /// Applies one item. Data that is a request (110), "none" (126) or of the wrong length changes
    /// nothing.
    pub(super) fn apply_item(&mut self, specifier: u8, data: &[u8]) {
        let details = &mut self.details;
        match specifier {
            POSITION => {
                let refined = self.position.zip(number::<4>(data)).and_then(|(whole, digits)| {
                    Position::new(
                        fields::with_minute_fraction(whole.lat, digits / 10_000),
                        fields::with_minute_fraction(whole.lon, digits % 10_000),
                    )
                });
                if refined.is_some() {
                    (self.position, self.precision) = (refined, Precision::Expanded);
                }
            }
            SOURCE => details.fix_source = FixSource::read(data),
            SPEED => details.speed = tenths(data),
            COURSE => details.course = course(data),
            NAME => details.name = name(data),
            AREA => details.area_detail = AreaDetail::read(data),
            PERSONS => details.persons = number::<2>(data).map(|persons| persons as u16),
            _ => {}
        }
    }

    /// The expansion's symbols, from the first specifier to the ECC. Empty if there is nothing to
    /// add.
    pub fn expansion_symbols(&self) -> Vec<u8> {
        let mut symbols = Vec::new();
        for (specifier, data) in self.items() {
            symbols.push(specifier);
            symbols.extend(data);
        }
        if !symbols.is_empty() {
            self.write_end(&mut symbols);
        }
        symbols
    }

    pub(super) fn items(&self) -> impl Iterator<Item = (u8, Vec<u8>)> {
        let details = &self.details;
        let fraction = |degrees| pairs::<2>(fields::minute_fraction(degrees));
        let fine = self.position.filter(|_| self.precision == Precision::Expanded);
        let items = [
            (POSITION, fine.map(|fine| [fraction(fine.lat), fraction(fine.lon)].concat())),
            (SOURCE, details.fix_source.map(FixSource::symbols)),
            (SPEED, details.speed.map(|speed| tenths_symbols(speed).into())),
            (COURSE, details.course.map(|course| tenths_symbols(course).into())),
            (NAME, details.name.as_deref().map(name_symbols)),
            (AREA, details.area_detail.map(AreaDetail::symbols)),
            (PERSONS, details.persons.map(|persons| pairs::<2>(persons.into()).into())),
        ];
        items.into_iter().filter_map(|(specifier, data)| Some((specifier, data?)))
    }
}

impl FixSource {
    fn read(data: &[u8]) -> Option<Self> {
        let [device @ 0..100, hdop @ 0..100, datum @ 0..100] = *data else { return None };
        Some(Self { device, hdop: (hdop > 0).then(|| f64::from(hdop) / 10.0), datum })
    }

    fn symbols(self) -> Vec<u8> {
        let hdop = self.hdop.map_or(0, |hdop| (hdop * 10.0).round().min(99.0) as u8);
        vec![self.device, hdop, self.datum]
    }
}

impl AreaDetail {
    fn read(data: &[u8]) -> Option<Self> {
        let ([lat, lon, south, east, speed, heading], []) = data.as_chunks::<2>() else {
            return None;
        };
        let minutes = |digits: &[u8; 2]| number::<2>(digits).map(|minutes| minutes as u16);
        Some(Self {
            minutes: [minutes(lat)?, minutes(lon)?, minutes(south)?, minutes(east)?],
            speed: tenths(speed),
            course: course(heading),
        })
    }

    fn symbols(self) -> Vec<u8> {
        let minutes = self.minutes.map(|minutes| pairs::<2>(minutes.into()));
        let motion = [self.speed, self.course].map(|value| value.map_or([NONE; 2], tenths_symbols));
        minutes.into_iter().chain(motion).flatten().collect()
    }
}

fn tenths(data: &[u8]) -> Option<f64> {
    number::<2>(data).map(|tenths| tenths as f64 / 10.0)
}

fn tenths_symbols(value: f64) -> [u8; 2] {
    pairs((value * 10.0).round() as u64)
}

fn course(data: &[u8]) -> Option<f64> {
    tenths(data).filter(|&degrees| degrees < 360.0)
}

pub(super) fn name(data: &[u8]) -> Option<String> {
    let letter = |&symbol: &u8| ALPHABET.get(usize::from(symbol)).copied().map(char::from);
    let name: String = data.iter().map(letter).collect::<Option<_>>()?;
    Some(name.trim().to_owned()).filter(|name| !name.is_empty())
}

/// Encodes a name, leaving out characters that are not in the alphabet.
pub(super) fn name_symbols(name: &str) -> Vec<u8> {
    let symbol = |letter: u8| ALPHABET.iter().position(|&a| a == letter.to_ascii_uppercase());
    name.bytes().filter_map(symbol).map(|symbol| symbol as u8).collect()
}
