//! The link to the broker ashore.
//!
//! Each connection has a new client and a clean session, and is filled from the outbox a few
//! messages at a time. So the outbox alone knows what is undelivered, and an alert is never
//! queued behind more than a second of traffic.

mod batch;
mod client;
mod commands;
mod connection;
mod credentials;
mod failure;
mod message;
mod meter;
mod pool;
mod reconnect;
mod refusals;
mod session;
mod status;
#[cfg(test)]
mod tests;
mod topics;
mod twin;
mod usage;
mod window;

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_model::clock::Clock;
use mobridge_model::command::ControlHandle;
use mobridge_model::health::{Cause, Health, Part, details};
use mobridge_protocols::Mmsi;
use tokio::sync::mpsc;
use tokio::time::Instant;

use self::client::Client;
use self::commands::{Answer, CommandHandler, ReceivedCommand};
use self::credentials::Credentials;
use self::failure::{Failure, FailureKind};
use self::meter::Meter;
use self::pool::ExtraPause;
use self::reconnect::Wait;
use self::refusals::Refusals;
use self::session::Session;
use self::status::StatusSchedule;
use self::topics::Topics;
use self::twin::TwinDetector;
use crate::config::mqtt::MqttConfig;
use crate::outbox::{Outbox, Publication};

/// The most commands, and the most results, that may be queued.
const MAX_QUEUED_COMMANDS: usize = 256;

/// Delivers the outbox and `status`, and takes the shore's commands, until it is dropped.
pub fn run(
    config: MqttConfig,
    vessel: Mmsi,
    outbox: Outbox,
    clock: Clock,
    health: &Health,
    control: ControlHandle,
) -> impl Future<Output = ()> + Send + use<> {
    let (commands, received) = mpsc::channel(MAX_QUEUED_COMMANDS);
    let (answering, answers) = mpsc::channel(1);
    let handler = CommandHandler::new(outbox.clone(), clock.clone(), control, config.simulated);
    let part =
        health.register(details::Mqtt { broker: config.url.to_string(), ..Default::default() });
    let mut uplink = Uplink {
        topics: Topics::new(&config, vessel),
        meter: Meter::new(&config, outbox.clone(), part.clone()),
        status: StatusSchedule::new(&config, health.clone(), clock.clone()),
        refusals: Refusals::default(),
        results: VecDeque::new(),
        commands_paused: None,
        twin: TwinDetector::new(config.max_backoff_s.seconds()),
        extra_pause: ExtraPause::default(),
        config,
        vessel,
        outbox,
        clock,
        part,
        commands,
        answers,
    };
    async move {
        tokio::join!(uplink.keep_connected(), handler.serve(received, answering));
    }
}

/// Logs in as the daemon would, and leaves. It has no will, so nothing is published.
pub async fn probe(config: &MqttConfig, vessel: Mmsi, clock: &Clock) -> Result<(), Cause> {
    let config = MqttConfig { will: false, ..config.clone() };
    let credentials = Credentials::load(&config, clock)
        .await
        .map_err(|error| Failure::credentials(error).into_cause(&config))?;
    let mut client = Client::new(&config, vessel, &Topics::new(&config, vessel), credentials);
    client.connect().await.map(drop).map_err(|failure| failure.into_cause(&config))
}

/// Handles these as commands from the shore, and returns their results.
#[cfg(feature = "fuzz")]
pub async fn answer_commands(
    payloads: impl Iterator<Item = &[u8]>,
    outbox: Outbox,
    control: ControlHandle,
) -> Vec<Option<Publication>> {
    let mut handler = CommandHandler::new(outbox, Clock::real(), control, false);
    let mut results = Vec::new();
    for payload in payloads {
        let received = ReceivedCommand { payload: payload.into(), retained: false };
        results.push(handler.answer(&received).await.result);
    }
    results
}

/// The state that outlasts a connection.
struct Uplink {
    config: MqttConfig,
    vessel: Mmsi,
    topics: Topics,
    outbox: Outbox,
    clock: Clock,
    part: Part<details::Mqtt>,
    meter: Meter,
    status: StatusSchedule,
    refusals: Refusals,
    commands: mpsc::Sender<ReceivedCommand>,
    answers: mpsc::Receiver<Answer>,
    results: VecDeque<Publication>,
    /// When to subscribe to commands again, and why not before: the subscription was refused, or a
    /// command was so large that it broke the connection, and would again if retained.
    commands_paused: Option<(Instant, Cause)>,
    twin: TwinDetector,
    extra_pause: ExtraPause,
}

impl Uplink {
    async fn keep_connected(&mut self) {
        let mut backoff = reconnect::backoff(self.config.max_backoff_s.seconds());
        loop {
            let cause = match self.connect().await {
                Ok(mut session) => {
                    let cause = session.deliver().await;
                    if session.was_useful() {
                        backoff.reset();
                    }
                    Ok(cause)
                }
                Err(failure) => Err(failure),
            };
            let cause = cause.unwrap_or_else(|failure| {
                self.twin.clear();
                failure.into_cause(&self.config)
            });
            self.part.update(|mqtt| mqtt.connected = false);
            self.part.fail(cause);
            let ceiling = backoff.next_delay().max(self.twin.next_delay().unwrap_or_default());
            self.wait_to_reconnect(Wait::within(ceiling, &mut fastrand::Rng::new())).await;
        }
    }

    async fn connect(&mut self) -> Result<Session<'_>, Failure> {
        let credentials =
            Credentials::load(&self.config, &self.clock).await.map_err(Failure::credentials)?;
        let mut client = Client::new(&self.config, self.vessel, &self.topics, credentials.clone());
        let accepted = client.connect().await;
        let reached =
            !accepted.as_ref().is_err_and(|failure| failure.kind == FailureKind::Unreached);
        self.meter.attempt(reached, self.clock.now());
        let limits = accepted?;
        self.part.update(|mqtt| mqtt.connected = true);
        self.part.update(|mqtt| mqtt.connections += 1);
        Ok(Session::new(self, client, limits, credentials))
    }

    /// The fault that a connection has although the broker answers on it.
    fn lasting_fault(&self) -> Option<Cause> {
        let paused = self.commands_paused.as_ref().map(|(_, cause)| cause);
        self.twin_fault().or_else(|| self.refusals.fault().or(paused).cloned())
    }

    fn twin_fault(&self) -> Option<Cause> {
        let client_id = || self.config.client_id_of(self.vessel);
        self.twin.is_suspected().then(|| Cause::BrokerClientIdInUse { client_id: client_id() })
    }

    /// Waits before the next attempt to connect. An alert cuts the wait short.
    async fn wait_to_reconnect(&self, wait: Wait) {
        let start = Instant::now();
        let after = |wait: Duration| start + wait.div_f64(self.clock.speed());
        loop {
            let wait = if self.outbox.has_alerts() { wait.with_alert } else { wait.usual };
            if tokio::time::timeout_at(after(wait), self.outbox.changed()).await.is_err() {
                return;
            }
        }
    }
}
