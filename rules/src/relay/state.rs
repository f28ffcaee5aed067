//! The relay's state, and the step that ends every change to it.

use jiff::SignedDuration;
use mobridge_protocols::Mmsi;

use super::action::Action;
use super::attempt::{Attempt, Job};
use super::background::BackgroundJobs;
use super::cancel::CancelState;
use super::card::CardState;
use super::compose::Composer;
use super::schedule::Entry;
use super::settings::Settings;
use crate::incident::{Ending, IncidentId};
use crate::progress::Stage;
use crate::time::Mono;

#[derive(Debug)]
pub struct Relay {
    pub(super) composer: Composer,
    pub(super) card: CardState,
    /// Every incident being relayed, and the ended ones that still bear on a cancel.
    pub(super) entries: Vec<Entry>,
    pub(super) cancels: CancelState,
    pub(super) background: BackgroundJobs,
    /// The latest request.
    pub(super) last: Option<Attempt>,
    pub(super) in_flight: bool,
    /// A rescue request for this incident went unanswered, so the short message follows at once.
    pub(super) follow_up: Option<IncidentId>,
    /// The request in flight is such a follow-up.
    pub(super) is_following_up: bool,
    /// Whether the last frame that may have left was for a stranger.
    pub(super) after_stranger: bool,
    /// The downtime that the card has been given as rest.
    pub(super) card_rest: SignedDuration,
    /// The downtime by which the other times have been corrected.
    pub(super) downtime: SignedDuration,
    pub(super) in_area: Option<bool>,
    pub(super) actions: Vec<Action>,
    pub(super) unsaved: bool,
}

impl Relay {
    /// [`Self::with_settings`], for a configuration that converts to them.
    pub fn new<C>(config: &C, vessel: Mmsi) -> Self
    where
        Settings: for<'a> From<&'a C>,
    {
        Self::with_settings(&config.into(), vessel)
    }

    pub fn with_settings(config: &Settings, vessel: Mmsi) -> Self {
        Self {
            composer: Composer::new(config, vessel),
            card: CardState::new(config),
            entries: Vec::new(),
            cancels: CancelState::default(),
            background: BackgroundJobs::new(config),
            last: None,
            in_flight: false,
            follow_up: None,
            is_following_up: false,
            after_stranger: false,
            card_rest: SignedDuration::ZERO,
            downtime: SignedDuration::ZERO,
            in_area: None,
            actions: Vec::new(),
            unsaved: false,
        }
    }

    /// Ends every change: forgets what no longer bears on a cancel, judges the cancel afresh, and
    /// reports the progress.
    pub(super) fn changed(&mut self, now: Mono) {
        self.unsaved = true;
        let in_flight = self.alert_in_flight().cloned();
        // An incident none of whose requests left withholds nothing.
        self.entries.retain_mut(|entry| {
            let stays = entry.is_active()
                || entry.known_ashore
                || in_flight.as_ref() == Some(&entry.casualty.id);
            if !stays {
                self.actions.extend(entry.report(Stage::Withdrawn, None));
            }
            stays
        });
        self.follow_up.take_if(|id| {
            !self.entries.iter().any(|entry| entry.is_active() && entry.casualty.id == *id)
        });
        self.cancels.reconsider(&self.entries, now);
        let cancelling = self.cancels.cancel_due().is_some();
        let obstacle = self.card.obstacle();
        for entry in &mut self.entries {
            let (stage, obstacle) = match entry.ended {
                None => (entry.reached, obstacle),
                Some(_) if cancelling => (Stage::Cancelling, obstacle),
                Some((Ending::StillInDistress, _)) => (Stage::Stopped, None),
                Some((Ending::Over, _)) => (Stage::CancelWithheld, None),
            };
            self.actions.extend(entry.report(stage, obstacle));
        }
        self.cancels.forget_oldest(&mut self.entries);
    }

    pub(super) fn alert_in_flight(&self) -> Option<&IncidentId> {
        match &self.last {
            Some(Attempt { job: Job::Alert(id), .. }) if self.in_flight => Some(id),
            _ => None,
        }
    }

    pub(super) fn entry(&mut self, id: &IncidentId) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.casualty.id == *id)
    }
}
