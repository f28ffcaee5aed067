//! Whether an incident goes by BeiDou, and whether the shore may stand down for it.

use super::origin::Origin;
use super::record::{Incident, RelayState, State};
use super::settings::Policy;
use crate::incident::{Casualty, CloseReason, Ending};
use crate::progress::Stage;

impl Incident {
    pub(super) fn wanted_relay_state(&self, settings: &Policy) -> RelayState {
        // Own people are relayed whoever reports them.
        let is_ours = self.is_own_crew(settings) || self.activation.ordered;
        let origin = if is_ours { self.origin.and(Some(Origin::Beacon)) } else { self.origin };
        let for_the_shore = self.drill.is_none()
            && self.hold.is_none()
            && origin.is_some_and(|origin| settings.relays(origin));
        let is_over = self.closing.is_some_and(|closing| {
            closing.reason != CloseReason::StopRelaying && !closing.awaits_evidence
        });
        match self.state {
            State::Active if for_the_shore => RelayState::Relayed(Casualty {
                id: self.id.clone(),
                mmsi: self.subject.mmsi(),
                mpp: self.mpp,
                kind: self.kind,
                fix: self.location.fix(),
                heard_by: self.heard_by(),
                own_crew: self.is_own_crew(settings),
                lost: self.lost,
                first_heard: self.first_heard,
            }),
            _ if self.relay.is_none() => RelayState::Never,
            State::Cancelled => RelayState::Ended(Ending::Over),
            _ if is_over => RelayState::Ended(Ending::Over),
            _ => RelayState::Ended(Ending::StillInDistress),
        }
    }

    /// Whether it is no longer relayed, while the shore may still hold a request for it.
    pub(super) fn request_stands(&self) -> bool {
        let stage = self.relay.as_ref().map(|relay| relay.state);
        matches!(stage, Some(Stage::Stopped | Stage::CancelWithheld | Stage::Cancelling))
    }
}
