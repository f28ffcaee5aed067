//! The broker's name for each of our topics.

use mobridge_protocols::Mmsi;

use crate::config::mqtt::MqttConfig;

pub(super) const STATUS: &str = "status";
pub(super) const BATCH: &str = "batch";
pub(super) const COMMAND: &str = "command";
pub(super) const RESULT: &str = "command/result";

#[derive(Debug)]
pub(super) struct Topics {
    prefix: String,
    /// Whether to leave ids out of topics, for a broker on which every topic must be declared
    /// beforehand.
    flat: bool,
}

impl Topics {
    pub(super) fn new(config: &MqttConfig, vessel: Mmsi) -> Self {
        Self { prefix: config.topic_prefix.for_vessel(vessel), flat: config.flat_topics }
    }

    pub(super) fn full(&self, topic: &str) -> String {
        let topic = match topic.split_once('/') {
            Some((kind @ ("incident" | "ais" | "dsc" | "amrd"), _)) if self.flat => kind,
            _ => topic,
        };
        format!("{}/{topic}", self.prefix)
    }
}
