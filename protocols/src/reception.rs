//! One message as a receiver delivered it.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::ais::field::Fields;
use crate::identity::Sender;
use crate::{Channel, Mmsi, Payload, Position, TooShort, ais, amrd, dsc};

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    Ais(ais::Message),
    Amrd(amrd::Message),
    Dsc(dsc::Call),
}

/// What a message is mainly about, for those who thin or plot the traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Content {
    Position,
    Static,
    /// Safety texts, and every DSC call.
    Safety,
    Other,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Motion {
    /// Knots over the ground.
    pub speed: Option<f64>,
    /// Degrees true, over the ground.
    pub course: Option<f64>,
    pub heading: Option<f64>,
}

impl Message {
    /// Decodes a payload: as AMRD where type, source and length all say so, and otherwise as AIS,
    /// whatever its type.
    #[inline]
    pub fn from_payload(payload: Payload) -> Result<Self, TooShort> {
        match amrd::Message::decode(&payload) {
            Ok(message) => Ok(Self::Amrd(message)),
            Err(_) => ais::Message::try_from(payload).map(Self::Ais),
        }
    }

    /// The sender.
    pub fn mmsi(&self) -> Mmsi {
        match self {
            Self::Ais(message) => message.mmsi,
            Self::Amrd(message) => message.mmsi,
            Self::Dsc(call) => call.mmsi,
        }
    }

    /// The bits as received. A DSC call has none.
    pub fn payload(&self) -> Option<Payload> {
        self.fields().map(|fields| fields.payload.clone())
    }

    pub fn message_type(&self) -> Option<u8> {
        self.fields().map(|fields| fields.payload.uint(0, 6) as u8)
    }

    /// The part of message 24 or 60. One part does not supersede another.
    pub fn part(&self) -> Option<char> {
        self.fields()?.part()
    }

    pub fn content(&self) -> Content {
        match self {
            Self::Ais(message) => message.content(),
            Self::Amrd(message) => message.content(),
            Self::Dsc(_) => Content::Safety,
        }
    }

    /// The position that it carries. In a DSC relay or acknowledgement that is the casualty's.
    pub fn position(&self) -> Option<Position> {
        match self {
            Self::Dsc(call) => call.position,
            _ => self.fields()?.position(),
        }
    }

    pub fn motion(&self) -> Motion {
        match self {
            Self::Ais(message) => message.motion(),
            Self::Amrd(message) => message.motion(),
            Self::Dsc(call) => {
                Motion { speed: call.details.speed, course: call.details.course, heading: None }
            }
        }
    }

    /// The name of a ship or an aid to navigation, or a group B device's code name.
    pub fn name(&self) -> Option<String> {
        self.fields()?.name()
    }

    fn fields(&self) -> Option<Fields<'_>> {
        match self {
            Self::Ais(message) => Some(message.fields()),
            Self::Amrd(message) => Some(message.fields()),
            Self::Dsc(_) => None,
        }
    }
}

impl Serialize for Message {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Json<'a, T> {
            class: &'static str,
            #[serde(flatten)]
            body: &'a T,
            #[serde(flatten)]
            sender: Sender,
        }
        let sender = Sender(self.mmsi());
        match self {
            Self::Ais(body) => Json { class: "AIS", body, sender }.serialize(serializer),
            Self::Amrd(body) => Json { class: "AMRD", body, sender }.serialize(serializer),
            Self::Dsc(body) => Json { class: "DSC", body, sender }.serialize(serializer),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integrity {
    /// It passed its check as received. For DSC: one valid copy of each symbol, and a right ECC.
    Clean,
    /// The decoder had to guess, so alone it cannot raise an alarm.
    Repaired,
    /// Repaired, and borne out so well that an invented casualty or position is rarer than once a
    /// century. What was not borne out is "not available", so a missing position means nothing.
    Confirmed,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Reception {
    pub message: Message,
    /// The channel, or `None` when the receiver does not say. DSC calls have a `channel` of their
    /// own.
    pub channel: Option<Channel>,
    pub integrity: Integrity,
    /// An early copy of a DSC call whose expansion may still come, so that an alert never waits.
    /// The final copy always follows, and only that one is printed or published.
    pub provisional: bool,
}

impl Reception {
    pub fn clean(message: Message, channel: Option<Channel>) -> Self {
        Self { message, channel, integrity: Integrity::Clean, provisional: false }
    }
}

impl Serialize for Reception {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Json<'a> {
            #[serde(flatten)]
            message: &'a Message,
            #[serde(skip_serializing_if = "Option::is_none")]
            rx_channel: Option<Channel>,
            #[serde(skip_serializing_if = "std::ops::Not::not")]
            repaired: bool,
        }
        let repaired = self.integrity != Integrity::Clean;
        let (Message::Ais(message), false) = (&self.message, repaired) else {
            let json = Json { message: &self.message, rx_channel: self.channel, repaired };
            return json.serialize(serializer);
        };
        // The same for nearly all of the traffic, without the cost of flattening.
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("class", "AIS")?;
        message.serialize_entries(&mut map)?;
        Sender(message.mmsi).serialize_entries(&mut map)?;
        if let Some(channel) = &self.channel {
            map.serialize_entry("rx_channel", channel)?;
        }
        map.end()
    }
}
