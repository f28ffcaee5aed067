//! What people can ask of the running daemon, whichever way they reach it.

use std::time::Duration;

use mobridge_protocols::Channel;
use mobridge_rules::incident::CloseReason;
use mobridge_rules::relay::Test;
use mobridge_rules::watch::{Event, Refusal};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::sync::{mpsc, oneshot};

/// The alarm path answers in microseconds, so one that takes this long is stuck.
const PATIENCE: Duration = Duration::from_secs(5);
const WAITING_ORDERS: usize = 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "order", rename_all = "snake_case")]
pub enum Order {
    /// Does nothing, and so shows that the alarm path is turning.
    Ping,
    Status,
    /// What a restart of the box would interrupt. The answer is empty if nothing.
    WhyNotRestart,
    /// Every incident that is held, closed ones too.
    Incidents,
    /// With no incident named, all that are sounding the siren.
    Acknowledge {
        incident: Option<String>,
    },
    Close {
        incident: Option<String>,
        reason: CloseReason,
    },
    Reopen {
        incident: Option<String>,
    },
    StartDrill {
        beacons: Vec<String>,
        minutes: u32,
    },
    EndDrill,
    /// The page's PIN.
    Pin {
        renew: bool,
    },
    /// A chip's raw stream, from this byte on.
    Bits {
        channel: Channel,
        from: u64,
    },
    BeidouTest {
        test: Test,
    },
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Answer {
    Done(String),
    Status(Value),
    Bits(Excerpt),
    Incidents(Vec<Listed>),
}

#[derive(Clone, Debug, Serialize)]
pub struct Listed {
    #[serde(flatten)]
    pub incident: Event,
    /// Whether closing it as recovered or a false alarm would cancel the rescue ashore.
    pub would_cancel: bool,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Declined {
    #[error("there is no incident {0:?}; `mobridge status` lists them")]
    NoSuchIncident(String),
    #[error("{0}")]
    Refused(String),
    #[error("the alarm path does not answer")]
    Stuck,
}

pub type Outcome = Result<Answer, Declined>;

/// The way to the daemon's loop. Clones share it.
#[derive(Clone, Debug)]
pub struct Helm(mpsc::Sender<(Order, oneshot::Sender<Outcome>)>);

pub type Orders = mpsc::Receiver<(Order, oneshot::Sender<Outcome>)>;

impl Helm {
    pub fn new() -> (Self, Orders) {
        let (sender, orders) = mpsc::channel(WAITING_ORDERS);
        (Self(sender), orders)
    }

    pub async fn order(&self, order: Order) -> Outcome {
        let (reply, answer) = oneshot::channel();
        let exchange = async {
            self.0.send((order, reply)).await.ok()?;
            answer.await.ok()
        };
        tokio::time::timeout(PATIENCE, exchange)
            .await
            .ok()
            .flatten()
            .unwrap_or(Err(Declined::Stuck))
    }
}

/// A run of a chip's raw bytes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Excerpt {
    /// Later than was asked for, if those bytes are no longer kept.
    pub from: u64,
    pub bytes: Vec<u8>,
}

impl From<Refusal> for Declined {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::NoSuchIncident(id) => Self::NoSuchIncident(id),
            other => Self::Refused(other.to_string()),
        }
    }
}
