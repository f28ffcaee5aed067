//! One connection's work: choosing what goes next, and settling it by the broker's answer.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::health::{BrokerFailure, Cause};
use tokio::time::Instant;

use super::batch::{self, Batcher};
use super::client::{Client, Event, Limits, PacketId};
use super::commands::Answer;
use super::failure::{Failure, FailureKind};
use super::refusals::MessageKind;
use super::window::Window;
use super::{MAX_QUEUED_COMMANDS, Uplink, topics};
use crate::outbox::{Class, Lease, Publication, SendOutcome, Ticket};

/// How much of the broker's in-flight limit is kept for alerts.
const ALERT_SLOTS: usize = 2;
/// A connection that lasts this long was no failed attempt, even if it had nothing to deliver.
const MIN_STABLE_DURATION: Duration = Duration::from_secs(10);
/// How long to stay unsubscribed after an oversize command or a refused subscription.
const RESUBSCRIBE_DELAY: Duration = Duration::from_secs(600);
/// A PUBLISH's fixed header, topic length, packet id and property length, at their usual size.
const PUBLISH_HEADER_BYTES: usize = 8;
const ACK_BYTES: usize = 4;
const PING_BYTES: usize = 2;

/// A message on its way to the broker.
struct InFlight {
    kind: MessageKind,
    topic: Arc<str>,
    tickets: Vec<Ticket>,
    /// A command's result, which is not in the outbox.
    result: Option<Publication>,
    packet: Option<PacketId>,
    bytes: usize,
    sent: Instant,
}

struct Outgoing {
    flight: InFlight,
    payload: Vec<u8>,
    retain: bool,
}

impl Outgoing {
    fn new(kind: MessageKind, topic: Arc<str>, payload: Vec<u8>, tickets: Vec<Ticket>) -> Self {
        let sent = Instant::now();
        let flight = InFlight { kind, topic, tickets, result: None, packet: None, bytes: 0, sent };
        Self { flight, payload, retain: false }
    }

    fn unstored(kind: MessageKind, message: &Publication) -> Self {
        Self::new(kind, message.topic.clone(), message.payload.as_bytes().into(), Vec::new())
    }

    fn stored(kind: MessageKind, lease: Lease) -> Self {
        let mut outgoing = Self::unstored(kind, &lease.publication);
        outgoing.flight.tickets.push(lease.ticket);
        Self { retain: lease.retain, ..outgoing }
    }

    fn batch(leases: Vec<Lease>) -> Self {
        let payload = batch::pack(&leases);
        let tickets = leases.into_iter().map(|lease| lease.ticket).collect();
        Self::new(MessageKind::Traffic, topics::BATCH.into(), payload, tickets)
    }
}

/// One accepted connection. When it is dropped, whatever is unanswered goes back to the outbox.
pub(super) struct Session<'a> {
    link: &'a mut Uplink,
    client: Client,
    limits: Limits,
    window: Window,
    batcher: Option<Batcher>,
    in_flight: VecDeque<InFlight>,
    /// When the oldest message in flight became the oldest. On a slow link, the others wait behind
    /// it.
    oldest_since: Instant,
    started: Instant,
    delivered: bool,
    /// Why commands cannot reach us, though they are on.
    subscription_fault: Option<Cause>,
}

impl<'a> Session<'a> {
    pub(super) fn new(link: &'a mut Uplink, client: Client, limits: Limits) -> Self {
        let now = Instant::now();
        let batch_interval = link.config.batch_interval_s.seconds().div_f64(link.clock.speed());
        link.refusals.reconnected(now);
        link.status.want_now();
        Self {
            window: Window::new(link.config.max_messages_per_s.0, now),
            batcher: (!batch_interval.is_zero()).then(|| Batcher::every(batch_interval, now)),
            in_flight: VecDeque::new(),
            oldest_since: now,
            started: now,
            delivered: false,
            subscription_fault: link.unsubscribed_until.map(|_| Cause::BrokerOversizeCommand),
            link,
            client,
            limits,
        }
    }

    pub(super) fn was_useful(&self) -> bool {
        self.delivered || self.started.elapsed() > MIN_STABLE_DURATION
    }

    pub(super) async fn deliver(&mut self) -> Failure {
        let Err(failure) = self.serve().await;
        if failure.kind == FailureKind::Oversize {
            self.link.unsubscribed_until = Some(Instant::now() + RESUBSCRIBE_DELAY);
        }
        if failure.kind == FailureKind::HungUp
            && let Some(cause) = self.link.refusals.take_hang_up_cause(Instant::now())
        {
            return Failure::new(BrokerFailure::Refused, cause.to_string());
        }
        if failure.kind == FailureKind::HungUp
            && let Some(oldest) = self.in_flight.pop_front_if(|oldest| {
                oldest.packet.is_some() && self.link.refusals.hung_up_on(&oldest.topic)
            })
        {
            let why = "it closes the connection each time; check its ACL";
            return Failure::new(BrokerFailure::Refused, self.refuse(oldest, why).to_string());
        }
        failure
    }

    async fn serve(&mut self) -> Result<std::convert::Infallible, Failure> {
        if self.link.unsubscribed_until.is_none() {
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
                event = self.client.next() => self.handle(event?),
                Some(answer) = link.answers.recv(), if link.results.len() < MAX_QUEUED_COMMANDS => {
                    self.queue(answer);
                }
                () = link.outbox.changed() => {}
                () = link.status.changed() => {}
                () = tokio::time::sleep_until(deadline) => {}
            }
        }
    }

    fn subscribe_to_commands(&mut self) -> Result<(), Failure> {
        if self.link.config.commands {
            self.client.subscribe(self.link.topics.full(topics::COMMAND))?;
        }
        Ok(())
    }

    fn ack_deadline(&self) -> Option<Instant> {
        let timeout = self.link.config.ack_timeout_s.seconds();
        self.in_flight.front().map(|oldest| oldest.sent.max(self.oldest_since) + timeout)
    }

    fn status_due(&self) -> Instant {
        self.link.status.due(!self.link.meter.allows(Class::Safety))
    }

    /// When the next timer is due. Whatever is due already and has not gone is waiting for an
    /// answer, which wakes us.
    fn deadline(&self, now: Instant) -> Instant {
        let timers = [
            self.ack_deadline(),
            self.link.refusals.deadline(),
            self.link.unsubscribed_until,
            self.batcher.as_ref().map(|batcher| batcher.deadline(now)),
            Some(self.status_due()),
            Some(self.window.next_send()),
        ];
        timers
            .into_iter()
            .flatten()
            .filter(|at| *at > now)
            .min()
            .unwrap_or(now + MIN_STABLE_DURATION)
    }

    fn run_timers(&mut self, now: Instant) -> Result<(), Failure> {
        if self.ack_deadline().is_some_and(|deadline| deadline <= now) {
            let seconds = self.link.config.ack_timeout_s.0;
            return Err(Failure::new(
                BrokerFailure::Unreachable,
                format!(
                    "no acknowledgement from the broker for {seconds} s: the link is half-open or down"
                ),
            ));
        }
        if self.link.unsubscribed_until.take_if(|until| *until <= now).is_some() {
            self.subscription_fault = None;
            self.subscribe_to_commands()?;
            self.update_health();
        }
        if self.link.refusals.deadline().is_some_and(|deadline| deadline <= now) {
            for kind in self.link.refusals.resume_due(now) {
                match kind {
                    MessageKind::Alert => self.link.outbox.retry_refused_alerts(),
                    MessageKind::Traffic => self.link.outbox.retry_refused_traffic(),
                    MessageKind::Status => self.link.status.want_now(),
                    MessageKind::Result => {}
                }
            }
            self.update_health();
        }
        Ok(())
    }

    fn fill(&mut self, now: Instant) -> Result<(), Failure> {
        while self.window.next_send() <= now
            && self.in_flight.len() < self.limits.in_flight
            && let Some(outgoing) = self.choose(now)
        {
            self.window.sent(now);
            self.send(outgoing)?;
        }
        Ok(())
    }

    fn choose(&mut self, now: Instant) -> Option<Outgoing> {
        if let Some(alert) = self.link.outbox.take_alert() {
            return Some(Outgoing::stored(MessageKind::Alert, alert));
        }
        let slots = self.limits.in_flight.saturating_sub(ALERT_SLOTS).max(1);
        let bytes = self.in_flight.iter().map(|flight| flight.bytes).sum();
        if self.link.outbox.is_sending_alerts()
            || self.in_flight.len() >= slots
            || !self.window.has_room(bytes, now)
        {
            return None;
        }
        let status_is_due = self.status_due() <= now;
        let Uplink { outbox, meter, refusals, results, status, .. } = &mut *self.link;
        if let Some(result) = results.pop_front_if(|_| !refusals.is_paused(MessageKind::Result)) {
            let mut outgoing = Outgoing::unstored(MessageKind::Result, &result);
            outgoing.flight.result = Some(result);
            return Some(outgoing);
        }
        // A paused status is taken and dropped, so that it does not stay due.
        if status_is_due
            && let Some(status) = status.take()
            && !refusals.is_paused(MessageKind::Status)
        {
            return Some(Outgoing {
                retain: true,
                ..Outgoing::unstored(MessageKind::Status, &status)
            });
        }
        let batching = self.batcher.is_some();
        let goes_alone = |class| meter.allows(class) && !(batching && Batcher::carries(class));
        if let Some(lease) = outbox.take_traffic(goes_alone) {
            return Some(Outgoing::stored(MessageKind::Traffic, lease));
        }
        // A batch takes seconds on a slow link, so it follows another only if the whole of it fits.
        let fits = bytes == 0 || self.window.has_room(bytes + batch::TYPICAL_PACKED_BYTES, now);
        let batcher =
            self.batcher.as_mut().filter(|_| fits && !refusals.is_paused(MessageKind::Traffic))?;
        batcher.take(outbox, |class| meter.allows(class), now).map(Outgoing::batch)
    }

    fn send(&mut self, Outgoing { mut flight, payload, retain }: Outgoing) -> Result<(), Failure> {
        let topic = self.link.topics.full(&flight.topic);
        flight.bytes = PUBLISH_HEADER_BYTES + topic.len() + payload.len();
        // A long packet has one more byte of length.
        if flight.bytes >= self.limits.packet_bytes {
            self.refuse(flight, &format!("it takes only {} bytes", self.limits.packet_bytes));
            self.update_health();
            return Ok(());
        }
        self.link.meter.sent(flight.bytes, self.link.clock.now());
        self.in_flight.push_back(flight);
        self.client.publish(topic, payload, retain && self.limits.retain && self.link.config.retain)
    }

    fn handle(&mut self, event: Event) {
        let now = self.link.clock.now();
        match event {
            Event::Numbered(packet) => {
                if let Some(flight) = self.in_flight.iter_mut().find(|it| it.packet.is_none()) {
                    flight.packet = Some(packet);
                }
            }
            Event::Answered(packet, refusal) => {
                self.link.meter.received(ACK_BYTES, now);
                self.answered(packet, refusal);
            }
            Event::Command(received) => {
                self.link.meter.received(PUBLISH_HEADER_BYTES + received.payload.len(), now);
                if self.link.config.commands && self.link.commands.try_send(received).is_err() {
                    self.link.part.update(|mqtt| mqtt.commands_dropped += 1);
                }
            }
            Event::SubscriptionRefused => {
                self.subscription_fault = Some(Cause::BrokerRefusesSubscription);
                self.link.unsubscribed_until = Some(Instant::now() + RESUBSCRIBE_DELAY);
                self.update_health();
            }
            Event::Pinged => {
                self.link.meter.sent(PING_BYTES, now);
                self.link.meter.received(PING_BYTES, now);
            }
            Event::Connected(_) => {}
        }
    }

    fn answered(&mut self, packet: PacketId, refusal: Option<String>) {
        let now = Instant::now();
        let index = self.in_flight.iter().position(|flight| flight.packet == Some(packet));
        let Some(flight) = index.and_then(|index| self.in_flight.remove(index)) else { return };
        if index == Some(0) {
            self.oldest_since = now;
        }
        self.window.acknowledged(flight.bytes, flight.sent, now);
        if let Some(why) = refusal {
            self.refuse(flight, &why);
            self.update_health();
            return;
        }
        self.delivered |= !flight.tickets.is_empty();
        self.link.part.update(|mqtt| mqtt.delivered += flight.tickets.len() as u64);
        if self.link.refusals.accepted(flight.kind, &flight.topic) {
            self.update_health();
        }
        self.settle(flight, SendOutcome::Accepted);
    }

    /// Records that the broker refuses a message. Returns the cause in full.
    fn refuse(&mut self, flight: InFlight, why: &str) -> Cause {
        let topic = self.link.topics.full(&flight.topic);
        let cause = Cause::BrokerRefusesTopic { topic, error: why.into() };
        self.link.part.update(|mqtt| mqtt.refused += 1);
        self.link.refusals.refused(
            flight.kind,
            flight.topic.clone(),
            cause.clone(),
            Instant::now(),
        );
        self.settle(flight, SendOutcome::Refused);
        cause
    }

    fn settle(&mut self, flight: InFlight, outcome: SendOutcome) {
        for ticket in &flight.tickets {
            self.link.outbox.settle(ticket, outcome);
        }
        if let Some(result) = flight.result.filter(|_| outcome != SendOutcome::Accepted) {
            self.link.results.push_front(result);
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

    fn update_health(&self) {
        match self.link.refusals.fault().or(self.subscription_fault.as_ref()) {
            Some(cause) => self.link.part.fail(cause.clone()),
            None => self.link.part.ok(),
        }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        while let Some(flight) = self.in_flight.pop_back() {
            self.settle(flight, SendOutcome::Unknown);
        }
        if let Some(batcher) = &mut self.batcher {
            for lease in batcher.take_gathered() {
                self.link.outbox.settle(&lease.ticket, SendOutcome::Unknown);
            }
        }
    }
}
