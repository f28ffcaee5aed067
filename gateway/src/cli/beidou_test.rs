//! `mobridge beidou-test`: the only command that transmits.

use std::io::{self, IsTerminal};
use std::time::Duration;

use anyhow::ensure;
use mobridge_model::command::Order;
use mobridge_rules::relay::{Test, TestResult};

use super::ConfigFile;
use super::output::{report, say};
use super::values::BeidouTest;

const POLL: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
pub struct Args {
    /// What to send
    #[arg(value_enum)]
    test: BeidouTest,
    /// Do not ask before using the card
    #[arg(long)]
    yes: bool,
    #[command(flatten)]
    file: ConfigFile,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let daemon = args.file.daemon()?;
    daemon.order(&Order::Ping)?;
    report(Test::WARNING);
    ensure!(args.yes || agrees()?, "nothing was sent; add --yes to go ahead without being asked");
    say(daemon.order(&Order::BeidouTest { test: args.test.into() })?.as_str().unwrap_or_default())?;
    loop {
        std::thread::sleep(POLL);
        let mut status = daemon.order(&Order::Status)?;
        let result = status.pointer_mut("/parts/beidou/test").map(serde_json::Value::take);
        let result =
            result.ok_or_else(|| anyhow::anyhow!("the daemon restarted during the test"))?;
        if let Some(TestResult { passed, detail, .. }) = serde_json::from_value(result)? {
            ensure!(passed, "the test failed: {detail}");
            return say(format_args!("Passed: {detail}"));
        }
    }
}

fn agrees() -> io::Result<bool> {
    if !io::stdin().is_terminal() {
        return Ok(false);
    }
    report("Send it? [y/N]");
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    Ok(matches!(answer.trim(), "y" | "Y" | "yes"))
}
