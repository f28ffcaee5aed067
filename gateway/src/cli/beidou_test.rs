//! `mobridge beidou-test`: the only command that transmits.

use std::io::{self, IsTerminal};
use std::time::Duration;

use anyhow::{bail, ensure};
use mobridge_model::command::Command;
use mobridge_model::health::details;
use mobridge_rules::relay::{Test, TestResult};

use super::ConfigFile;
use super::output::{report, say};
use super::values::BeidouTest;
use crate::wording;

const POLL_INTERVAL: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
pub(super) struct Args {
    /// What to send
    #[arg(value_enum)]
    test: BeidouTest,
    /// Do not ask before using the card
    #[arg(long)]
    yes: bool,
    #[command(flatten)]
    file: ConfigFile,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let daemon = args.file.daemon()?;
    daemon.send(Command::Ping)?;
    report(Test::WARNING);
    ensure!(
        args.yes || user_confirms()?,
        "nothing was sent; add --yes to go ahead without being asked"
    );
    say(wording::reply(&daemon.send(Command::BeidouTest { test: args.test.into() })?))?;
    loop {
        std::thread::sleep(POLL_INTERVAL);
        let parts = daemon.status()?.parts;
        match parts.details_of::<details::Beidou>().map(|beidou| &beidou.test) {
            Some(details::BeidouTest::Running) => {}
            Some(details::BeidouTest::Finished(TestResult { passed, detail, .. })) => {
                ensure!(passed, "the test failed: {detail}");
                return say(format_args!("Passed: {detail}"));
            }
            Some(details::BeidouTest::NotRun) | None => {
                bail!("the daemon restarted during the test")
            }
        }
    }
}

/// Asks the user whether to send. Without a terminal the answer is no.
fn user_confirms() -> io::Result<bool> {
    if !io::stdin().is_terminal() {
        return Ok(false);
    }
    report("Send it? [y/N]");
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    Ok(matches!(answer.trim(), "y" | "Y" | "yes"))
}
