//! What a distress signal, a test or a caution does to its incident.

use std::time::Duration;

use super::event_kind::EventKind;
use super::origin::Origin;
use super::record::{Incident, State};
use super::signal::{CautionReason, Signal};
use super::state::Watch;
use super::timing::REARMING_SILENCE;
use crate::incident::IncidentId;
use crate::time::{Mono, Now};

/// The least gap between test signals that counts as a new test.
const MIN_TEST_INTERVAL: Duration = Duration::from_secs(60);

impl Watch {
    pub(super) fn hear_distress(&mut self, signal: &Signal, origin: Origin, now: Now) {
        let Some(index) = self.find(signal, now.mono) else {
            self.raise_new(signal, origin, now);
            return;
        };
        let incident = &self.incidents[index];
        match incident.state {
            State::Active if signal.old && incident.heard_fresh => {}
            State::Active => self.hear_repeat(index, signal, origin, now),
            State::Caution => self.raise(index, signal, origin, EventKind::Raised, now),
            // A relay of the alert that was cancelled may still be on its way.
            State::Cancelled
                if !signal.direct && now.mono - incident.last_heard < REARMING_SILENCE => {}
            State::Cancelled => {
                self.incidents[index].note_switched_on(now.mono);
                self.raise(index, signal, origin, EventKind::Revived, now);
            }
            State::Test => {
                self.incidents[index].forget_test(signal, now.mono);
                self.raise(index, signal, origin, EventKind::Raised, now);
            }
            State::Closed if incident.is_tail_of_burst(signal, now.mono) => {}
            State::Closed if self.is_new_alert(index, signal, now.mono) => {
                self.raise_after_close(index, signal, origin, now)
            }
            State::Closed if signal.old && incident.heard_fresh => {}
            State::Closed => self.hear_closed(index, signal, now),
        }
    }

    pub(super) fn hear_test(&mut self, signal: &Signal, now: Now) {
        let found = self.find(signal, now.mono);
        let index = match found.map(|index| (index, self.incidents[index].state)) {
            Some((index, _)) if self.is_old_news(index, signal) => return,
            // A closed incident is kept while the shore holds a request for it.
            Some((index, state))
                if state <= State::Cancelled || self.incidents[index].request_stands() =>
            {
                if let Some(closing) = &mut self.incidents[index].closing {
                    closing.rearm();
                }
                let last = self.incidents[index].last_test.replace(now.mono);
                let is_new = last.is_none_or(|last| now.mono - last >= MIN_TEST_INTERVAL);
                self.conclude(index, is_new.then_some(EventKind::TestHeard), now);
                return;
            }
            Some((index, State::Test | State::Caution)) => Some(index),
            Some((index, _)) => self.supersede(index, signal, now),
            None => self.open(signal, now),
        };
        let Some(index) = index else { return };
        let incident = &mut self.incidents[index];
        let is_new =
            incident.state != State::Test || now.mono - incident.last_heard >= MIN_TEST_INTERVAL;
        incident.state = State::Test;
        incident.caution = None;
        let event_kind = self.absorb(index, signal, now).event;
        self.conclude(index, is_new.then_some(EventKind::Test).or(event_kind), now);
    }

    pub(super) fn hear_caution(&mut self, signal: &Signal, caution: CautionReason, now: Now) {
        let index = match self.find(signal, now.mono) {
            None => self.open(signal, now),
            Some(index) => match &self.incidents[index] {
                Incident { state: State::Caution | State::Test, .. } => Some(index),
                closed @ Incident { origin: None, .. }
                    if self.has_been_silent(closed, now.mono) =>
                {
                    self.supersede(index, signal, now)
                }
                Incident { origin: None, .. } => {
                    self.note_still_sending(index, signal, now);
                    return;
                }
                // A caution adds nothing to an alert that was believed.
                Incident { origin: Some(_), .. } => None,
            },
        };
        let Some(index) = index else { return };
        let incident = &mut self.incidents[index];
        if incident.state == State::Test {
            incident.forget_test(signal, now.mono);
        }
        let is_new = incident.caution.is_none();
        incident.caution = Some(caution);
        incident.state = State::Caution;
        if caution == CautionReason::AlertNotHeard {
            incident.dsc_acknowledged_by = Some(signal.sender);
        }
        let event_kind = self.absorb(index, signal, now).event;
        self.conclude(index, is_new.then_some(EventKind::Caution).or(event_kind), now);
    }

    fn raise_new(&mut self, signal: &Signal, origin: Origin, now: Now) {
        let Some(index) = self.open(signal, now) else { return };
        let parted = self.split_from_twin(index, now.mono);
        self.raise(index, signal, origin, EventKind::Raised, now);
        if let Some(twin) = parted {
            self.conclude(twin, Some(EventKind::Position), now);
        }
    }

    /// A new alert from a closed beacon is a new incident, unless the shore still holds a request
    /// for the old one. That one must then go on withholding the cancel.
    fn raise_after_close(&mut self, closed: usize, signal: &Signal, origin: Origin, now: Now) {
        if self.incidents[closed].request_stands() {
            self.incidents[closed].note_switched_on(now.mono);
            self.raise(closed, signal, origin, EventKind::Raised, now);
        } else if let Some(index) = self.supersede(closed, signal, now) {
            self.raise(index, signal, origin, EventKind::Raised, now);
        }
    }

    fn raise(
        &mut self,
        index: usize,
        signal: &Signal,
        origin: Origin,
        event_kind: EventKind,
        now: Now,
    ) {
        let incident = &mut self.incidents[index];
        incident.activate();
        incident.origin = Some(origin);
        self.absorb(index, signal, now);
        self.incidents[index].drill = self.drill_phase(index);
        if let Some(reason) = self.doubt_about(index, signal, now.mono) {
            self.incidents[index].hold(reason, now.mono);
        }
        self.note_heard_after_start(index, signal, now.mono);
        self.conclude(index, Some(event_kind), now);
    }

    /// Replaces a closed incident with a new one of the same beacon.
    fn supersede(&mut self, closed: usize, signal: &Signal, now: Now) -> Option<usize> {
        let old = self.forget(closed);
        // The MPP is not carried over: it may be a twin that is sending now.
        let index = self.open(signal, now);
        if let Some(index) = index {
            self.incidents[index].calls_us = old.calls_us;
        }
        index
    }

    /// Adds an incident and returns its index; `None` if every place is held by something more
    /// urgent.
    fn open(&mut self, signal: &Signal, now: Now) -> Option<usize> {
        if !self.make_room(signal, now) {
            self.turned_away += 1;
            return None;
        }
        let who = match signal.subject.card() {
            Some(card) => card.to_string(),
            None => signal.subject.mmsi().unwrap_or(signal.sender).to_string(),
        };
        let serial = self.salt.wrapping_add(self.state.seq as u16);
        let id = format!("{}-{who}-{serial:04x}", now.utc.strftime("%Y%m%d-%H%M%S"));
        self.incidents.push(Incident::new(IncidentId::from(id.as_str()), signal, now.mono));
        Some(self.incidents.len() - 1)
    }
}

impl Incident {
    /// Starts the record afresh. When and where it was tested says nothing of a fall, and the
    /// tested beacon may be a twin.
    fn forget_test(&mut self, signal: &Signal, now: Mono) {
        *self = Self::new(self.id.clone(), signal, now);
    }
}
