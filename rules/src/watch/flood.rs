//! What lets a caller put own people first in a flood of identities.

use mobridge_protocols::Reception;

use super::signal::Signal;
use super::state::Watch;
use crate::beacon::may_be_alert;
use crate::time::Now;

/// More incidents than any real emergency has had beacons in range.
const FLOOD_INCIDENTS: usize = 128;

impl Watch {
    pub fn is_flooded(&self) -> bool {
        self.incidents.len() >= FLOOD_INCIDENTS
    }

    /// Whether a message may bear on an incident, and not on one of own crew or own vessel.
    pub fn is_strangers_alert(&self, reception: &Reception, now: Now) -> bool {
        may_be_alert(&reception.message)
            && Signal::read(reception, &self.settings, now)
                .is_some_and(|signal| !self.is_about_us(&signal, now))
    }

    pub(super) fn is_about_us(&self, signal: &Signal, now: Now) -> bool {
        signal.calls_us
            || self.is_ours(signal.subject)
            || self.with_subject(signal.subject, now.mono).any(|(_, incident)| incident.calls_us)
    }
}
