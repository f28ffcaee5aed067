//! When the shore may be told to stand down. A cancel speaks for the whole card.

use std::collections::BTreeSet;
use std::time::Duration;

use mobridge_protocols::beidou::{Outcome, Path};
use serde::{Deserialize, Serialize};

use super::attempt::Attempt;
use super::schedule::{Entry, FIRST_HOUR, LATER_INTERVAL};
use crate::incident::Ending;
use crate::progress::Withheld;
use crate::time::{Correction, Mono};

/// How long an incident left to others withholds cancels. No search lasts longer, and without a
/// limit the card could never cancel a false alarm again.
const WITHHOLD_TIMEOUT: Duration = Duration::from_secs(7 * 24 * 3600);
/// Ended incidents that are remembered one by one.
const MAX_ENDED: usize = 256;

/// What the shore may hold of this card's, and the cancel that is pending.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct CancelState {
    /// The paths by which a request may have gone out, and no cancel since.
    requested: BTreeSet<Path>,
    cancel: Option<Cancel>,
    /// The latest ending of a forgotten incident that was left to others.
    forgotten: Option<Mono>,
    /// When saved state was last found unread or damaged.
    #[serde(default)]
    store_doubted: Option<Mono>,
    /// A person has said to cancel anyway.
    #[serde(default)]
    overridden: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Cancel {
    since: Mono,
    due: Mono,
    tried: Option<Path>,
}

impl CancelState {
    pub(super) fn requested(&mut self, path: Path) {
        self.requested.insert(path);
    }

    pub(super) fn has_requests(&self) -> bool {
        !self.requested.is_empty()
    }

    /// Saved state is unread or damaged, so a request that the box has forgotten may stand.
    pub(super) fn doubt_store(&mut self, now: Mono) {
        self.store_doubted = Some(now);
        self.overridden = false;
    }

    /// Adds the state from before the restart, and ends the doubt that came of its being unread.
    pub(super) fn merge_earlier(&mut self, earlier: Self, has_news: bool) {
        self.requested.extend(earlier.requested);
        self.cancel = self.cancel.or(earlier.cancel);
        self.forgotten = self.forgotten.max(earlier.forgotten);
        self.store_doubted = earlier.store_doubted;
        self.overridden = earlier.overridden && !has_news;
    }

    /// A person cancels, whatever has ended without being over.
    pub(super) fn override_withholding(&mut self) {
        self.overridden = true;
    }

    /// Something has happened that whoever overrode did not see.
    pub(super) fn end_override(&mut self) {
        self.overridden = false;
    }

    pub(super) fn is_store_doubted(&self, now: Mono) -> bool {
        self.store_doubted.is_some_and(|since| now - since < WITHHOLD_TIMEOUT)
    }

    /// What withholds the cancel, of the store and these entries.
    pub(super) fn withheld_by<'a>(
        &self,
        entries: impl Iterator<Item = &'a Entry> + Clone,
        now: Mono,
    ) -> Option<Withheld> {
        if entries.clone().any(Entry::is_active) {
            Some(Withheld::OtherIncident)
        } else if self.overridden || self.withheld_until(entries).is_none_or(|until| until <= now) {
            None
        } else if self.is_store_doubted(now) {
            Some(Withheld::StoreDoubt)
        } else {
            Some(Withheld::OtherIncident)
        }
    }

    /// When the last of the ended incidents, and the doubt of the store, stop withholding.
    pub(super) fn withheld_until<'a>(
        &self,
        entries: impl Iterator<Item = &'a Entry>,
    ) -> Option<Mono> {
        let standing = entries.filter_map(|entry| {
            entry.ended.filter(|(ending, _)| *ending == Ending::StillInDistress)
        });
        let times = standing.map(|(_, at)| at).chain(self.forgotten).chain(self.store_doubted);
        Some(times.max()? + WITHHOLD_TIMEOUT)
    }

    /// Starts or drops the cancel. Call it after every change, with only the entries whose requests
    /// may have left or are still to.
    pub(super) fn reconsider(&mut self, entries: &[Entry], now: Mono) {
        let is_owed =
            entries.iter().any(Entry::is_over) || self.cancel.is_some() && self.has_requests();
        let is_due = is_owed && self.withheld_by(entries.iter(), now).is_none();
        let fresh = Cancel { since: now, due: now, tried: None };
        self.cancel = is_due.then(|| self.cancel.unwrap_or(fresh));
        self.overridden &= is_due;
    }

    /// The cancel has gone by every path, so nothing stands ashore, known or not.
    pub(super) fn finish(&mut self) {
        *self = Self::default();
    }

    pub(super) fn correct(&mut self, correction: Correction) {
        for time in self.forgotten.iter_mut().chain(&mut self.store_doubted) {
            correction.apply(time);
        }
        if let Some(cancel) = self.cancel.as_mut().filter(|cancel| correction.covers(cancel.since))
        {
            correction.shift(&mut cancel.since);
            correction.shift(&mut cancel.due);
        }
    }

    pub(super) fn cancel_due(&self) -> Option<Mono> {
        self.cancel.map(|cancel| cancel.due)
    }

    /// The path for the next cancel: each that the requests took, in turn, so that a dead one does
    /// not block the other.
    pub(super) fn cancel_path(&self) -> Path {
        let tried = self.cancel.and_then(|cancel| cancel.tried);
        let other = self.requested.iter().copied().find(|&path| Some(path) != tried);
        other.or(tried).unwrap_or(Path::Rescue)
    }

    /// Returns true once the cancel has been transmitted by every path.
    pub(super) fn note_cancel(
        &mut self,
        attempt: &Attempt,
        outcome: Outcome,
        rescue_usable: bool,
    ) -> bool {
        if let Outcome::Transmitted { .. } = outcome {
            // Where the rescue path has closed, a short message stands in for it.
            self.requested.retain(|&path| path != attempt.path && rescue_usable);
        }
        if let Some(cancel) = &mut self.cancel {
            cancel.tried = Some(attempt.path);
            // A module that never answers must not keep the card from the next casualty for ever.
            if outcome == Outcome::Unanswered && attempt.at - cancel.since >= FIRST_HOUR {
                cancel.due = attempt.at + LATER_INTERVAL;
            }
        }
        !self.has_requests()
    }

    /// Bounds the ended entries without forgetting that one withholds the cancel.
    pub(super) fn forget_oldest(&mut self, entries: &mut Vec<Entry>) {
        let ended = entries.iter().filter(|entry| !entry.is_active()).count();
        let mut surplus = ended.saturating_sub(MAX_ENDED);
        entries.retain(|entry| {
            let Some((ending, at)) = entry.ended.filter(|_| surplus > 0) else { return true };
            if ending == Ending::StillInDistress {
                self.forgotten = self.forgotten.max(Some(at));
            }
            surplus -= 1;
            false
        });
    }
}

/// The incident that a cancel names.
pub(super) fn last_ended(entries: &[Entry]) -> Option<&Entry> {
    let over = entries.iter().filter(|entry| entry.is_over());
    over.max_by_key(|entry| entry.ended.map(|(_, at)| at))
}
