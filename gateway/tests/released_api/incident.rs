//! `mobridge::incident` as released.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use mobridge::clock::Mono;
use mobridge::incident::{
    Casualty, CloseReason, Ending, Fix, FixSource, HeardBy, IncidentId, Kind,
};
use mobridge_protocols::Position;
use mobridge_protocols::identity::{Mmsi, Mpp};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn casualty() {
    fields! { Casualty:
        id: IncidentId,
        mmsi: Option<Mmsi>,
        mpp: Option<Mpp>,
        kind: Kind,
        fix: Option<Fix>,
        heard_by: HeardBy,
        own_crew: bool,
        lost: bool,
        first_heard: Mono,
    }
    implements!(Casualty: Clone, Debug, PartialEq, Serialize, DeserializeOwned, Send, Sync);
}

fn close_reason() {
    variants! { CloseReason: Recovered, FalseAlarm, StopRelaying }
    implements! { CloseReason:
        Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned, Send, Sync,
    }
}

fn ending() {
    variants! { Ending: Over, StillInDistress }
    implements!(Ending: Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned, Send, Sync);
}

fn fix() {
    fields! { Fix: position: Position, source: FixSource, at: Mono }
    implements!(Fix: Clone, Copy, Debug, PartialEq, Serialize, DeserializeOwned, Send, Sync);
}

fn fix_source() {
    variants! { FixSource: Beacon, OwnVessel }
    implements! { FixSource:
        Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned, Send, Sync,
    }
}

fn heard_by() {
    fields! { HeardBy: ais: bool, dsc: bool }
    implements! { HeardBy:
        Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, DeserializeOwned, Send, Sync,
    }
}

fn incident_id() {
    implements! { IncidentId:
        Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Display, Serialize, DeserializeOwned,
        From<&'static str>, Send, Sync,
    }
}

fn kind() {
    variants! { Kind: Mob, Sart, Epirb, Distress }
    implements!(Kind: Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned, Send, Sync);
}

fn incident_id_from_any_str(text: &str) -> IncidentId {
    text.into()
}
