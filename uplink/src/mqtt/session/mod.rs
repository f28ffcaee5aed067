//! The work of one accepted connection, and of the extra ones that help it.
//!
//! - `send`: what goes next
//! - `settle`: what becomes of each message, by the broker's answer or its silence

mod send;
mod settle;

use std::fmt::Display;
use std::time::Duration;

use mobridge_model::health::{BrokerFailure, Cause};
use tokio::time::Instant;

use super::batch::Batcher;
use super::client::{Client, Event, Limits};
use super::commands::Answer;
use super::connection::Connection;
use super::credentials::Credentials;
use super::failure::{Failure, FailureKind};
use super::message::{Message, MessageKind};
use super::pool::{Index, Pool};
use super::refusals::Reason;
use super::window::Window;
use super::{MAX_QUEUED_COMMANDS, Uplink, topics};
use crate::outbox::SendOutcome;

/// A connection that lasts this long was no failed attempt, even if it had nothing to deliver.
const MIN_STABLE_DURATION: Duration = Duration::from_secs(10);
/// How long the broker may owe an answer before that is a fault.
const SILENCE_TO_FAULT: Duration = Duration::from_secs(10);
/// How long to stay unsubscribed after an oversize command or a refused subscription.
const RESUBSCRIBE_DELAY: Duration = Duration::from_secs(600);
/// The bytes ahead of a late alert for which a new connection is quicker: over three seconds of a
/// 9.6 kbit/s link.
const MAX_BYTES_AHEAD_OF_ALERT: usize = 4096;
/// A PUBLISH's fixed header, topic length, packet id and property length, at their usual size.
const PUBLISH_HEADER_BYTES: usize = 8;
const ACK_BYTES: usize = 4;
const PING_BYTES: usize = 2;

/// When it is dropped, whatever is unanswered goes back to the outbox.
pub(super) struct Session<'a> {
    link: &'a mut Uplink,
    /// For the extra connections.
    credentials: Credentials,
    pool: Pool,
    window: Window,
    batcher: Option<Batcher>,
    /// Traffic that has left the outbox, and waits for a slot.
    waiting: Option<Message>,
    /// How many more messages go one at a time, to find which the broker hangs up over.
    one_at_a_time: usize,
    /// Whether the last message went so.
    went_alone: bool,
    /// When a message last went beyond the window, to see whether the broker answers that one.
    probed: Option<Instant>,
    /// When extra connections were last opened.
    extras_opened: Option<Instant>,
    started: Instant,
    /// Whether the broker has accepted any message.
    acknowledged: bool,
    /// Whether it has accepted a stored one, or a message that held others up is out of the way.
    progressed: bool,
    /// Whether it has owed an answer for too long.
    is_silent: bool,
}

impl<'a> Session<'a> {
    pub(super) fn new(
        link: &'a mut Uplink,
        client: Client,
        limits: Limits,
        credentials: Credentials,
    ) -> Self {
        let now = Instant::now();
        let batch_interval = link.config.batch_interval_s.seconds().div_f64(link.clock.speed());
        link.refusals.reconnected(now);
        link.status.want_now();
        Self {
            pool: Pool::new(Connection::new(client, limits, now)),
            window: Window::new(link.config.max_messages_per_s.0, now),
            batcher: (!batch_interval.is_zero()).then(|| Batcher::every(batch_interval, now)),
            waiting: None,
            one_at_a_time: link.refusals.take_suspects(),
            went_alone: false,
            probed: None,
            extras_opened: None,
            started: now,
            acknowledged: false,
            progressed: false,
            is_silent: false,
            link,
            credentials,
        }
    }

    pub(super) fn was_useful(&self) -> bool {
        self.progressed || (self.acknowledged && self.started.elapsed() > MIN_STABLE_DURATION)
    }

    /// Delivers until the main connection fails. Returns the fault.
    pub(super) async fn deliver(&mut self) -> Cause {
        let Err(failure) = self.serve().await;
        if failure.kind == FailureKind::Oversize {
            self.pause_commands(Cause::BrokerOversizeCommand);
        }
        self.explain(failure)
    }

    async fn serve(&mut self) -> Result<std::convert::Infallible, Failure> {
        if self.link.commands_paused.is_none() {
            self.subscribe_to_commands()?;
        }
        self.update_health();
        loop {
            let now = Instant::now();
            self.run_timers(now)?;
            self.fill(now)?;
            let deadline = self.deadline(now);
            let link = &mut *self.link;
            tokio::select! {
                (index, result) = self.pool.next() => match result {
                    Ok(event) => self.handle(index, event),
                    Err(failure) => self.fail(index, failure)?,
                },
                Some(answer) = link.answers.recv(), if link.results.len() < MAX_QUEUED_COMMANDS => {
                    self.queue(answer);
                }
                () = link.outbox.changed() => {}
                () = link.status.changed() => {}
                () = tokio::time::sleep_until(deadline) => {}
            }
        }
    }

    /// Ends a connection. Only the main one's failure ends the session.
    fn fail(&mut self, index: Index, failure: Failure) -> Result<(), Failure> {
        if index == Index::MAIN {
            return Err(failure);
        }
        self.give_up_extras(&failure.cause);
        Ok(())
    }

    /// Closes the extra connections for a long while. Their trouble may lie with their client ids,
    /// so it counts against no message: the main connection finds out about those.
    fn give_up_extras(&mut self, why: &dyn Display) {
        tracing::info!("mqtt: going on with one connection, since an extra one failed: {why}");
        self.link.extra_pause.failed(Instant::now());
        for message in self.waiting.take().into_iter().chain(self.pool.close_extras()) {
            self.settle(message, SendOutcome::Unknown);
        }
    }

    fn subscribe_to_commands(&mut self) -> Result<(), Failure> {
        if self.link.config.commands {
            self.pool.main().client.subscribe(self.link.topics.full(topics::COMMAND))?;
        }
        Ok(())
    }

    fn pause_commands(&mut self, why: Cause) {
        self.link.commands_paused = Some((Instant::now() + RESUBSCRIBE_DELAY, why));
    }

    /// When the next timer is due. Whatever is due already and has not gone is waiting for an
    /// answer, which wakes us.
    fn deadline(&self, now: Instant) -> Instant {
        let patience = self.window.patience();
        let ack_timeout = self.link.config.ack_timeout_s.seconds();
        let of_connections = self.pool.iter().flat_map(|(_, connection)| {
            [connection.silent_since().map(|at| at + ack_timeout), connection.abandon_at(patience)]
        });
        let main = self.pool.main();
        let timers = [
            main.silent_since().map(|since| since + SILENCE_TO_FAULT),
            main.oldest_alert().map(|(sent, _)| sent + patience),
            self.pool.extra_silent_since().map(|since| since + patience),
            self.probe_due(),
            self.link.refusals.deadline(),
            self.link.commands_paused.as_ref().map(|(until, _)| *until),
            self.batcher.as_ref().map(|batcher| batcher.deadline(now)),
            Some(self.started + self.link.twin.proof_time()),
            Some(self.status_due()),
            Some(self.window.next_send()),
        ];
        let timers = timers.into_iter().chain(of_connections).flatten();
        timers.filter(|at| *at > now).fold(now + MIN_STABLE_DURATION, Instant::min)
    }

    fn run_timers(&mut self, now: Instant) -> Result<(), Failure> {
        self.abandon_overtaken(now);
        if self.pool.extra_silent_since().is_some_and(|at| at + self.window.patience() <= now) {
            self.give_up_extras(&Reason::Unanswered);
        }
        while let Some((index, failure)) = self.find_stalled(now) {
            self.fail(index, failure)?;
        }
        if self.pool.close_idle(now) {
            self.link.extra_pause.served();
        }
        let is_silent =
            self.pool.main().silent_since().is_some_and(|at| at + SILENCE_TO_FAULT <= now);
        let mut has_changed = std::mem::replace(&mut self.is_silent, is_silent) != is_silent;
        if self.started + self.link.twin.proof_time() <= now {
            has_changed |= self.link.twin.is_suspected();
            self.link.twin.clear();
        }
        if self.link.commands_paused.take_if(|(until, _)| *until <= now).is_some() {
            self.subscribe_to_commands()?;
            has_changed = true;
        }
        if self.link.refusals.deadline().is_some_and(|deadline| deadline <= now) {
            for kind in self.link.refusals.resume_due(now) {
                match kind {
                    MessageKind::Alert => self.link.outbox.retry_refused_alerts(),
                    MessageKind::Traffic => self.link.outbox.retry_refused_traffic(),
                    MessageKind::Status => self.link.status.want_now(),
                    MessageKind::Result | MessageKind::Batch => {}
                }
            }
            has_changed = true;
        }
        if has_changed {
            self.update_health();
        }
        Ok(())
    }

    /// A connection that is of no more use, though it is open.
    fn find_stalled(&self, now: Instant) -> Option<(Index, Failure)> {
        let timeout = self.link.config.ack_timeout_s.seconds();
        let holds_up_alert = |(sent, ahead): (Instant, usize)| {
            ahead > MAX_BYTES_AHEAD_OF_ALERT && sent + self.window.patience() <= now
        };
        self.pool.iter().find_map(|(index, connection)| {
            let failure = if connection.silent_since().is_some_and(|at| at + timeout <= now) {
                Failure::unanswered(timeout)
            } else if connection.oldest_alert().is_some_and(holds_up_alert) {
                let why = "the link has turned slow: connecting anew, so that an alert goes first";
                Failure::new(BrokerFailure::Unreachable, why)
            } else if connection.is_clogged() {
                let why =
                    "the broker leaves many messages unacknowledged: check its ACL and limits";
                Failure::new(BrokerFailure::Refused, why)
            } else {
                return None;
            };
            Some((index, failure))
        })
    }

    fn handle(&mut self, index: Index, event: Event) {
        let now = self.link.clock.now();
        match event {
            Event::Connected(limits) => {
                self.link.meter.attempt(true, now);
                self.pool.get(index).limits = limits;
            }
            Event::Numbered(packet) => self.pool.get(index).numbered(packet),
            Event::Answered(packet, refusal) => {
                self.link.meter.received(ACK_BYTES, now);
                self.answered(index, packet, refusal);
            }
            Event::Command(received) => {
                self.link.meter.received(PUBLISH_HEADER_BYTES + received.payload.len(), now);
                if self.link.config.commands && self.link.commands.try_send(received).is_err() {
                    self.link.part.update(|mqtt| mqtt.commands_dropped += 1);
                }
            }
            Event::SubscriptionRefused => {
                self.pause_commands(Cause::BrokerRefusesSubscription);
                self.update_health();
            }
            Event::Pinged => {
                self.link.meter.sent(PING_BYTES, now);
                self.link.meter.received(PING_BYTES, now);
            }
        }
    }

    fn queue(&mut self, answer: Answer) {
        if let Some(result) = answer.result {
            self.link.results.push_back(result);
        }
        if answer.wants_status {
            self.link.status.want_now();
        }
    }

    /// With no fault, the part stays as it was until the broker has accepted a message.
    fn update_health(&mut self) {
        let silence = self
            .is_silent
            .then_some(Cause::BrokerNotAcknowledging { seconds: SILENCE_TO_FAULT.as_secs() });
        let link = &mut *self.link;
        match silence.or_else(|| link.lasting_fault()) {
            Some(cause) => link.part.fail(cause),
            None if self.acknowledged => link.part.ok(),
            None => {}
        }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        for message in self.waiting.take().into_iter().chain(self.pool.drain()) {
            self.settle(message, SendOutcome::Unknown);
        }
        self.return_gathered();
    }
}
