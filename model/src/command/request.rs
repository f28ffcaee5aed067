//! The commands. Their JSON is what the control socket carries.

use mobridge_protocols::Channel;
use mobridge_rules::incident::{CloseReason, IncidentId};
use mobridge_rules::relay::Test;
use serde::{Deserialize, Serialize};

use crate::update::BundleName;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "order", rename_all = "snake_case")]
pub enum Command {
    /// Does nothing, and so shows that the alarm path is running.
    Ping,
    Status,
    /// What a restart of the box would interrupt.
    WhyNotRestart,
    /// Every incident that is kept, closed ones too.
    Incidents,
    /// Acknowledges an incident or, with none named, all that are sounding the siren.
    Acknowledge {
        #[serde(default)]
        incident: IncidentRef,
        /// The [`Listed::sounding`](super::Listed::sounding) that was heard. A later one goes on.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        sounding: Option<u64>,
    },
    Close {
        #[serde(default)]
        incident: IncidentRef,
        reason: CloseReason,
    },
    /// Closes, and cancels the rescue ashore without evidence. It is no flag of `Close`, because an
    /// older daemon would ignore a flag.
    CancelAnyway {
        #[serde(default)]
        incident: IncidentRef,
        reason: CloseReason,
    },
    /// Sends a held alert, or declares a drill real.
    Relay {
        #[serde(default)]
        incident: IncidentRef,
    },
    Reopen {
        #[serde(default)]
        incident: IncidentRef,
    },
    StartDrill {
        beacons: Vec<String>,
        minutes: u32,
    },
    EndDrill,
    /// The page's PIN.
    Pin {
        renew: bool,
    },
    /// A chip's raw stream, from this byte on.
    Bits {
        channel: Channel,
        from: u64,
    },
    BeidouTest {
        test: Test,
    },
    /// The shore's acknowledgement, which stops no siren for own crew.
    #[serde(skip)]
    AcknowledgeFromShore {
        incident: IncidentId,
    },
    /// The shore's closing, which is refused while the siren sounds for own crew.
    #[serde(skip)]
    CloseFromShore {
        incident: IncidentId,
        reason: CloseReason,
    },
    /// Install this bundle. Only the shore can ask for it.
    #[serde(skip)]
    Update {
        bundle: BundleName,
    },
}

/// Which incidents a command is for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Option<String>", into = "Option<String>")]
pub enum IncidentRef {
    /// Those that the command usually means, such as all that sound the siren.
    #[default]
    Unnamed,
    /// By an id, a beacon's identity or a crew member's name.
    Named(String),
    /// By its id alone.
    Id(IncidentId),
}

impl From<Option<String>> for IncidentRef {
    fn from(name: Option<String>) -> Self {
        name.map_or(Self::Unnamed, Self::Named)
    }
}

impl From<IncidentRef> for Option<String> {
    fn from(incident: IncidentRef) -> Self {
        match incident {
            IncidentRef::Unnamed => None,
            IncidentRef::Named(name) => Some(name),
            IncidentRef::Id(id) => Some(id.to_string()),
        }
    }
}
