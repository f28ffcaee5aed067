//! The MQTT link as the first release had it, with the shore's commands on a channel of their own.

use mobridge_model::clock::Clock;
use mobridge_model::command::{Command, CommandError, CommandResult, ControlHandle, Reply};
use mobridge_model::health::{Cause, Health};
use mobridge_model::update::BundleName;
use mobridge_protocols::Mmsi;
use mobridge_rules::incident::{CloseReason, IncidentId};
use mobridge_uplink::config::mqtt::MqttConfig;
use mobridge_uplink::mqtt;
use mobridge_uplink::outbox::Outbox;
use tokio::sync::{mpsc, oneshot};

#[derive(Clone, Debug, PartialEq)]
pub enum Order {
    Acknowledge(IncidentId),
    Close(IncidentId, CloseReason),
    Update(BundleName),
}

#[derive(Debug)]
pub struct Request {
    pub order: Order,
    /// An error is told to the shore as it stands.
    pub reply: oneshot::Sender<Result<(), String>>,
}

pub fn run(
    config: MqttConfig,
    vessel: Mmsi,
    outbox: Outbox,
    clock: Clock,
    health: &Health,
    requests: mpsc::Sender<Request>,
) -> impl Future<Output = ()> + Send + use<> {
    let (control, mut commands) = ControlHandle::new();
    let link = mqtt::run(config, vessel, outbox, clock, health, control);
    let forward = async move {
        while let Some((command, reply)) = commands.recv().await {
            let _ = reply.send(as_request(command, &requests).await);
        }
    };
    async move {
        tokio::join!(link, forward);
    }
}

pub async fn knock(config: &MqttConfig, vessel: Mmsi, clock: &Clock) -> Result<(), String> {
    mqtt::probe(config, vessel, clock).await.map_err(|cause| match cause {
        Cause::BrokerNotConnected { error, .. } => error,
        other => other.to_string(),
    })
}

async fn as_request(command: Command, requests: &mpsc::Sender<Request>) -> CommandResult {
    let order = match command {
        Command::AcknowledgeFromShore { incident } => Order::Acknowledge(incident),
        Command::CloseFromShore { incident, reason } => Order::Close(incident, reason),
        Command::Update { bundle } => Order::Update(bundle),
        other => return Err(CommandError::UnknownCommand(format!("{other:?}"))),
    };
    let (reply, result) = oneshot::channel();
    requests.send(Request { order, reply }).await.map_err(|_| CommandError::Stopping)?;
    result.await.map_err(|_| CommandError::Stopping)?.map_err(CommandError::Text)?;
    Ok(Reply::Text(String::new()))
}
