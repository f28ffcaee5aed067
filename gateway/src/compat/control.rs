//! Commands as the first release had them: `Order`, with an untyped `Answer`.

use std::time::Duration;

use axum::response::{IntoResponse, Response};
use mobridge_model::command::{CommandError, Excerpt};
use mobridge_protocols::Channel;
use mobridge_rules::incident::CloseReason;
use mobridge_rules::relay::Test;
use mobridge_rules::watch::{Event, Refusal};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::sync::{mpsc, oneshot};

use crate::web::ApiError;

/// The alarm path answers in microseconds, so one that takes this long is stuck.
const REPLY_TIMEOUT: Duration = Duration::from_secs(5);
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

/// An incident in a list.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Listed {
    #[serde(flatten)]
    pub incident: Event,
    /// Whether closing it as recovered would cancel the rescue ashore.
    pub would_cancel: bool,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Answer {
    Done(String),
    Status(Value),
    Bits(Excerpt),
    Incidents(Vec<Listed>),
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
        tokio::time::timeout(REPLY_TIMEOUT, exchange)
            .await
            .ok()
            .flatten()
            .unwrap_or(Err(Declined::Stuck))
    }
}

impl From<Refusal> for Declined {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::NoSuchIncident(id) => Self::NoSuchIncident(id),
            other => Self::Refused(other.to_string()),
        }
    }
}

impl From<Declined> for CommandError {
    fn from(declined: Declined) -> Self {
        match declined {
            Declined::NoSuchIncident(name) => Refusal::NoSuchIncident(name).into(),
            Declined::Refused(text) => Self::Text(text),
            Declined::Stuck => Self::Timeout,
        }
    }
}

impl IntoResponse for Declined {
    fn into_response(self) -> Response {
        ApiError::from(CommandError::from(self)).into_response()
    }
}

pub mod socket {
    use anyhow::{Context, anyhow};
    use mobridge_model::command::{Command, CommandError, CommandResult, ControlHandle};
    use mobridge_model::health::{details, untyped};
    use serde_json::{Value, json};

    use super::{Helm, Order};
    pub use crate::daemon::socket::Address;
    use crate::daemon::socket::wire;

    impl Address {
        pub async fn serve(self, helm: Helm, part: untyped::Part) {
            let (control, mut commands) = ControlHandle::new();
            let forward = async {
                while let Some((command, reply)) = commands.recv().await {
                    let helm = helm.clone();
                    tokio::spawn(
                        async move { reply.send(as_order(&command, &helm).await).is_ok() },
                    );
                }
            };
            tokio::join!(self.listen(control, part.typed(details::Control {})), forward);
        }

        /// Gives the running daemon an order, and returns its answer.
        pub fn order(&self, order: &Order) -> anyhow::Result<Value> {
            let line = self.exchange(&serde_json::to_string(order)?)?;
            let answer: Result<Value, String> =
                serde_json::from_str(&line).context("the daemon hung up")?;
            answer.map_err(|refusal| anyhow!(refusal))
        }
    }

    /// An order and a command have the same JSON.
    async fn as_order(command: &Command, helm: &Helm) -> CommandResult {
        let order = serde_json::to_value(command).and_then(serde_json::from_value);
        let order = order.map_err(|error| CommandError::UnknownCommand(error.to_string()))?;
        let answer = helm.order(order).await?;
        wire::read_untyped(command, json!(answer)).map_err(|_| CommandError::UnexpectedReply)
    }
}
