//! How far an update has got, or how the last one ended.

use std::fmt;

use mobridge_model::update::UpdateStage;
use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use serde::{Deserialize, Serialize};

/// It has to fit the boot loader's environment.
const LONGEST_DETAIL: usize = 300;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Report {
    pub stage: UpdateStage,
    /// The version that the update brings, once it is known.
    pub to: Option<String>,
    pub percent: Option<u8>,
    pub detail: Option<String>,
}

impl Report {
    pub fn new(stage: UpdateStage, to: Option<&str>) -> Self {
        Self { stage, to: to.map(Into::into), ..Self::default() }
    }

    pub fn because(self, detail: &str) -> Self {
        Self { detail: Some(one_line(detail)), ..self }
    }
}

pub fn one_line(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).take(LONGEST_DETAIL).collect()
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to.iter().try_for_each(|version| write!(f, "{version}: "))?;
        f.write_str(match self.stage {
            UpdateStage::Idle => "no update",
            UpdateStage::Downloading => "downloading",
            UpdateStage::Installing => "installing",
            UpdateStage::Installed => "installed, and starts at the next restart",
            UpdateStage::Waiting => "waiting to restart",
            UpdateStage::Restarting => "restarting",
            UpdateStage::OnTrial => "on trial",
            UpdateStage::Confirmed => "confirmed",
            UpdateStage::RolledBack => "rolled back",
            UpdateStage::Failed => "failed",
        })?;
        self.percent.iter().try_for_each(|percent| write!(f, " {percent}%"))?;
        self.detail.iter().try_for_each(|detail| write!(f, ": {detail}"))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub report: Report,
    /// The one that is running.
    pub slot: String,
    /// The updater's.
    pub pid: u32,
}

impl Progress {
    /// An updater that was killed could not say so.
    pub fn allowing_for_a_dead_updater(self) -> Self {
        let pid = i32::try_from(self.pid).ok().and_then(Pid::from_raw);
        if pid.is_some_and(|pid| test_kill_process(pid) != Err(Errno::SRCH)) {
            return self;
        }
        let to = self.report.to.as_deref();
        let report = match self.report.stage {
            UpdateStage::Downloading | UpdateStage::Installing | UpdateStage::OnTrial => {
                Report::new(UpdateStage::Failed, to).because("the updater was interrupted")
            }
            UpdateStage::Waiting => Report::new(UpdateStage::Installed, to),
            _ => self.report,
        };
        Self { report, ..self }
    }
}
