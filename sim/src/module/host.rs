//! The host's sentences, read strictly. `None` within a command means that it is malformed, or
//! that it asks for something that no careful host would, such as a repeat.

use mobridge_protocols::Position;
use mobridge_protocols::beidou::{CardId, Dialect, Frame, RescueData, Subtype};
use mobridge_protocols::nmea::sentence::Sentence;

pub(super) enum Command {
    ReadCard,
    ReportBeams,
    Position(Option<Place>),
    Rescue(Option<Rescue>),
    Message(Option<Message>),
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    second_of_week: u32,
    position: Position,
}

pub(super) struct Rescue {
    recipient: CardId,
    /// The system is to locate the transmitter.
    locate: bool,
    subtype: Subtype,
    pub data: String,
}

#[derive(Clone)]
pub(super) struct Message {
    pub recipient: u32,
    pub receipt: bool,
    /// Counted as on BeiDou-3.
    pub coding: u8,
    pub data: String,
}

impl Command {
    pub(super) fn read(sentence: &Sentence, dialect: Dialect) -> Self {
        let text = String::from_utf8_lossy(sentence.data());
        let fields: Vec<&str> = text.split(',').collect();
        match (dialect, sentence.address(), &fields[..]) {
            (Dialect::Beidou3, b"CCICR", _) | (Dialect::Beidou2, b"CCICA", _) => Self::ReadCard,
            (Dialect::Beidou3, b"CCRMO", ["PWI", "2", _])
            | (Dialect::Beidou2, b"CCRMO", ["BSI", "2", _]) => Self::ReportBeams,
            (Dialect::Beidou3, b"CCNPS", fields) => Self::Position(nps(fields)),
            (Dialect::Beidou3, b"CCEPQ", fields) => Self::Rescue(epq(fields)),
            (Dialect::Beidou3, b"CCTCQ", fields) => Self::Message(tcq(fields)),
            (Dialect::Beidou2, b"CCTXA", fields) => Self::Message(txa(fields)),
            _ => Self::Unknown,
        }
    }
}

impl Rescue {
    pub(super) fn frame(&self, place: Option<Place>) -> Option<Frame> {
        let place = if self.locate { None } else { Some(place?) };
        Some(Frame {
            recipient: self.recipient,
            second_of_week: place.map_or(0, |place| place.second_of_week),
            position: place.map(|place| place.position),
            height: 0,
            subtype: self.subtype,
            data: RescueData::from_bytes(&bytes(&self.data)?.try_into().ok()?).ok()?,
        })
    }
}

impl Message {
    pub(super) fn frame(&self) -> Option<Frame> {
        Frame::from_bytes(&bytes(&self.data).filter(|_| self.coding == 2)?).ok()
    }
}

fn nps(fields: &[&str]) -> Option<Place> {
    let [second, lon, east @ ("E" | "W"), lat, north @ ("N" | "S"), _, "M"] = *fields else {
        return None;
    };
    let degrees = |text: &str, digits: usize, negative: bool| {
        let (degrees, minutes) = text.split_at_checked(digits)?;
        let minutes = minutes.parse::<f64>().ok().filter(|minutes| *minutes < 60.0)?;
        Some((degrees.parse::<f64>().ok()? + minutes / 60.0) * if negative { -1.0 } else { 1.0 })
    };
    Some(Place {
        second_of_week: second.parse().ok().filter(|second| *second < 604_800)?,
        position: Position::new(degrees(lat, 2, north == "S")?, degrees(lon, 3, east == "W")?)?,
    })
}

fn epq(fields: &[&str]) -> Option<Rescue> {
    let [to, mode, "2" | "3", "1" | "2" | "3" | "4", "1", _, kind, "0", power, "288", data] =
        *fields
    else {
        return None;
    };
    power.parse::<u8>().ok().filter(|power| *power <= 100)?;
    Some(Rescue {
        recipient: CardId::new(to.parse().ok()?)?,
        locate: match mode {
            "1" | "2" => true,
            "4" => false,
            _ => return None,
        },
        subtype: match kind {
            "1" => Subtype::Distress,
            "2" => Subtype::Cancel,
            _ => return None,
        },
        data: data.into(),
    })
}

fn tcq(fields: &[&str]) -> Option<Message> {
    let [to, "2" | "3", receipt @ ("1" | "2"), coding, data, "0"] = *fields else { return None };
    message(to, receipt == "2", coding.parse().ok()?, data)
}

fn txa(fields: &[&str]) -> Option<Message> {
    let [to, "0" | "1", coding @ ("0" | "1" | "2"), data] = *fields else { return None };
    message(to, false, coding.parse::<u8>().ok()? + 1, data).filter(|_| to.len() >= 7)
}

fn message(to: &str, receipt: bool, coding: u8, data: &str) -> Option<Message> {
    let valid = match coding {
        1 => true,
        2 => bytes(data).is_some(),
        3 => bytes(data).is_some() && data.starts_with("A4"),
        _ => false,
    };
    valid.then_some(Message { recipient: to.parse().ok()?, receipt, coding, data: data.into() })
}

fn bytes(hex: &str) -> Option<Vec<u8>> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok()).collect()
}
