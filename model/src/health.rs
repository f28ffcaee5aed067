//! The health of every part, for `status`, and the one place where faults are logged.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde_json::Value;
use tokio::sync::watch;
use tokio::time::Instant;

/// A fault that lasts, or keeps coming back, is logged again no sooner than this.
const REMINDER: Duration = Duration::from_secs(600);
/// A part's fault with another cause is logged no sooner than this.
const NEW_CAUSE: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct PartStatus {
    pub ok: bool,
    /// The cause and, where there is one, the remedy.
    pub fault: Option<String>,
    #[serde(flatten)]
    pub details: BTreeMap<&'static str, Value>,
    #[serde(skip)]
    logged: Option<Logged>,
}

#[derive(Clone, Debug, PartialEq)]
struct Logged {
    at: Instant,
    cause: String,
    recovered: bool,
}

pub type Parts = BTreeMap<Arc<str>, PartStatus>;

/// Clones share the register. It works from any thread and never waits for I/O.
#[derive(Clone, Debug, Default)]
pub struct Health(watch::Sender<Parts>);

impl Health {
    /// Registers a part, such as `radio.ais1`. It is not `ok` until it says so.
    pub fn part(&self, name: impl Into<Arc<str>>) -> Part {
        let part = Part { name: name.into(), health: self.clone() };
        part.update(|_| true);
        part
    }

    pub fn snapshot(&self) -> Parts {
        self.0.borrow().clone()
    }

    /// Wakes when a part fails or recovers, and not for details or counters.
    pub fn subscribe(&self) -> watch::Receiver<Parts> {
        self.0.subscribe()
    }
}

#[derive(Clone, Debug)]
pub struct Part {
    name: Arc<str>,
    health: Health,
}

impl Part {
    pub fn name(&self) -> &Arc<str> {
        &self.name
    }

    pub fn ok(&self) {
        let mut announce = false;
        self.update(|status| {
            if let Some(logged) = &mut status.logged {
                announce = !std::mem::replace(&mut logged.recovered, true);
            }
            status.fault = None;
            !std::mem::replace(&mut status.ok, true)
        });
        if announce {
            tracing::info!("{}: working again", self.name);
        }
    }

    /// Call it on every failed attempt: the log is rate-limited here.
    pub fn fault(&self, cause: impl Display) {
        let cause = cause.to_string();
        let mut announce = false;
        self.update(|status| {
            announce = status.logged.as_ref().is_none_or(|logged| {
                logged.at.elapsed() >= if logged.cause == cause { REMINDER } else { NEW_CAUSE }
            });
            if announce {
                status.logged =
                    Some(Logged { at: Instant::now(), cause: cause.clone(), recovered: false });
            }
            status.ok = false;
            status.fault.replace(cause.clone()).is_none()
        });
        if announce {
            tracing::warn!("{}: {cause}", self.name);
        }
    }

    pub fn detail(&self, key: &'static str, value: impl Serialize) {
        let value = serde_json::to_value(value).unwrap_or_default();
        self.update(|status| {
            status.details.insert(key, value);
            false
        });
    }

    pub fn count(&self, key: &'static str, more: u64) {
        self.update(|status| {
            let counter = status.details.entry(key).or_default();
            *counter = counter.as_u64().unwrap_or(0).saturating_add(more).into();
            false
        });
    }

    /// `change` returns whether to wake the subscribers.
    fn update(&self, change: impl FnOnce(&mut PartStatus) -> bool) {
        self.health.0.send_if_modified(|parts| change(parts.entry(self.name.clone()).or_default()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn logged_at(health: &Health) -> Instant {
        health.snapshot()["mqtt"].logged.as_ref().unwrap().at
    }

    #[tokio::test(start_paused = true)]
    async fn a_flapping_fault_is_logged_once_in_ten_minutes() {
        let health = Health::default();
        let (part, start) = (health.part("mqtt"), Instant::now());
        for _ in 0..600 {
            part.fault("refused");
            part.ok();
            assert_eq!(logged_at(&health), start);
            tokio::time::advance(Duration::from_secs(1)).await;
        }
        part.fault("refused");
        assert_eq!(logged_at(&health), start + REMINDER);
    }

    #[tokio::test]
    async fn counters_wake_nobody_and_faults_do() {
        let health = Health::default();
        let part = health.part("mqtt");
        let changes = health.subscribe();
        part.count("sent", 2);
        part.count("sent", 3);
        assert!(!changes.has_changed().unwrap());
        part.fault("refused");
        assert!(changes.has_changed().unwrap());
        let json = serde_json::to_string(&health.snapshot()).unwrap();
        assert_eq!(json, r#"{"mqtt":{"ok":false,"fault":"refused","sent":5}}"#);
    }
}
