//! The details of the parts that lead ashore.

use mobridge_protocols::beidou::{Beam, CardId, Dialect};
use mobridge_rules::relay::TestResult;
use serde::{Deserialize, Serialize};

use super::is_zero;
use crate::health::metric::Metric;

/// The BeiDou module and its card.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Beidou {
    pub card: Option<CardId>,
    pub dialect: Option<Dialect>,
    /// The card's least time between transmissions, in seconds.
    pub interval: Option<u64>,
    pub rescue_service: Option<bool>,
    /// The card's service flags. A BeiDou-2 card has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub regional_service: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suspended: Option<bool>,
    /// Why the card may not work, although it is read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
    pub beams: Vec<Beam>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub in_service_area: Option<bool>,
    pub transmitted: u64,
    pub refused: u64,
    pub unanswered: u64,
    pub received: u64,
    #[serde(skip_serializing_if = "BeidouTest::is_not_run")]
    pub test: BeidouTest,
}

impl Beidou {
    pub(crate) fn metrics(&self) -> Vec<Metric> {
        vec![
            Metric::gauge("card", self.card.map(CardId::get), "The card's number."),
            Metric::amount("interval", self.interval, "Least seconds between transmissions."),
            Metric::gauge("rescue_service", self.rescue_service, "1 if the card has the service."),
            Metric::gauge(
                "regional_service",
                self.regional_service,
                "1 if the card has the service.",
            ),
            Metric::gauge("suspended", self.suspended, "1 if the card's service may be suspended."),
            Metric::gauge(
                "in_service_area",
                self.in_service_area,
                "1 inside the regional service.",
            ),
            Metric::counter("transmitted", self.transmitted, "Requests transmitted."),
            Metric::counter("refused", self.refused, "Requests that the module refused."),
            Metric::counter("unanswered", self.unanswered, "Requests that got no answer."),
            Metric::counter("received", self.received, "Short messages received."),
        ]
    }
}

/// The last `beidou-test`. In JSON it is absent, null or the result.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum BeidouTest {
    Running,
    Finished(TestResult),
    #[default]
    NotRun,
}

impl BeidouTest {
    fn is_not_run(&self) -> bool {
        *self == Self::NotRun
    }
}

/// The connection to the broker.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Mqtt {
    pub broker: String,
    pub connected: bool,
    #[serde(skip_serializing_if = "is_zero")]
    pub connections: u64,
    pub delivered: u64,
    #[serde(skip_serializing_if = "is_zero")]
    pub refused: u64,
    #[serde(skip_serializing_if = "is_zero")]
    pub commands_dropped: u64,
    pub bytes_sent: u64,
    pub bytes_received: u64,
    pub month_bytes: u64,
    pub month_budget: Option<u64>,
    pub held_by_budget: Option<HeldTraffic>,
}

impl Mqtt {
    pub(crate) fn metrics(&self) -> Vec<Metric> {
        vec![
            Metric::gauge("connected", Some(self.connected), "1 while it is connected."),
            Metric::counter("connections", self.connections, "Connections made."),
            Metric::counter("delivered", self.delivered, "Stored messages that the broker took."),
            Metric::counter("refused", self.refused, "Messages that the broker refused."),
            Metric::counter("commands_dropped", self.commands_dropped, "Commands with no room."),
            Metric::counter("bytes_sent", self.bytes_sent, "MQTT bytes sent."),
            Metric::counter("bytes_received", self.bytes_received, "MQTT bytes received."),
            Metric::amount("month_bytes", self.month_bytes, "Estimated bytes billed this month."),
            Metric::amount("month_budget", self.month_budget, "Bytes allowed in a month."),
        ]
    }
}

/// The traffic that waits for next month's budget. Alerts never do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HeldTraffic {
    Routine,
    All,
}

/// The store of undelivered messages and saved state.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Store {
    pub alerts: u64,
    pub alerts_unsaved: u64,
    pub queued: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes: Option<u64>,
    pub thinned: u64,
    pub dropped: u64,
    pub lost: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lost_state: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_damage: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kept_for_later_version: Option<u64>,
}

impl Store {
    pub(crate) fn metrics(&self) -> Vec<Metric> {
        vec![
            Metric::amount("alerts", self.alerts, "Alerts waiting on the disk."),
            Metric::amount("alerts_unsaved", self.alerts_unsaved, "Alerts not yet on the disk."),
            Metric::amount("queued", self.queued, "Other messages waiting on the disk."),
            Metric::amount("bytes", self.bytes, "Disk space that those take."),
            Metric::counter("thinned", self.thinned, "Positions left out of a filling store."),
            Metric::counter("dropped", self.dropped, "Messages dropped to make room."),
            Metric::counter("lost", self.lost, "Messages lost to damage."),
            Metric::amount("lost_state", self.lost_state, "Entries of saved state lost to damage."),
            Metric::amount(
                "kept_for_later_version",
                self.kept_for_later_version,
                "Entries that only a later version can read.",
            ),
        ]
    }
}
