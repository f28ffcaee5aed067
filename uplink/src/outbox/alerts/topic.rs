//! One topic's alerts. They go in order, one at a time, so that the broker ends up retaining the
//! newest event.

use std::collections::VecDeque;
use std::sync::Arc;

/// How many of a topic's first alerts keep their payload in memory. Its last does too.
const PAYLOADS_IN_MEMORY: usize = 32;
/// The queue length above which a copy of the newest event is sent ahead.
const SEND_AHEAD_THRESHOLD: usize = 16;

#[derive(Debug)]
pub(super) struct Alert {
    pub id: u64,
    /// Its key on the disk, from the first attempt to write it.
    pub number: Option<u64>,
    pub saved: bool,
    /// The event's `seq`.
    pub seq: u64,
    /// `None` while it is only on the disk.
    pub payload: Option<Arc<str>>,
}

/// A topic's place in the order of sending, lowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    /// False only for news of own crew.
    pub can_wait: bool,
    last_turn: u64,
    first_alert: u64,
}

#[derive(Debug, Default)]
pub(super) struct TopicQueue {
    /// Oldest first.
    pub alerts: VecDeque<Alert>,
    pub own_crew: bool,
    pub in_flight: bool,
    pub refused: bool,
    /// Whether only its first alert is refused, so that the newest may go ahead.
    pub first_is_set_aside: bool,
    /// Whether it is in the list of topics with something to write.
    pub is_listed_unsaved: bool,
    /// The turn in which it last sent; zero if it never has.
    pub last_turn: u64,
    /// The alert of which a copy went ahead. Older ones must not be retained over it.
    pub sent_ahead: Option<u64>,
    /// Whether the last to go was such a copy: the history gets every other turn at least.
    pub last_was_copy: bool,
}

impl TopicQueue {
    /// `None` if it is empty. Once own crew's newest event has gone ahead, the history behind it
    /// takes turns with strangers.
    pub(super) fn rank(&self) -> Option<Rank> {
        let has_news = self.sent_ahead != Some(self.alerts.back()?.id);
        Some(Rank {
            can_wait: !(self.own_crew && has_news),
            last_turn: self.last_turn,
            first_alert: self.alerts.front()?.id,
        })
    }

    /// The next alert to go, and whether it is a copy sent ahead.
    pub(super) fn next(&self) -> Option<(&Alert, bool)> {
        let (first, last) = (self.alerts.front()?, self.alerts.back()?);
        let first_is_on_disk = first.payload.is_none();
        let is_slow = first_is_on_disk || (self.is_long() && !self.last_was_copy);
        let has_news = self.sent_ahead != Some(last.id) && last.payload.is_some();
        if self.in_flight {
            None
        } else if self.refused {
            (self.first_is_set_aside && has_news && last.id != first.id).then_some((last, true))
        } else if is_slow && has_news {
            Some((last, true))
        } else {
            (!first_is_on_disk).then_some((first, false))
        }
    }

    /// Whether an alert whose turn is near is only on the disk.
    pub(super) fn needs_disk(&self) -> bool {
        let mut near = self.alerts.iter().take(2).chain(self.alerts.back());
        !self.refused && near.any(|alert| alert.payload.is_none())
    }

    /// The alerts to read from the disk.
    pub(super) fn wanted(&mut self) -> impl Iterator<Item = &mut Alert> {
        let mut alerts = self.alerts.iter_mut();
        let last = alerts.next_back();
        alerts.take(PAYLOADS_IN_MEMORY).chain(last).filter(|alert| alert.payload.is_none())
    }

    /// Frees the payloads of saved alerts in the middle of the queue.
    pub(super) fn free_middle(&mut self) {
        let middle = self.alerts.iter_mut().skip(PAYLOADS_IN_MEMORY).rev().skip(1);
        for alert in middle.take_while(|alert| alert.payload.is_some()).filter(|a| a.saved) {
            alert.payload = None;
        }
    }

    /// Frees the payloads of all saved alerts, unless they are own crew's.
    pub(super) fn free_all(&mut self) {
        for alert in self.alerts.iter_mut().filter(|alert| alert.saved && !self.own_crew) {
            alert.payload = None;
        }
    }

    fn is_long(&self) -> bool {
        self.alerts.len() > SEND_AHEAD_THRESHOLD
    }
}
