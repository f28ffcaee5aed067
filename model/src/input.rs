//! What the sources give to the daemon, and the copy of it that observers get.

use std::sync::Arc;

use mobridge_protocols::Reception;
use mobridge_protocols::nmea::OwnShip;
use mobridge_rules::watch::Event;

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

/// Something that has happened, for an observer of the daemon.
#[derive(Clone, Debug)]
pub enum Notice {
    Heard(Heard),
    Own(OwnShip),
    Incident(Box<Event>),
}
