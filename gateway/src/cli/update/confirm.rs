//! After each boot: marks the slot good, or leaves a new one that does not work.

use std::collections::BTreeSet;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::ensure;
use mobridge_model::published::Status;
use mobridge_model::update::UpdateStage;

use super::Updater;
use super::health_check::{HealthCheck, HealthCheckLimits, SlotHealth, working_parts};
use super::rauc::{self, Mark};
use super::record::Trial;
use crate::daemon::update::progress::{UpdateReport, one_line};

const POLL_INTERVAL: Duration = Duration::from_millis(500);
const DAEMON_DOWN: &str = "the daemon does not stay up";

impl Updater {
    /// Runs the health check after a boot, and ends any trial by its result.
    pub fn confirm(mut self, limits: HealthCheckLimits) -> anyhow::Result<()> {
        match self.record.trial.clone() {
            Some(trial) if trial.slot == self.slots.booted => self.check_trial(trial, limits),
            Some(trial) if self.slots.other_is_next => {
                self.report(UpdateReport::new(UpdateStage::Installed, trial.version.as_deref()));
                Ok(())
            }
            Some(trial) => self.handle_fallback(trial, limits),
            None => {
                self.report(self.record.outcome.clone());
                self.keep_slot(BTreeSet::new(), limits)?;
                Ok(())
            }
        }
    }

    /// Confirms the booted slot, or marks it bad and restarts into the other.
    fn check_trial(&mut self, trial: Trial, limits: HealthCheckLimits) -> anyhow::Result<()> {
        let version = self.folder.version();
        self.report(UpdateReport::new(UpdateStage::OnTrial, version.as_deref()));
        let (blamed, failure) = match self.check_health(trial.required.clone(), limits) {
            SlotHealth::Healthy => {
                rauc::mark(Mark::BootedGood)?;
                return self
                    .end_trial(UpdateReport::new(UpdateStage::Confirmed, version.as_deref()));
            }
            SlotHealth::Down => (BTreeSet::new(), DAEMON_DOWN.into()),
            SlotHealth::Broken(faults) => {
                let each = faults.iter().map(|(name, fault)| format!("{name}: {fault}"));
                let failure = each.collect::<Vec<_>>().join("; ");
                (faults.into_keys().collect(), failure)
            }
        };
        (self.print)(&format!("the health check failed: {failure}"));
        let failure = Some(one_line(&failure));
        self.record.trial = Some(Trial { version, written: true, blamed, failure, ..trial });
        self.record.save()?;
        // The slot is marked before the wait, so that a power cut then also leads to the old slot.
        rauc::mark(Mark::BootedBad)?;
        self.restart(self.slots.other_version.clone().as_deref())
    }

    /// Ends a trial after the box has booted the old slot again.
    fn handle_fallback(&mut self, trial: Trial, limits: HealthCheckLimits) -> anyhow::Result<()> {
        let version = trial.version.as_deref();
        if trial.written {
            rauc::mark(Mark::OtherBad)?;
            self.record.abandoned.clone_from(&trial.version);
            let failure = trial.failure.as_deref().unwrap_or("it did not start");
            self.end_trial(
                UpdateReport::new(UpdateStage::RolledBack, version).with_detail(failure),
            )?;
        } else {
            let unfinished = UpdateReport::new(UpdateStage::Failed, version);
            self.end_trial(unfinished.with_detail("the install did not finish"))?;
        }
        let broken_here = self.keep_slot(trial.blamed.clone(), limits)?;
        if trial.blamed.is_empty() || broken_here != trial.blamed {
            return Ok(());
        }
        // The parts broke about the time of the restart, so the new version was not to blame.
        (self.print)("the same parts fail under this version, so the update gets another trial");
        self.record.abandoned = None;
        let required = &trial.required - &trial.blamed;
        self.try_other_slot(Trial {
            slot: trial.slot,
            version: trial.version,
            required,
            ..Trial::default()
        })
    }

    /// Marks a slot that is not on trial good if the daemon runs. Returns which `suspects` fail.
    fn keep_slot(
        &self,
        suspects: BTreeSet<String>,
        limits: HealthCheckLimits,
    ) -> anyhow::Result<BTreeSet<String>> {
        let verdict = self.check_health(suspects, limits);
        ensure!(
            verdict != SlotHealth::Down,
            "{DAEMON_DOWN}, so slot {} is not marked good",
            self.slots.booted
        );
        rauc::mark(Mark::BootedGood)?;
        Ok(match verdict {
            SlotHealth::Broken(faults) => faults.into_keys().collect(),
            _ => BTreeSet::new(),
        })
    }

    fn end_trial(&mut self, outcome: UpdateReport) -> anyhow::Result<()> {
        self.record.trial = None;
        self.record.outcome = outcome.clone();
        self.record.save()?;
        self.report(outcome);
        Ok(())
    }

    fn check_health(&self, required: BTreeSet<String>, limits: HealthCheckLimits) -> SlotHealth {
        let mut check = HealthCheck::new(required, limits);
        let start = Instant::now();
        loop {
            match check.observe(self.status().as_ref(), start.elapsed()) {
                Some(verdict) => return verdict,
                None => sleep(POLL_INTERVAL),
            }
        }
    }

    /// The parts that work now, or `None` if the daemon does not answer.
    pub(super) fn working_parts(&self) -> Option<BTreeSet<String>> {
        self.status().as_ref().map(working_parts)
    }

    /// The daemon's status. The alarm path itself answers, so an answer shows that it is running.
    fn status(&self) -> Option<Status> {
        self.daemon.status().ok()
    }
}
