//! An incident's changes of state: active, held, cancelled and closed.

use super::closing::Closing;
use super::hold_reason::{Hold, HoldReason};
use super::record::{Incident, State};
use crate::incident::CloseReason;
use crate::time::Mono;

impl Incident {
    /// Makes it active, with the siren sounding and nothing held.
    pub(super) fn activate(&mut self) {
        self.state = State::Active;
        self.acknowledged = false;
        self.activation.acknowledged_ashore = false;
        self.off = false;
        self.caution = None;
        self.cancel_heard = None;
        self.closing = None;
        self.release_hold();
    }

    /// Sounds the siren, and sends nothing by BeiDou until the doubt clears.
    pub(super) fn hold(&mut self, reason: HoldReason, now: Mono) {
        let hold = Hold { reason, since: now, was_acknowledged: self.acknowledged };
        self.state = State::Active;
        self.acknowledged = false;
        self.suspended = self.closing.take().or(self.suspended);
        self.hold = Some(hold);
    }

    pub(super) fn release_hold(&mut self) {
        self.hold = None;
        self.suspended = None;
    }

    /// Puts it back as it was before the hold.
    pub(super) fn undo_hold(&mut self) {
        self.acknowledged |= self.hold.take().is_some_and(|hold| hold.was_acknowledged);
        self.closing = self.suspended.take();
        if self.closing.is_some() {
            self.state = State::Closed;
        }
    }

    pub(super) fn close(&mut self, reason: CloseReason, now: Mono) -> &mut Closing {
        let before = self.closing;
        let still_sending = before.is_some_and(|before| before.still_sending);
        let rearmed =
            before.map_or(self.is_switched_off() || self.was_tested(), |before| before.rearmed);
        let cancelled = before
            .map_or(self.state == State::Cancelled || self.cancel_heard.is_some(), |before| {
                before.cancelled
            });
        self.state = State::Closed;
        let cancel_heard = self.cancel_heard.take();
        self.release_hold();
        // Whoever closes it has seen what was heard since the start.
        self.heard_before_start =
            self.heard_before_start.filter(|_| self.heard_after_start.is_none());
        self.closing.insert(Closing {
            reason,
            at: now,
            aboard: false,
            still_sending,
            rearmed,
            awaits_evidence: false,
            cancelled,
            overridden: false,
            left_adrift: false,
            cancel_heard,
        })
    }

    pub(super) fn take_self_cancel(&mut self) {
        self.state = State::Cancelled;
        self.cancel_heard = None;
        self.release_hold();
    }
}
