//! What the driver of a module reports to its caller.

use std::time::Duration;

use super::card::Card;
use super::reply::{Beam, Incoming, Receipt, Refusal};

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// Comes when it changes, and for each failure of the port.
    Module(Status),
    /// Exactly one comes for each request.
    Outcome(Outcome),
    /// Empty also when the module has stopped reporting them.
    Beams(Vec<Beam>),
    Receipt(Receipt),
    Message(Incoming),
    /// Any other line, such as a position from the module's own GNSS.
    Other(Vec<u8>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Status {
    /// The port cannot be used, for this cause.
    Unplugged(String),
    /// The port is open and nothing answers. The module may still hear us.
    Silent,
    NoCard,
    Ready(Card),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The module's word that it transmitted. It may add how long the card must now rest.
    Transmitted {
        wait: Duration,
    },
    Refused {
        reason: Refusal,
        wait: Duration,
    },
    /// It may have gone out.
    Unanswered,
    /// The port was not open.
    NotWritten,
}
