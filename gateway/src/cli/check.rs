//! `mobridge check`: validates a configuration, and touches no device.

use super::ConfigFile;
use super::output::{report, say};

pub(super) fn run(file: &ConfigFile) -> anyhow::Result<()> {
    let config = file.load()?;
    for warning in config.warnings() {
        report(format_args!("note: {warning}"));
    }
    say(format_args!("{} is valid, for vessel {}", file.config.display(), config.vessel.mmsi))?;
    // The names are printed so that the installer can see that their encoding survived.
    for member in &config.watch_settings().crew {
        say(format_args!("  {:<12}  {}", member.beacon.to_string(), member.name))?;
    }
    for member in &config.watch_options().crew_cards {
        say(format_args!("  {:<12}  {}", format!("card:{}", member.card), member.name))?;
    }
    Ok(())
}
