//! `mobridge update`: installs a signed bundle, and does the image's other work on its slots.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use clap::ArgGroup;

use crate::cli::ConfigFile;
use crate::cli::output::say;
use crate::cli::update::{HealthCheckLimits, Source, Updater};

const IMAGE_SERVICES_HEADING: &str = "Used by the image's own services";

#[derive(clap::Args)]
#[command(group(ArgGroup::new("job").required(true)))]
pub(crate) struct Args {
    /// The bundle: a file, or an http:// or https:// URL
    #[arg(group = "job")]
    bundle: Option<PathBuf>,
    /// Go back to the other slot
    #[arg(long, group = "job")]
    rollback: bool,
    /// Leave the restart for later. Otherwise it comes as soon as no incident is open
    #[arg(long, conflicts_with = "confirm")]
    no_restart: bool,
    #[command(flatten)]
    file: ConfigFile,

    /// Install the newest bundle in this folder, if it is newer than what runs
    #[arg(long, group = "job", value_name = "FOLDER", help_heading = IMAGE_SERVICES_HEADING)]
    stick: Option<PathBuf>,
    /// Install what the shore has ordered
    #[arg(long, group = "job", help_heading = IMAGE_SERVICES_HEADING)]
    ordered: bool,
    /// Mark this slot good if the daemon is healthy; if not, leave a slot that is on trial
    #[arg(long, group = "job", help_heading = IMAGE_SERVICES_HEADING)]
    confirm: bool,
    /// For --confirm: how long the daemon must have run without a restart
    #[arg(long, value_name = "SECONDS", default_value_t = 60, help_heading = IMAGE_SERVICES_HEADING)]
    settle: u64,
    /// For --confirm: how soon the daemon must be healthy
    #[arg(long, value_name = "SECONDS", default_value_t = 300, help_heading = IMAGE_SERVICES_HEADING)]
    within: u64,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    ensure!(args.settle <= args.within, "--settle must not be longer than --within");
    let source = match (args.bundle, args.stick) {
        (Some(bundle), _) => Some(file_or_url(bundle)?),
        (_, Some(folder)) => Some(Source::Stick(folder)),
        _ => args.ordered.then_some(Source::Order),
    };
    // A terminal that has gone must not stop an install.
    let print = |line: &str| {
        let _ = say(line);
    };
    let updater = Updater::new(&args.file.load()?, !args.no_restart, print)?;
    let settle = Duration::from_secs(args.settle);
    let within = Duration::from_secs(args.within);
    match source {
        Some(source) => updater.install(&source),
        None if args.rollback => updater.roll_back(),
        None => updater.confirm(HealthCheckLimits { settle, within }),
    }
}

fn file_or_url(bundle: PathBuf) -> anyhow::Result<Source> {
    let Some((url, (scheme, _))) =
        bundle.to_str().and_then(|url| Some(url).zip(url.split_once("://")))
    else {
        return Ok(Source::File(bundle));
    };
    let is_web = ["http", "https"].contains(&scheme.to_lowercase().as_str());
    ensure!(
        is_web,
        "cannot fetch by {scheme}://; give a file's path, or an http:// or https:// URL"
    );
    Ok(Source::Url(url.into()))
}
