//! One connection, and the messages on it that the broker has not answered.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

use super::client::{Client, Limits, PacketId};
use super::failure::Failure;
use super::message::{Message, MessageKind};

#[derive(Debug)]
pub(super) struct InFlight {
    pub message: Message,
    /// The size of its packet.
    pub bytes: usize,
    pub sent: Instant,
    packet: Option<PacketId>,
    /// When the broker first answered a later message. From then on this one is not on the link.
    overtaken: Option<Instant>,
}

pub(super) struct Connection {
    pub client: Client,
    /// Until the broker has accepted the connection, these allow nothing.
    pub limits: Limits,
    /// Oldest first.
    in_flight: VecDeque<InFlight>,
    /// Messages that were given up. Each still counts against the broker's receive maximum.
    abandoned: Vec<PacketId>,
    /// When the broker last answered a message, or else when the connection was opened.
    pub last_answer: Instant,
}

impl Connection {
    pub(super) fn new(client: Client, limits: Limits, now: Instant) -> Self {
        Self { client, limits, in_flight: VecDeque::new(), abandoned: Vec::new(), last_answer: now }
    }

    pub(super) fn is_accepted(&self) -> bool {
        self.limits.in_flight > 0
    }

    pub(super) fn in_flight(&self) -> impl Iterator<Item = &InFlight> {
        self.in_flight.iter()
    }

    /// The messages that may still be on the link, oldest first.
    pub(super) fn on_link(&self) -> impl Iterator<Item = &InFlight> {
        self.in_flight.iter().filter(|flight| flight.overtaken.is_none())
    }

    pub(super) fn free_slots(&self) -> usize {
        self.limits.in_flight.saturating_sub(self.in_flight.len() + self.abandoned.len())
    }

    /// Whether so many slots are lost that it is better to connect anew.
    pub(super) fn is_clogged(&self) -> bool {
        2 * self.abandoned.len() >= self.limits.in_flight.max(1)
    }

    /// Since when the broker has owed an answer and given none.
    pub(super) fn silent_since(&self) -> Option<Instant> {
        self.on_link().next().map(|oldest| oldest.sent.max(self.last_answer))
    }

    /// The oldest alert on the link: when it was sent, and the bytes of other kinds ahead of it.
    pub(super) fn oldest_alert(&self) -> Option<(Instant, usize)> {
        let is_alert = |flight: &&InFlight| flight.message.kind == MessageKind::Alert;
        let ahead = self.on_link().take_while(|it| !is_alert(it)).map(|it| it.bytes).sum();
        Some((self.on_link().find(is_alert)?.sent, ahead))
    }

    pub(super) fn publish(
        &mut self,
        message: Message,
        topic: String,
        bytes: usize,
        now: Instant,
    ) -> Result<(), Failure> {
        let payload = message.payload.clone();
        let retain = message.retain && self.limits.retain;
        self.in_flight.push_back(InFlight {
            message,
            bytes,
            sent: now,
            packet: None,
            overtaken: None,
        });
        self.client.publish(topic, payload, retain)
    }

    pub(super) fn numbered(&mut self, packet: PacketId) {
        if let Some(flight) = self.in_flight.iter_mut().find(|flight| flight.packet.is_none()) {
            flight.packet = Some(packet);
        }
    }

    /// Returns the message that an answer is for, unless it had been given up.
    pub(super) fn answered(&mut self, packet: PacketId, now: Instant) -> Option<InFlight> {
        self.last_answer = now;
        self.abandoned.retain(|abandoned| *abandoned != packet);
        let index = self.in_flight.iter().position(|flight| flight.packet == Some(packet))?;
        for earlier in self.in_flight.range_mut(..index) {
            earlier.overtaken.get_or_insert(now);
        }
        self.in_flight.remove(index)
    }

    /// When the oldest message is to be given up, if it has been overtaken.
    pub(super) fn abandon_at(&self, patience: Duration) -> Option<Instant> {
        Some(self.in_flight.front()?.overtaken? + patience)
    }

    /// Gives up the oldest message.
    pub(super) fn abandon(&mut self) -> Option<InFlight> {
        let flight = self.in_flight.pop_front()?;
        self.abandoned.extend(flight.packet);
        Some(flight)
    }

    /// Takes out the message that the broker was to answer next.
    pub(super) fn take_next_due_if(
        &mut self,
        wanted: impl FnOnce(&Message) -> bool,
    ) -> Option<InFlight> {
        let index = self.in_flight.iter().position(|flight| flight.overtaken.is_none())?;
        let flight = &self.in_flight[index];
        if flight.packet.is_some() && wanted(&flight.message) {
            self.in_flight.remove(index)
        } else {
            None
        }
    }

    pub(super) fn take_largest(&mut self) -> Option<InFlight> {
        let sizes = self.in_flight.iter().map(|flight| flight.bytes).enumerate();
        let (index, _) = sizes.max_by_key(|(_, bytes)| *bytes)?;
        self.in_flight.remove(index)
    }

    /// Takes out every message, newest first.
    pub(super) fn drain(&mut self) -> impl Iterator<Item = Message> + use<> {
        std::mem::take(&mut self.in_flight).into_iter().rev().map(|flight| flight.message)
    }
}
