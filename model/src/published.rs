//! The messages that go ashore, as `schemas/` describes them. An incident's is `watch::Event`.

use std::time::Duration;

use jiff::Timestamp;
use mobridge_protocols::beidou::CardId;
use mobridge_rules::time::Now;
use serde::{Deserialize, Serialize};

use crate::health::Parts;

/// The box's own condition.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// Always true, except in the will that the broker publishes.
    pub online: bool,
    /// Whether every part is working.
    pub ok: bool,
    pub version: String,
    pub uptime_s: u64,
    #[serde(flatten)]
    pub date: Date,
    pub parts: Parts,
    /// The latest BeiDou texts, oldest first. They are given aboard only: the shore has the inbox.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub texts: Vec<BeidouText>,
}

/// A text that the BeiDou module received. It confirms nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BeidouText {
    pub sender: CardId,
    /// Whether the sender is the card that rescue requests go to.
    pub from_shore: bool,
    pub text: String,
    /// Whether it waited at the centre, and so may be old.
    pub stored: bool,
    #[serde(flatten)]
    pub date: Date,
}

impl Status {
    pub fn new(parts: Parts, now: Now, uptime: Duration) -> Self {
        Self {
            online: true,
            ok: parts.values().all(|part| part.ok),
            version: env!("CARGO_PKG_VERSION").into(),
            uptime_s: uptime.as_secs(),
            date: now.into(),
            parts,
            texts: Vec::new(),
        }
    }
}

/// One point of own ship's track.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OwnPosition {
    pub lat: f64,
    pub lon: f64,
    pub speed: Option<f64>,
    pub course: Option<f64>,
    pub heading: Option<f64>,
}

/// When a message was made, to the millisecond.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Date {
    pub time: Timestamp,
    pub time_trusted: bool,
}

impl From<Now> for Date {
    fn from(now: Now) -> Self {
        let time = Timestamp::from_millisecond(now.utc.as_millisecond()).unwrap_or(now.utc);
        Self { time, time_trusted: now.trusted }
    }
}

/// A message and its date.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Dated<T> {
    #[serde(flatten)]
    pub body: T,
    #[serde(flatten)]
    pub date: Date,
}

impl<T> Dated<T> {
    pub fn new(body: T, now: Now) -> Self {
        Self { body, date: now.into() }
    }
}

/// A message that says whether it comes from the demo, so that nobody ashore takes that for real.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Marked<T> {
    #[serde(flatten)]
    pub body: T,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub simulated: bool,
}
