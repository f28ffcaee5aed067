//! The link to the broker ashore.
//!
//! Each connection has a new client and a clean session, and is filled from the outbox a few
//! messages at a time. So the outbox alone knows what is undelivered, and an alert is never
//! queued behind more than a second of traffic.

mod batch;
mod client;
mod commands;
mod credentials;
mod failure;
mod meter;
mod reconnect;
mod refusals;
mod session;
mod status;
mod topics;
mod usage;
mod window;

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_model::backoff::Backoff;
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
use self::reconnect::Wait;
use self::refusals::Refusals;
use self::session::Session;
use self::status::StatusSchedule;
use self::topics::Topics;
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
        unsubscribed_until: None,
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
    /// When to subscribe to commands again. Set when the subscription is refused, and after a
    /// command so large that it broke the connection, and would again if retained.
    unsubscribed_until: Option<Instant>,
}

impl Uplink {
    async fn keep_connected(&mut self) {
        let mut backoff = reconnect::backoff(self.config.max_backoff_s.seconds());
        loop {
            let failure = self.connect_and_deliver(&mut backoff).await;
            self.part.update(|mqtt| mqtt.connected = false);
            self.part.fail(failure.into_cause(&self.config));
            self.wait_to_reconnect(Wait::within(backoff.next_delay(), &mut fastrand::Rng::new()))
                .await;
        }
    }

    async fn connect_and_deliver(&mut self, backoff: &mut Backoff) -> Failure {
        let credentials = match Credentials::load(&self.config, &self.clock).await {
            Ok(credentials) => credentials,
            Err(cause) => return Failure::credentials(cause),
        };
        let mut client = Client::new(&self.config, self.vessel, &self.topics, credentials);
        let accepted = client.connect().await;
        let reached =
            !accepted.as_ref().is_err_and(|failure| failure.kind == FailureKind::Unreached);
        self.meter.attempt(reached, self.clock.now());
        let limits = match accepted {
            Ok(limits) => limits,
            Err(failure) => return failure,
        };
        self.part.update(|mqtt| mqtt.connected = true);
        self.part.update(|mqtt| mqtt.connections += 1);
        let mut session = Session::new(self, client, limits);
        let failure = session.deliver().await;
        if session.was_useful() {
            backoff.reset();
        }
        failure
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
