//! How far an incident has got on its way ashore.

use std::fmt;

use mobridge_protocols::beidou::{Path, Refusal};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    pub state: Stage,
    /// The path of the last frame that was transmitted; until then, of the last that may have been.
    pub path: Option<Path>,
    /// Requests that the module says it has transmitted.
    pub frames: u32,
    /// What holds up the next one.
    pub obstacle: Option<Obstacle>,
}

/// How far the relay has got. An open incident only moves forward through the first four.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    Queued,
    /// The module did not answer. The request may have gone out.
    Unanswered,
    /// The module says it was sent, which is no proof of delivery.
    Transmitted,
    /// A receipt has come from the shore.
    Confirmed,
    /// It ended before any request left.
    Withdrawn,
    /// It was left to others, and the shore's rescue stands.
    Stopped,
    /// It is over, but no cancel may go. [`Withheld`] says why.
    CancelWithheld,
    Cancelling,
    /// The module has transmitted the cancel.
    Cancelled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Obstacle {
    NoModule,
    NoAnswer,
    #[serde(untagged)]
    Refused(Refusal),
}

/// Why no cancel goes for an incident that has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Withheld {
    /// Its beacon is sending, and is not known to be aboard.
    BeaconSending,
    /// Its beacon has fallen silent without being aboard or switched off.
    BeaconSilent,
    /// It was left to others.
    LeftToOthers,
    /// A cancel would also speak for another incident, which is not over.
    OtherIncident,
    /// Saved state is unread or damaged, so another request may stand.
    StoreDoubt,
}

/// What closing an incident does to its rescue request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", tag = "effect", content = "why")]
pub enum ShoreEffect {
    NeverRelayed,
    /// The shore holds no request for it.
    NoRequestStands,
    /// It is left to others, and the request stands.
    RequestStands,
    CancelDue,
    CancelWithheld(Withheld),
}

impl fmt::Display for Withheld {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::BeaconSending => "the beacon is still sending, and is not known to be aboard",
            Self::BeaconSilent => "the beacon fell silent, and was not aboard or switched off",
            Self::LeftToOthers => "it was left to others",
            Self::OtherIncident => "another incident stands",
            Self::StoreDoubt => "saved state is unread or damaged, so another request may stand",
        })
    }
}

impl Progress {
    pub fn queued() -> Self {
        Self { state: Stage::Queued, path: None, frames: 0, obstacle: None }
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.path.unwrap_or(Path::Rescue);
        match self.state {
            Stage::Queued => write!(f, "not sent yet"),
            Stage::Unanswered => write!(f, "{path} may have gone out"),
            Stage::Transmitted => write!(f, "{path} transmitted, not confirmed"),
            Stage::Confirmed => write!(f, "{path} confirmed by the shore"),
            Stage::Withdrawn => write!(f, "withdrawn before it was sent"),
            Stage::Stopped => write!(f, "stopped, and not cancelled ashore"),
            Stage::CancelWithheld => write!(f, "not cancelled ashore"),
            Stage::Cancelling => write!(f, "cancel not sent yet"),
            Stage::Cancelled => write!(f, "cancel transmitted"),
        }?;
        self.obstacle.map_or(Ok(()), |obstacle| write!(f, " ({obstacle})"))
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoModule => f.pad("the module is not connected"),
            Self::NoAnswer => f.pad("the module did not answer"),
            Self::Refused(reason) => reason.fmt(f),
        }
    }
}
