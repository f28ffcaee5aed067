//! The alerts that the broker has not yet accepted.
//!
//! Each topic has a queue that goes in order, one at a time, so that the broker ends up retaining
//! the newest event. Topics take turns, so a new casualty never waits for another's history.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use crate::outbox::{Class, Lease, Publication, SendOutcome, Ticket};

/// How many of a topic's first alerts keep their payload in memory. Its last does too.
const PAYLOADS_IN_MEMORY: usize = 32;
/// The queue length above which a copy of the newest event is sent ahead.
const SEND_AHEAD_THRESHOLD: usize = 16;
/// The unsaved alerts beyond which, with no disk, an incident's older events are dropped. Each
/// event is complete in itself.
const MAX_UNSAVED_ALERTS: usize = 8192;

/// An alert's number, its topic, and its payload if that was read.
pub(crate) type StoredAlert = (u64, Arc<str>, Option<Arc<str>>);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AlertTicket {
    topic: Arc<str>,
    /// The alert, or `None` for a copy that was sent ahead.
    id: Option<u64>,
}

#[derive(Debug)]
struct Alert {
    id: u64,
    /// Its key on the disk, from the first attempt to write it.
    number: Option<u64>,
    saved: bool,
    /// `None` while it is only on the disk.
    payload: Option<Arc<str>>,
}

/// One topic's alerts, oldest first.
#[derive(Debug, Default)]
struct TopicQueue {
    alerts: VecDeque<Alert>,
    in_flight: bool,
    refused: bool,
    /// The turn in which it last sent; zero if it never has.
    last_turn: u64,
    /// The alert of which a copy went ahead. Older ones must not be retained over it.
    sent_ahead: Option<u64>,
    /// Whether the last to go was such a copy: the history gets every other turn at least.
    last_was_copy: bool,
}

impl TopicQueue {
    /// The next alert to go, and whether it is a copy sent ahead.
    fn next(&self) -> Option<(&Alert, bool)> {
        let (first, last) = (self.alerts.front()?, self.alerts.back()?);
        let first_is_on_disk = first.payload.is_none();
        let is_slow =
            first_is_on_disk || (self.alerts.len() > SEND_AHEAD_THRESHOLD && !self.last_was_copy);
        if self.in_flight || self.refused {
            None
        } else if is_slow && self.sent_ahead != Some(last.id) && last.payload.is_some() {
            Some((last, true))
        } else {
            (!first_is_on_disk).then_some((first, false))
        }
    }

    /// Frees the payloads of saved alerts in the middle of the queue.
    fn free_payloads(&mut self) {
        let middle = self.alerts.iter_mut().skip(PAYLOADS_IN_MEMORY).rev().skip(1);
        for alert in middle.take_while(|alert| alert.payload.is_some()).filter(|a| a.saved) {
            alert.payload = None;
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct AlertQueue {
    topics: BTreeMap<Arc<str>, TopicQueue>,
    /// The numbers of alerts that are delivered, and perhaps still on the disk.
    delivered: BTreeSet<u64>,
    /// An upper bound on the number of unsaved alerts.
    unsaved: usize,
    last_id: u64,
    turn: u64,
    next_number: u64,
}

impl AlertQueue {
    pub(crate) fn is_empty(&self) -> bool {
        self.topics.is_empty()
    }

    /// An upper bound on the unsaved alerts. Zero only when a power cut would lose none.
    pub(crate) fn count_unsaved(&self) -> usize {
        self.unsaved
    }

    /// Whether any alert is in flight or ready to be sent.
    pub(crate) fn is_busy(&self) -> bool {
        self.topics.values().any(|queue| queue.in_flight || queue.next().is_some())
    }

    /// Queues an alert. Returns how many older events were dropped for it.
    pub(crate) fn push(&mut self, alert: Publication) -> u64 {
        self.last_id += 1;
        let queue = self.topics.entry(alert.topic).or_default();
        let superseded = self.unsaved >= MAX_UNSAVED_ALERTS
            && queue.alerts.len() > 1
            && queue.alerts.pop_back_if(|last| last.number.is_none()).is_some();
        let payload = Some(alert.payload);
        queue.alerts.push_back(Alert { id: self.last_id, number: None, saved: false, payload });
        self.unsaved += usize::from(!superseded);
        superseded.into()
    }

    pub(crate) fn take(&mut self) -> Option<Lease> {
        let ready = self.topics.iter_mut().filter(|(_, queue)| queue.next().is_some());
        let (topic, queue) =
            ready.min_by_key(|(_, queue)| (queue.last_turn, queue.alerts.front().map(|a| a.id)))?;
        let (alert, is_copy) = queue.next()?;
        let publication = Publication::stored(Class::Alert, topic, alert.payload.as_ref()?);
        let id = alert.id;
        let retain = is_copy || queue.sent_ahead.is_none() || queue.alerts.len() == 1;
        self.turn += 1;
        queue.in_flight = true;
        queue.last_turn = self.turn;
        queue.last_was_copy = is_copy;
        if is_copy {
            queue.sent_ahead = Some(id);
        }
        let ticket = AlertTicket { topic: topic.clone(), id: (!is_copy).then_some(id) };
        Some(Lease { publication, retain, ticket: Ticket::Alert(ticket) })
    }

    pub(crate) fn settle(&mut self, ticket: &AlertTicket, outcome: SendOutcome) {
        let Some(queue) = self.topics.get_mut(&ticket.topic) else { return };
        queue.in_flight = false;
        queue.refused = outcome == SendOutcome::Refused;
        if outcome != SendOutcome::Accepted {
            if ticket.id.is_none() {
                queue.sent_ahead = None;
                queue.last_was_copy = false;
            }
        } else if let Some(at) = queue.alerts.iter().position(|alert| Some(alert.id) == ticket.id) {
            match queue.alerts.remove(at).and_then(|alert| alert.number) {
                Some(number) => {
                    self.delivered.insert(number);
                }
                None => self.unsaved = self.unsaved.saturating_sub(1),
            }
        }
        if queue.alerts.is_empty() {
            self.topics.remove(&ticket.topic);
        }
    }

    pub(crate) fn retry_refused(&mut self) {
        for queue in self.topics.values_mut() {
            queue.refused = false;
        }
    }

    /// Brings memory into line with a database that has just been opened. `stored` is in order.
    pub(crate) fn merge_stored(&mut self, stored: Vec<StoredAlert>, next_number: u64) {
        let mut unknown: BTreeSet<u64> = stored.iter().map(|(number, ..)| *number).collect();
        self.next_number = self.next_number.max(next_number);
        self.delivered.retain(|number| unknown.remove(number));
        for queue in self.topics.values_mut() {
            queue.alerts.retain_mut(|alert| {
                alert.saved = alert.number.is_some_and(|number| unknown.remove(&number));
                self.unsaved += usize::from(!alert.saved);
                alert.saved || alert.payload.is_some()
            });
        }
        let first_id = self.last_id + 1;
        self.last_id += stored.len() as u64;
        for (index, (number, topic, payload)) in stored.into_iter().enumerate().rev() {
            if unknown.contains(&number) {
                let id = first_id + index as u64;
                let alert = Alert { id, number: Some(number), saved: true, payload };
                self.topics.entry(topic).or_default().alerts.push_front(alert);
            }
        }
        self.topics.retain(|_, queue| !queue.alerts.is_empty());
    }

    /// Numbers the alerts that are to be written.
    pub(crate) fn number_unsaved(&mut self) -> Vec<(u64, Publication)> {
        let mut unsaved = Vec::new();
        if self.unsaved == 0 {
            return unsaved;
        }
        for (topic, queue) in &mut self.topics {
            for alert in queue.alerts.iter_mut().filter(|alert| !alert.saved) {
                let number = *alert.number.get_or_insert(self.next_number);
                self.next_number = self.next_number.max(number + 1);
                if let Some(payload) = &alert.payload {
                    unsaved.push((number, Publication::stored(Class::Alert, topic, payload)));
                }
            }
        }
        self.unsaved = unsaved.len();
        unsaved
    }

    pub(crate) fn delivered(&self) -> Vec<u64> {
        self.delivered.iter().copied().collect()
    }

    /// Records a commit: all that `number_unsaved` gave is on the disk, and `removed` no longer is.
    pub(crate) fn committed(&mut self, written: usize, removed: &[u64]) {
        self.unsaved = self.unsaved.saturating_sub(written);
        for number in removed {
            self.delivered.remove(number);
        }
        if written == 0 {
            return;
        }
        for queue in self.topics.values_mut() {
            for alert in &mut queue.alerts {
                alert.saved = alert.number.is_some();
            }
            queue.free_payloads();
        }
    }

    /// The alerts whose turn is near, and which are only on the disk.
    pub(crate) fn wanted(&mut self) -> impl Iterator<Item = (u64, &mut Option<Arc<str>>)> {
        self.topics.values_mut().flat_map(|queue| {
            let last = queue.alerts.len().saturating_sub(1);
            let alerts = queue.alerts.iter_mut().enumerate();
            alerts
                .filter(move |(at, _)| *at < PAYLOADS_IN_MEMORY || *at == last)
                .filter(|(_, alert)| alert.payload.is_none())
                .filter_map(|(_, alert)| Some((alert.number?, &mut alert.payload)))
        })
    }
}
