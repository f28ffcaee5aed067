//! One connection's work: choosing what goes next, and settling it by the broker's answer.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::health::{BrokerFailure, Cause};
use tokio::time::Instant;

use super::batch::{self, Batcher};
use super::cause::{Failure, Stage};
use super::client::{Client, Event, Limits, PacketId};
use super::commands::Answer;
use super::refusals::Kind;
use super::window::Window;
use super::{MOST_COMMANDS, Uplink, topics};
use crate::outbox::{Class, Outcome, Parcel, Publication, Ticket};

/// Of the broker's in-flight limit, so many are kept for alerts.
const ALERT_SLOTS: usize = 2;
/// A connection that lasts this long was no failed attempt, even if it had nothing to deliver.
const STABLE: Duration = Duration::from_secs(10);
const DEAF_FOR: Duration = Duration::from_secs(600);
/// A PUBLISH's fixed header, topic length, packet id and property length, at their usual size.
const PUBLISH_HEADER: usize = 8;
const ACK_BYTES: usize = 4;
const PING_BYTES: usize = 2;

/// A message on its way to the broker.
struct Flight {
    kind: Kind,
    topic: Arc<str>,
    tickets: Vec<Ticket>,
    /// A command's result, which is not in the outbox.
    result: Option<Publication>,
    packet: Option<PacketId>,
    bytes: usize,
    sent: Instant,
}

struct Outgoing {
    flight: Flight,
    payload: Vec<u8>,
    retain: bool,
}

impl Outgoing {
    fn new(kind: Kind, topic: Arc<str>, payload: Vec<u8>, tickets: Vec<Ticket>) -> Self {
        let sent = Instant::now();
        let flight = Flight { kind, topic, tickets, result: None, packet: None, bytes: 0, sent };
        Self { flight, payload, retain: false }
    }

    fn unstored(kind: Kind, message: &Publication) -> Self {
        Self::new(kind, message.topic.clone(), message.payload.as_bytes().into(), Vec::new())
    }

    fn stored(kind: Kind, parcel: Parcel) -> Self {
        let mut outgoing = Self::unstored(kind, &parcel.publication);
        outgoing.flight.tickets.push(parcel.ticket);
        Self { retain: parcel.retain, ..outgoing }
    }

    fn batch(parcels: Vec<Parcel>) -> Self {
        let payload = batch::pack(&parcels);
        let tickets = parcels.into_iter().map(|parcel| parcel.ticket).collect();
        Self::new(Kind::Traffic, topics::BATCH.into(), payload, tickets)
    }
}

/// When it is dropped, whatever is unanswered goes back to the outbox.
pub struct Session<'a> {
    link: &'a mut Uplink,
    client: Client,
    limits: Limits,
    window: Window,
    batcher: Option<Batcher>,
    in_flight: VecDeque<Flight>,
    /// When the oldest flight became the oldest. On a slow link, the others wait behind it.
    oldest_since: Instant,
    started: Instant,
    delivered: bool,
    /// Why commands cannot reach us, though they are on.
    deafness: Option<Cause>,
}

impl<'a> Session<'a> {
    pub fn new(link: &'a mut Uplink, client: Client, limits: Limits) -> Self {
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
            deafness: link.deaf_until.map(|_| Cause::BrokerOversizeCommand),
            link,
            client,
            limits,
        }
    }

    pub fn was_useful(&self) -> bool {
        self.delivered || self.started.elapsed() > STABLE
    }

    pub async fn deliver(&mut self) -> Failure {
        let Err(failure) = self.serve().await;
        if failure.stage == Stage::Oversize {
            self.link.deaf_until = Some(Instant::now() + DEAF_FOR);
        }
        if failure.stage == Stage::HungUp
            && let Some(cause) = self.link.refusals.behind_hang_up(Instant::now())
        {
            return Failure::new(BrokerFailure::Refused, cause.to_string());
        }
        if failure.stage == Stage::HungUp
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
        if self.link.deaf_until.is_none() {
            self.listen()?;
        }
        self.show_health();
        loop {
            let now = Instant::now();
            self.run_timers(now)?;
            self.fill(now)?;
            let deadline = self.deadline(now);
            let link = &mut *self.link;
            tokio::select! {
                event = self.client.next() => self.handle(event?),
                Some(answer) = link.answers.recv(), if link.results.len() < MOST_COMMANDS => {
                    self.queue(answer);
                }
                () = link.outbox.changed() => {}
                () = link.status.changed() => {}
                () = tokio::time::sleep_until(deadline) => {}
            }
        }
    }

    fn listen(&mut self) -> Result<(), Failure> {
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

    /// Whatever is due already and has not gone is waiting for an answer, which wakes us.
    fn deadline(&self, now: Instant) -> Instant {
        let timers = [
            self.ack_deadline(),
            self.link.refusals.deadline(),
            self.link.deaf_until,
            self.batcher.as_ref().map(|batcher| batcher.deadline(now)),
            Some(self.status_due()),
            Some(self.window.next_send()),
        ];
        timers.into_iter().flatten().filter(|at| *at > now).min().unwrap_or(now + STABLE)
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
        if self.link.deaf_until.take_if(|until| *until <= now).is_some() {
            self.deafness = None;
            self.listen()?;
            self.show_health();
        }
        if self.link.refusals.deadline().is_some_and(|deadline| deadline <= now) {
            for kind in self.link.refusals.wake(now) {
                match kind {
                    Kind::Alert => self.link.outbox.retry_refused_alerts(),
                    Kind::Traffic => self.link.outbox.retry_refused_traffic(),
                    Kind::Status => self.link.status.want_now(),
                    Kind::Result => {}
                }
            }
            self.show_health();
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
            return Some(Outgoing::stored(Kind::Alert, alert));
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
        if let Some(result) = results.pop_front_if(|_| !refusals.is_resting(Kind::Result)) {
            let mut outgoing = Outgoing::unstored(Kind::Result, &result);
            outgoing.flight.result = Some(result);
            return Some(outgoing);
        }
        // A resting status is taken and dropped, so that it is not due all the while.
        if status_is_due
            && let Some(status) = status.take()
            && !refusals.is_resting(Kind::Status)
        {
            return Some(Outgoing { retain: true, ..Outgoing::unstored(Kind::Status, &status) });
        }
        let batching = self.batcher.is_some();
        let goes_alone = |class| meter.allows(class) && !(batching && Batcher::carries(class));
        if let Some(parcel) = outbox.take_traffic(goes_alone) {
            return Some(Outgoing::stored(Kind::Traffic, parcel));
        }
        // A batch takes seconds on a slow link, so it follows another only if the whole of it fits.
        let fits = bytes == 0 || self.window.has_room(bytes + batch::USUAL_BYTES, now);
        let batcher =
            self.batcher.as_mut().filter(|_| fits && !refusals.is_resting(Kind::Traffic))?;
        batcher.take(outbox, |class| meter.allows(class), now).map(Outgoing::batch)
    }

    fn send(&mut self, Outgoing { mut flight, payload, retain }: Outgoing) -> Result<(), Failure> {
        let topic = self.link.topics.full(&flight.topic);
        flight.bytes = PUBLISH_HEADER + topic.len() + payload.len();
        // A long packet has one more byte of length.
        if flight.bytes >= self.limits.packet_bytes {
            self.refuse(flight, &format!("it takes only {} bytes", self.limits.packet_bytes));
            self.show_health();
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
                self.link.meter.received(PUBLISH_HEADER + received.payload.len(), now);
                if self.link.config.commands && self.link.commands.try_send(received).is_err() {
                    self.link.part.update(|mqtt| mqtt.commands_dropped += 1);
                }
            }
            Event::SubscriptionRefused => {
                self.deafness = Some(Cause::BrokerRefusesSubscription);
                self.link.deaf_until = Some(Instant::now() + DEAF_FOR);
                self.show_health();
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
            return self.show_health();
        }
        self.delivered |= !flight.tickets.is_empty();
        self.link.part.update(|mqtt| mqtt.delivered += flight.tickets.len() as u64);
        if self.link.refusals.accepted(flight.kind, &flight.topic) {
            self.show_health();
        }
        self.settle(flight, Outcome::Accepted);
    }

    /// Returns the cause in full.
    fn refuse(&mut self, flight: Flight, why: &str) -> Cause {
        let topic = self.link.topics.full(&flight.topic);
        let cause = Cause::BrokerRefusesTopic { topic, error: why.into() };
        self.link.part.update(|mqtt| mqtt.refused += 1);
        self.link.refusals.refused(
            flight.kind,
            flight.topic.clone(),
            cause.clone(),
            Instant::now(),
        );
        self.settle(flight, Outcome::Refused);
        cause
    }

    fn settle(&mut self, flight: Flight, outcome: Outcome) {
        flight.tickets.iter().for_each(|ticket| self.link.outbox.settle(ticket, outcome));
        if let Some(result) = flight.result.filter(|_| outcome != Outcome::Accepted) {
            self.link.results.push_front(result);
        }
    }

    fn queue(&mut self, answer: Answer) {
        self.link.results.extend(answer.result);
        if answer.wants_status {
            self.link.status.want_now();
        }
    }

    fn show_health(&self) {
        match self.link.refusals.fault().or(self.deafness.as_ref()) {
            Some(cause) => self.link.part.fail(cause.clone()),
            None => self.link.part.ok(),
        }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        while let Some(flight) = self.in_flight.pop_back() {
            self.settle(flight, Outcome::Unknown);
        }
        for parcel in self.batcher.iter_mut().flat_map(Batcher::abandon) {
            self.link.outbox.settle(&parcel.ticket, Outcome::Unknown);
        }
    }
}
