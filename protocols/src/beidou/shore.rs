//! The shore's decoder: a frame in hex, or the line that a receiving terminal prints for one.

use jiff::Timestamp;
use serde::Serialize;

use super::reply::card_id;
use super::{CardId, Extension, Frame, FrameError, Incoming, Path, RescueData, Subtype, hex, time};
use crate::nmea::sentence::{self, Sentence, integer};
use crate::{Mmsi, Position};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("neither whole bytes in hex nor a $BDTCI, $BDTXR or $BDEPI sentence")]
    NotAFrame,
    #[error("a short message that holds no rescue frame")]
    OtherMessage,
    #[error("an ordinary position report, not a rescue request")]
    PositionReport,
    #[error("a $BDEPI sentence in an unknown layout")]
    Layout,
    #[error(transparent)]
    Sentence(#[from] sentence::Error),
    #[error(transparent)]
    Frame(#[from] FrameError),
}

/// A rescue frame as it arrived.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(tag = "class", rename = "RESCUE")]
pub struct Received {
    /// `None` for a rescue type that the terminal's manual does not explain.
    pub subtype: Option<Subtype>,
    /// The path, as the terminal reports it. Bare hex has neither this nor `sender`.
    pub path: Option<Path>,
    pub sender: Option<CardId>,
    pub recipient: Option<CardId>,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub height: Option<i32>,
    pub second_of_week: Option<u32>,
    pub fix_time: Option<Timestamp>,
    pub card: Option<CardId>,
    /// The sender's vessel.
    pub mmsi: Option<Mmsi>,
    pub maker: Option<u16>,
    /// The time of sending.
    pub time: Option<Timestamp>,
    pub casualty: Option<Extension>,
    /// Data that is not in our layout, in hex.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unread: Option<String>,
}

pub fn decode_line(line: &[u8]) -> Result<Received, Error> {
    if !line.contains(&b'$') {
        let mut digits = line.to_vec();
        digits.retain(|byte| !byte.is_ascii_whitespace());
        let digits = digits.strip_prefix(b"0x").unwrap_or(&digits);
        return Ok(Frame::from_bytes(&hex::decode(digits).ok_or(Error::NotAFrame)?)?.into());
    }
    let sentence = sentence::split(line)?;
    match sentence.formatter() {
        b"TCI" | b"TXR" => decode_message(&Incoming::parse(&sentence).ok_or(Error::OtherMessage)?),
        b"EPI" => epi(&sentence).map(|(received, _)| received),
        _ => Err(Error::NotAFrame),
    }
}

/// The rescue frame in a short message.
pub fn decode_message(message: &Incoming) -> Result<Received, Error> {
    let bytes = hex::decode(message.hex.as_bytes());
    let bytes = bytes.filter(|bytes| bytes.len() == Frame::BYTES && message.text.is_none());
    let frame = Frame::from_bytes(&bytes.ok_or(Error::OtherMessage)?)?;
    Ok(Received { path: Some(Path::ShortMessage), sender: Some(message.sender), ..frame.into() })
}

/// The rescue request in a `$BDEPI` line, for someone who must decide whether to raise an alarm.
/// Unlike [`decode_line`], it reads the rescue types that are probably no distress, so a `subtype`
/// of `None` may well be one.
pub fn decode_request(line: &[u8]) -> Option<Received> {
    let sentence = sentence::split(line).ok().filter(|sentence| sentence.formatter() == b"EPI")?;
    let (received, rescue_type) = epi(&sentence).ok()?;
    let states_urgency = sentence.fields().count() != 13;
    match rescue_type {
        // A test's subtype, or that plus one as for the other types.
        Some(3 | 4) => Some(Received { subtype: Some(Subtype::Test), ..received }),
        // An ordinary report has type 0.
        Some(0) if !states_urgency => None,
        _ => Some(received),
    }
}

impl From<Frame> for Received {
    fn from(frame: Frame) -> Self {
        let fix_time = |sent| time::date_of_second(frame.second_of_week, sent, time::BDT_MINUS_UTC);
        Self {
            subtype: Some(frame.subtype),
            recipient: Some(frame.recipient),
            height: Some(frame.height),
            second_of_week: Some(frame.second_of_week),
            fix_time: frame.data.sent.and_then(fix_time),
            ..Self::from(frame.data).at(frame.position)
        }
    }
}

impl From<RescueData> for Received {
    fn from(data: RescueData) -> Self {
        let casualty = Extension::from_bytes(&data.extension);
        let foreign = casualty.is_none() && data.extension != [0; 20];
        Self {
            card: data.card,
            mmsi: data.vessel,
            maker: Some(data.maker),
            time: data.sent,
            casualty,
            unread: foreign.then(|| hex::encode(&data.extension)),
            ..Self::default()
        }
    }
}

impl Received {
    fn at(self, position: Option<Position>) -> Self {
        // Seven decimals are a centimetre.
        let round = |degrees: f64| (degrees * 1e7).round() / 1e7;
        let position = position.filter(|position| !position.is_placeholder());
        Self { lat: position.map(|p| round(p.lat)), lon: position.map(|p| round(p.lon)), ..self }
    }
}

/// Reads a sentence in which the terminal has split the frame into fields. Vendors' layouts differ,
/// and their lengths tell which. It also gives the rescue type as printed.
fn epi(sentence: &Sentence) -> Result<(Received, Option<u8>), Error> {
    let fields: Vec<&[u8]> = sentence.fields().map(<[u8]>::trim_ascii).collect();
    let (recipient, urgency, place, rescue_type, data) = match fields.len() {
        13 => (fields[1], None, 4, fields[9], fields[12]),
        17 => (&b""[..], Some(fields[2]), 5, fields[15], &b""[..]),
        n @ (20 | 21) => (fields[1], Some(fields[3]), 6, fields[n - 4], fields[n - 1]),
        _ => return Err(Error::Layout),
    };
    if urgency == Some(b"2") {
        return Err(Error::PositionReport);
    }
    // Data that cannot be read must not hide the alert.
    let ours = data.get(..RescueData::BYTES * 2).and_then(hex::decode);
    let ours = ours.and_then(|bytes| RescueData::from_bytes(bytes.first_chunk()?).ok());
    let unread = (!data.is_empty()).then(|| String::from_utf8_lossy(data).into_owned());
    let known = ours.map_or_else(|| Received { unread, ..Received::default() }, Received::from);
    let lon = degrees(fields[place], fields[place + 1], [b"E", b"W"]);
    let lat = degrees(fields[place + 2], fields[place + 3], [b"N", b"S"]);
    let rescue_type = integer::<u8>(rescue_type);
    let received = Received {
        subtype: match rescue_type {
            Some(1) => Some(Subtype::Distress),
            Some(2) => Some(Subtype::Cancel),
            _ => None,
        },
        path: Some(Path::Rescue),
        sender: Some(card_id(fields[0]).ok_or(Error::Layout)?),
        recipient: card_id(recipient),
        height: decimal(fields[place + 4]).map(|metres| metres.round() as i32),
        ..known.at(lat.zip(lon).and_then(|(lat, lon)| Position::new(lat, lon)))
    };
    Ok((received, rescue_type))
}

fn decimal(field: &[u8]) -> Option<f64> {
    str::from_utf8(field).ok()?.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Parses an angle written as `dddmm.mm`.
fn degrees(field: &[u8], hemisphere: &[u8], [positive, negative]: [&[u8]; 2]) -> Option<f64> {
    let value = decimal(field).filter(|value| (0.0..60.0).contains(&(value % 100.0)))?;
    let degrees = (value / 100.0).trunc() + value % 100.0 / 60.0;
    (hemisphere == positive).then_some(degrees).or((hemisphere == negative).then_some(-degrees))
}
