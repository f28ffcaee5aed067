//! Restarts the box, and never during an incident.

use std::process;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::Context;
use mobridge_model::command::{Command, Reply};
use mobridge_model::update::UpdateStage;

use super::{Updater, tool};
use crate::daemon::update::progress::UpdateReport;
use crate::wording;

const POLL_INTERVAL: Duration = Duration::from_secs(1);
/// How long a daemon may be absent before it counts as gone. systemd restarts one that crashed,
/// with its incidents, well within this.
const DAEMON_GONE_TIMEOUT: Duration = Duration::from_secs(20);

impl Updater {
    pub(super) fn restart_into_trial(&mut self) -> anyhow::Result<()> {
        let version = self.record.trial.as_ref().and_then(|trial| trial.version.clone());
        if !self.restarts {
            self.report(UpdateReport::new(UpdateStage::Installed, version.as_deref()));
            return Ok(());
        }
        self.wait_until_restart_is_safe(version.as_deref());
        // The wait may have been long, and a device may have broken meanwhile.
        if let (Some(working), Some(trial)) = (self.working_parts(), &mut self.record.trial) {
            trial.required = working;
            self.record.save()?;
        }
        self.restart(version.as_deref())
    }

    pub(super) fn restart(&mut self, version: Option<&str>) -> anyhow::Result<()> {
        self.wait_until_restart_is_safe(version);
        self.report(UpdateReport::new(UpdateStage::Restarting, version));
        tool::run(process::Command::new("systemctl").arg("reboot"))
            .context("cannot restart the box")?;
        Ok(())
    }

    /// Waits until nothing blocks a restart, or the daemon is gone: then it keeps no watch, and the
    /// restart may be what brings it back.
    fn wait_until_restart_is_safe(&mut self, version: Option<&str>) {
        let mut last_seen = Instant::now();
        loop {
            let reason = match self.daemon.send(Command::WhyNotRestart) {
                Ok(Reply::RestartBlocker(None)) => return,
                Ok(reply) => Some(wording::reply(&reply)),
                // This may be a daemon that was started before the vessel or the store was changed.
                Err(_) if service_is_active() => Some("the daemon runs and does not answer".into()),
                Err(_) if last_seen.elapsed() >= DAEMON_GONE_TIMEOUT => return,
                Err(_) => None,
            };
            if reason.is_some() {
                last_seen = Instant::now();
            }
            let reason = reason.as_deref().unwrap_or("the daemon may be about to start");
            self.report(UpdateReport::new(UpdateStage::Waiting, version).with_detail(reason));
            sleep(POLL_INTERVAL);
        }
    }
}

fn service_is_active() -> bool {
    tool::run(process::Command::new("systemctl").args(["is-active", "mobridge.service"])).is_ok()
}
