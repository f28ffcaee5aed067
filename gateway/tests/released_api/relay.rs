//! `mobridge::relay` as released.

use std::error::Error;
use std::fmt::{Debug, Display};

use mobridge::clock::{Mono, Now};
use mobridge::config::beidou::BeidouConfig;
use mobridge::health::Health;
use mobridge::incident::{Casualty, Ending, IncidentId};
use mobridge::intake::Intake;
use mobridge::relay::{
    Action, Event, Incoming, Obstacle, Outcome, Path, Progress, Relay, Request, Saved, Stage,
    Status, Test, TestRefused, TestResult, link,
};
use mobridge_drivers::beidou;
use mobridge_protocols::Position;
use mobridge_protocols::beidou::{CardId, Content, Dialect, Refusal, Transmitter};
use mobridge_protocols::identity::Mmsi;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::mpsc;

fn items() {
    same!(Event, beidou::Event);
    same!(Incoming, mobridge_protocols::beidou::Incoming);
    same!(Outcome, beidou::Outcome);
    same!(Path, mobridge_protocols::beidou::Path);
    same!(Request, mobridge_protocols::beidou::Request);
    same!(Status, beidou::Status);
}

fn action() {
    variants! { Action:
        Send(mobridge_protocols::beidou::Request),
        Progress(IncidentId, Progress),
        Inbox(mobridge_protocols::beidou::Incoming),
        TestResult(TestResult),
        Coverage(bool),
    }
    implements!(Action: Clone, Debug, PartialEq, Send, Sync);
}

fn incoming() {
    fields! { Incoming: sender: CardId, text: Option<String>, hex: String, stored: bool }
    implements!(Incoming: Clone, Debug, PartialEq, Eq, Serialize, Send, Sync);
}

fn obstacle() {
    variants! { Obstacle: NoModule, NoAnswer, Refused(Refusal) }
    implements! { Obstacle:
        Clone, Copy, Debug, PartialEq, Eq, Display, Serialize, DeserializeOwned, Send, Sync,
    }
}

fn path() {
    variants! { Path: Rescue, ShortMessage }
    implements! { Path:
        Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Display, Serialize, DeserializeOwned,
        Send, Sync,
    }
}

fn progress() {
    fields! { Progress:
        state: Stage,
        path: Option<mobridge_protocols::beidou::Path>,
        frames: u32,
        obstacle: Option<Obstacle>,
    }
    implements! { Progress:
        Clone, Debug, PartialEq, Eq, Display, Serialize, DeserializeOwned, Send, Sync,
    }
    let _: fn() -> Progress = Progress::queued;
}

fn relay() {
    implements!(Relay: Debug, Send, Sync);
    let _: fn(&BeidouConfig, Mmsi) -> Relay = Relay::new;
    let _: fn(&mut Relay, Casualty, Now) = Relay::update;
    let _: fn(&mut Relay, &IncidentId, Ending, Now) = Relay::end;
    let _: fn(&Relay, &IncidentId, Now) -> bool = Relay::would_cancel;
    let _: fn(&mut Relay, Position, Now) = Relay::own_ship;
    let _: fn(&mut Relay, bool, Now) = Relay::uplink;
    let _: fn(&mut Relay, Test, Now) -> Result<(), TestRefused> = Relay::test;
    let _: fn(&mut Relay, beidou::Event, Now) = Relay::handle;
    let _: fn(&mut Relay, Now) -> Vec<Action> = Relay::poll;
    let _: fn(&Relay) -> Option<Mono> = Relay::deadline;
    let _: fn(&mut Relay) -> Option<Saved> = Relay::take_saved;
    let _: fn(&mut Relay, Option<Saved>, Vec<Casualty>, Now) = Relay::restore;
    let _: fn(&Relay) -> bool = Relay::has_incident;
}

fn request() {
    fields! { Request:
        content: Content,
        path: mobridge_protocols::beidou::Path,
        dialect: Dialect,
        receipt: bool,
    }
    implements!(Request: Clone, Debug, PartialEq, Send, Sync);
    let _: fn(&Request, &Transmitter) -> Vec<Vec<u8>> = Request::sentences;
    let _: fn(&Request) -> mobridge_protocols::beidou::Path = Request::path_taken;
}

fn saved() {
    implements!(Saved: Clone, Debug, PartialEq, Serialize, DeserializeOwned, Send, Sync);
}

fn stage() {
    variants! { Stage:
        Queued, Unanswered, Transmitted, Confirmed, Withdrawn, Stopped, CancelWithheld, Cancelling,
        Cancelled,
    }
    implements! { Stage:
        Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, DeserializeOwned, Send, Sync,
    }
}

fn test() {
    variants! { Test: Loopback, Frame }
    implements!(Test: Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned, Send, Sync);
    const _: &str = Test::WARNING;
}

fn test_refused() {
    variants! { TestRefused: Incident, NoCard, Running }
    implements!(TestRefused: Clone, Copy, Debug, PartialEq, Eq, Display, Error, Send, Sync);
}

fn test_result() {
    fields! { TestResult: test: Test, passed: bool, detail: String }
    implements! { TestResult:
        Clone, Debug, PartialEq, Eq, Display, Serialize, DeserializeOwned, Send, Sync,
    }
}

fn link_items() {
    fn run(
        config: BeidouConfig,
        health: &Health,
        intake: Intake,
        requests: mpsc::Receiver<mobridge_protocols::beidou::Request>,
        events: mpsc::Sender<beidou::Event>,
    ) -> impl Future<Output = ()> + Send {
        link::run(config, health, intake, requests, events)
    }
}
