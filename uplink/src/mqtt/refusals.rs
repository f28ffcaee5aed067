//! What the broker will not take: the fault that this is, and when to offer it again.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::backoff::Backoff;
use mobridge_model::health::Cause;
use tokio::time::Instant;

const FIRST_PAUSE: Duration = Duration::from_secs(2);
/// How many connections in a row, closed over the same topic, amount to a refusal.
const MAX_HANG_UPS: u32 = 3;
/// How soon after a refusal a hang-up counts as part of it. Mosquitto does both if its queue has no
/// limit.
const HANG_UP_WINDOW: Duration = Duration::from_secs(2);

/// The kinds of message, most important first. Each is paused apart, so that a denied topic of one
/// kind holds up no other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum MessageKind {
    Alert,
    Status,
    Result,
    Traffic,
}

impl MessageKind {
    fn max_pause(self) -> Duration {
        // Offering traffic again costs a message for each denied topic.
        Duration::from_secs(if self == Self::Alert { 30 } else { 600 })
    }
}

#[derive(Debug)]
struct Refusal {
    topic: Arc<str>,
    cause: Cause,
    backoff: Backoff,
    /// The end of the pause; after that, when the refusal lapses unless it is repeated.
    until: Instant,
    paused: bool,
}

#[derive(Debug, Default)]
pub(super) struct Refusals {
    by_kind: BTreeMap<MessageKind, Refusal>,
    hang_ups: Option<(Arc<str>, u32)>,
    /// The last refusal on this connection.
    latest: Option<(Instant, Cause)>,
    /// Whether the last connection ended over a refusal.
    closed_over_refusal: bool,
}

impl Refusals {
    pub(super) fn refused(
        &mut self,
        kind: MessageKind,
        topic: Arc<str>,
        cause: Cause,
        now: Instant,
    ) {
        self.latest = Some((now, cause.clone()));
        let mut backoff = match self.by_kind.get(&kind) {
            Some(earlier) if earlier.paused => return,
            Some(earlier) => earlier.backoff,
            None => Backoff::new(FIRST_PAUSE, kind.max_pause()),
        };
        let until = now + backoff.next_delay();
        self.by_kind.insert(kind, Refusal { topic, cause, backoff, until, paused: true });
    }

    /// Records that the broker took a message. Returns whether that ended a fault.
    pub(super) fn accepted(&mut self, kind: MessageKind, topic: &Arc<str>) -> bool {
        self.hang_ups.take_if(|(suspect, _)| suspect == topic);
        let is_over = |refusal: &Refusal| !refusal.paused && refusal.topic == *topic;
        self.by_kind.get(&kind).is_some_and(is_over) && self.by_kind.remove(&kind).is_some()
    }

    /// The broker closed the connection with `topic` next to be answered, which is the only way
    /// that some have to refuse. Returns whether to take it so.
    pub(super) fn hung_up_on(&mut self, topic: &Arc<str>) -> bool {
        let earlier = self.hang_ups.take().filter(|(suspect, _)| suspect == topic);
        let count = earlier.map_or(1, |(_, count)| count.saturating_add(1));
        self.hang_ups = Some((topic.clone(), count));
        count >= MAX_HANG_UPS
    }

    /// The refusal over which the broker has just closed the connection, if there was one.
    pub(super) fn take_hang_up_cause(&mut self, now: Instant) -> Option<Cause> {
        let (_, cause) = self.latest.take().filter(|(at, _)| now - *at < HANG_UP_WINDOW)?;
        self.closed_over_refusal = true;
        Some(cause)
    }

    /// Ends the pauses, since a broker that has been restarted may have new rules. They stay if a
    /// refusal ended the last connection, or it would end every one.
    pub(super) fn reconnected(&mut self, now: Instant) {
        self.latest = None;
        if !self.closed_over_refusal && self.hang_ups.is_none() {
            let paused = self.by_kind.values_mut().filter(|refusal| refusal.paused);
            for refusal in paused {
                refusal.until = now;
            }
        }
        self.closed_over_refusal = false;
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
                refusal.until = now + kind.max_pause();
                resumed.push(*kind);
            }
        }
        resumed
    }

    /// The refusal of the most important kind.
    pub(super) fn fault(&self) -> Option<&Cause> {
        self.by_kind.values().next().map(|refusal| &refusal.cause)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cause(message: &str) -> Cause {
        Cause::Other { message: message.into() }
    }

    #[test]
    fn a_refusal_pauses_ever_longer_and_is_a_fault_until_its_topic_is_accepted() {
        let mut refusals = Refusals::default();
        let mut now = Instant::now();
        let topic: Arc<str> = "incident/1".into();
        for seconds in [2, 4, 8, 16, 30, 30] {
            refusals.refused(MessageKind::Alert, topic.clone(), cause("denied"), now);
            assert_eq!(refusals.resume_due(now), []);
            now += Duration::from_secs(seconds);
            assert_eq!(refusals.deadline(), Some(now));
            assert_eq!(refusals.resume_due(now), [MessageKind::Alert]);
        }
        assert!(!refusals.accepted(MessageKind::Alert, &"incident/2".into()));
        assert_eq!(refusals.fault(), Some(&cause("denied")));
        assert!(refusals.accepted(MessageKind::Alert, &topic));
        assert_eq!(refusals.fault(), None);
    }

    #[test]
    fn the_fault_lapses_when_the_refused_message_is_gone() {
        let mut refusals = Refusals::default();
        let now = Instant::now();
        refusals.refused(MessageKind::Traffic, "ais/1".into(), cause("denied"), now);
        while let Some(deadline) = refusals.deadline() {
            refusals.resume_due(deadline);
        }
        assert_eq!(refusals.fault(), None);
    }

    #[test]
    fn a_new_connection_ends_the_pause_unless_the_refusal_ended_the_last() {
        let mut refusals = Refusals::default();
        let now = Instant::now();
        refusals.refused(MessageKind::Alert, "incident/1".into(), cause("denied"), now);
        assert_eq!(refusals.take_hang_up_cause(now), Some(cause("denied")));
        refusals.reconnected(now);
        assert_eq!(refusals.resume_due(now), []);
        assert_eq!(refusals.take_hang_up_cause(now), None);
        refusals.reconnected(now);
        assert_eq!(refusals.resume_due(now), [MessageKind::Alert]);
    }

    #[test]
    fn only_repeated_hang_ups_over_one_topic_are_a_refusal() {
        let mut refusals = Refusals::default();
        let verdicts =
            ["a", "a", "b", "a", "a", "a"].map(|topic| refusals.hung_up_on(&topic.into()));
        assert_eq!(verdicts, [false, false, false, false, false, true]);
    }
}
