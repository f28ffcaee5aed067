//! A session's connections.
//!
//! A broker's receive maximum caps each connection at so many messages in a round trip: for
//! Mosquitto's 20, that is 33 a second by satellite. So a backlog on a fast link with a long round
//! trip gets extra connections. They carry only traffic, and all are closed at any trouble on one.

use std::future::poll_fn;
use std::task::Poll;
use std::time::Duration;

use mobridge_model::backoff::Backoff;
use tokio::time::Instant;

use super::client::{Event, MAX_IN_FLIGHT};
use super::connection::{Connection, InFlight};
use super::failure::Failure;
use super::message::{Message, MessageKind};

/// How much of the main connection's in-flight limit is kept for alerts.
pub(super) const ALERT_SLOTS: usize = 2;
/// The fewest messages a second for which one connection is enough.
const AMPLE_RATE: u32 = 120;
/// How long an extra connection stays open with nothing to carry.
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);
/// How far apart the last answers on two connections may be when their link fails.
const ANSWER_SPREAD: Duration = Duration::from_secs(2);
const FIRST_PAUSE: Duration = Duration::from_secs(30 * 60);
const MAX_PAUSE: Duration = Duration::from_secs(6 * 3600);

/// A connection's place in the pool. It holds until one is removed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Index(usize);

impl Index {
    pub(super) const MAIN: Self = Self(0);
}

/// When extra connections may be opened. It outlasts a session.
#[derive(Debug)]
pub(super) struct ExtraPause {
    backoff: Backoff,
    until: Option<Instant>,
}

impl Default for ExtraPause {
    fn default() -> Self {
        Self { backoff: Backoff::new(FIRST_PAUSE, MAX_PAUSE), until: None }
    }
}

impl ExtraPause {
    pub(super) fn is_over(&self, now: Instant) -> bool {
        self.until.is_none_or(|until| until <= now)
    }

    pub(super) fn failed(&mut self, now: Instant) {
        if self.is_over(now) {
            self.until = Some(now + self.backoff.next_delay());
        }
    }

    /// The main connection ended as they were opened: the broker may allow a login only one.
    pub(super) fn displaced_main(&mut self, now: Instant) {
        self.until = Some(now + MAX_PAUSE);
    }

    pub(super) fn served(&mut self) {
        self.backoff.reset();
    }
}

pub(super) struct Pool {
    /// The main connection first.
    connections: Vec<Connection>,
}

impl Pool {
    pub(super) fn new(main: Connection) -> Self {
        Self { connections: vec![main] }
    }

    pub(super) fn main(&self) -> &Connection {
        &self.connections[0]
    }

    pub(super) fn get(&mut self, index: Index) -> &mut Connection {
        &mut self.connections[index.0]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Index, &Connection)> {
        self.connections.iter().enumerate().map(|(index, connection)| (Index(index), connection))
    }

    pub(super) fn on_link(&self) -> impl Iterator<Item = &InFlight> {
        self.connections.iter().flat_map(Connection::on_link)
    }

    /// The next event of any connection. Safe to cancel.
    pub(super) async fn next(&mut self) -> (Index, Result<Event, Failure>) {
        poll_fn(|context| {
            for (index, connection) in self.connections.iter_mut().enumerate() {
                if let Poll::Ready(result) = connection.client.poll_next(context) {
                    return Poll::Ready((Index(index), result));
                }
            }
            Poll::Pending
        })
        .await
    }

    /// Whether the main connection has a slot for what is no alert.
    pub(super) fn main_has_room(&self) -> bool {
        let main = self.main();
        main.free_slots() > ALERT_SLOTS.min(main.limits.in_flight.saturating_sub(1))
    }

    /// A connection with room for traffic. A topic keeps to one at a time, and so stays in order.
    pub(super) fn choose_for(&self, message: &Message) -> Option<Index> {
        let has_room = |(index, connection): &(Index, &Connection)| match *index {
            Index::MAIN => self.main_has_room(),
            _ => connection.free_slots() > 0,
        };
        let has_topic = |(_, connection): &(Index, &Connection)| {
            connection.on_link().any(|flight| flight.message.topic == message.topic)
        };
        let chosen = match self.iter().find(has_topic) {
            Some(same) if message.kind == MessageKind::Traffic => Some(same).filter(has_room),
            _ => self.iter().filter(has_room).max_by_key(|(_, it)| it.free_slots()),
        };
        chosen.map(|(index, _)| index)
    }

    /// How many extra connections to open now, out of `most` connections in all.
    pub(super) fn extras_wanted(&self, round_trip: Duration, most: usize) -> usize {
        let each = self.main().limits.in_flight.max(1);
        let is_ample = round_trip * AMPLE_RATE <= Duration::from_secs(each as u64);
        if is_ample || self.connections.len() > 1 {
            return 0;
        }
        (usize::from(MAX_IN_FLIGHT) / each).min(most).saturating_sub(1)
    }

    pub(super) fn add(&mut self, extra: Connection) {
        self.connections.push(extra);
    }

    /// Closes the extra connections, and returns their messages, each one's newest first.
    pub(super) fn close_extras(&mut self) -> Vec<Message> {
        self.connections.drain(1..).flat_map(|mut extra| extra.drain()).collect()
    }

    /// Since when an extra connection has owed an answer, unless the main one is as silent: then the
    /// fault lies with the link.
    pub(super) fn extra_silent_since(&self) -> Option<Instant> {
        let since = self.connections[1..].iter().filter_map(Connection::silent_since).min()?;
        let main = self.main();
        (main.silent_since().is_none() || main.last_answer > since + ANSWER_SPREAD).then_some(since)
    }

    /// Closes the extra connections that have nothing to do. Returns whether there were any.
    pub(super) fn close_idle(&mut self, now: Instant) -> bool {
        let is_idle = |connection: &mut Connection| {
            connection.is_accepted()
                && connection.in_flight().next().is_none()
                && now - connection.last_answer > IDLE_TIMEOUT
        };
        self.connections.extract_if(1.., is_idle).count() > 0
    }

    pub(super) fn drain(&mut self) -> Vec<Message> {
        self.connections.iter_mut().flat_map(Connection::drain).collect()
    }
}
