//! What the driver of a module reports to its caller.

use std::time::Duration;

use super::card::Card;
use super::reply::{Beam, Incoming, Receipt, Refusal};

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// The module's status, sent when it changes and for each failure of the port.
    Module(Status),
    /// The outcome of a request. Each request has exactly one.
    Outcome(Outcome),
    /// The beams heard. It is also empty when the module has stopped reporting them.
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
    /// The module reported that it transmitted. It may add how long the card must now wait.
    Transmitted {
        wait: Duration,
    },
    Refused {
        reason: Refusal,
        wait: Duration,
    },
    /// The module did not answer, so the request may or may not have been transmitted.
    Unanswered,
    /// The port was not open.
    NotWritten,
}
