//! What the broker will not take: the fault that this is, and when to offer it again.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::backoff::Backoff;
use mobridge_model::health::Cause;
use tokio::time::Instant;

const FIRST_REST: Duration = Duration::from_secs(2);
/// So many connections in a row, closed over the same topic, amount to a refusal.
const MOST_HANG_UPS: u32 = 3;
/// A hang-up so soon after a refusal is part of it. Mosquitto does both if its queue has no limit.
const AFTERMATH: Duration = Duration::from_secs(2);

/// These rest apart, so that a denied topic of one kind holds up no other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Alert,
    Status,
    Result,
    Traffic,
}

impl Kind {
    fn longest_rest(self) -> Duration {
        // Offering traffic again costs a message for each denied topic.
        Duration::from_secs(if self == Self::Alert { 30 } else { 600 })
    }
}

#[derive(Debug)]
struct Refusal {
    topic: Arc<str>,
    cause: Cause,
    backoff: Backoff,
    /// The end of the rest; after that, when the refusal lapses unless it is repeated.
    until: Instant,
    resting: bool,
}

#[derive(Debug, Default)]
pub struct Refusals {
    by_kind: BTreeMap<Kind, Refusal>,
    hang_ups: Option<(Arc<str>, u32)>,
    /// The last refusal on this connection.
    latest: Option<(Instant, Cause)>,
    /// Whether the last connection ended over a refusal.
    provoked: bool,
}

impl Refusals {
    pub fn refused(&mut self, kind: Kind, topic: Arc<str>, cause: Cause, now: Instant) {
        self.latest = Some((now, cause.clone()));
        let mut backoff = match self.by_kind.get(&kind) {
            Some(earlier) if earlier.resting => return,
            Some(earlier) => earlier.backoff,
            None => Backoff::new(FIRST_REST, kind.longest_rest()),
        };
        let until = now + backoff.next_delay();
        self.by_kind.insert(kind, Refusal { topic, cause, backoff, until, resting: true });
    }

    /// Returns whether that ended a fault.
    pub fn accepted(&mut self, kind: Kind, topic: &Arc<str>) -> bool {
        self.hang_ups.take_if(|(suspect, _)| suspect == topic);
        let is_over = |refusal: &Refusal| !refusal.resting && refusal.topic == *topic;
        self.by_kind.get(&kind).is_some_and(is_over) && self.by_kind.remove(&kind).is_some()
    }

    /// The broker closed the connection with `topic` next to be answered, which is the only way
    /// that some have to refuse. Returns whether to take it so.
    pub fn hung_up_on(&mut self, topic: &Arc<str>) -> bool {
        let earlier = self.hang_ups.take().filter(|(suspect, _)| suspect == topic);
        let count = earlier.map_or(1, |(_, count)| count.saturating_add(1));
        self.hang_ups = Some((topic.clone(), count));
        count >= MOST_HANG_UPS
    }

    /// The refusal over which the broker has just closed the connection, if there was one.
    pub fn behind_hang_up(&mut self, now: Instant) -> Option<Cause> {
        let (_, cause) = self.latest.take().filter(|(at, _)| now - *at < AFTERMATH)?;
        self.provoked = true;
        Some(cause)
    }

    /// A broker that has been restarted may have new rules. But what ended the last connection
    /// must rest, or it would end every one.
    pub fn reconnected(&mut self, now: Instant) {
        self.latest = None;
        if !std::mem::take(&mut self.provoked) && self.hang_ups.is_none() {
            let resting = self.by_kind.values_mut().filter(|refusal| refusal.resting);
            resting.for_each(|refusal| refusal.until = now);
        }
    }

    pub fn is_resting(&self, kind: Kind) -> bool {
        self.by_kind.get(&kind).is_some_and(|refusal| refusal.resting)
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.by_kind.values().map(|refusal| refusal.until).min()
    }

    /// The kinds that are to be offered again now.
    pub fn wake(&mut self, now: Instant) -> Vec<Kind> {
        self.by_kind.retain(|_, refusal| refusal.resting || refusal.until > now);
        let rested = self.by_kind.iter_mut().filter(|(_, refusal)| refusal.until <= now);
        rested
            .map(|(kind, refusal)| {
                (refusal.resting, refusal.until) = (false, now + kind.longest_rest());
                *kind
            })
            .collect()
    }

    /// The gravest.
    pub fn fault(&self) -> Option<&Cause> {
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
    fn a_refusal_rests_ever_longer_and_is_a_fault_until_its_topic_is_accepted() {
        let (mut refusals, mut now) = (Refusals::default(), Instant::now());
        let topic: Arc<str> = "incident/1".into();
        for seconds in [2, 4, 8, 16, 30, 30] {
            refusals.refused(Kind::Alert, topic.clone(), cause("denied"), now);
            assert_eq!(refusals.wake(now), []);
            now += Duration::from_secs(seconds);
            assert_eq!(refusals.deadline(), Some(now));
            assert_eq!(refusals.wake(now), [Kind::Alert]);
        }
        assert!(!refusals.accepted(Kind::Alert, &"incident/2".into()));
        assert_eq!(refusals.fault(), Some(&cause("denied")));
        assert!(refusals.accepted(Kind::Alert, &topic));
        assert_eq!(refusals.fault(), None);
    }

    #[test]
    fn the_fault_lapses_when_the_refused_message_is_gone() {
        let (mut refusals, now) = (Refusals::default(), Instant::now());
        refusals.refused(Kind::Traffic, "ais/1".into(), cause("denied"), now);
        while let Some(deadline) = refusals.deadline() {
            refusals.wake(deadline);
        }
        assert_eq!(refusals.fault(), None);
    }

    #[test]
    fn a_new_connection_ends_the_rest_unless_the_refusal_ended_the_last() {
        let (mut refusals, now) = (Refusals::default(), Instant::now());
        refusals.refused(Kind::Alert, "incident/1".into(), cause("denied"), now);
        assert_eq!(refusals.behind_hang_up(now), Some(cause("denied")));
        refusals.reconnected(now);
        assert_eq!(refusals.wake(now), []);
        assert_eq!(refusals.behind_hang_up(now), None);
        refusals.reconnected(now);
        assert_eq!(refusals.wake(now), [Kind::Alert]);
    }

    #[test]
    fn only_repeated_hang_ups_over_one_topic_are_a_refusal() {
        let mut refusals = Refusals::default();
        let verdicts =
            ["a", "a", "b", "a", "a", "a"].map(|topic| refusals.hung_up_on(&topic.into()));
        assert_eq!(verdicts, [false, false, false, false, false, true]);
    }
}
