//! `mobridge check`: validates a configuration, and touches no device.

use super::ConfigFile;
use super::output::{report, say};

pub fn run(file: &ConfigFile) -> anyhow::Result<()> {
    let config = file.load()?;
    config.warnings().into_iter().for_each(|warning| report(format_args!("note: {warning}")));
    say(format_args!("{} is valid, for vessel {}", file.config.display(), config.vessel.mmsi))?;
    // The installer can see that each name came through its encoding.
    config.watch_settings().crew.iter().try_for_each(|member| {
        say(format_args!("  {:<12}  {}", member.beacon.to_string(), member.name))
    })
}
