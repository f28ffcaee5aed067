//! The health check of a slot, judged from the daemon's `status`.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use mobridge_model::published::Status;

/// The time limits of the health check.
#[derive(Clone, Copy, Debug)]
pub struct HealthCheckLimits {
    /// The daemon must have run this long without a restart.
    pub settle: Duration,
    /// It must be healthy this soon.
    pub within: Duration,
}

/// The parts that another version must make work too.
pub(super) fn working_parts(status: &Status) -> BTreeSet<String> {
    let working =
        status.parts.iter().filter(|(_, part)| part.ok && part.details.must_survive_update());
    working.map(|(name, _)| name.to_string()).collect()
}

#[derive(Debug, PartialEq)]
pub(super) enum SlotHealth {
    Healthy,
    /// The daemon does not start, stay up or answer.
    Down,
    /// These parts do not work, each with its fault.
    Broken(BTreeMap<String, String>),
}

pub(super) struct HealthCheck {
    limits: HealthCheckLimits,
    unproven: BTreeSet<String>,
}

impl HealthCheck {
    pub(super) fn new(required: BTreeSet<String>, limits: HealthCheckLimits) -> Self {
        Self { limits, unproven: required }
    }

    /// Takes one `status`, or `None` if the daemon gave none, and returns the verdict once there is
    /// one. A part that comes and goes need work only once.
    pub(super) fn observe(
        &mut self,
        status: Option<&Status>,
        elapsed: Duration,
    ) -> Option<SlotHealth> {
        let is_over = elapsed >= self.limits.within;
        let settled = status.filter(|status| status.uptime_s >= self.limits.settle.as_secs());
        let Some(status) = settled else { return is_over.then_some(SlotHealth::Down) };
        self.unproven = &self.unproven - &working_parts(status);
        if self.unproven.is_empty() {
            return Some(SlotHealth::Healthy);
        }
        let fault = |name: &String| {
            let fault = status.parts.get(name.as_str()).and_then(|part| part.fault_message());
            (name.clone(), fault.unwrap_or_else(|| "it has not started".into()))
        };
        is_over.then(|| SlotHealth::Broken(self.unproven.iter().map(fault).collect()))
    }
}

#[cfg(test)]
mod tests {
    use mobridge_model::clock::Clock;
    use mobridge_model::health::Health;

    use super::*;

    const LIMITS: HealthCheckLimits =
        HealthCheckLimits { settle: Duration::from_secs(60), within: Duration::from_secs(300) };

    fn status(uptime_s: u64, parts: &[(&str, bool)]) -> Status {
        let health = Health::default();
        for &(name, ok) in parts {
            let part = health.part(name);
            if ok { part.ok() } else { part.fault("broken") }
        }
        Status::new(health.parts(), Clock::real().now(), Duration::from_secs(uptime_s))
    }

    /// The second and the verdict, for a daemon that was as `before`, and now is as `after` says.
    fn check_health(
        before: &[(&str, bool)],
        after: impl Fn(u64) -> Option<Status>,
    ) -> (u64, SlotHealth) {
        let mut check = HealthCheck::new(working_parts(&status(0, before)), LIMITS);
        let mut observe = |s| Some((s, check.observe(after(s).as_ref(), Duration::from_secs(s))?));
        (0..1000).find_map(&mut observe).unwrap()
    }

    #[test]
    fn no_fix_no_broker_and_a_device_that_was_already_broken_do_not_count() {
        let before = [("gnss", true), ("mqtt", true), ("radio.dsc", false), ("store", true)];
        let after = [("gnss", false), ("mqtt", false), ("radio.dsc", false), ("store", true)];
        assert_eq!(check_health(&before, |s| Some(status(s, &after))), (60, SlotHealth::Healthy));
    }

    #[test]
    fn a_part_that_worked_and_now_fails_or_is_missing_fails_the_slot() {
        let verdict = check_health(&[("beidou", true), ("radio.ais1", true)], |s| {
            Some(status(s, &[("radio.ais1", s < 30)]))
        });
        let faults = [("beidou", "it has not started"), ("radio.ais1", "broken")];
        let faults = faults.map(|(name, fault)| (name.into(), fault.into()));
        assert_eq!(verdict, (300, SlotHealth::Broken(faults.into())));
    }

    #[test]
    fn slow_and_unsteady_devices_pass_without_ever_working_together() {
        let after = |s| Some(status(s, &[("beidou", s == 200), ("input.plotter", s == 100)]));
        let before = [("beidou", true), ("input.plotter", true)];
        assert_eq!(check_health(&before, after), (200, SlotHealth::Healthy));
    }

    #[test]
    fn a_daemon_that_is_absent_or_keeps_crashing_fails_the_slot() {
        assert_eq!(check_health(&[], |_| None), (300, SlotHealth::Down));
        assert_eq!(check_health(&[], |s| Some(status(s % 45, &[]))), (300, SlotHealth::Down));
    }
}
