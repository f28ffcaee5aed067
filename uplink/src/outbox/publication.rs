//! One message for the shore.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};

use mobridge_rules::time::Mono;
use serde::Serialize;

/// A message's priority on the link and on the disk, highest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// Incident events. Never dropped.
    Alert,
    /// Beacons' own messages, safety texts, urgent DSC calls and the BeiDou inbox.
    Safety,
    /// Own ship's positions.
    Track,
    Routine,
}

impl Class {
    pub(super) const ALL: [Self; 4] = [Self::Alert, Self::Safety, Self::Track, Self::Routine];
    pub(crate) const TRAFFIC: [Self; 3] = [Self::Safety, Self::Track, Self::Routine];
}

#[derive(Clone, Debug, PartialEq)]
pub struct Publication {
    pub class: Class,
    /// The topic below the vessel's prefix, which is added when it is sent.
    pub topic: Arc<str>,
    /// One line of JSON.
    pub payload: Arc<str>,
    /// Set for a target's position, which a filling store may thin.
    pub(super) position_at: Option<Mono>,
}

impl Publication {
    /// Serialises `body` and adds the `msg_id`, so every copy that is ever sent has the same.
    /// `None`, and an error in the log, unless `body` is a JSON object.
    pub fn new(class: Class, topic: &str, body: &impl Serialize) -> Option<Self> {
        #[derive(Serialize)]
        struct Identified<T> {
            #[serde(flatten)]
            body: T,
            msg_id: String,
        }
        let topic = topic.replace(|c: char| c.is_control() || "+#".contains(c), "_");
        let json = serde_json::to_string(&Identified { body, msg_id: next_id() });
        let json = json.inspect_err(|error| tracing::error!("cannot write {topic}: {error}"));
        Some(Self { class, topic: topic.into(), payload: json.ok()?.into(), position_at: None })
    }

    pub fn thinnable(self, heard: Mono) -> Self {
        Self { position_at: Some(heard), ..self }
    }

    pub(super) fn stored(class: Class, topic: &str, payload: &str) -> Self {
        Self { class, topic: topic.into(), payload: payload.into(), position_at: None }
    }

    pub(crate) fn size(&self) -> usize {
        self.topic.len() + self.payload.len()
    }
}

/// A new `msg_id`. Its prefix is random for each run, so that it stays unique when the disk or the
/// clock is lost.
fn next_id() -> String {
    static RUN: LazyLock<u64> = LazyLock::new(|| RandomState::new().hash_one(0));
    static COUNT: AtomicU64 = AtomicU64::new(1);
    format!("{:016x}-{}", *RUN, COUNT.fetch_add(1, Ordering::Relaxed))
}
