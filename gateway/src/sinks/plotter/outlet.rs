//! One `[[output]]`: what it is to carry, and the queues of those who listen to it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use mobridge_model::health::{Health, Part, details};
use mobridge_protocols::Mmsi;
use mobridge_rules::incident::IncidentId;
use mobridge_rules::time::Mono;
use mobridge_rules::watch::{Event, EventKind, State};

use super::filter::Encoded;
use super::marks;
use super::queue::{Queue, Urgency};
use super::recently_sent::RecentlySent;
use crate::config::output::OutputConfig;

/// The most marks that are repeated, own crew first. More would fill a line of 4800 baud.
const MAX_REPEATED_MARKS: usize = 32;

pub(super) struct Outlet {
    pub config: OutputConfig,
    pub baud: u32,
    pub part: Part<details::Output>,
    vessel: Mmsi,
    state: Mutex<OutletState>,
}

#[derive(Default)]
struct OutletState {
    queues: Vec<Weak<Queue>>,
    sent: RecentlySent,
    /// The marks of the active incidents.
    marks: Vec<Mark>,
}

struct Mark {
    incident: IncidentId,
    own_crew: bool,
    sentences: Arc<[u8]>,
}

impl Outlet {
    pub(super) fn new(config: OutputConfig, baud: u32, vessel: Mmsi, health: &Health) -> Self {
        let details = details::Output { url: config.url.to_string(), ..Default::default() };
        let part = health.register_as(config.name(), details);
        Self { config, baud, part, vessel, state: Mutex::default() }
    }

    /// Makes a new listener's queue. It starts with the marks, so the casualties show at once.
    pub(super) fn add_listener(&self) -> Arc<Queue> {
        let queue = Arc::new(Queue::new(self.part.clone()));
        let mut state = self.state();
        for mark in state.repeated() {
            queue.push(mark.clone(), Urgency::Alert);
        }
        state.queues.retain(|queue| queue.strong_count() > 0);
        state.queues.push(Arc::downgrade(&queue));
        queue
    }

    pub(super) fn offer(&self, encoded: &Encoded, receiver: &str, now: Mono) {
        if (self.config.amrd || !encoded.is_group_b) && !self.excludes(receiver) {
            let mut state = self.state();
            if state.sent.is_new(encoded.fingerprint, now) {
                state.send(&encoded.sentences, encoded.urgency);
            }
        }
    }

    pub(super) fn incident(&self, event: &Event) {
        let mut state = self.state();
        let index = state.marks.iter().position(|mark| mark.incident == event.id);
        let before = index.map(|index| state.marks.remove(index).sentences);
        let is_active = event.state == State::Active;
        // An incident that was lost to a flood has not ended, so nothing says that it has.
        if event.event == EventKind::Evicted || !is_active && before.is_none() {
            return;
        }
        let mob = marks::mob(event, self.vessel).filter(|_| self.config.mob);
        let waypoint = marks::waypoint(event).filter(|_| self.config.waypoint);
        let sentences: Arc<[u8]> =
            [mob.unwrap_or_default(), waypoint.unwrap_or_default()].concat().into();
        if sentences.is_empty() {
            return;
        }
        if before.as_ref() != Some(&sentences) {
            state.send(&sentences, Urgency::Alert);
        }
        if is_active {
            let mark = Mark { incident: event.id.clone(), own_crew: event.own_crew, sentences };
            state.marks.push(mark);
            state.marks.sort_by_key(|mark| !mark.own_crew);
        }
    }

    /// Sends the marks again, for a plotter that was off or missed a datagram.
    pub(super) fn repeat_marks(&self) {
        let state = self.state();
        for mark in state.repeated() {
            state.send(mark, Urgency::Alert);
        }
    }

    /// A receiver is `input.NAME`, or `input.NAME@SENDER` for one of several on a UDP port.
    fn excludes(&self, receiver: &str) -> bool {
        self.config.except.iter().any(|name| {
            let rest = receiver.strip_prefix("input.").and_then(|rest| rest.strip_prefix(&**name));
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('@'))
        })
    }

    fn state(&self) -> MutexGuard<'_, OutletState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl OutletState {
    fn repeated(&self) -> impl Iterator<Item = &Arc<[u8]>> {
        self.marks.iter().take(MAX_REPEATED_MARKS).map(|mark| &mark.sentences)
    }

    fn send(&self, sentences: &Arc<[u8]>, urgency: Urgency) {
        for queue in self.queues.iter().filter_map(Weak::upgrade) {
            queue.push(sentences.clone(), urgency);
        }
    }
}
