//! The hub's part in taking up saved state: late merging, damage, and the faults that say so.

use std::time::Duration;

use mobridge_model::health::Cause;
use mobridge_rules::engine::StoreDoubt;
use mobridge_rules::time::Now;
use mobridge_uplink::outbox::{Loading, StateStore};

use super::Hub;

/// How long after the start a command waits for state that is being read, unless there is an alert.
pub(super) const COMMAND_DELAY: Duration = Duration::from_millis(4500);
/// How long a loss of saved state stays a fault, so that every watch sees it.
const DAMAGE_FAULT_DURATION: Duration = Duration::from_secs(24 * 3600);

impl Hub {
    /// Merges the saved state, if it was awaited and has come.
    pub(super) fn merge_saved(&mut self) {
        if !self.engine.is_awaiting_saved() {
            return;
        }
        let Some(saved) = self.outputs.outbox.with_state(StateStore::load_rules) else { return };
        let now = self.clock.now();
        let Some(merged) = self.engine.merge_saved(self.settings.clone(), saved, now) else {
            return;
        };
        tracing::info!("store: the saved state has been read, and is merged");
        if let Some(before) = merged.clock {
            self.clock.guess_date_from(before);
        }
        let changes = self.outputs.owners.load(&self.outputs.outbox, Some(merged.shift));
        self.unsaved.extend(changes);
        self.heed_damage(now);
        self.turn();
        self.outputs.outbox.end_withholding();
        self.restore_outputs();
    }

    /// Tells the rules if saved state has been lost.
    pub(super) fn heed_damage(&mut self, now: Now) {
        let Some((loss, heeded)) = self.outputs.outbox.with_state(|state| state.loss()) else {
            return;
        };
        self.engine.doubt_store(StoreDoubt::Damaged, now);
        self.unsaved.push(heeded);
        let cause = Cause::StateDamaged { writes: loss.writes, keys: loss.keys };
        self.damage = Some((cause, now.mono + DAMAGE_FAULT_DURATION));
    }

    /// Whether a command had better wait a moment, than be told that there is no incident.
    pub(super) fn delays_commands(&self, loading: Loading) -> bool {
        self.engine.is_awaiting_saved()
            && matches!(loading, Loading::Pending | Loading::Done)
            && self.started.elapsed() < COMMAND_DELAY
            && self.engine.watch.open_alerts().next().is_none()
    }

    pub(super) fn state_fault(&self, now: Now) -> Option<Cause> {
        if self.engine.is_awaiting_saved() {
            return Some(Cause::StateNotLoaded);
        }
        if let Some((cause, _)) = self.damage.as_ref().filter(|(_, until)| now.mono < *until) {
            return Some(cause.clone());
        }
        let keys = self.outputs.outbox.with_state(|state| state.unreadable());
        (!keys.is_empty()).then_some(Cause::StateUnreadable { keys })
    }
}
