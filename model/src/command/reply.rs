//! What a command that was carried out gives back.

use mobridge_rules::incident::CloseReason;
use mobridge_rules::progress::ShoreEffect;
use mobridge_rules::watch::Event;
use serde::{Deserialize, Serialize};

use super::error::CommandError;
use crate::published::Status;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "code", content = "particulars", rename_all = "snake_case")]
pub enum Reply {
    Pong,
    Status(Box<Status>),
    /// `None` if the box may restart.
    RestartBlocker(Option<RestartBlocker>),
    Incidents(Vec<Listed>),
    /// Each incident as it was before. There may be none.
    Acknowledged(Vec<Event>),
    Closed {
        incident: Box<Event>,
        reason: CloseReason,
        ashore: ShoreEffect,
    },
    /// The incident as it was before.
    Relayed {
        incident: Box<Event>,
        /// False on a boat with no module.
        by_beidou: bool,
    },
    Reopened(Box<Event>),
    DrillStarted {
        /// All that the drill covers, with those from before it was extended.
        beacons: Vec<String>,
        minutes: u32,
    },
    DrillEnded,
    Pin(String),
    Bits(Excerpt),
    TestQueued,
    UpdateOrdered,
    /// Done, in the words of a daemon that gives no typed replies.
    Text(String),
}

impl Reply {
    pub fn into_status(self) -> Result<Status, CommandError> {
        match self {
            Self::Status(status) => Ok(*status),
            _ => Err(CommandError::UnexpectedReply),
        }
    }

    pub fn into_incidents(self) -> Result<Vec<Listed>, CommandError> {
        match self {
            Self::Incidents(incidents) => Ok(incidents),
            _ => Err(CommandError::UnexpectedReply),
        }
    }

    pub fn into_bits(self) -> Result<Excerpt, CommandError> {
        match self {
            Self::Bits(excerpt) => Ok(excerpt),
            _ => Err(CommandError::UnexpectedReply),
        }
    }
}

/// What a restart of the box would interrupt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RestartBlocker {
    OpenIncident,
    PendingCancel,
    Drill,
}

/// An incident in a list. An older daemon gives only `would_cancel` beside it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Listed {
    #[serde(flatten)]
    pub incident: Event,
    /// Whether closing it as recovered would cancel the rescue ashore.
    pub would_cancel: bool,
    #[serde(default)]
    pub closing: Option<ClosingEffects>,
    /// While it sounds the siren, a number that changes each time it sounds anew.
    #[serde(default)]
    pub sounding: Option<u64>,
    /// Whether the broker has acknowledged its latest event. `None` without MQTT.
    #[serde(default)]
    pub delivered: Option<bool>,
}

/// What each way of closing an incident would do to its rescue request.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClosingEffects {
    pub recovered: ShoreEffect,
    pub false_alarm: ShoreEffect,
    pub stop_relaying: ShoreEffect,
    pub cancel_anyway: ShoreEffect,
}

/// A run of a chip's raw bytes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Excerpt {
    /// The offset of the first byte. Later than was asked for, if those bytes are no longer kept.
    pub from: u64,
    pub bytes: Vec<u8>,
}
