//! One request to the module, and what it was for.

use mobridge_protocols::beidou::{Outcome, Path};
use serde::{Deserialize, Serialize};

use crate::incident::IncidentId;
use crate::time::Mono;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Job {
    Alert(IncidentId),
    Cancel,
    #[serde(rename = "Errand")]
    Background,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Attempt {
    pub job: Job,
    pub path: Path,
    pub at: Mono,
}

/// Whether the request may have been transmitted.
pub(super) fn may_have_left(outcome: Outcome) -> bool {
    matches!(outcome, Outcome::Transmitted { .. } | Outcome::Unanswered)
}
