//! Why the watch refuses a command.

use serde::{Deserialize, Serialize};

use crate::incident::IncidentId;

/// Why a command was not carried out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(tag = "code", content = "particulars", rename_all = "snake_case")]
pub enum Refusal {
    #[error("there is no incident {0:?}; `mobridge status` lists them")]
    NoSuchIncident(String),
    #[error("incident {0} is not a closed alert, so it cannot be reopened")]
    NotClosed(IncidentId),
    #[error("reopening {0} would turn a drill into a real alert, or the reverse")]
    AcrossDrill(IncidentId),
    #[error("{0} is in a real alert; close that incident before using the beacon in a drill")]
    InRealAlert(String),
    #[error("a drill lasts from 3 minutes to 4 hours")]
    DrillLength,
    #[error("name the beacons that the drill will use; it covers no others")]
    DrillWithoutBeacons,
    #[error("no drill is running")]
    NoDrill,
}

/// Why an incident cannot be declared real.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum SendRefusal {
    #[error(transparent)]
    Rules(#[from] Refusal),
    #[error("incident {0} is not an active alert; a closed one can be reopened")]
    NotActive(IncidentId),
}
