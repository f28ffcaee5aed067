//! The alerts that the broker has not yet accepted.
//!
//! Each topic is a line that goes in order, one at a time, so that the broker ends up retaining
//! the newest event. Lines take turns, so a new casualty never waits for another's history.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use crate::outbox::{Class, Outcome, Parcel, Publication, Ticket};

/// The payloads of a line's first alerts, and of its last, stay in memory.
const RESIDENT_PER_LINE: usize = 32;
/// A longer line sends a copy of its newest event ahead.
const LONG_LINE: usize = 16;
/// With no disk, an incident's older events give way beyond this. Each event is complete in itself.
const MOST_UNSAVED: usize = 8192;

/// An alert's number, its topic, and its payload if that was read.
pub type StoredAlert = (u64, Arc<str>, Option<Arc<str>>);

#[derive(Clone, Debug, PartialEq)]
pub struct AlertTicket {
    topic: Arc<str>,
    /// `None` for a copy that was sent ahead.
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

#[derive(Debug, Default)]
struct Line {
    alerts: VecDeque<Alert>,
    in_flight: bool,
    refused: bool,
    /// The turn in which it last sent; zero if it never has.
    served: u64,
    /// The alert of which a copy went ahead. Older ones must not be retained over it.
    ahead: Option<u64>,
    /// Whether the last to go was such a copy: the history gets every other turn at least.
    just_ahead: bool,
}

impl Line {
    /// The next alert to go, and whether it is a copy sent ahead.
    fn next(&self) -> Option<(&Alert, bool)> {
        let (first, last) = (self.alerts.front()?, self.alerts.back()?);
        let first_is_away = first.payload.is_none();
        let is_slow = first_is_away || (self.alerts.len() > LONG_LINE && !self.just_ahead);
        if self.in_flight || self.refused {
            None
        } else if is_slow && self.ahead != Some(last.id) && last.payload.is_some() {
            Some((last, true))
        } else {
            (!first_is_away).then_some((first, false))
        }
    }

    fn shed_payloads(&mut self) {
        let middle = self.alerts.iter_mut().skip(RESIDENT_PER_LINE).rev().skip(1);
        for alert in middle.take_while(|alert| alert.payload.is_some()).filter(|a| a.saved) {
            alert.payload = None;
        }
    }
}

#[derive(Debug, Default)]
pub struct AlertQueue {
    lines: BTreeMap<Arc<str>, Line>,
    /// Delivered, and perhaps still on the disk.
    delivered: BTreeSet<u64>,
    /// At least as many as are unsaved.
    unsaved: usize,
    last_id: u64,
    turn: u64,
    next_number: u64,
}

impl AlertQueue {
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// Zero only when a power cut would lose none.
    pub fn count_unsaved(&self) -> usize {
        self.unsaved
    }

    /// Whether any is on its way or could be.
    pub fn is_busy(&self) -> bool {
        self.lines.values().any(|line| line.in_flight || line.next().is_some())
    }

    /// Returns how many older events had to give way.
    pub fn push(&mut self, alert: Publication) -> u64 {
        self.last_id += 1;
        let line = self.lines.entry(alert.topic).or_default();
        let superseded = self.unsaved >= MOST_UNSAVED
            && line.alerts.len() > 1
            && line.alerts.pop_back_if(|last| last.number.is_none()).is_some();
        let payload = Some(alert.payload);
        line.alerts.push_back(Alert { id: self.last_id, number: None, saved: false, payload });
        self.unsaved += usize::from(!superseded);
        superseded.into()
    }

    pub fn take(&mut self) -> Option<Parcel> {
        let ready = self.lines.iter_mut().filter(|(_, line)| line.next().is_some());
        let (topic, line) =
            ready.min_by_key(|(_, line)| (line.served, line.alerts.front().map(|a| a.id)))?;
        let (alert, is_copy) = line.next()?;
        let publication = Publication::stored(Class::Alert, topic, alert.payload.as_ref()?);
        let (id, retain) = (alert.id, is_copy || line.ahead.is_none() || line.alerts.len() == 1);
        self.turn += 1;
        (line.in_flight, line.served, line.just_ahead) = (true, self.turn, is_copy);
        if is_copy {
            line.ahead = Some(id);
        }
        let ticket = AlertTicket { topic: topic.clone(), id: (!is_copy).then_some(id) };
        Some(Parcel { publication, retain, ticket: Ticket::Alert(ticket) })
    }

    pub fn settle(&mut self, ticket: &AlertTicket, outcome: Outcome) {
        let Some(line) = self.lines.get_mut(&ticket.topic) else { return };
        line.in_flight = false;
        line.refused = outcome == Outcome::Refused;
        if outcome != Outcome::Accepted {
            if ticket.id.is_none() {
                (line.ahead, line.just_ahead) = (None, false);
            }
        } else if let Some(at) = line.alerts.iter().position(|alert| Some(alert.id) == ticket.id) {
            match line.alerts.remove(at).and_then(|alert| alert.number) {
                Some(number) => self.delivered.extend([number]),
                None => self.unsaved = self.unsaved.saturating_sub(1),
            }
        }
        if line.alerts.is_empty() {
            self.lines.remove(&ticket.topic);
        }
    }

    pub fn retry_refused(&mut self) {
        self.lines.values_mut().for_each(|line| line.refused = false);
    }

    /// Brings memory into line with a database that has just been opened. `stored` is in order.
    pub fn adopt(&mut self, stored: Vec<StoredAlert>, next_number: u64) {
        let mut unknown: BTreeSet<u64> = stored.iter().map(|(number, ..)| *number).collect();
        self.next_number = self.next_number.max(next_number);
        self.delivered.retain(|number| unknown.remove(number));
        for line in self.lines.values_mut() {
            line.alerts.retain_mut(|alert| {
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
                self.lines.entry(topic).or_default().alerts.push_front(alert);
            }
        }
        self.lines.retain(|_, line| !line.alerts.is_empty());
    }

    /// Numbers the alerts that are to be written.
    pub fn unsaved(&mut self) -> Vec<(u64, Publication)> {
        let mut unsaved = Vec::new();
        for (topic, line) in self.lines.iter_mut().filter(|_| self.unsaved > 0) {
            for alert in line.alerts.iter_mut().filter(|alert| !alert.saved) {
                let number = *alert.number.get_or_insert(self.next_number);
                self.next_number = self.next_number.max(number + 1);
                let publication = |payload| Publication::stored(Class::Alert, topic, payload);
                unsaved.extend(alert.payload.as_deref().map(|json| (number, publication(json))));
            }
        }
        self.unsaved = unsaved.len();
        unsaved
    }

    pub fn delivered(&self) -> Vec<u64> {
        self.delivered.iter().copied().collect()
    }

    /// All that `unsaved` gave is on the disk, and `removed` no longer is.
    pub fn committed(&mut self, written: usize, removed: &[u64]) {
        self.unsaved = self.unsaved.saturating_sub(written);
        for number in removed {
            self.delivered.remove(number);
        }
        for line in self.lines.values_mut().filter(|_| written > 0) {
            line.alerts.iter_mut().for_each(|alert| alert.saved = alert.number.is_some());
            line.shed_payloads();
        }
    }

    /// The alerts whose turn is near, and which are only on the disk.
    pub fn wanted(&mut self) -> impl Iterator<Item = (u64, &mut Option<Arc<str>>)> {
        self.lines.values_mut().flat_map(|line| {
            let last = line.alerts.len().saturating_sub(1);
            let alerts = line.alerts.iter_mut().enumerate();
            alerts
                .filter(move |(at, _)| *at < RESIDENT_PER_LINE || *at == last)
                .filter(|(_, alert)| alert.payload.is_none())
                .filter_map(|(_, alert)| Some((alert.number?, &mut alert.payload)))
        })
    }
}
