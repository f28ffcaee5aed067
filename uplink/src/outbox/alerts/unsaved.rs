//! Which incidents have changed in memory and not yet on the disk.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use crate::outbox::StateLoss;

/// How long a write may take before its state counts as being at risk.
const SLOW_WRITE: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub(crate) struct Unsaved {
    /// What the rules hold back until they have merged the saved state.
    withheld: Keys,
    waiting: Keys,
    /// What is in a commit that has not succeeded yet.
    writing: Keys,
    /// Whether the writer's last round failed.
    pub is_failing: bool,
}

#[derive(Debug, Default)]
struct Keys {
    /// As many as a loss names.
    names: BTreeSet<String>,
    at_risk_from: Option<Instant>,
}

impl Keys {
    fn add(&mut self, name: &str, at_risk_from: Instant) {
        if self.names.len() < StateLoss::MAX_NAMED {
            self.names.insert(name.into());
        }
        self.at_risk_from = Some(self.at_risk_from.map_or(at_risk_from, |it| it.min(at_risk_from)));
    }

    fn take_from(&mut self, other: &mut Self) {
        let Self { names, at_risk_from: Some(at_risk_from) } = std::mem::take(other) else {
            return;
        };
        for name in names {
            self.add(&name, at_risk_from);
        }
    }
}

impl Unsaved {
    pub(crate) fn changed(&mut self, key: &str) {
        self.waiting.add(key, Instant::now() + SLOW_WRITE);
    }

    pub(crate) fn withhold(&mut self, key: &str) {
        self.withheld.add(key, Instant::now());
    }

    /// What was withheld is in the state now, and goes with the next commit.
    pub(crate) fn end_withholding(&mut self) {
        self.waiting.take_from(&mut self.withheld);
    }

    pub(super) fn begin_commit(&mut self) {
        self.writing.take_from(&mut self.waiting);
    }

    pub(super) fn committed(&mut self) {
        self.writing = Keys::default();
    }

    pub(crate) fn keys(&self) -> BTreeSet<String> {
        self.stages().into_iter().flat_map(|keys| keys.names.iter().cloned()).collect()
    }

    /// The keys, or none if they are only waiting for an ordinary write.
    pub(crate) fn keys_at_risk(&self, now: Instant) -> BTreeSet<String> {
        let is_overdue = |keys: &Keys| keys.at_risk_from.is_some_and(|from| from <= now);
        if self.is_failing || self.stages().into_iter().any(is_overdue) {
            return self.keys();
        }
        BTreeSet::new()
    }

    fn stages(&self) -> [&Keys; 3] {
        [&self.withheld, &self.waiting, &self.writing]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_is_at_risk_only_once_it_is_slow() {
        let mut unsaved = Unsaved::default();
        let start = Instant::now();
        unsaved.changed("relay");
        unsaved.begin_commit();
        assert!(unsaved.keys_at_risk(start).is_empty());
        assert_eq!(unsaved.keys_at_risk(Instant::now() + SLOW_WRITE).len(), 1);
        unsaved.committed();
        assert!(unsaved.keys().is_empty());
    }

    #[test]
    fn only_a_commit_that_begins_after_the_merge_saves_what_was_withheld() {
        let mut unsaved = Unsaved::default();
        unsaved.withhold("incident/mate");
        unsaved.begin_commit();
        unsaved.end_withholding();
        unsaved.committed();
        assert_eq!(unsaved.keys_at_risk(Instant::now()).len(), 1);
        unsaved.begin_commit();
        unsaved.committed();
        assert!(unsaved.keys().is_empty());
    }
}
