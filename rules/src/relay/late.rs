//! Merges the relay's state from before a restart with what was sent while that was unread.

use super::action::Action;
use super::attempt::Job;
use super::{Relay, Saved};
use crate::incident::IncidentId;
use crate::time::{Correction, Now};

impl Saved {
    pub(crate) fn shift(&mut self, shift: Correction) {
        for entry in &mut self.entries {
            entry.correct(shift);
        }
        self.cancels.correct(shift);
        self.card.shift(shift);
        if let Some(last) = &mut self.last {
            shift.apply(&mut last.at);
        }
    }
}

impl Relay {
    /// `earlier` has just been restored. `renamed` has each of this run's ids that has given way to an
    /// earlier one, with that one.
    pub(crate) fn merge_earlier(
        &mut self,
        mut earlier: Self,
        renamed: &[(IncidentId, IncidentId)],
        now: Now,
    ) {
        let has_cancelled = self.last.as_ref().is_some_and(|last| last.job == Job::Cancel);
        let is_swapped = self.card.merge_earlier(earlier.card.history);
        self.cancels.merge_earlier(earlier.cancels, !self.entries.is_empty());
        self.card_rest = earlier.card_rest;
        self.last = self.last.take().or(earlier.last);
        for entry in earlier.entries.iter_mut().filter(|entry| entry.is_active()) {
            // The shore no longer holds, or never had, this card's request.
            if has_cancelled || is_swapped {
                entry.restart(now.mono);
            }
        }
        for (from, to) in renamed {
            let Some(entry) = self.entry(from) else { continue };
            let old = earlier.entries.extract_if(.., |old| old.casualty.id == *to).next();
            entry.take_over(to.clone(), old);
            let sent = self.last.as_mut().and_then(|last| match &mut last.job {
                Job::Alert(id) => Some(id),
                Job::Cancel | Job::Background => None,
            });
            for id in sent.into_iter().chain(&mut self.follow_up).filter(|id| **id == *from) {
                *id = to.clone();
            }
        }
        self.entries.splice(..0, earlier.entries);
        // Progress that restoring has reported. What is out of date is corrected below.
        earlier.actions.retain(|action| {
            !matches!(action, Action::Progress(id, _) if renamed.iter().any(|(_, to)| to == id))
        });
        self.actions.append(&mut earlier.actions);
        self.changed(now.mono);
    }
}
