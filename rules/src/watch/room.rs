//! The bound on incidents: who gives way in a flood of false identities.

use super::action::Action;
use super::event_kind::EventKind;
use super::origin::Origin;
use super::record::{Incident, RelayState, State};
use super::settings::BeaconId;
use super::signal::{Meaning, Signal};
use super::state::Watch;
use super::subject::Subject;
use crate::incident::Ending;
use crate::time::Now;

pub(super) const MAX_INCIDENTS: usize = 512;

/// An incident's right to a place. The lowest is evicted first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    Notice,
    Closed,
    Cancelled,
    Active(Origin),
    CallsUs,
    /// Listed crew and own vessel. They never give way, and are as few as the list.
    Ours,
}

impl Watch {
    /// Evicts an incident if the list is full. Returns whether the signal may open one.
    pub(super) fn make_room(&mut self, signal: &Signal, now: Now) -> bool {
        if self.incidents.len() < MAX_INCIDENTS {
            return true;
        }
        let priority = match signal.meaning {
            _ if self.is_ours(signal.subject) => Priority::Ours,
            Meaning::Distress(_) if signal.calls_us => Priority::CallsUs,
            Meaning::Distress(origin) => Priority::Active(origin),
            _ => Priority::Notice,
        };
        // A real beacon repeats itself, and an invented one seldom does.
        let weakest = (self.incidents.iter().enumerate())
            .map(|(index, incident)| {
                (self.priority(incident), incident.copies, incident.last_heard, index)
            })
            .filter(|&(held, ..)| held <= priority && held != Priority::Ours)
            .min();
        let Some((.., index)) = weakest else { return priority == Priority::Ours };
        self.conclude(index, Some(EventKind::Evicted), now);
        let evicted = self.forget(index);
        if let RelayState::Relayed(_) = evicted.relay_state {
            self.actions.push(Action::EndRelay(evicted.id, Ending::StillInDistress));
        }
        true
    }

    fn priority(&self, incident: &Incident) -> Priority {
        match (incident.state, incident.origin) {
            _ if self.is_ours(incident.subject) => Priority::Ours,
            (_, None) => Priority::Notice,
            (State::Active, _) if incident.calls_us => Priority::CallsUs,
            (State::Active, Some(origin)) => Priority::Active(origin),
            (State::Cancelled, _) => Priority::Cancelled,
            _ if incident.request_stands() => Priority::Cancelled,
            _ => Priority::Closed,
        }
    }

    pub(super) fn is_ours(&self, subject: Subject) -> bool {
        let ours = |mmsi| {
            mmsi == self.settings.vessel || self.settings.lists(BeaconId { mmsi, mpp: None })
        };
        subject.mmsi().is_some_and(ours)
            || subject.card().is_some_and(|card| self.settings.owner_of(card).is_some())
    }
}
