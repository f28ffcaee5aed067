//! Counts the bytes on the link, and holds traffic back as the month's budget runs out.

use mobridge_model::health::details::HeldTraffic;
use mobridge_model::health::{Part, details};
use mobridge_rules::time::Now;

use super::usage::Usage;
use crate::config::mqtt::MqttConfig;
use crate::outbox::{Class, Loading, Outbox, Slot};

const STATE_KEY: &str = "usage.1";
/// By the month's end, routine traffic may take usage to this share of the budget. It is released
/// evenly, so that a backlog cannot spend on the first day what own track needs on the last.
const ROUTINE_SHARE: f64 = 0.9;

/// What the carrier bills beyond MQTT's own bytes. We cannot see it, so these are estimates.
const TCP_IP_HEADER_BYTES: u64 = 52;
const TLS_RECORD_BYTES: u64 = 29;
const TCP_AND_MQTT_HANDSHAKE_BYTES: u64 = 800;
const TLS_HANDSHAKE_BYTES: u64 = 6000;
const TCP_SEGMENT_BYTES: u64 = 1400;

#[derive(Debug)]
pub(super) struct Meter {
    usage: Usage,
    /// Whether `usage` includes what was saved before this run.
    has_saved: bool,
    budget: Option<u64>,
    /// How much of the month will have passed by this time tomorrow.
    released: f64,
    /// What the log has last said to be held this month.
    logged: Option<HeldTraffic>,
    tls: bool,
    outbox: Outbox,
    part: Part<details::Mqtt>,
}

impl Meter {
    pub(super) fn new(config: &MqttConfig, outbox: Outbox, part: Part<details::Mqtt>) -> Self {
        let budget = config.monthly_budget_mb.map(|megabytes| u64::from(megabytes.0) * 1_000_000);
        part.update(|mqtt| mqtt.month_budget = budget);
        let mut meter = Self {
            usage: Usage::default(),
            has_saved: false,
            budget,
            released: 1.0,
            logged: None,
            tls: config.url.tls,
            outbox,
            part,
        };
        meter.merge_saved();
        meter.update_health();
        meter
    }

    pub(super) fn attempt(&mut self, reached_broker: bool, now: Now) {
        // An attempt that nobody answers is not counted: mostly there is no link to bill it.
        if reached_broker {
            self.charge(
                TCP_AND_MQTT_HANDSHAKE_BYTES + u64::from(self.tls) * TLS_HANDSHAKE_BYTES,
                now,
            );
        } else {
            // The saved usage may have been read since the start.
            self.merge_saved();
            self.update_health();
        }
    }

    pub(super) fn sent(&mut self, bytes: usize, now: Now) {
        self.part.update(|mqtt| mqtt.bytes_sent += bytes as u64);
        self.charge(self.billed(bytes as u64), now);
    }

    pub(super) fn received(&mut self, bytes: usize, now: Now) {
        self.part.update(|mqtt| mqtt.bytes_received += bytes as u64);
        // With our bare TCP acknowledgement of it.
        self.charge(self.billed(bytes as u64) + TCP_IP_HEADER_BYTES, now);
    }

    pub(super) fn allows(&self, class: Class) -> bool {
        self.budget.is_none_or(|budget| match class {
            Class::Alert => true,
            _ if self.awaits_saved() => false,
            Class::Safety | Class::Track => self.usage.bytes() < budget,
            Class::Routine => {
                (self.usage.bytes() as f64) < budget as f64 * ROUTINE_SHARE * self.released
            }
        })
    }

    /// Whether the month's usage is about to be known. A store that has failed holds nothing back.
    fn awaits_saved(&self) -> bool {
        !self.has_saved
            && matches!(*self.outbox.loading().borrow(), Loading::Pending | Loading::Done)
    }

    fn billed(&self, bytes: u64) -> u64 {
        bytes
            + bytes.div_ceil(TCP_SEGMENT_BYTES) * TCP_IP_HEADER_BYTES
            + u64::from(self.tls) * TLS_RECORD_BYTES
    }

    /// Adds the usage from before this run, once that has been read.
    fn merge_saved(&mut self) {
        if self.has_saved {
            return;
        }
        let saved = self.outbox.saved(STATE_KEY);
        self.has_saved = !matches!(saved, Slot::NotLoaded);
        if let Some(saved) = saved.value() {
            self.usage.restore(saved);
        }
    }

    /// Adds bytes to the month's usage. Pings are charged too, so a new month is noticed while
    /// everything is held.
    fn charge(&mut self, bytes: u64, now: Now) {
        self.merge_saved();
        let month = self.usage.month();
        self.usage.add(bytes, now);
        if self.usage.month() != month {
            self.logged = None;
        }
        if let Some(date) = self.usage.date() {
            let date = jiff::tz::Offset::UTC.to_datetime(date);
            let days = f64::from(date.day())
                + (f64::from(date.hour()) + f64::from(date.minute()) / 60.0) / 24.0;
            self.released = (days / f64::from(date.days_in_month())).min(1.0);
        }
        if let Some(what) = self.held().filter(|what| Some(*what) != self.logged) {
            self.logged = Some(what);
            let what = if what == HeldTraffic::All { "all" } else { "routine" };
            tracing::warn!("mqtt: by monthly_budget_mb, {what} traffic waits; alerts still go");
        }
        if self.has_saved {
            let saved = serde_json::to_vec(self.usage.saved()).unwrap_or_default();
            self.outbox.save_lazily(STATE_KEY, saved);
        }
        self.update_health();
    }

    fn held(&self) -> Option<HeldTraffic> {
        match (self.allows(Class::Safety), self.allows(Class::Routine)) {
            (false, _) => Some(HeldTraffic::All),
            (_, false) => Some(HeldTraffic::Routine),
            _ => None,
        }
    }

    fn update_health(&self) {
        self.part.update(|mqtt| mqtt.month_bytes = self.usage.bytes());
        self.part.update(|mqtt| mqtt.held_by_budget = self.held());
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use mobridge_model::health::Health;
    use mobridge_model::settings::Number;

    use super::*;
    use crate::config::store::StoreConfig;

    #[tokio::test]
    async fn the_budget_holds_traffic_across_a_restart_until_a_trusted_new_month() {
        let folder = tempfile::tempdir().unwrap();
        let health = Health::default();
        let mut config = MqttConfig::new("mqtt://127.0.0.1").unwrap();
        config.monthly_budget_mb = Some(Number(1));
        let open = || {
            let (outbox, state) = Outbox::open(&StoreConfig::at(folder.path()), &health);
            assert!(state.is_empty());
            Meter::new(&config, outbox, health.register(details::Mqtt::default()))
        };
        let allowed = |meter: &Meter| Class::TRAFFIC.map(|class| meter.allows(class));
        let now = Now::starting_at("2027-01-31T23:00:00Z".parse().unwrap());

        let mut meter = open();
        meter.sent(800_000, now);
        assert_eq!(allowed(&meter), [true; 3]);
        meter.sent(100_000, now);
        assert_eq!(allowed(&meter), [true, true, false]);
        meter.received(100_000, now);
        meter.outbox.close().await;

        let mut meter = open();
        let february = now + Duration::from_secs(3600);
        meter.sent(2, Now { trusted: false, ..february });
        assert_eq!(allowed(&meter), [false; 3]);
        assert!(meter.allows(Class::Alert));
        meter.sent(2, february);
        assert_eq!(allowed(&meter), [true; 3]);

        // The first day's share is 32 kB.
        meter.sent(40_000, february);
        assert_eq!(allowed(&meter), [true, true, false]);
        meter.sent(2, february + Duration::from_secs(12 * 3600));
        assert_eq!(allowed(&meter), [true; 3]);
        meter.outbox.close().await;
    }
}
