//! When `status` is published. It is never stored: an old one is of no use.

use std::time::Duration;

use mobridge_model::clock::Clock;
use mobridge_model::health::{Health, Parts};
use mobridge_model::published::{Marked, Status};
use tokio::sync::watch;
use tokio::time::Instant;

use super::topics;
use crate::config::mqtt::MqttConfig;
use crate::outbox::{Class, Publication};

/// A fault or recovery is told after this long. It doubles while a part keeps flapping.
const FIRST_GAP: Duration = Duration::from_secs(1);
const GAP_OVER_BUDGET: Duration = Duration::from_secs(3600);
/// At 2 kB each, this keeps `status` to a tenth of a budget of one megabyte a month.
const GAP_FOR_A_MEGABYTE: Duration = Duration::from_secs(31 * 24 * 3600 / 50);

#[derive(Debug)]
pub struct StatusSchedule {
    health: Health,
    changes: watch::Receiver<Parts>,
    clock: Clock,
    started: Instant,
    interval: Duration,
    simulated: bool,
    /// `None` when one is wanted at once.
    last: Option<Instant>,
    gap: Duration,
    changed: bool,
}

impl StatusSchedule {
    pub fn new(config: &MqttConfig, health: Health, clock: Clock) -> Self {
        let affordable =
            config.monthly_budget_mb.map(|budget| GAP_FOR_A_MEGABYTE / budget.0.max(1));
        Self {
            changes: health.changes(),
            health,
            clock,
            started: Instant::now(),
            interval: config.status_interval_s.seconds().max(affordable.unwrap_or_default()),
            simulated: config.simulated,
            last: None,
            gap: FIRST_GAP,
            changed: false,
        }
    }

    pub fn want_now(&mut self) {
        self.last = None;
    }

    /// Returns when a part fails or recovers, after which `due` is sooner.
    pub async fn changed(&mut self) {
        // It cannot fail, since we hold a sender.
        self.changed |= self.changes.changed().await.is_ok();
    }

    pub fn due(&self, over_budget: bool) -> Instant {
        let wait = match (over_budget, self.changed) {
            (true, _) => self.interval.max(GAP_OVER_BUDGET),
            (false, true) => self.interval.min(self.gap),
            (false, false) => self.interval,
        };
        self.last.map_or(self.started, |last| last + wait.div_f64(self.clock.speed()))
    }

    pub fn take(&mut self) -> Option<Publication> {
        self.changes.mark_unchanged();
        self.gap = if self.changed { self.interval.min(self.gap * 2) } else { FIRST_GAP };
        (self.last, self.changed) = (Some(Instant::now()), false);
        let body = Status::new(self.health.parts(), self.clock.now(), self.started.elapsed());
        Publication::new(Class::Safety, topics::STATUS, &Marked { body, simulated: self.simulated })
    }
}

/// What the broker publishes in place of `status` when the connection ends.
pub fn will(simulated: bool) -> String {
    let body = serde_json::json!({ "online": false });
    serde_json::to_string(&Marked { body, simulated }).unwrap_or_default()
}
