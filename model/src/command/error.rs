//! Why a command was not carried out.

use mobridge_rules::incident::IncidentId;
use mobridge_rules::relay::TestRefused;
use mobridge_rules::watch::{Event, Refusal, SendRefusal};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[serde(tag = "code", content = "particulars", rename_all = "snake_case")]
pub enum CommandError {
    #[error("no alert is {0}")]
    NoAlert(AlertState),
    #[error("name one of these by its id:{}", choices(.0))]
    Ambiguous(Vec<Event>),
    #[error("incident {0} is not an active alert; a closed one can be reopened")]
    NotActive(IncidentId),
    #[error("incident {0} has sounded again since; acknowledge it anew")]
    SoundedAgain(IncidentId),
    #[error("stop_relaying leaves the rescue standing; to cancel, give recovered or false_alarm")]
    CancelWithoutEnding,
    #[error("the siren is sounding for own crew; someone aboard must acknowledge it first")]
    NotAcknowledgedAboard,
    /// A drill names something that is no beacon. The text says what a beacon's identity is.
    #[error("{0}")]
    UnknownBeacon(String),
    #[error("the configuration has no [beidou] section")]
    NoBeidou,
    #[error(transparent)]
    Test(#[from] TestRefused),
    #[error("the configuration has no [web] section")]
    NoWeb,
    #[error("the system gives no random numbers")]
    NoRandomNumbers,
    #[error(transparent)]
    Update(#[from] UpdateRefusal),
    #[error("the alarm path does not answer")]
    Timeout,
    #[error("the daemon is stopping")]
    Stopping,
    #[error("only root and the daemon's own user may do this; use sudo")]
    NotPermitted,
    #[error("the running daemon does not know this order: {0}")]
    UnknownCommand(String),
    #[error("the daemon gave the reply to another command")]
    UnexpectedReply,
    /// A refusal in the words of a daemon that gives no typed replies.
    #[error("{0}")]
    Text(String),
    /// Each of the rules' refusals has a code of its own.
    #[error(transparent)]
    #[serde(untagged)]
    Rules(#[from] Refusal),
}

impl From<SendRefusal> for CommandError {
    fn from(refusal: SendRefusal) -> Self {
        match refusal {
            SendRefusal::Rules(refusal) => Self::Rules(refusal),
            SendRefusal::NotActive(id) => Self::NotActive(id),
        }
    }
}

/// The state in which a command looks for an alert.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum AlertState {
    #[error("open")]
    Open,
    #[error("closed")]
    Closed,
    #[error("held or in a drill")]
    HeldOrDrill,
    #[error("open or waiting for its cancel")]
    NotCancelled,
}

/// Why the shore's update was not passed to the updater.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum UpdateRefusal {
    #[error("updates from the shore are off aboard: [update] has no server")]
    NoServer,
    #[error("this box does not run the appliance image")]
    NotAppliance,
    #[error("another update is under way: {progress}")]
    UnderWay { progress: String },
    #[error("another update has been ordered")]
    AlreadyOrdered,
    #[error("cannot reach the updater: {error}")]
    CannotWrite { error: String },
}

fn choices(incidents: &[Event]) -> String {
    incidents.iter().map(|incident| format!("\n  {}  {}", incident.id, incident.title())).collect()
}
