//! The kinds of incident event.

use serde::{Deserialize, Serialize};

/// What an event is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EventKind {
    Raised,
    Test,
    Caution,
    Position,
    Heard,
    Identified,
    Lost,
    Regained,
    Acknowledged,
    DscAcknowledged,
    Off,
    TestHeard,
    CancelHeard,
    Cancelled,
    Revived,
    Closed,
    Reopened,
    StillSending,
    Relay,
    DrillEnding,
    DrillExtended,
    DrillOverrun,
    DrillEnded,
    Redated,
    Expired,
    Evicted,
}
