//! After each boot: marks the slot good, or leaves a new one that does not work.

use std::collections::BTreeSet;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::ensure;
use mobridge_model::published::Status;
use mobridge_model::update::UpdateStage;

use super::Updater;
use super::examination::{Examination, Patience, Verdict, working_parts};
use super::rauc::{self, Mark};
use super::record::Trial;
use crate::daemon::update::progress::{Report, one_line};

const POLL: Duration = Duration::from_millis(500);
const DOWN: &str = "the daemon does not stay up";

impl Updater {
    pub fn confirm(mut self, patience: Patience) -> anyhow::Result<()> {
        match self.record.trial.clone() {
            Some(trial) if trial.slot == self.slots.booted => self.judge(trial, patience),
            Some(trial) if self.slots.other_is_next => {
                self.report(Report::new(UpdateStage::Installed, trial.version.as_deref()));
                Ok(())
            }
            Some(trial) => self.come_back_from(trial, patience),
            None => {
                self.report(self.record.outcome.clone());
                self.keep_slot(BTreeSet::new(), patience).map(drop)
            }
        }
    }

    fn judge(&mut self, trial: Trial, patience: Patience) -> anyhow::Result<()> {
        let version = self.folder.version();
        self.report(Report::new(UpdateStage::OnTrial, version.as_deref()));
        let (blamed, failure) = match self.examine(trial.required.clone(), patience) {
            Verdict::Healthy => {
                rauc::mark(Mark::BootedGood)?;
                return self.end_trial(Report::new(UpdateStage::Confirmed, version.as_deref()));
            }
            Verdict::Down => (BTreeSet::new(), DOWN.into()),
            Verdict::Broken(faults) => {
                let each = faults.iter().map(|(name, fault)| format!("{name}: {fault}"));
                let failure = each.collect::<Vec<_>>().join("; ");
                (faults.into_keys().collect(), failure)
            }
        };
        (self.tell)(&format!("the health check failed: {failure}"));
        let failure = Some(one_line(&failure));
        self.record.trial = Some(Trial { version, written: true, blamed, failure, ..trial });
        self.record.save()?;
        // Before the wait, so that a power cut during it also leads to the old slot.
        rauc::mark(Mark::BootedBad)?;
        self.restart(self.slots.other_version.clone().as_deref())
    }

    fn come_back_from(&mut self, trial: Trial, patience: Patience) -> anyhow::Result<()> {
        let version = trial.version.as_deref();
        if trial.written {
            rauc::mark(Mark::OtherBad)?;
            self.record.abandoned.clone_from(&trial.version);
            let failure = trial.failure.as_deref().unwrap_or("it did not start");
            self.end_trial(Report::new(UpdateStage::RolledBack, version).because(failure))?;
        } else {
            let unfinished = Report::new(UpdateStage::Failed, version);
            self.end_trial(unfinished.because("the install did not finish"))?;
        }
        let broken_here = self.keep_slot(trial.blamed.clone(), patience)?;
        if trial.blamed.is_empty() || broken_here != trial.blamed {
            return Ok(());
        }
        // They broke about the time of the restart, and the new version was not to blame.
        (self.tell)("the same parts fail under this version, so the update gets another trial");
        self.record.abandoned = None;
        let required = &trial.required - &trial.blamed;
        let (slot, version) = (trial.slot, trial.version);
        self.try_other_slot(Trial { slot, version, required, ..Trial::default() })
    }

    /// A slot that is not on trial is good if the daemon runs. Returns which of `doubted` fail.
    fn keep_slot(
        &self,
        doubted: BTreeSet<String>,
        patience: Patience,
    ) -> anyhow::Result<BTreeSet<String>> {
        let verdict = self.examine(doubted, patience);
        ensure!(
            verdict != Verdict::Down,
            "{DOWN}, so slot {} is not marked good",
            self.slots.booted
        );
        rauc::mark(Mark::BootedGood)?;
        Ok(match verdict {
            Verdict::Broken(faults) => faults.into_keys().collect(),
            _ => BTreeSet::new(),
        })
    }

    fn end_trial(&mut self, outcome: Report) -> anyhow::Result<()> {
        (self.record.trial, self.record.outcome) = (None, outcome.clone());
        self.record.save()?;
        self.report(outcome);
        Ok(())
    }

    fn examine(&self, required: BTreeSet<String>, patience: Patience) -> Verdict {
        let (mut examination, start) = (Examination::new(required, patience), Instant::now());
        loop {
            match examination.observe(self.status().as_ref(), start.elapsed()) {
                Some(verdict) => return verdict,
                None => sleep(POLL),
            }
        }
    }

    /// `None` if the daemon does not answer.
    pub(super) fn working_parts(&self) -> Option<BTreeSet<String>> {
        self.status().as_ref().map(working_parts)
    }

    /// The alarm path itself answers, so an answer shows that it turns.
    fn status(&self) -> Option<Status> {
        self.daemon.status().ok()
    }
}
