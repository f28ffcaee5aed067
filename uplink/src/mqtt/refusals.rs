//! What the broker will not take: the fault that this is, and when to offer it again.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::backoff::Backoff;
use mobridge_model::health::Cause;
use tokio::time::Instant;

use super::message::{Message, MessageId, MessageKind};
use crate::outbox::SendOutcome;

const FIRST_PAUSE: Duration = Duration::from_secs(2);
/// How many connections, closed over the same topic with none of it accepted, amount to a refusal.
const MAX_HANG_UPS: u32 = 3;
const MAX_SUSPECT_TOPICS: usize = 64;
/// How soon after a refusal a hang-up counts as part of it. Mosquitto does both if its queue has no
/// limit.
const HANG_UP_WINDOW: Duration = Duration::from_secs(2);

/// How the broker showed that it does not take a message.
#[derive(Debug)]
pub(super) enum Reason {
    /// It said so, in these words.
    Denied(String),
    TooLarge {
        bytes: usize,
    },
    HungUp,
    Unanswered,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Denied(why) => f.write_str(why),
            Self::TooLarge { bytes } => {
                write!(f, "a message of {bytes} bytes is too large for it; raise its size limit")
            }
            Self::HungUp => {
                f.write_str("it closes the connection each time; check its ACL and size limit")
            }
            Self::Unanswered => {
                f.write_str("it does not acknowledge the message; check its ACL and limits")
            }
        }
    }
}

/// The refusal of one kind of message. Each kind is paused apart, so that it holds up no other.
#[derive(Debug)]
struct Refusal {
    topic: Arc<str>,
    /// The message, unless its whole topic is refused.
    message: Option<MessageId>,
    cause: Cause,
    backoff: Backoff,
    /// The end of the pause; after that, when the refusal lapses unless it is repeated.
    until: Instant,
    paused: bool,
}

/// A topic whose messages the broker has hung up over, or ignored.
#[derive(Debug)]
struct Suspect {
    topic: Arc<str>,
    hang_ups: u32,
    /// The last of its messages that was set aside.
    set_aside: Option<MessageId>,
}

#[derive(Debug, Default)]
pub(super) struct Refusals {
    by_kind: BTreeMap<MessageKind, Refusal>,
    /// The most recent last.
    suspects: VecDeque<Suspect>,
    /// The messages that were on the link when the broker hung up twice over the same topic.
    suspect_messages: usize,
    /// The smallest packet of each kind that has proved too large, until its pause ends.
    too_large: BTreeMap<MessageKind, usize>,
    /// The last refusal that the broker stated on this connection.
    latest: Option<(Instant, Cause)>,
    /// Whether the last connection may have ended over a refusal.
    closed_over_refusal: bool,
}

fn max_pause(kind: MessageKind) -> Duration {
    // Offering traffic again costs a message for each denied topic.
    Duration::from_secs(if kind == MessageKind::Alert { 30 } else { 600 })
}

impl Refusals {
    /// Records a refusal. Returns what the outbox is to do with the message.
    pub(super) fn refused(
        &mut self,
        message: &Message,
        reason: &Reason,
        cause: Cause,
        now: Instant,
    ) -> SendOutcome {
        let id = message.identity();
        let is_whole_topic = match reason {
            Reason::Denied(_) => {
                self.latest = Some((now, cause.clone()));
                true
            }
            Reason::TooLarge { .. } => false,
            // One message is set aside alone. A second, with none accepted between, stops the topic.
            Reason::HungUp | Reason::Unanswered => {
                self.suspect(&message.topic).set_aside.replace(id).is_some_and(|last| last != id)
            }
        };
        if !self.is_paused(message.kind) {
            let earlier = self.by_kind.get(&message.kind).map(|earlier| earlier.backoff);
            let mut backoff = earlier.unwrap_or(Backoff::new(FIRST_PAUSE, max_pause(message.kind)));
            let refusal = Refusal {
                topic: message.topic.clone(),
                message: (!is_whole_topic).then_some(id),
                cause,
                until: now + backoff.next_delay(),
                backoff,
                paused: true,
            };
            self.by_kind.insert(message.kind, refusal);
        }
        match message.kind {
            // What it carries is not refused, and goes singly.
            MessageKind::Batch => SendOutcome::Unknown,
            _ if is_whole_topic => SendOutcome::Refused,
            _ => SendOutcome::SetAside,
        }
    }

    /// Records that the broker took a message. Returns whether that ended a fault.
    pub(super) fn accepted(&mut self, message: &Message) -> bool {
        self.suspects.retain(|suspect| suspect.topic != message.topic);
        let is_over = |refusal: &Refusal| {
            !refusal.paused
                && refusal.topic == message.topic
                && refusal.message.is_none_or(|id| id == message.identity())
        };
        self.by_kind.get(&message.kind).is_some_and(is_over)
            && self.by_kind.remove(&message.kind).is_some()
    }

    pub(super) fn found_too_large(&mut self, kind: MessageKind, bytes: usize) {
        self.too_large.insert(kind, bytes);
    }

    pub(super) fn is_too_large(&self, kind: MessageKind, bytes: usize) -> bool {
        self.too_large.get(&kind).is_some_and(|smallest| bytes >= *smallest)
    }

    /// The broker closed the connection with `message` next to be answered, the first of `on_link`.
    /// That is the only way that some have to refuse. Returns whether to take it so, which is at
    /// once if it `is_found` among suspects that went one at a time.
    pub(super) fn hung_up_on(&mut self, message: &Message, on_link: usize, is_found: bool) -> bool {
        let suspect = self.suspect(&message.topic);
        suspect.hang_ups = if is_found { MAX_HANG_UPS } else { suspect.hang_ups.saturating_add(1) };
        let hang_ups = suspect.hang_ups;
        // A broker may hang up over one message before it has answered those ahead of it.
        if hang_ups == MAX_HANG_UPS - 1 {
            // With the `status` that goes first on each connection.
            self.suspect_messages = on_link + 1;
        }
        self.keep_pauses();
        hang_ups >= MAX_HANG_UPS
    }

    /// How many messages a new connection is to send one at a time.
    pub(super) fn take_suspects(&mut self) -> usize {
        std::mem::take(&mut self.suspect_messages)
    }

    /// The refusal over which the broker has just closed the connection, if there was one.
    pub(super) fn take_hang_up_cause(&mut self, now: Instant) -> Option<Cause> {
        let (_, cause) = self.latest.take().filter(|(at, _)| now - *at < HANG_UP_WINDOW)?;
        self.keep_pauses();
        Some(cause)
    }

    /// Keeps the pauses through the next connecting, or the refusal would end every connection.
    pub(super) fn keep_pauses(&mut self) {
        self.closed_over_refusal = true;
    }

    /// Ends the pauses, since a broker that has been restarted may have new rules. Those that are
    /// kept last long enough for other messages to go first, however long connecting took.
    pub(super) fn reconnected(&mut self, now: Instant) {
        self.latest = None;
        let keeps_pauses = std::mem::take(&mut self.closed_over_refusal);
        for refusal in self.by_kind.values_mut().filter(|refusal| refusal.paused) {
            refusal.until = if keeps_pauses { refusal.until.max(now + FIRST_PAUSE) } else { now };
        }
    }

    pub(super) fn is_paused(&self, kind: MessageKind) -> bool {
        self.by_kind.get(&kind).is_some_and(|refusal| refusal.paused)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.by_kind.values().map(|refusal| refusal.until).min()
    }

    /// The kinds that are to be offered again now.
    pub(super) fn resume_due(&mut self, now: Instant) -> Vec<MessageKind> {
        self.by_kind.retain(|_, refusal| refusal.paused || refusal.until > now);
        let mut resumed = Vec::new();
        for (kind, refusal) in &mut self.by_kind {
            if refusal.until <= now {
                refusal.paused = false;
                refusal.until = now + max_pause(*kind);
                self.too_large.remove(kind);
                resumed.push(*kind);
            }
        }
        resumed
    }

    /// The refusal of the most important kind.
    pub(super) fn fault(&self) -> Option<&Cause> {
        self.by_kind.values().next().map(|refusal| &refusal.cause)
    }

    fn suspect(&mut self, topic: &Arc<str>) -> &mut Suspect {
        let index = self.suspects.iter().position(|suspect| suspect.topic == *topic);
        let known = index.and_then(|index| self.suspects.remove(index));
        if self.suspects.len() == MAX_SUSPECT_TOPICS {
            self.suspects.pop_front();
        }
        let last = self.suspects.len();
        let new = || Suspect { topic: topic.clone(), hang_ups: 0, set_aside: None };
        self.suspects.push_back(known.unwrap_or_else(new));
        &mut self.suspects[last]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cause() -> Cause {
        Cause::Other { message: "refused".into() }
    }

    fn denied() -> Reason {
        Reason::Denied("not authorized".into())
    }

    fn message(kind: MessageKind, topic: &str, payload: &str) -> Message {
        let (topic, payload) = (topic.into(), payload.into());
        Message { kind, topic, payload, retain: false, tickets: Vec::new(), result: None }
    }

    fn alert(topic: &str) -> Message {
        message(MessageKind::Alert, topic, "{}")
    }

    #[test]
    fn a_refusal_pauses_ever_longer_and_is_a_fault_until_its_topic_is_accepted() {
        let mut refusals = Refusals::default();
        let mut now = Instant::now();
        for seconds in [2, 4, 8, 16, 30, 30] {
            refusals.refused(&alert("incident/1"), &denied(), cause(), now);
            assert_eq!(refusals.resume_due(now), []);
            now += Duration::from_secs(seconds);
            assert_eq!(refusals.deadline(), Some(now));
            assert_eq!(refusals.resume_due(now), [MessageKind::Alert]);
        }
        assert!(!refusals.accepted(&alert("incident/2")));
        assert_eq!(refusals.fault(), Some(&cause()));
        assert!(refusals.accepted(&alert("incident/1")));
        assert_eq!(refusals.fault(), None);
    }

    #[test]
    fn the_fault_lapses_when_the_refused_message_is_gone() {
        let mut refusals = Refusals::default();
        let report = message(MessageKind::Traffic, "ais/1", "{}");
        refusals.refused(&report, &denied(), cause(), Instant::now());
        while let Some(deadline) = refusals.deadline() {
            refusals.resume_due(deadline);
        }
        assert_eq!(refusals.fault(), None);
    }

    #[test]
    fn a_new_connection_ends_the_pause_unless_the_refusal_ended_the_last() {
        let mut refusals = Refusals::default();
        let now = Instant::now();
        refusals.refused(&alert("incident/1"), &denied(), cause(), now);
        assert_eq!(refusals.take_hang_up_cause(now), Some(cause()));
        let now = now + Duration::from_secs(30);
        refusals.reconnected(now);
        assert_eq!(refusals.resume_due(now), []);
        assert_eq!(refusals.take_hang_up_cause(now), None);
        refusals.reconnected(now);
        assert_eq!(refusals.resume_due(now), [MessageKind::Alert]);
    }

    #[test]
    fn only_repeated_hang_ups_over_a_topic_that_never_gets_through_are_a_refusal() {
        let mut refusals = Refusals::default();
        let mut verdicts = Vec::new();
        for topic in ["a", "a", "b", "b", "a", "b"] {
            verdicts.push(refusals.hung_up_on(&alert(topic), 1, false));
            refusals.accepted(&alert("b"));
        }
        assert_eq!(verdicts, [false, false, false, false, true, false]);
    }

    #[test]
    fn an_ignored_message_stops_its_topic_only_if_the_next_is_ignored_too() {
        let mut refusals = Refusals::default();
        let outcomes = ["1", "1", "2"].map(|payload| {
            let report = message(MessageKind::Traffic, "ais", payload);
            refusals.refused(&report, &Reason::Unanswered, cause(), Instant::now())
        });
        assert_eq!(outcomes, [SendOutcome::SetAside, SendOutcome::SetAside, SendOutcome::Refused]);
    }
}
