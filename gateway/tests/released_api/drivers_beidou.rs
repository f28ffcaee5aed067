//! `mobridge_drivers::beidou` as released.

use std::fmt::Debug;
use std::time::Duration;

use mobridge_drivers::beidou::{Driver, Event, Outcome, Settings, Status};
use mobridge_protocols::beidou::{
    Beam, Card, Dialect, Incoming, Receipt, Refusal, Request, Transmitter,
};
use tokio::sync::mpsc;

fn driver() {
    implements!(Driver: Send, Sync);
    let _: fn(Settings, mpsc::Receiver<Request>) -> Driver = Driver::new;
    fn next(it: &mut Driver) -> impl Future<Output = Option<Event>> + Send {
        Driver::next(it)
    }
}

fn event() {
    variants! { Event:
        Module(Status),
        Outcome(Outcome),
        Beams(Vec<Beam>),
        Receipt(Receipt),
        Message(Incoming),
        Other(Vec<u8>),
    }
    implements!(Event: Clone, Debug, PartialEq, Send, Sync);
}

fn outcome() {
    variants! { Outcome:
        Transmitted { wait: Duration },
        Refused { reason: Refusal, wait: Duration },
        Unanswered,
        NotWritten,
    }
    implements!(Outcome: Clone, Copy, Debug, PartialEq, Eq, Send, Sync);
}

fn settings() {
    fields! { Settings:
        port: String,
        baud: u32,
        dialect: Option<Dialect>,
        transmitter: Transmitter,
        position_delay: Duration,
    }
    implements!(Settings: Clone, Debug, PartialEq, Send, Sync);
}

fn status() {
    variants! { Status: Unplugged(String), Silent, NoCard, Ready(Card) }
    implements!(Status: Clone, Debug, PartialEq, Send, Sync);
}
