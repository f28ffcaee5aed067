//! NMEA for plotters.
//!
//! ```text
//! hub ─► Outputs: sieve, marks ─► outlet ─► a queue for each listener ─► link (TCP, UDP, serial)
//! ```
//!
//! The hub only ever adds to a bounded queue, so no plotter can delay it, or another plotter.

mod links;
mod marks;
mod outlet;
mod queue;
mod sieve;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use anyhow::Context;
use mobridge_model::health::Health;
use mobridge_model::input::Heard;
use mobridge_rules::time::Mono;
use mobridge_rules::watch::Event;
use outlet::Outlet;
use sieve::Sieve;
use tokio::task::JoinSet;

use crate::config::Config;
use crate::config::output::OutputConfig;

/// The hub's end.
#[derive(Default)]
pub struct Outputs {
    outlets: Vec<Arc<Outlet>>,
    sieve: Sieve,
}

impl Outputs {
    /// The future serves the links, and returns only if one of them dies.
    pub fn new(
        config: &Config,
        health: &Health,
    ) -> (Self, impl Future<Output = anyhow::Result<()>> + Send + use<>) {
        let vessel = config.vessel.mmsi;
        let outlet = |output: &OutputConfig| {
            Arc::new(Outlet::new(output.clone(), output.baud(&config.input), vessel, health))
        };
        let outlets: Vec<_> = config.output.iter().map(outlet).collect();
        let served = outlets.clone();
        let serve = async move {
            let mut tasks: JoinSet<()> = served.into_iter().map(links::serve).collect();
            while let Some(ended) = tasks.join_next().await {
                ended.context("an output's task died")?;
            }
            std::future::pending().await
        };
        (Self { outlets, sieve: Sieve::default() }, serve)
    }

    /// Give it every copy, provisional ones too.
    pub fn heard(&mut self, heard: &Heard, now: Mono) {
        if !self.outlets.is_empty()
            && let Some(passed) = self.sieve.pass(heard)
        {
            self.outlets.iter().for_each(|outlet| outlet.offer(&passed, &heard.receiver, now));
        }
    }

    pub fn incident(&self, event: &Event) {
        self.outlets.iter().for_each(|outlet| outlet.incident(event));
    }
}
