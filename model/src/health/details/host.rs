//! The details of the parts that serve the crew and the box itself.

use std::net::SocketAddr;

use mobridge_rules::watch::DrillStatus;
use serde::{Deserialize, Serialize};

use crate::health::metric::Metric;
use crate::update::UpdateStage;

/// The rules.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Watch {
    pub drill: Option<DrillStatus>,
    pub turned_away: u64,
}

impl Watch {
    pub(crate) fn metrics(&self) -> Vec<Metric> {
        vec![Metric::counter("turned_away", self.turned_away, "Signals that found no room.")]
    }
}

/// The siren, the lamp and the button.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Siren {
    /// `None` until the lines have first been driven.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pattern: Option<SirenPattern>,
    pub presses: u64,
}

impl Siren {
    pub(crate) fn metrics(&self) -> Vec<Metric> {
        vec![Metric::counter("presses", self.presses, "Presses of the button.")]
    }
}

/// What the siren and the lamp are signalling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SirenPattern {
    Alarm,
    DrillEnding,
    Test,
    /// A fault that could cost an alert.
    Fault,
    /// Acknowledged, and not yet closed.
    Open,
    /// A fault that is left to the lamp.
    SilentFault,
    Quiet,
}

/// An `[[output]]` for a plotter.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Output {
    pub url: String,
    pub sent: u64,
    pub dropped: u64,
    /// Only a TCP output has clients.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clients: Option<u64>,
}

impl Output {
    pub(crate) fn metrics(&self) -> Vec<Metric> {
        vec![
            Metric::counter("sent", self.sent, "Messages sent."),
            Metric::counter("dropped", self.dropped, "Messages that waited too long."),
            Metric::amount("clients", self.clients, "Plotters connected."),
        ]
    }
}

/// The HTTP server.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Web {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub listen: Option<SocketAddr>,
}

/// The control socket.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Control {}

/// The appliance image.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Image {
    pub version: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slot: Option<String>,
}

/// An update of the image.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Update {
    pub stage: UpdateStage,
    /// The version that it brings.
    pub to: Option<String>,
    pub percent: Option<u8>,
    pub detail: Option<String>,
}

impl Update {
    pub(crate) fn metrics(&self) -> Vec<Metric> {
        vec![Metric::gauge("percent", self.percent, "How far the install has come.")]
    }
}
