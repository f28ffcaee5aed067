//! The broker's name for each of our topics.

use mobridge_protocols::Mmsi;

use crate::config::mqtt::MqttConfig;

pub const STATUS: &str = "status";
pub const BATCH: &str = "batch";
pub const COMMAND: &str = "command";
pub const RESULT: &str = "command/result";

#[derive(Debug)]
pub struct Topics {
    prefix: String,
    /// For a broker on which every topic must be declared beforehand.
    flat: bool,
}

impl Topics {
    pub fn new(config: &MqttConfig, vessel: Mmsi) -> Self {
        Self { prefix: config.topic_prefix.for_vessel(vessel), flat: config.flat_topics }
    }

    pub fn full(&self, topic: &str) -> String {
        let topic = match topic.split_once('/') {
            Some((kind @ ("incident" | "ais" | "dsc" | "amrd"), _)) if self.flat => kind,
            _ => topic,
        };
        format!("{}/{topic}", self.prefix)
    }
}
