//! The alerts that the broker has not yet accepted.
//!
//! Own crew's topics go first. Otherwise topics take turns, so a new casualty never waits for
//! another's history. Topics are indexed, so no step takes longer in a flood of identities.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::Deserialize;

use super::topic::{Alert, Rank, TopicQueue};
use crate::outbox::{Class, Lease, Publication, SendOutcome, Ticket};

/// The strangers' topics that keep their payloads in memory. The others wait on the disk.
const TOPICS_IN_MEMORY: usize = 512;
/// The unsaved alerts beyond which, with no disk, an incident's older events are dropped. Each
/// event is complete in itself.
const MAX_UNSAVED_ALERTS: usize = 8192;

/// The fields of an event that the queue acts on. They are read from the payload, so they hold for
/// what any version has stored.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Summary {
    pub own_crew: bool,
    seq: u64,
}

impl Summary {
    pub(super) fn of(payload: &str) -> Self {
        serde_json::from_str(payload).unwrap_or_default()
    }
}

pub(super) struct StoredAlert {
    pub number: u64,
    pub topic: Arc<str>,
    pub summary: Summary,
    /// `None` if it is left on the disk.
    pub payload: Option<Arc<str>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AlertTicket {
    pub topic: Arc<str>,
    pub seq: u64,
    /// The alert, or `None` for a copy that was sent ahead.
    id: Option<u64>,
}

#[derive(Debug, Default)]
pub(crate) struct AlertQueue {
    topics: BTreeMap<Arc<str>, TopicQueue>,
    /// The topics that can send now.
    ready: BTreeMap<Rank, Arc<str>>,
    /// The topics that need a payload read.
    on_disk: BTreeMap<Rank, Arc<str>>,
    refused: BTreeSet<Arc<str>>,
    /// The topics with something to write, in the order in which they got it.
    unsaved_topics: Vec<Arc<str>>,
    /// The numbers of alerts that are delivered, and perhaps still on the disk.
    delivered: BTreeSet<u64>,
    /// An upper bound on the number of unsaved alerts.
    unsaved: usize,
    has_unsaved_own_crew: bool,
    last_id: u64,
    turn: u64,
    next_number: u64,
}

impl AlertQueue {
    pub(crate) fn is_empty(&self) -> bool {
        self.topics.is_empty()
    }

    pub(crate) fn count_waiting(&self, topic: &str) -> usize {
        self.topics.get(topic).map_or(0, |queue| queue.alerts.len())
    }

    /// An upper bound on the unsaved alerts. Zero only when a power cut would lose none.
    pub(crate) fn count_unsaved(&self) -> usize {
        self.unsaved
    }

    /// Whether the unsaved alerts are few, and none is own crew's.
    pub(super) fn can_wait(&self) -> bool {
        !self.has_unsaved_own_crew && self.unsaved < MAX_UNSAVED_ALERTS / 4
    }

    /// Whether the next alert to go is news of own crew.
    pub(crate) fn next_is_own_crew(&self) -> bool {
        self.ready.keys().next().is_some_and(|rank| !rank.can_wait)
    }

    /// Queues an alert. Returns how many older events were dropped for it.
    pub(crate) fn push(&mut self, alert: Publication) -> u64 {
        self.last_id += 1;
        let id = self.last_id;
        let Summary { own_crew, seq } = Summary::of(&alert.payload);
        let is_overfull = self.unsaved >= MAX_UNSAVED_ALERTS;
        let superseded = self.edit(&alert.topic, |queue| {
            let superseded = is_overfull
                && queue.alerts.len() > 1
                && queue.alerts.pop_back_if(|last| last.number.is_none()).is_some();
            let payload = Some(alert.payload);
            queue.alerts.push_back(Alert { id, number: None, saved: false, seq, payload });
            queue.own_crew |= own_crew;
            superseded
        });
        self.list_unsaved(&alert.topic);
        self.has_unsaved_own_crew |= own_crew;
        self.unsaved += usize::from(!superseded);
        superseded.into()
    }

    pub(crate) fn take(&mut self) -> Option<Lease> {
        let topic = self.ready.values().next()?.clone();
        self.turn += 1;
        let turn = self.turn;
        self.edit(&topic, |queue| {
            let (alert, is_copy) = queue.next()?;
            let publication = Publication::stored(Class::Alert, &topic, alert.payload.as_ref()?);
            let Alert { id, seq, .. } = *alert;
            let retain = is_copy || queue.sent_ahead.is_none() || queue.alerts.len() == 1;
            queue.in_flight = true;
            queue.last_turn = turn;
            queue.last_was_copy = is_copy;
            if is_copy {
                queue.sent_ahead = Some(id);
            }
            let ticket = AlertTicket { topic: topic.clone(), seq, id: (!is_copy).then_some(id) };
            Some(Lease { publication, retain, ticket: Ticket::Alert(ticket) })
        })
    }

    pub(crate) fn settle(&mut self, ticket: &AlertTicket, outcome: SendOutcome) {
        let is_crowded = self.refused.len() >= TOPICS_IN_MEMORY;
        let accepted = self.edit(&ticket.topic, |queue| {
            queue.in_flight = false;
            queue.refused = matches!(outcome, SendOutcome::Refused | SendOutcome::SetAside);
            queue.first_is_set_aside = outcome == SendOutcome::SetAside && ticket.id.is_some();
            if outcome == SendOutcome::Accepted {
                let id = ticket.id?;
                let at = queue.alerts.iter().position(|alert| alert.id == id)?;
                return queue.alerts.remove(at);
            }
            if ticket.id.is_none() {
                queue.sent_ahead = None;
                queue.last_was_copy = false;
            }
            if queue.refused && is_crowded {
                queue.free_all();
            }
            None
        });
        match accepted.map(|alert| alert.number) {
            Some(Some(number)) => {
                self.delivered.insert(number);
            }
            Some(None) => self.unsaved = self.unsaved.saturating_sub(1),
            None => {}
        }
    }

    pub(crate) fn retry_refused(&mut self) {
        for topic in std::mem::take(&mut self.refused) {
            self.edit(&topic, |queue| queue.refused = false);
        }
    }

    /// Brings memory into line with a database that has just been opened. `stored` is in order.
    pub(super) fn merge_stored(&mut self, stored: Vec<StoredAlert>, next_number: u64) {
        let mut unknown: BTreeSet<u64> = stored.iter().map(|alert| alert.number).collect();
        self.next_number = self.next_number.max(next_number);
        self.delivered.retain(|number| unknown.remove(number));
        self.unsaved = 0;
        self.unsaved_topics.clear();
        for topic in self.topics.keys().cloned().collect::<Vec<_>>() {
            let unsaved = self.edit(&topic, |queue| {
                queue.is_listed_unsaved = false;
                queue.alerts.retain_mut(|alert| {
                    alert.saved = alert.number.is_some_and(|number| unknown.remove(&number));
                    alert.saved || alert.payload.is_some()
                });
                queue.alerts.iter().filter(|alert| !alert.saved).count()
            });
            if unsaved > 0 {
                self.unsaved += unsaved;
                self.list_unsaved(&topic);
            }
        }
        let first_id = self.last_id + 1;
        self.last_id += stored.len() as u64;
        for (index, stored) in stored.into_iter().enumerate().rev() {
            let StoredAlert { number, topic, summary: Summary { own_crew, seq }, payload } = stored;
            if unknown.contains(&number) {
                let id = first_id + index as u64;
                let alert = Alert { id, number: Some(number), saved: true, seq, payload };
                self.edit(&topic, |queue| {
                    queue.own_crew |= own_crew;
                    queue.alerts.push_front(alert);
                });
            }
        }
    }

    /// Numbers the alerts that are to be written. If the write fails, the next `merge_stored` finds
    /// them again.
    pub(super) fn number_unsaved(&mut self) -> Vec<(u64, Publication)> {
        self.has_unsaved_own_crew = false;
        let mut unsaved = Vec::new();
        for topic in std::mem::take(&mut self.unsaved_topics) {
            let Some(queue) = self.topics.get_mut(&topic) else { continue };
            if !std::mem::take(&mut queue.is_listed_unsaved) {
                continue;
            }
            for alert in queue.alerts.iter_mut().filter(|alert| !alert.saved) {
                let number = *alert.number.get_or_insert(self.next_number);
                self.next_number = self.next_number.max(number.saturating_add(1));
                if let Some(payload) = alert.payload.clone() {
                    let topic = topic.clone();
                    let class = Class::Alert;
                    unsaved
                        .push((number, Publication { class, topic, payload, position_at: None }));
                }
            }
        }
        self.unsaved = unsaved.len();
        unsaved
    }

    pub(super) fn delivered(&self) -> Vec<u64> {
        self.delivered.iter().copied().collect()
    }

    /// Records a commit: what `number_unsaved` gave is on the disk, and `removed` no longer is.
    pub(super) fn committed(&mut self, written: &[(u64, Publication)], removed: &[u64]) {
        self.unsaved = self.unsaved.saturating_sub(written.len());
        for number in removed {
            self.delivered.remove(number);
        }
        // The newest first, so that those whose turn is nearest stay in memory.
        for alerts in written.chunk_by(|(_, a), (_, b)| a.topic == b.topic).rev() {
            let is_crowded = self.ready.len() + self.refused.len() > TOPICS_IN_MEMORY;
            self.edit(&alerts[0].1.topic, |queue| {
                for alert in &mut queue.alerts {
                    alert.saved = alert.number.is_some();
                }
                queue.free_middle();
                if is_crowded {
                    queue.free_all();
                }
            });
        }
    }

    /// The topics and numbers of the alerts whose turn is near, and which are only on the disk.
    pub(super) fn wanted(&mut self) -> Vec<(Arc<str>, Vec<u64>)> {
        let mut wanted = Vec::new();
        let last_near = self.ready.keys().nth(TOPICS_IN_MEMORY / 2);
        for (rank, topic) in self.on_disk.iter().take(TOPICS_IN_MEMORY / 2) {
            if last_near.is_some_and(|last| rank > last) && rank.can_wait {
                break;
            }
            if let Some(queue) = self.topics.get_mut(topic) {
                wanted.push((topic.clone(), queue.wanted().filter_map(|a| a.number).collect()));
            }
        }
        wanted
    }

    /// Takes payloads that `wanted` asked for.
    pub(super) fn fetched(&mut self, topic: &Arc<str>, mut payloads: BTreeMap<u64, Arc<str>>) {
        self.edit(topic, |queue| {
            for alert in queue.wanted() {
                alert.payload = alert.number.and_then(|number| payloads.remove(&number));
            }
        });
    }

    fn list_unsaved(&mut self, topic: &Arc<str>) {
        if let Some(queue) = self.topics.get_mut(topic)
            && !std::mem::replace(&mut queue.is_listed_unsaved, true)
        {
            self.unsaved_topics.push(topic.clone());
        }
        // With no disk nothing else empties the list.
        if self.unsaved_topics.len() > 2 * self.topics.len() + TOPICS_IN_MEMORY {
            let mut seen = BTreeSet::new();
            let topics = &self.topics;
            self.unsaved_topics.retain(|it| topics.contains_key(it) && seen.insert(it.clone()));
        }
    }

    /// Changes a topic's queue, and keeps the indexes true. An empty queue is not kept.
    fn edit<T>(&mut self, topic: &Arc<str>, change: impl FnOnce(&mut TopicQueue) -> T) -> T {
        let queue = self.topics.entry(topic.clone()).or_default();
        if let Some(rank) = queue.rank() {
            self.ready.remove(&rank);
            self.on_disk.remove(&rank);
            self.refused.remove(topic);
        }
        let result = change(queue);
        let Some(rank) = queue.rank() else {
            self.topics.remove(topic);
            return result;
        };
        if queue.next().is_some() {
            self.ready.insert(rank, topic.clone());
        }
        if queue.needs_disk() {
            self.on_disk.insert(rank, topic.clone());
        }
        if queue.refused {
            self.refused.insert(topic.clone());
        }
        result
    }
}
