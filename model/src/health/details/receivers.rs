//! The details of the parts that hear.

use std::borrow::Cow;
use std::collections::BTreeMap;

use mobridge_protocols::{Channel, Position};
use serde::{Deserialize, Serialize};

use super::air::Air;
use super::is_zero;
use crate::health::metric::Metric;

/// A Si446x chip.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Radio {
    pub channel: Option<Channel>,
    /// The part number, such as `Si4463`.
    pub chip: Option<String>,
    /// The id of the patch that is loaded.
    pub patch: Option<String>,
    pub messages: u64,
    pub starts: u64,
    pub overflows: u64,
    pub interruptions: u64,
    #[serde(skip_serializing_if = "is_zero")]
    pub unexamined: u64,
    pub noise_floor_dbm: Option<f32>,
    pub occupancy_percent: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub air: Option<Air>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

impl Radio {
    pub(crate) fn metrics(&self) -> Vec<Metric> {
        let own = [
            Metric::counter("messages", self.messages, "Messages heard."),
            Metric::counter("starts", self.starts, "Starts of the chip."),
            Metric::counter("overflows", self.overflows, "Overflows of the chip's FIFO."),
            Metric::counter(
                "interruptions",
                self.interruptions,
                "Faults that broke a flowing stream.",
            ),
            Metric::counter("unexamined", self.unexamined, "Frames not searched for weak beacons."),
            Metric::gauge("noise_floor_dbm", self.noise_floor_dbm, "The noise floor."),
            Metric::gauge(
                "occupancy_percent",
                self.occupancy_percent,
                "Share of time with a signal.",
            ),
        ];
        own.into_iter().chain(Air::metrics(self.air.as_ref())).collect()
    }
}

/// An `[[input]]` of NMEA sentences.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Nmea {
    pub url: String,
    pub connections: u64,
    pub bytes: u64,
    pub sentences: u64,
    pub messages: u64,
    pub fixes: u64,
    /// Lines that were not used, by reason.
    pub skipped: BTreeMap<Cow<'static, str>, u64>,
    /// `Some(true)` while it is open and nothing at all comes.
    pub silent: Option<bool>,
}

impl Nmea {
    pub(crate) fn metrics(&self) -> Vec<Metric> {
        vec![
            Metric::counter("connections", self.connections, "Times that it was opened."),
            Metric::counter("messages", self.messages, "Messages heard."),
            Metric::counter("bytes", self.bytes, "Bytes read."),
            Metric::counter("sentences", self.sentences, "Valid sentences read."),
            Metric::counter("fixes", self.fixes, "Own ship's positions read."),
            Metric::gauge("silent", self.silent, "1 while it is open and nothing comes."),
        ]
    }
}

/// An `[[input]]` from an `rtl_tcp` server.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Sdr {
    pub url: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub centre_hz: Option<u32>,
    pub channels: Vec<Channel>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tuner: Option<String>,
    pub connections: u64,
    pub messages: u64,
    /// `None` until its samples have first been judged.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub noise_dbfs: Option<BTreeMap<Channel, Option<f64>>>,
    pub error_ppm: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clipped_percent: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub air: Option<Air>,
    /// Stretches of signal that there was no time to search in full.
    #[serde(skip_serializing_if = "is_zero")]
    pub unexamined: u64,
}

impl Sdr {
    pub(crate) fn metrics(&self) -> Vec<Metric> {
        let own = [
            Metric::counter("connections", self.connections, "Times that it was opened."),
            Metric::counter("messages", self.messages, "Messages heard."),
            Metric::gauge("rate", self.rate, "Samples a second."),
            Metric::gauge("centre_hz", self.centre_hz, "The frequency that it is tuned to."),
            Metric::gauge("error_ppm", self.error_ppm, "The tuning error."),
            Metric::gauge("clipped_percent", self.clipped_percent, "Share of samples clipped."),
            Metric::counter("unexamined", self.unexamined, "Stretches not searched in full."),
        ];
        own.into_iter().chain(Air::metrics(self.air.as_ref())).collect()
    }
}

/// Own ship's position, from whichever input gives it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Gnss {
    pub position: Option<Position>,
    pub warning: Option<String>,
}

/// The queue from the receivers to the rules.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Intake {
    pub dropped: u64,
}

impl Intake {
    pub(crate) fn metrics(&self) -> Vec<Metric> {
        vec![Metric::counter("dropped", self.dropped, "Routine messages that found no room.")]
    }
}
