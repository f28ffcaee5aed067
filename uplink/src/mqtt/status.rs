//! When `status` is published. It is never stored: an old one is of no use.

use std::time::Duration;

use mobridge_model::clock::Clock;
use mobridge_model::health::{Health, Parts, details};
use mobridge_model::published::{Marked, Status};
use tokio::sync::watch;
use tokio::time::Instant;

use super::topics;
use crate::config::mqtt::MqttConfig;
use crate::outbox::{Class, Publication};

/// The delay before a fault or recovery is published. It doubles while a part keeps flapping.
const FIRST_CHANGE_DELAY: Duration = Duration::from_secs(1);
const OVER_BUDGET_INTERVAL: Duration = Duration::from_secs(3600);
/// The interval for a budget of one megabyte a month. At 2 kB each, it keeps `status` to a tenth of
/// that.
const ONE_MEGABYTE_INTERVAL: Duration = Duration::from_secs(31 * 24 * 3600 / 50);

#[derive(Debug)]
pub(super) struct StatusSchedule {
    health: Health,
    changes: watch::Receiver<Parts>,
    clock: Clock,
    started: Instant,
    interval: Duration,
    simulated: bool,
    /// When the last was taken; `None` when one is wanted at once.
    last: Option<Instant>,
    change_delay: Duration,
    changed: bool,
}

impl StatusSchedule {
    pub(super) fn new(config: &MqttConfig, health: Health, clock: Clock) -> Self {
        let affordable =
            config.monthly_budget_mb.map(|budget| ONE_MEGABYTE_INTERVAL / budget.0.max(1));
        Self {
            changes: health.changes(),
            health,
            clock,
            started: Instant::now(),
            interval: config.status_interval_s.seconds().max(affordable.unwrap_or_default()),
            simulated: config.simulated,
            last: None,
            change_delay: FIRST_CHANGE_DELAY,
            changed: false,
        }
    }

    pub(super) fn want_now(&mut self) {
        self.last = None;
    }

    /// Returns when a part fails or recovers, after which `due` is sooner.
    pub(super) async fn changed(&mut self) {
        // It cannot fail, since we hold a sender.
        self.changed |= self.changes.changed().await.is_ok();
    }

    /// Whether a part has failed or recovered since `changed` last returned.
    pub(super) fn has_news(&self) -> bool {
        self.changes.has_changed().unwrap_or(false)
    }

    pub(super) fn forget_news(&mut self) {
        self.changes.mark_unchanged();
    }

    pub(super) fn due(&self, over_budget: bool) -> Instant {
        let wait = match (over_budget, self.changed) {
            (true, _) => self.interval.max(OVER_BUDGET_INTERVAL),
            (false, true) => self.interval.min(self.change_delay),
            (false, false) => self.interval,
        };
        self.last.map_or(self.started, |last| last + wait.div_f64(self.clock.speed()))
    }

    /// `link_works` says that the link has no fault but for want of an answer, which is untrue by
    /// the time that anyone reads this.
    pub(super) fn take(&mut self, link_works: bool) -> Option<Publication> {
        self.changes.mark_unchanged();
        self.change_delay = if self.changed {
            self.interval.min(self.change_delay * 2)
        } else {
            FIRST_CHANGE_DELAY
        };
        self.last = Some(Instant::now());
        self.changed = false;
        let mut parts = self.health.parts();
        if link_works {
            parts.set_ok::<details::Mqtt>();
        }
        let body = Status::new(parts, self.clock.now(), self.started.elapsed());
        Publication::new(Class::Safety, topics::STATUS, &Marked { body, simulated: self.simulated })
    }
}

/// What the broker publishes in place of `status` when the connection ends.
pub(super) fn will(simulated: bool) -> String {
    let body = serde_json::json!({ "online": false });
    serde_json::to_string(&Marked { body, simulated }).unwrap_or_default()
}
