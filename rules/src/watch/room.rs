//! The bound on incidents: who gives way in a flood of false identities.

use super::record::{Incident, Standing, State};
use super::signal::{Meaning, Origin, Signal, Subject};
use super::{Action, BeaconId, EventKind, Watch};
use crate::incident::Ending;
use crate::time::Now;

pub const MOST_INCIDENTS: usize = 512;

/// The lowest gives way first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    Notice,
    Closed,
    Cancelled,
    Active(Origin),
    CallsUs,
    /// Listed crew and own vessel. They never give way, and are as few as the list.
    Ours,
}

impl Watch {
    pub(super) fn make_room(&mut self, signal: &Signal, now: Now) -> bool {
        if self.incidents.len() < MOST_INCIDENTS {
            return true;
        }
        let claim = match signal.meaning {
            _ if self.is_ours(signal.subject) => Claim::Ours,
            Meaning::Distress(_) if signal.calls_us => Claim::CallsUs,
            Meaning::Distress(origin) => Claim::Active(origin),
            _ => Claim::Notice,
        };
        // A real beacon repeats itself, and an invented one seldom does.
        let weakest = (self.incidents.iter().enumerate())
            .map(|(index, incident)| {
                (self.claim(incident), incident.copies, incident.last_heard, index)
            })
            .filter(|&(held, ..)| held <= claim && held != Claim::Ours)
            .min();
        let Some((.., index)) = weakest else { return claim == Claim::Ours };
        self.conclude(index, Some(EventKind::Evicted), now);
        let evicted = self.forget(index);
        if let Standing::Relayed(_) = evicted.standing {
            self.actions.push(Action::EndRelay(evicted.id, Ending::StillInDistress));
        }
        true
    }

    fn claim(&self, incident: &Incident) -> Claim {
        match (incident.state, incident.origin) {
            _ if self.is_ours(incident.subject) => Claim::Ours,
            (_, None) => Claim::Notice,
            (State::Active, _) if incident.calls_us => Claim::CallsUs,
            (State::Active, Some(origin)) => Claim::Active(origin),
            (State::Cancelled, _) => Claim::Cancelled,
            _ => Claim::Closed,
        }
    }

    fn is_ours(&self, subject: Subject) -> bool {
        let ours = |mmsi| {
            mmsi == self.settings.vessel || self.settings.lists(BeaconId { mmsi, mpp: None })
        };
        subject.mmsi().is_some_and(ours)
    }
}
