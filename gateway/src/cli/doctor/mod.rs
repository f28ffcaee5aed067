//! The installer's checks. Nothing here transmits, publishes or stores.
//!
//! A running daemon holds the devices, so it is asked; otherwise they are tried.
//!
//! - `host`: the configuration, permissions, the store's disk and the clock
//! - `probe`: starts the parts for a while; `parts`: checks their health, whoever ran them
//! - `chip`: the first-board checks; `account`: what the daemon's user may open

mod account;
mod chip;
pub(super) mod command;
mod host;
mod parts;
mod probe;
#[cfg(test)]
mod tests;

use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use mobridge_drivers::si446x::linux;
use serde::Serialize;

use crate::config::Config;
use crate::config::radio::RadioConfig;
use crate::daemon::socket::Address;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Verdict {
    Ok,
    /// It works, but not as well as it could; or it could not be tried.
    Warning,
    Failed,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Finding {
    pub verdict: Verdict,
    pub subject: String,
    /// What was seen and, unless all is well, the remedy.
    pub text: String,
}

/// Collects the findings on one subject after another.
#[derive(Debug, Default)]
pub(super) struct Findings {
    pub all: Vec<Finding>,
    subject: String,
}

impl Findings {
    /// Sets the subject of the findings that follow.
    pub(super) fn on(&mut self, subject: impl Display) -> &mut Self {
        self.subject = subject.to_string();
        self
    }

    pub(super) fn ok(&mut self, text: impl Display) {
        self.add(Verdict::Ok, text);
    }

    pub(super) fn warn(&mut self, text: impl Display) {
        self.add(Verdict::Warning, text);
    }

    pub(super) fn fail(&mut self, text: impl Display) {
        self.add(Verdict::Failed, text);
    }

    fn add(&mut self, verdict: Verdict, text: impl Display) {
        self.all.push(Finding { verdict, subject: self.subject.clone(), text: text.to_string() });
    }
}

/// Runs every check. `timeout` is the longest wait for a fix, a satellite or the broker.
pub(super) async fn check(file: &Path, timeout: Duration) -> Vec<Finding> {
    let mut findings = Findings::default();
    match Config::load(file) {
        Ok(config) => {
            host::check(file, &config, &account::Account::of_daemon(), &mut findings);
            let daemon = Address::of(&config);
            if daemon.is_served() {
                ask_daemon(&daemon, &config, &mut findings);
            } else {
                try_devices(&config, timeout, &mut findings).await;
            }
        }
        Err(error) => {
            for line in format!("{error:#}").lines() {
                findings.on("configuration").fail(line);
            }
        }
    }
    findings.all
}

fn ask_daemon(daemon: &Address, config: &Config, findings: &mut Findings) {
    findings.on("daemon");
    let status = match daemon.status() {
        Ok(status) => status,
        Err(error) => {
            findings.fail(format_args!("it holds the devices, but: {error:#}"));
            return;
        }
    };
    let uptime = status.uptime_s;
    let more = if config.radio.is_empty() { "" } else { "; stop it for the chips' full checks" };
    findings.ok(format_args!("on watch for {uptime} s, and what follows is its own word{more}"));
    parts::check(&status.parts, findings);
    let date = status.date.time_trusted.then_some(status.date.time);
    host::clock(jiff::Timestamp::now(), date, findings);
}

async fn try_devices(config: &Config, timeout: Duration, findings: &mut Findings) {
    findings.on("daemon").warn("not running, so nobody is on watch: `systemctl start mobridge`");
    let chip_check = |radio: &RadioConfig| {
        let radio = radio.clone();
        tokio::task::spawn_blocking(move || chip::check(&radio, linux::open(&radio.wiring())))
    };
    let chip_checks: Vec<_> = config.radio.iter().map(chip_check).collect();
    let probed = probe::run(config, timeout).await;
    for (radio, chip_check) in config.radio.iter().zip(chip_checks) {
        match chip_check.await {
            Ok(found) => findings.all.extend(found),
            Err(_) => findings
                .on(format_args!("radio.{}", radio.channel))
                .fail("the check crashed: report this"),
        }
    }
    parts::check(&probed.parts, findings);
    findings.all.extend(probed.findings.all);
    host::clock(jiff::Timestamp::now(), probed.gnss_date, findings);
}
