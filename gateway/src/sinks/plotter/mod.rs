//! NMEA for plotters.
//!
//! ```text
//! hub ─► Plotters: filter, marks ─► outlet ─► a queue for each listener ─► link (TCP, UDP, serial)
//! ```
//!
//! The hub only ever adds to a bounded queue, so no plotter can delay it, or another plotter.

mod filter;
mod links;
mod marks;
mod outlet;
mod queue;
mod recently_sent;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use anyhow::Context;
use filter::Filter;
use mobridge_model::health::Health;
use mobridge_rules::time::Now;
use mobridge_rules::watch::Event;
use outlet::Outlet;
use tokio::task::JoinSet;

use super::sink::{Sink, Traffic};
use crate::config::Config;
use crate::config::output::OutputConfig;

/// The sink that feeds every `[[output]]`.
pub(crate) struct Plotters {
    outlets: Vec<Arc<Outlet>>,
    filter: Filter,
}

impl Plotters {
    /// The future serves the links, and returns only if one of them dies.
    pub(crate) fn new(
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
        (Self { outlets, filter: Filter::default() }, serve)
    }
}

impl Sink for Plotters {
    fn restore(&mut self, incidents: &[Event]) {
        for incident in incidents {
            self.incident(incident);
        }
    }

    /// Takes every copy, since an output may leave out the input that gave the first.
    fn traffic(&mut self, &Traffic { heard, .. }: &Traffic, now: Now) {
        if !self.outlets.is_empty()
            && let Some(encoded) = self.filter.pass(heard)
        {
            for outlet in &self.outlets {
                outlet.offer(&encoded, &heard.receiver, now.mono);
            }
        }
    }

    fn incident(&mut self, event: &Event) {
        for outlet in &self.outlets {
            outlet.incident(event);
        }
    }
}
