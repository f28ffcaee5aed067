//! Closing an incident, and what that does to its rescue request.

use super::state::Engine;
use crate::incident::{CloseReason, Ending, IncidentId};
use crate::progress::{ShoreEffect, Withheld};
use crate::time::Now;
use crate::watch::Refusal;

impl Engine {
    /// What closing an incident would do to its rescue request.
    pub fn effect_of_closing(
        &self,
        id: &IncidentId,
        reason: CloseReason,
        cancel_anyway: bool,
        now: Now,
    ) -> ShoreEffect {
        let Some(relay) = self.relay.as_ref().filter(|_| self.watch.was_relayed(id)) else {
            return ShoreEffect::NeverRelayed;
        };
        let ending = if reason == CloseReason::StopRelaying {
            Ending::StillInDistress
        } else {
            Ending::Over
        };
        let own_reason = self.watch.would_withhold(id, reason, now);
        match relay.effect_of_ending(id, ending, now) {
            // Nobody can cancel for a casualty that is still open.
            ShoreEffect::CancelDue | ShoreEffect::CancelWithheld(_) if cancel_anyway => {
                if self.watch.has_other_open_request(id) {
                    ShoreEffect::CancelWithheld(Withheld::OtherIncident)
                } else {
                    ShoreEffect::CancelDue
                }
            }
            effect @ (ShoreEffect::CancelDue | ShoreEffect::CancelWithheld(_)) => {
                own_reason.map_or(effect, ShoreEffect::CancelWithheld)
            }
            effect => effect,
        }
    }

    /// Closes an incident, and returns what that does to its rescue request. With `cancel_anyway`, only
    /// another open incident withholds the cancel. That has no effect with `StopRelaying`.
    pub fn close(
        &mut self,
        id: &IncidentId,
        reason: CloseReason,
        cancel_anyway: bool,
        now: Now,
    ) -> Result<ShoreEffect, Refusal> {
        self.catch_up(now);
        let cancel_anyway = cancel_anyway && reason != CloseReason::StopRelaying;
        let effect = self.effect_of_closing(id, reason, cancel_anyway, now);
        self.watch.close_with(id, reason, cancel_anyway, now)?;
        self.override_due |= cancel_anyway && effect == ShoreEffect::CancelDue;
        Ok(effect)
    }
}
