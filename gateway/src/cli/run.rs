//! `mobridge run`: the daemon on real hardware.

use std::time::Duration;

use anyhow::Context;
use tokio::signal::unix::{SignalKind, signal};
use tracing::level_filters::LevelFilter;

use super::ConfigFile;
use crate::cli::logging;
use crate::daemon::Daemon;
use crate::sources::radios;

/// A read of standard input, or a name lookup, cannot be interrupted.
const LONGEST_GOODBYE: Duration = Duration::from_millis(200);

pub fn run(file: &ConfigFile) -> anyhow::Result<()> {
    let config = file.load()?;
    let _log = logging::start(LevelFilter::INFO);
    tracing::info!("mobridge {} on watch for {}", env!("CARGO_PKG_VERSION"), config.vessel.mmsi);
    config.warnings().into_iter().for_each(|warning| tracing::warn!("{warning}"));
    let chips = config.radio.clone();
    on_runtime(async {
        let stop = stop_signal()?;
        Daemon::new(config).run(|intake, health| radios::run(chips, intake, health), stop).await
    })?;
    tracing::info!("stopped");
    Ok(())
}

pub fn on_runtime(work: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_timeout(LONGEST_GOODBYE);
    outcome
}

/// Ends on SIGTERM or Ctrl-C. It listens from this call on.
pub fn stop_signal() -> anyhow::Result<impl Future<Output = ()>> {
    let listen = |kind| signal(kind).context("cannot listen for signals");
    let (mut terminate, mut interrupt) =
        (listen(SignalKind::terminate())?, listen(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}
