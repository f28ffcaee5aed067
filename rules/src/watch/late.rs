//! Merges the incidents from before a restart with those that were raised while they were unread.
//!
//! A beacon that is in both is one casualty. What this run has heard and done is the newer word, and
//! stands. It takes over the earlier incident's id, if that is open or its request stands.

use std::collections::BTreeSet;

use super::action::Action;
use super::event_kind::EventKind;
use super::record::{Incident, RelayState, State};
use super::state::{Watch, WatchState};
use super::subject::Subject;
use crate::incident::IncidentId;
use crate::time::{Correction, Now};

impl WatchState {
    pub(crate) fn shift(&mut self, shift: Correction) {
        if let Some(drill) = &mut self.drill {
            drill.correct(shift);
        }
    }
}

impl Incident {
    pub(crate) fn shift(&mut self, shift: Correction) {
        self.correct(shift);
    }
}

impl Watch {
    /// `earlier` has just been restored. Returns each of this run's ids that has given way to an
    /// earlier one, with that one.
    pub(crate) fn merge_earlier(
        &mut self,
        earlier: Self,
        now: Now,
    ) -> Vec<(IncidentId, IncidentId)> {
        self.state.seq = self.state.seq.max(earlier.state.seq);
        self.state.drill = self.state.drill.take().or(earlier.state.drill);
        self.unsettled = earlier.unsettled;
        let mut unmatched: BTreeSet<_> = self.ids().cloned().collect();
        let mut renamed = Vec::new();
        for old in earlier.incidents {
            let twin = (self.incidents.iter())
                .position(|new| is_same_casualty(&old, new) && unmatched.contains(&new.id));
            let Some(new) = twin else {
                self.keep_earlier(old, &earlier.actions);
                continue;
            };
            unmatched.remove(&self.incidents[new].id);
            let is_open = old.state <= State::Cancelled && old.drill.is_none();
            let is_alert =
                self.incidents[new].origin.is_some() && self.incidents[new].drill.is_none();
            if !is_open && !old.request_stands() {
                self.incidents.push(old);
                self.retire(self.incidents.len() - 1, now);
            } else if is_alert {
                renamed.push((self.incidents[new].id.clone(), old.id.clone()));
                self.take_over(new, old, now);
            } else {
                // A test or a drill ends no alert.
                self.retire(new, now);
                let mut old = old;
                if let Some(closing) = &mut old.closing {
                    closing.rearm();
                }
                self.keep_earlier(old, &earlier.actions);
            }
        }
        renamed
    }

    /// Adds an earlier incident, with what its restoring has asked for.
    fn keep_earlier(&mut self, old: Incident, actions: &[Action]) {
        self.actions.extend(actions.iter().filter(|it| *it.incident() == old.id).cloned());
        self.incidents.push(old);
    }

    /// Gives this run's incident the earlier one's id and history.
    fn take_over(&mut self, index: usize, old: Incident, now: Now) {
        // The shore and the log have had events under the id that goes.
        self.conclude(index, Some(EventKind::Evicted), now);
        let new = &mut self.incidents[index];
        self.actions.push(Action::Forget(std::mem::replace(&mut new.id, old.id)));
        new.mpp = new.mpp.or(old.mpp);
        new.calls_us |= old.calls_us;
        new.activation.ordered |= old.activation.ordered;
        if matches!(old.relay_state, RelayState::Relayed(_)) && new.closing.is_none() {
            // Doubt never suspends requests that are running.
            new.release_hold();
            new.origin = new.origin.max(old.origin);
        }
        if old.state == State::Active {
            new.first_heard = old.first_heard;
        }
        new.relay = new.relay.take().or(old.relay);
        let progress = new.relay.clone();
        // The relay is told afresh, under the earlier id.
        new.relay_state = RelayState::Never;
        self.conclude(index, None, now);
        if progress.is_some() {
            self.incidents[index].relay = progress;
        }
        self.conclude(index, Some(EventKind::Identified), now);
    }

    /// Drops an incident that has given way, with a last event unless it is closed.
    fn retire(&mut self, index: usize, now: Now) {
        let event = match self.incidents[index].state {
            State::Closed => None,
            State::Test | State::Caution => Some(EventKind::Expired),
            State::Active | State::Cancelled => Some(EventKind::Evicted),
        };
        self.conclude(index, event, now);
        self.forget(index);
    }
}

/// Relays that name nobody, and beacons whose MPPs differ, are not taken to be the same.
fn is_same_casualty(old: &Incident, new: &Incident) -> bool {
    old.subject == new.subject
        && !matches!(old.subject, Subject::Unnamed { .. })
        && old.mpp.zip(new.mpp).is_none_or(|(old, new)| old == new)
}
