//! What the sources give to the daemon, and the copy of it that observers get.

use std::sync::Arc;

use mobridge_protocols::Reception;
use mobridge_protocols::nmea::{self, Context, OwnShip, ReceiverStamp};
use mobridge_rules::own_ship::{FixStamp, Reading, SourceId};
use mobridge_rules::time::Now;
use mobridge_rules::watch::{Event, Provenance};

/// A message, and the receiver that heard it.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Heard {
    #[serde(flatten)]
    pub reception: Reception,
    /// The receiver's name in `status`, such as `radio.ais1`.
    pub receiver: Arc<str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rssi_dbm: Option<f32>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    Heard(Heard),
    /// Own ship's position, date or heading.
    Own(OwnShip),
}

impl Input {
    /// A message from a receiver that does not measure the signal.
    pub fn heard(reception: Reception, receiver: &Arc<str>) -> Self {
        Self::Heard(Heard { reception, receiver: receiver.clone(), rssi_dbm: None })
    }
}

/// An [`Input`], with what the rules need to know of its source.
#[derive(Clone, Debug, PartialEq)]
pub enum Sourced {
    Heard(Heard, Route),
    Own(Reading),
}

/// How a message reached the box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    /// From the air, by the box's own chips or SDR.
    Local,
    /// From another receiver, which may be anywhere and may say when it heard it.
    Nmea(Option<ReceiverStamp>),
}

impl Sourced {
    /// What an NMEA event gives the rules. A VDO gives only its message, whose MMSI they check.
    pub fn from_nmea(event: nmea::Event, context: &Context, receiver: &Arc<str>) -> Option<Self> {
        match event {
            nmea::Event::Heard(reception) => {
                let heard = Heard { reception, receiver: receiver.clone(), rssi_dbm: None };
                Some(Self::Heard(heard, Route::Nmea(context.stamp)))
            }
            nmea::Event::Own(own) if !context.is_vdo => {
                Some(Self::Own(reading(own, context, receiver)))
            }
            nmea::Event::Skipped(_) if context.no_fix => {
                Some(Self::Own(reading(OwnShip::default(), context, receiver)))
            }
            _ => None,
        }
    }

    /// An input from the box's own hardware.
    pub fn local(input: Input) -> Self {
        match input {
            Input::Heard(heard) => Self::Heard(heard, Route::Local),
            Input::Own(own) => Self::Own(Reading::plain(own)),
        }
    }

    /// The input alone; `None` for "no fix".
    pub fn into_input(self) -> Option<Input> {
        match self {
            Self::Heard(heard, _) => Some(Input::Heard(heard)),
            Self::Own(reading) => (!reading.no_fix).then_some(Input::Own(reading.own)),
        }
    }
}

impl Route {
    pub fn provenance(self, heard: &Heard, now: Now) -> Provenance<'_> {
        let stamp = match self {
            Self::Local => None,
            Self::Nmea(stamp) => stamp.and_then(|stamp| stamp.date(now.utc)),
        };
        Provenance { receiver: &heard.receiver, local: self == Self::Local, stamp }
    }
}

/// What one sentence of `receiver` says of own ship.
pub fn reading(own: OwnShip, context: &Context, receiver: &str) -> Reading {
    Reading {
        source: SourceId::new(receiver, context.talker),
        own: OwnShip { utc: own.utc.filter(|_| context.has_date), ..own },
        time: context.fix_time.map(FixStamp::TimeOfDay),
        no_fix: context.no_fix,
    }
}

/// Something that has happened, for an observer of the daemon.
#[derive(Clone, Debug)]
pub enum Notice {
    Heard(Heard),
    Own(OwnShip),
    Incident(Box<Event>),
}
