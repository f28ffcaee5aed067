//! `mobridge doctor`: checks an installation, and gives a remedy for each fault.

use std::time::Duration;

use anyhow::ensure;

use crate::cli::doctor::{Finding, Verdict};
use crate::cli::output::{report, say};
use crate::cli::runtime::on_runtime;
use crate::cli::{ConfigFile, doctor};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// With no daemon running, wait this long for a fix, a satellite and the broker
    #[arg(long, value_name = "SECONDS", default_value_t = 15, value_parser = clap::value_parser!(u64).range(1..=600))]
    wait: u64,
    /// Print one JSON line for each finding
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    file: ConfigFile,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    report("Checking. Nothing is transmitted.");
    on_runtime(async {
        let findings = doctor::check(&args.file.config, Duration::from_secs(args.wait)).await;
        let width = findings.iter().map(|finding| finding.subject.len()).max().unwrap_or_default();
        for finding in &findings {
            say(if args.json { serde_json::to_string(finding)? } else { line(finding, width) })?;
        }
        let count = |verdict| findings.iter().filter(|finding| finding.verdict == verdict).count();
        let failed = count(Verdict::Failed);
        let warnings = count(Verdict::Warning);
        ensure!(failed == 0, "{failed} of {} checks failed", findings.len());
        report(format_args!("No check failed. Warnings: {warnings}."));
        Ok(())
    })
}

fn line(Finding { verdict, subject, text }: &Finding, width: usize) -> String {
    let verdict = match verdict {
        Verdict::Ok => "ok",
        Verdict::Warning => "warning",
        Verdict::Failed => "FAILED",
    };
    format!("{verdict:7}  {subject:width$}  {text}")
}
