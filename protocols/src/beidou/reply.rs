//! What a module writes to the host, in either dialect and each vendor's layout.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Card, CardId, CardService, Dialect, Path, hex};
use crate::nmea::sentence::{self, Sentence, integer};

#[derive(Clone, Debug, PartialEq)]
pub enum Reply {
    Card(Card),
    NoCard(Dialect),
    /// Empty when the module hears no satellite.
    Beams(Vec<Beam>),
    Feedback(Feedback),
    Receipt(Receipt),
    Message(Incoming),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Beam {
    pub number: u8,
    /// dB-Hz on BeiDou-3; a level from 1 to 4 on BeiDou-2.
    pub strength: u8,
}

/// `$BDFKI`: the module's answer to a request. It proves nothing about delivery.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Feedback {
    pub path: Path,
    /// Why the module refused, or `None` if it transmitted.
    pub refusal: Option<Refusal>,
    /// The time until the card may transmit again.
    pub wait: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Refusal {
    TooSoon,
    Suppressed,
    RadioSilence,
    NoLock,
    NoCard,
    NotPermitted,
    LowBattery,
    Garbled,
    Unexplained,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::TooSoon => "the card's interval has not passed",
            Self::Suppressed => "the system suppresses transmission",
            Self::RadioSilence => "the module is set to radio silence",
            Self::NoLock => "no lock on a satellite",
            Self::NoCard => "no card",
            Self::NotPermitted => "the card may not use this service",
            Self::LowBattery => "the module's supply is too low",
            Self::Garbled => "the request reached the module garbled",
            Self::Unexplained => "the module gives no known reason",
        })
    }
}

/// `$BDACK`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Receipt {
    /// Whether it is from the centre or the recipient, and not only from the satellite.
    pub ashore: bool,
    /// The senders that it answers.
    pub cards: Vec<CardId>,
}

/// A short message to this card.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Incoming {
    pub sender: CardId,
    /// `None` for binary data.
    pub text: Option<String>,
    /// The message's bytes.
    pub hex: String,
    /// Whether it waited at the centre, and so may be old.
    pub stored: bool,
}

impl Reply {
    /// Parses a reply. `None` for any other line: modules also print GNSS sentences and plain text.
    pub fn parse(line: &[u8]) -> Option<Self> {
        let sentence = sentence::split(line).ok()?;
        let fields: Vec<&[u8]> = sentence.fields().map(<[u8]>::trim_ascii).collect();
        match sentence.address() {
            b"BDICP" => card(Dialect::Beidou3, fields[0], fields.get(13)?, *fields.get(7)? == b"Y"),
            b"BDICI" => card(Dialect::Beidou2, fields[0], fields.get(4)?, false),
            b"BDPWI" => pwi(&fields).map(Self::Beams),
            b"BDBSI" => bsi(&fields).map(Self::Beams),
            b"BDFKI" => fki(&sentence).map(Self::Feedback),
            b"BDACK" => ack(&fields).map(Self::Receipt),
            b"BDTCI" | b"BDTXR" => Incoming::parse(&sentence).map(Self::Message),
            _ => None,
        }
    }
}

impl CardService {
    /// Reads fields 5 and 13 of `$BDICP`. An empty field counts against no card.
    pub fn parse(line: &[u8]) -> Option<Self> {
        let sentence = sentence::split(line).ok().filter(|it| it.address() == b"BDICP")?;
        let flag = |index| sentence.fields().nth(index).map(|it| integer::<u8>(it.trim_ascii()));
        Some(Self {
            regional: flag(12)? != Some(0),
            suspended: flag(4)?.is_some_and(|flag| flag != 0),
        })
    }
}

pub(super) fn card_id(field: &[u8]) -> Option<CardId> {
    CardId::new(integer(field)?)
}

/// The whole part of a number that some modules print with a fraction.
fn whole<T: TryFrom<u64>>(field: &[u8]) -> Option<T> {
    integer(field.split(|&byte| byte == b'.').next()?)
}

fn card(dialect: Dialect, id: &[u8], interval: &[u8], rescue: bool) -> Option<Reply> {
    // An empty BeiDou-2 slot reads as 21 ones.
    let absent = |id: &CardId| dialect == Dialect::Beidou2 && id.get() == dialect.highest_id();
    if id.is_empty() {
        return Some(Reply::NoCard(dialect));
    }
    let Some(id) = CardId::new(integer(id)?).filter(|id| !absent(id)) else {
        return Some(Reply::NoCard(dialect));
    };
    let interval = Duration::from_secs(whole::<u16>(interval)?.into());
    Some(Reply::Card(Card { id, dialect, interval, rescue }))
}

fn pwi(fields: &[&[u8]]) -> Option<Vec<Beam>> {
    let old_beams = usize::from(integer::<u8>(fields.get(1)?)?);
    let (count, groups) = fields.get(2 + 3 * old_beams..)?.split_first()?;
    let count = usize::from(integer::<u8>(count)?);
    // A group has three fields or four, by vendor.
    let Some(size) = groups.len().checked_div(count) else { return Some(Vec::new()) };
    if size < 3 {
        return None;
    }
    let beam =
        |group: &[&[u8]]| Some(Beam { number: integer(group[0])?, strength: whole(group[1])? });
    let beams: Option<Vec<Beam>> = groups.chunks_exact(size).take(count).map(beam).collect();
    beams.map(heard)
}

fn bsi(fields: &[&[u8]]) -> Option<Vec<Beam>> {
    let beam = |(number, level): (u8, &&[u8])| Some(Beam { number, strength: integer(level)? });
    (1..).zip(fields.get(2..12)?).map(beam).collect::<Option<_>>().map(heard)
}

fn heard(mut beams: Vec<Beam>) -> Vec<Beam> {
    beams.retain(|beam| beam.strength > 0);
    beams
}

/// Parses `$BDFKI`. The two dialects share the name and the field count; BeiDou-2 begins with
/// letters.
fn fki(sentence: &Sentence) -> Option<Feedback> {
    let [first, second, third, reason, wait] = sentence.first_fields();
    let code = if reason.is_empty() { Some(0) } else { integer::<u8>(reason) };
    let wait = u64::from(whole::<u16>(wait).unwrap_or(0));
    let (request, done, wait, reason) = if first.first().is_some_and(u8::is_ascii_alphabetic) {
        let reason = match code {
            Some(0) if wait > 0 => Refusal::TooSoon,
            Some(1) => Refusal::Suppressed,
            Some(2) => Refusal::LowBattery,
            Some(3) => Refusal::RadioSilence,
            _ => Refusal::Unexplained,
        };
        // The wait is mmss.
        (first, second, wait / 100 * 60 + wait % 100, reason)
    } else {
        let reason = match code {
            Some(1) => Refusal::TooSoon,
            Some(2) => Refusal::Suppressed,
            Some(3) => Refusal::RadioSilence,
            Some(4) => Refusal::NoLock,
            Some(5) => Refusal::NoCard,
            Some(6) => Refusal::NotPermitted,
            Some(11) => Refusal::Garbled,
            _ => Refusal::Unexplained,
        };
        (second, third, wait, reason)
    };
    let path = match request {
        b"EPQ" => Path::Rescue,
        b"TCQ" | b"TXA" => Path::ShortMessage,
        _ => return None,
    };
    // Real modules print Y with a reason, such as "no card". That is no success.
    let refusal = match (done, code) {
        (b"Y", Some(0)) => None,
        (b"Y" | b"N", _) => Some(reason),
        _ => return None,
    };
    Some(Feedback { path, refusal, wait: Duration::from_secs(wait) })
}

fn ack(fields: &[&[u8]]) -> Option<Receipt> {
    let ashore = matches!(integer::<u8>(fields.get(5)?)?, 1 | 2);
    let users = fields.get(7..)?.chunks(3).take(integer(fields[6])?);
    Some(Receipt { ashore, cards: users.filter_map(|user| card_id(user[0])).collect() })
}

impl Incoming {
    /// `$BDTCI` or `$BDTXR`.
    pub(super) fn parse(sentence: &Sentence) -> Option<Self> {
        let fields: [&[u8]; 7] = sentence.first_fields();
        // The data comes last, and raw text may hold commas.
        let from = |field: usize| sentence.data().splitn(field + 1, |&b| b == b',').nth(field);
        let number = integer::<u8>;
        let (sender, coding, stored, data) = if sentence.formatter() == b"TXR" {
            let stored = matches!(fields[0], b"4" | b"5");
            (fields[1], number(fields[2])?.checked_add(1)?, stored, from(4)?)
        } else if fields[2].len() >= 6 {
            // No carrier, and a length before the data.
            (fields[0], number(fields[3])?, fields[4] != b"0", from(6)?)
        } else if let Some(data) = from(6).filter(|_| fields[5].len() <= 1) {
            (fields[0], number(fields[4])?, !matches!(fields[5], b"" | b"0"), data)
        } else {
            // No flag.
            (fields[0], number(fields[4])?, false, from(5)?)
        };
        let digits = data.trim_ascii();
        let gbk = |bytes: &[u8]| encoding_rs::GBK.decode_without_bom_handling(bytes).0.into_owned();
        let (text, hex) = match (coding, hex::decode(digits)) {
            (3, Some(bytes)) => {
                (Some(gbk(bytes.strip_prefix(&[0xA4]).unwrap_or(&bytes))), hex::encode(&bytes))
            }
            // Code is counted in digits, so their number may be odd.
            (2.., _) if digits.iter().all(u8::is_ascii_hexdigit) => {
                (None, String::from_utf8_lossy(digits).to_ascii_uppercase())
            }
            _ => (Some(gbk(data)), hex::encode(data)),
        };
        Some(Self { sender: card_id(sender)?, text, hex, stored })
    }
}
