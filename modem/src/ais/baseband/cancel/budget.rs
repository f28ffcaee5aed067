//! Bounds the canceller's work. It counts samples and not time, so a recording always gives the
//! same result.

use crate::ais::stream::SLOT;

/// The work allowed for each slot, and the most that can be saved up. A unit is about the work of
/// reading or fitting one slot.
const ALLOWANCE: f32 = 4.0;
const MOST_SAVED: f32 = 100.0;

#[derive(Clone, Copy)]
pub(super) enum Task {
    Search,
    Read,
    Fit,
}

/// How promising more work must be.
#[derive(Clone, Copy)]
pub(super) struct Thresholds {
    /// The least mean trust in a damaged frame's levels at which it is subtracted.
    pub trust: f32,
    /// How much energy a change to the samples needs, over what is left there, for another search,
    /// for a damaged frame to be read again, and for a clean frame to be fitted again. A fit takes
    /// in only a little of what lies beneath it.
    pub search: f32,
    pub read: f32,
    pub fit: f32,
}

const THOROUGH: Thresholds = Thresholds { trust: 0.55, search: 0.25, read: 0.2, fit: 0.5 };
const FRUGAL: Thresholds = Thresholds { trust: 0.75, search: 0.7, read: 0.5, fit: 4.0 };

#[derive(Debug, Default)]
pub(super) struct Budget {
    /// How far the savings are below [`MOST_SAVED`].
    spent: f32,
}

impl Budget {
    pub(super) fn add_slot(&mut self) {
        self.spent = (self.spent - ALLOWANCE).max(0.0);
    }

    pub(super) fn spend(&mut self, task: Task, samples: usize) {
        let cost = match task {
            Task::Search => 0.5,
            Task::Read | Task::Fit => 1.0,
        };
        self.spent += cost * samples as f32 / SLOT as f32;
    }

    pub(super) fn is_spent(&self) -> bool {
        self.spent >= MOST_SAVED
    }

    /// The less promising work is dropped before the budget runs out.
    pub(super) fn thresholds(&self) -> Thresholds {
        if self.spent < MOST_SAVED / 3.0 { THOROUGH } else { FRUGAL }
    }
}
