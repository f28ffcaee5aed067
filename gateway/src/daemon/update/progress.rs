//! How far an update has got, or how the last one ended.

use std::fmt;

use mobridge_model::update::UpdateStage;
use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use serde::{Deserialize, Serialize};

/// The length limit of a report's detail, which has to fit the boot loader's environment.
const MAX_DETAIL_CHARS: usize = 300;

/// The state of an update. It is stored in the progress file and the boot loader's environment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct UpdateReport {
    pub stage: UpdateStage,
    /// The version that the update brings, once it is known.
    pub to: Option<String>,
    pub percent: Option<u8>,
    pub detail: Option<String>,
}

impl UpdateReport {
    pub(crate) fn new(stage: UpdateStage, to: Option<&str>) -> Self {
        Self { stage, to: to.map(Into::into), ..Self::default() }
    }

    pub(crate) fn with_detail(self, detail: &str) -> Self {
        Self { detail: Some(one_line(detail)), ..self }
    }
}

pub(crate) fn one_line(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).take(MAX_DETAIL_CHARS).collect()
}

impl fmt::Display for UpdateReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(version) = &self.to {
            write!(f, "{version}: ")?;
        }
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
        if let Some(percent) = self.percent {
            write!(f, " {percent}%")?;
        }
        if let Some(detail) = &self.detail {
            write!(f, ": {detail}")?;
        }
        Ok(())
    }
}

/// The content of the progress file, which is a stored format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub report: UpdateReport,
    /// The slot that is running.
    pub slot: String,
    /// The updater's process ID.
    pub pid: u32,
}

impl Progress {
    /// Corrects the stage if the updater's process is gone: one that was killed could not say so.
    pub(crate) fn corrected_if_updater_died(self) -> Self {
        let pid = i32::try_from(self.pid).ok().and_then(Pid::from_raw);
        if pid.is_some_and(|pid| test_kill_process(pid) != Err(Errno::SRCH)) {
            return self;
        }
        let to = self.report.to.as_deref();
        let report = match self.report.stage {
            UpdateStage::Downloading | UpdateStage::Installing | UpdateStage::OnTrial => {
                UpdateReport::new(UpdateStage::Failed, to)
                    .with_detail("the updater was interrupted")
            }
            UpdateStage::Waiting => UpdateReport::new(UpdateStage::Installed, to),
            _ => self.report,
        };
        Self { report, ..self }
    }
}
