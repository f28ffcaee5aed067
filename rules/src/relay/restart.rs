//! What the relay saves, and how it goes on after a restart.

use mobridge_protocols::beidou::Outcome;
use serde::{Deserialize, Serialize};

use super::attempt::Attempt;
use super::cancel::CancelState;
use super::card::CardHistory;
use super::schedule::Entry;
use super::state::Relay;
use crate::incident::{Casualty, Ending, IncidentId};
use crate::progress::Stage;
use crate::time::{Correction, Now};

/// What must survive a power cut. The daemon stores it with a version.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Saved {
    pub(super) entries: Vec<Entry>,
    #[serde(rename = "ledger")]
    pub(super) cancels: CancelState,
    pub(super) card: CardHistory,
    pub(super) last: Option<Attempt>,
    in_flight: bool,
}

impl Relay {
    /// The state to store, if it has changed. Nothing waits for the storing.
    pub fn take_saved(&mut self) -> Option<Saved> {
        std::mem::take(&mut self.unsaved).then(|| Saved {
            entries: self.entries.clone(),
            cancels: self.cancels.clone(),
            card: self.card.history.clone(),
            last: self.last.clone(),
            in_flight: self.in_flight,
        })
    }

    /// Takes up the saved state and the incidents that are still open. Call it first.
    pub fn restore(&mut self, saved: Option<Saved>, open: Vec<Casualty>, now: Now) {
        if let Some(saved) = saved {
            self.entries = saved.entries;
            self.cancels = saved.cancels;
            self.card.history = saved.card;
            self.last = saved.last;
            self.in_flight = saved.in_flight;
            self.handle_outcome(Outcome::Unanswered, now.mono);
            self.follow_up = None;
            self.card.is_restored = true;
        }
        for entry in &mut self.entries {
            if entry.is_active() && !open.iter().any(|open| open.id == entry.casualty.id) {
                // Its ending was lost, and only a known one may lead to a cancel.
                entry.ended = Some((Ending::StillInDistress, now.mono));
            }
        }
        for casualty in open {
            self.update(casualty, now);
        }
        // No request waits for the disk, so the one that was next may have gone unrecorded.
        for entry in self.entries.iter_mut().filter(|entry| entry.is_active()) {
            entry.known_ashore = true;
            self.cancels.requested(self.card.path_after(entry.tried));
        }
        self.changed(now.mono);
    }

    /// Begins a run whose downtime is unsettled. What has been transmitted is not repeated meanwhile.
    pub(crate) fn doubt_downtime(&mut self, by_system_clock: Correction) {
        self.rest_card(by_system_clock);
        for entry in &mut self.entries {
            entry.paused = entry.reached >= Stage::Transmitted;
        }
    }

    /// Goes on repeating each casualty that `is_heard`.
    pub(crate) fn resume(&mut self, is_heard: impl Fn(&IncidentId) -> bool) {
        for entry in self.entries.iter_mut().filter(|entry| entry.paused) {
            entry.paused = !is_heard(&entry.casualty.id);
        }
    }

    /// Corrects the times from before the restart.
    pub(crate) fn settle_downtime(&mut self, correction: Correction) {
        self.rest_card(correction);
        self.downtime += correction.longer_by;
        self.cancels.correct(correction);
        if let Some(last) = &mut self.last {
            correction.apply(&mut last.at);
        }
        for entry in &mut self.entries {
            entry.correct(correction);
            entry.paused = false;
        }
        self.unsaved = true;
    }

    /// Gives the card what it has not yet had of the downtime, so that no new alert waits for it.
    fn rest_card(&mut self, correction: Correction) {
        let downtime = self.downtime + correction.longer_by;
        self.card.rest(Correction { longer_by: downtime - self.card_rest, ..correction });
        self.card_rest = self.card_rest.max(downtime);
    }
}
