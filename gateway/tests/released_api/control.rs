//! `mobridge::control` as released.

use std::error::Error;
use std::fmt::{Debug, Display};

use axum::response::IntoResponse;
use mobridge::config::Config;
use mobridge::control::socket::Address;
use mobridge::control::{Answer, Declined, Helm, Listed, Order, Orders, Outcome};
use mobridge::health::Part;
use mobridge::incident::CloseReason;
use mobridge::radios::tape::Excerpt;
use mobridge::relay::Test;
use mobridge::watch::{Event, Refusal};
use mobridge_protocols::Channel;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::sync::{mpsc, oneshot};

fn items() {
    same!(Orders, mpsc::Receiver<(Order, oneshot::Sender<Outcome>)>);
    same!(Outcome, Result<Answer, Declined>);
}

fn answer() {
    variants! { Answer: Done(String), Status(Value), Bits(Excerpt), Incidents(Vec<Listed>) }
    implements!(Answer: Clone, Debug, Serialize, Send, Sync);
}

fn declined() {
    variants! { Declined: NoSuchIncident(String), Refused(String), Stuck }
    implements! { Declined:
        Clone, Debug, PartialEq, Display, Error, From<Refusal>, IntoResponse, Send, Sync,
    }
}

fn helm() {
    implements!(Helm: Clone, Debug, Send, Sync);
    let _: fn() -> (Helm, Orders) = Helm::new;
    fn order(it: &Helm, order: Order) -> impl Future<Output = Outcome> + Send {
        Helm::order(it, order)
    }
}

fn listed() {
    fields! { Listed: incident: Event, would_cancel: bool }
    implements!(Listed: Clone, Debug, Serialize, Send, Sync);
}

fn order() {
    variants! { Order:
        Ping,
        Status,
        WhyNotRestart,
        Incidents,
        Acknowledge { incident: Option<String> },
        Close { incident: Option<String>, reason: CloseReason },
        Reopen { incident: Option<String> },
        StartDrill { beacons: Vec<String>, minutes: u32 },
        EndDrill,
        Pin { renew: bool },
        Bits { channel: Channel, from: u64 },
        BeidouTest { test: Test },
    }
    implements!(Order: Clone, Debug, PartialEq, Serialize, DeserializeOwned, Send, Sync);
}

fn socket_address() {
    implements!(Address: Clone, Debug, Send, Sync);
    let _: fn(&Config) -> Address = Address::of;
    let _: fn(&Address) -> bool = Address::is_served;
    let _: fn(&Address) -> anyhow::Result<()> = Address::refuse_a_second_daemon;
    fn serve(it: Address, helm: Helm, part: Part) -> impl Future<Output = ()> + Send {
        Address::serve(it, helm, part)
    }
    let _: fn(&Address, &Order) -> anyhow::Result<Value> = Address::order;
}
