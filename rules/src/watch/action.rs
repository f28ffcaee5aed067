//! What the watch asks its caller to do.

use super::event::Event;
use crate::incident::{Casualty, Ending, IncidentId};

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Publish this, and save the incident with it.
    Tell(Box<Event>),
    /// Relay this casualty, or go on with these newer details.
    Relay(Casualty),
    EndRelay(IncidentId, Ending),
    /// Delete the saved incident.
    Forget(IncidentId),
}

impl Action {
    pub(super) fn incident(&self) -> &IncidentId {
        match self {
            Self::Tell(event) => &event.id,
            Self::Relay(casualty) => &casualty.id,
            Self::EndRelay(id, _) | Self::Forget(id) => id,
        }
    }
}
