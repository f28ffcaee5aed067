//! When the shore may be told to stand down. A cancel speaks for the whole card.

use std::collections::BTreeSet;
use std::time::Duration;

use mobridge_protocols::beidou::{Outcome, Path};
use serde::{Deserialize, Serialize};

use super::attempt::Attempt;
use super::schedule::{Entry, FIRST_HOUR, LATER_INTERVAL};
use crate::incident::Ending;
use crate::time::Mono;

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

    /// True if every one of these incidents is over.
    pub(super) fn allows_cancel<'a>(
        &self,
        mut all: impl Iterator<Item = &'a Entry>,
        now: Mono,
    ) -> bool {
        let lapsed = |ended: Mono| now - ended >= WITHHOLD_TIMEOUT;
        self.forgotten.is_none_or(lapsed)
            && all.all(|entry| match entry.ended {
                None => false,
                Some((Ending::Over, _)) => true,
                Some((Ending::StillInDistress, ended)) => lapsed(ended),
            })
    }

    /// Starts or drops the cancel when an incident has just ended. Nothing else starts one.
    pub(super) fn reconsider(&mut self, entries: &[Entry], ending: Ending, now: Mono) {
        let allowed = ending == Ending::Over && self.allows_cancel(entries.iter(), now);
        let fresh = Cancel { since: now, due: now, tried: None };
        self.cancel = allowed.then(|| self.cancel.unwrap_or(fresh));
    }

    pub(super) fn drop_cancel(&mut self) {
        self.cancel = None;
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
