//! Held alerts. Doubt costs a request, never the siren, and never suspends requests that are running.

use std::time::Duration;

use super::event_kind::EventKind;
use super::hold_reason::{Hold, HoldReason};
use super::location::Judged;
use super::record::{Incident, State};
use super::refusal::SendRefusal;
use super::signal::Signal;
use super::state::Watch;
use crate::incident::IncidentId;
use crate::own_ship::Proximity;
use crate::time::{Mono, Now};

/// Own crew's held alarm goes by itself if the beacon is still heard after this long.
const OWN_CREW_HOLD_LIMIT: Duration = Duration::from_secs(2 * 60);
/// A usual top speed in metres a second, for how far own ship may be from an old position.
const ASSUMED_SPEED: f64 = 8.0;

impl Watch {
    /// A person says that an alert is real: it is no longer held, or no longer a drill.
    pub fn declare_real(&mut self, id: &IncidentId, now: Now) -> Result<(), SendRefusal> {
        let index = self.index_of(id)?;
        if self.incidents[index].state != State::Active {
            return Err(SendRefusal::NotActive(id.clone()));
        }
        let mut event = self.incidents[index].hold.map(|_| EventKind::Relay);
        if self.incidents[index].drill.is_some() {
            self.remove_from_drill(index);
            // The others still think that it is a drill.
            self.incidents[index].acknowledged = false;
            event = Some(EventKind::Raised);
        }
        let incident = &mut self.incidents[index];
        incident.release_hold();
        incident.activation.ordered = true;
        incident.heard_before_start = None;
        self.request_now(index);
        self.conclude(index, event, now);
        Ok(())
    }

    /// Why an alert that this signal has just raised is to be held.
    pub(super) fn doubt_about(
        &self,
        index: usize,
        signal: &Signal,
        now: Mono,
    ) -> Option<HoldReason> {
        let incident = &self.incidents[index];
        if signal.unknown_type {
            Some(HoldReason::UnknownType)
        } else if signal.local || incident.is_own_crew(&self.settings) {
            None
        } else if signal.old {
            Some(HoldReason::Old)
        } else {
            self.is_far(incident, now).then_some(HoldReason::Far)
        }
    }

    /// Whether a signal is older than what the incident has already been told.
    pub(super) fn is_old_news(&self, index: usize, signal: &Signal) -> bool {
        signal.old && self.incidents[index].heard_fresh
    }

    /// Judges a held incident afresh by a distress signal. Returns the event, if the hold has changed.
    pub(super) fn review_hold(
        &mut self,
        index: usize,
        signal: &Signal,
        fix: Option<Judged>,
        is_active_again: bool,
        now: Mono,
    ) -> Option<EventKind> {
        use HoldReason::*;
        let incident = &self.incidents[index];
        let hold = incident.hold?;
        let proximity = fix.map(|fix| fix.proximity);
        let has_waited = signal.direct
            && incident.is_own_crew(&self.settings)
            && now - hold.since >= OWN_CREW_HOLD_LIMIT;
        let is_heard = signal.direct || incident.first_direct.is_none();
        let doubt = match hold.reason {
            OneFixAway if proximity == Some(Proximity::Aboard) && !is_active_again => {
                self.incidents[index].undo_hold();
                self.review_evidence(index, fix, now);
                return Some(EventKind::Closed);
            }
            _ if has_waited => None,
            OneFixAway | Returned if is_active_again || proximity == Some(Proximity::Away) => None,
            PossibleTwin if is_active_again => None,
            Far | Old | UnknownType => self.doubt_about(index, signal, now),
            LongDowntime | StoreDamaged if is_heard => self.doubt_about(index, signal, now),
            reason => Some(reason),
        };
        let incident = &mut self.incidents[index];
        match doubt {
            Some(reason) if reason == hold.reason => return None,
            Some(reason) => incident.hold = Some(Hold { reason, ..hold }),
            None => incident.release_hold(),
        }
        // An event that says "active again" already carries the change.
        (!is_active_again).then_some(EventKind::Relay)
    }

    /// Lets a far alert go if own position, which may have been the error, is now near it.
    pub(super) fn review_range(&mut self, index: usize, now: Mono) -> bool {
        let incident = &self.incidents[index];
        let is_cleared =
            incident.hold_reason() == Some(HoldReason::Far) && !self.is_far(incident, now);
        if is_cleared {
            self.incidents[index].release_hold();
        }
        is_cleared
    }

    fn is_far(&self, incident: &Incident, now: Mono) -> bool {
        let (Some(limit), Some(report), Some(own)) =
            (self.settings.options.max_range, incident.location.report, self.own.last_fix())
        else {
            return false;
        };
        own.position.range_to(report.position).0
            > limit.0 + ASSUMED_SPEED * (now - own.at).as_secs_f64()
    }
}
