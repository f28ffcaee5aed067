//! How an incident was closed.

use serde::{Deserialize, Serialize};

use crate::incident::CloseReason;
use crate::time::Mono;

/// How and when an incident was closed, and what has been heard since.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Closing {
    pub reason: CloseReason,
    pub at: Mono,
    /// It was closed while aboard, or has been aboard since.
    pub aboard: bool,
    pub still_sending: bool,
    /// It has been switched off since, so the next active signal is a new alert.
    pub rearmed: bool,
    /// Nothing yet shows that it is out of the water, so its cancel is withheld.
    #[serde(default)]
    pub awaits_evidence: bool,
    /// The beacon has cancelled itself.
    #[serde(default)]
    pub cancelled: bool,
    /// A person has cancelled it anyway.
    #[serde(default)]
    pub overridden: bool,
    /// It was knowingly closed a second time while away, as a lifejacket that has drifted off is.
    #[serde(default)]
    pub left_adrift: bool,
    /// When its self-cancel was heard. An AIS burst that was under way may outlast that.
    #[serde(skip)]
    pub cancel_heard: Option<Mono>,
}

impl Closing {
    /// Makes the next active signal a new alert. Returns whether that is a change.
    pub(super) fn rearm(&mut self) -> bool {
        self.still_sending = false;
        let changed = !self.rearmed;
        self.rearmed = true;
        changed
    }
}
