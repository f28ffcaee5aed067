//! The link to the broker ashore.
//!
//! Each connection has a new client and a clean session, and is filled from the outbox a few
//! messages at a time. So the outbox alone knows what is undelivered, and an alert is never
//! queued behind more than a second of traffic.

mod batch;
mod cause;
mod client;
mod commands;
mod credentials;
mod meter;
mod reconnect;
mod refusals;
mod session;
mod status;
mod topics;
mod window;

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_model::backoff::Backoff;
use mobridge_model::clock::Clock;
use mobridge_model::health::{Health, Part};
use mobridge_protocols::Mmsi;
use tokio::sync::mpsc;
use tokio::time::Instant;

use self::cause::{Failure, Stage};
use self::client::Client;
use self::commands::{Answer, Desk, Received};
pub use self::commands::{Order, Request};
use self::credentials::Credentials;
use self::meter::Meter;
use self::reconnect::Wait;
use self::refusals::Refusals;
use self::session::Session;
use self::status::StatusSchedule;
use self::topics::Topics;
use crate::config::mqtt::MqttConfig;
use crate::outbox::{Outbox, Publication};

/// Commands, and results, that may wait their turn.
const MOST_COMMANDS: usize = 256;

/// Delivers the outbox and `status`, and takes the shore's commands, until it is dropped.
pub fn run(
    config: MqttConfig,
    vessel: Mmsi,
    outbox: Outbox,
    clock: Clock,
    health: &Health,
    requests: mpsc::Sender<Request>,
) -> impl Future<Output = ()> + Send + use<> {
    let (commands, received) = mpsc::channel(MOST_COMMANDS);
    let (answering, answers) = mpsc::channel(1);
    let desk = Desk::new(outbox.clone(), clock.clone(), requests, config.simulated);
    let part = health.part("mqtt");
    part.detail("broker", config.url.to_string());
    part.detail("connected", false);
    part.count("delivered", 0);
    let mut uplink = Uplink {
        topics: Topics::new(&config, vessel),
        meter: Meter::new(&config, outbox.clone(), part.clone()),
        status: StatusSchedule::new(&config, health.clone(), clock.clone()),
        refusals: Refusals::default(),
        results: VecDeque::new(),
        deaf_until: None,
        config,
        vessel,
        outbox,
        clock,
        part,
        commands,
        answers,
    };
    async move {
        tokio::join!(uplink.keep_connected(), desk.serve(received, answering));
    }
}

/// Logs in as the daemon would, and leaves. It has no will, so nothing is published.
pub async fn knock(config: &MqttConfig, vessel: Mmsi, clock: &Clock) -> Result<(), String> {
    let config = MqttConfig { will: false, ..config.clone() };
    let credentials = Credentials::load(&config, clock).await?;
    let mut client = Client::new(&config, vessel, &Topics::new(&config, vessel), credentials);
    client.connect().await.map(drop).map_err(|failure| failure.cause)
}

/// What outlasts a connection.
struct Uplink {
    config: MqttConfig,
    vessel: Mmsi,
    topics: Topics,
    outbox: Outbox,
    clock: Clock,
    part: Part,
    meter: Meter,
    status: StatusSchedule,
    refusals: Refusals,
    commands: mpsc::Sender<Received>,
    answers: mpsc::Receiver<Answer>,
    results: VecDeque<Publication>,
    /// Set after a command so large that it broke the connection, and would again if retained.
    deaf_until: Option<Instant>,
}

impl Uplink {
    async fn keep_connected(&mut self) {
        let mut backoff = reconnect::backoff(self.config.max_backoff_s.seconds());
        loop {
            let failure = self.connect_and_deliver(&mut backoff).await;
            self.part.detail("connected", false);
            self.part.fault(format_args!("{}: {}", self.config.url, failure.cause));
            self.rest(Wait::within(backoff.next_delay(), &mut fastrand::Rng::new())).await;
        }
    }

    async fn connect_and_deliver(&mut self, backoff: &mut Backoff) -> Failure {
        let credentials = match Credentials::load(&self.config, &self.clock).await {
            Ok(credentials) => credentials,
            Err(cause) => return Failure::new(Stage::Unreached, cause),
        };
        let mut client = Client::new(&self.config, self.vessel, &self.topics, credentials);
        let accepted = client.connect().await;
        let reached = !accepted.as_ref().is_err_and(|failure| failure.stage == Stage::Unreached);
        self.meter.attempt(reached, self.clock.now());
        let limits = match accepted {
            Ok(limits) => limits,
            Err(failure) => return failure,
        };
        self.part.detail("connected", true);
        self.part.count("connections", 1);
        let mut session = Session::new(self, client, limits);
        let failure = session.deliver().await;
        if session.was_useful() {
            backoff.reset();
        }
        failure
    }

    /// An alert cuts the wait short.
    async fn rest(&self, wait: Wait) {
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
