//! Whom a signal is about: the key of an incident.

use mobridge_protocols::Mmsi;
use mobridge_protocols::beidou::CardId;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub(super) enum Subject {
    Casualty(Mmsi),
    /// A relay that names nobody.
    Unnamed {
        sender: Mmsi,
        nature: Option<u8>,
    },
    /// A BeiDou beacon.
    Card(CardId),
}

impl Subject {
    pub(super) fn mmsi(self) -> Option<Mmsi> {
        if let Self::Casualty(mmsi) = self { Some(mmsi) } else { None }
    }

    pub(super) fn card(self) -> Option<CardId> {
        if let Self::Card(card) = self { Some(card) } else { None }
    }
}

/// The stored form. The first release knows no cards, and after a rollback it reads one as unnamed.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stored {
    Casualty(Mmsi),
    Unnamed {
        sender: Mmsi,
        nature: Option<u8>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        card: Option<CardId>,
    },
}

impl From<Stored> for Subject {
    fn from(stored: Stored) -> Self {
        match stored {
            Stored::Casualty(mmsi) => Self::Casualty(mmsi),
            Stored::Unnamed { card: Some(card), .. } => Self::Card(card),
            Stored::Unnamed { sender, nature, card: None } => Self::Unnamed { sender, nature },
        }
    }
}

impl From<Subject> for Stored {
    fn from(subject: Subject) -> Self {
        match subject {
            Subject::Casualty(mmsi) => Self::Casualty(mmsi),
            Subject::Unnamed { sender, nature } => Self::Unnamed { sender, nature, card: None },
            Subject::Card(card) => {
                Self::Unnamed { sender: Mmsi(0), nature: None, card: Some(card) }
            }
        }
    }
}
