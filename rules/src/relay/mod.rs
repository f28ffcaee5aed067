//! Casualties to the shore by BeiDou: a state machine with no I/O and no clock.
//!
//! Tell the [`Relay`] what has happened, then call [`Relay::poll`] and carry out its actions; call
//! it again at [`Relay::deadline`]. The daemon talks to the module. The rules stand in:
//!
//! - `schedule`: whose frame is due, and when;
//! - `cancel`: when the shore may be told to stand down;
//! - `card`: the card's interval, refusals, and the choice of path;
//! - `compose`: what a frame says;
//! - `background`: tests and position reports, which give way to all of the above.
//!
//! `sending` applies them to the [`Relay`] in `state`, and `restart` saves and restores that.

mod action;
mod attempt;
mod background;
mod cancel;
mod card;
mod compose;
mod late;
mod link_check;
mod restart;
mod schedule;
mod sending;
mod settings;
mod state;

use mobridge_protocols::beidou::CardId;
pub use mobridge_protocols::beidou::{Event, Incoming, Outcome, Path, Request, Status};
use mobridge_protocols::{Position, beidou};

pub use self::action::Action;
pub use self::link_check::{Test, TestRefused, TestResult};
pub use self::restart::Saved;
use self::schedule::Entry;
pub use self::settings::Settings;
pub use self::state::Relay;
use crate::incident::{Casualty, Ending, IncidentId};
use crate::progress::ShoreEffect;
use crate::time::Now;

impl Relay {
    /// Starts relaying a casualty, or takes its newer details.
    pub fn update(&mut self, casualty: Casualty, now: Now) {
        match self.entries.iter_mut().find(|entry| entry.casualty.id == casualty.id) {
            Some(entry) if entry.is_active() => {
                entry.casualty = casualty;
                return;
            }
            Some(entry) => entry.revive(casualty, now.mono),
            None => self.entries.push(Entry::new(casualty, now.mono)),
        }
        self.cancels.end_override();
        self.card.retry_now();
        if let Some(result) = self.background.abort_test() {
            self.actions.push(Action::TestResult(result));
        }
        self.changed(now.mono);
    }

    /// The incident is no longer to be relayed. A later call may give it another ending.
    pub fn end(&mut self, id: &IncidentId, ending: Ending, now: Now) {
        if let Some(entry) = self.entry(id) {
            entry.ended = Some((ending, now.mono));
            if ending == Ending::StillInDistress {
                self.cancels.end_override();
            }
            self.card.retry_now();
            self.changed(now.mono);
        }
    }

    /// Whether ending this incident as [`Ending::Over`] would tell the shore to stand down.
    pub fn would_cancel(&self, id: &IncidentId, now: Now) -> bool {
        self.effect_of_ending(id, Ending::Over, now) == ShoreEffect::CancelDue
    }

    /// What ending this incident would do to its request.
    pub(crate) fn effect_of_ending(
        &self,
        id: &IncidentId,
        ending: Ending,
        now: Now,
    ) -> ShoreEffect {
        let entry = self.entries.iter().find(|entry| entry.casualty.id == *id);
        if !entry.is_some_and(|entry| entry.known_ashore || self.alert_in_flight() == Some(id)) {
            return ShoreEffect::NoRequestStands;
        }
        let others = self.entries.iter().filter(|entry| entry.casualty.id != *id);
        match (ending, self.cancels.withheld_by(others, now.mono)) {
            (Ending::StillInDistress, _) => ShoreEffect::RequestStands,
            (Ending::Over, Some(withheld)) => ShoreEffect::CancelWithheld(withheld),
            (Ending::Over, None) => ShoreEffect::CancelDue,
        }
    }

    /// Sends the cancel, whatever has ended without being over. An open incident still withholds it.
    pub(crate) fn cancel_anyway(&mut self, now: Now) {
        self.cancels.override_withholding();
        self.changed(now.mono);
    }

    /// Saved state is unread or damaged, so no cancel goes unless a person says so.
    pub(crate) fn doubt_store(&mut self, now: Now) {
        self.cancels.doubt_store(now.mono.just_after());
        self.changed(now.mono);
    }

    pub(crate) fn is_store_doubted(&self, now: Now) -> bool {
        self.cancels.is_store_doubted(now.mono)
    }

    /// Makes a casualty's next frame due at once.
    pub(crate) fn send_now(&mut self, id: &IncidentId, now: Now) {
        if let Some(entry) = self.entry(id).filter(|entry| entry.is_active()) {
            entry.restart(now.mono);
            self.card.retry_now();
            self.changed(now.mono);
        }
    }

    pub(crate) fn card(&self) -> Option<CardId> {
        self.card.id()
    }

    pub fn own_ship(&mut self, position: Position, now: Now) {
        self.composer.own_ship(position, now.mono);
        let in_area = beidou::in_service_area(position);
        if self.in_area != Some(in_area) {
            self.in_area = Some(in_area);
            self.actions.push(Action::Coverage(in_area));
        }
    }

    /// Whether MQTT reaches the shore. Position reports go only while it does not.
    pub fn uplink(&mut self, up: bool, now: Now) {
        self.background.uplink(up, now.mono);
    }

    /// Queues a test, which ends in one [`Action::TestResult`]. It costs one interval of the card.
    pub fn test(&mut self, test: Test, now: Now) -> Result<(), TestRefused> {
        if self.has_incident() {
            return Err(TestRefused::Incident);
        }
        self.background.start_test(test, &self.card, now.mono)
    }

    /// Whether an alert is being relayed, or its cancel has yet to leave.
    pub fn has_incident(&self) -> bool {
        self.entries.iter().any(Entry::is_active) || self.cancels.cancel_due().is_some()
    }
}

#[cfg(test)]
mod tests;
