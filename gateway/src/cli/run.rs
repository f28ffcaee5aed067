//! `mobridge run`: the daemon on real hardware.

use tracing::level_filters::LevelFilter;

use super::ConfigFile;
use super::runtime::{on_runtime, stop_signal};
use crate::cli::logging;
use crate::daemon::Daemon;
use crate::sources::radios;

pub(super) fn run(file: &ConfigFile) -> anyhow::Result<()> {
    let config = file.load()?;
    let _log = logging::start(LevelFilter::INFO);
    tracing::info!("mobridge {} on watch for {}", env!("CARGO_PKG_VERSION"), config.vessel.mmsi);
    for warning in config.warnings() {
        tracing::warn!("{warning}");
    }
    let chips = config.radio.clone();
    on_runtime(async {
        let stop = stop_signal()?;
        let radios = |intake, health: &_| radios::run(chips, intake, health);
        Daemon::new(config).run_from(Some(&file.config), radios, stop).await
    })?;
    tracing::info!("stopped");
    Ok(())
}
