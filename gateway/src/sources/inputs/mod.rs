//! Starts the reader that each `[[input]]` needs.

#[cfg(test)]
pub(super) mod tests;

use anyhow::Context;
use mobridge_model::health::Health;
use tokio::task::JoinSet;

use super::nmea::Session;
use super::nmea::bookmarks::{Bookmarks, Places};
use super::sdr::Sdr;
use crate::config::input::{Endpoint, InputConfig};
use crate::sources::intake::Intake;

/// Reads every input, each in a task of its own. It returns only if one of them dies.
pub fn run(
    inputs: Vec<InputConfig>,
    intake: Intake,
    health: &Health,
) -> impl Future<Output = anyhow::Result<()>> + Send + use<> {
    let bookmarks = Bookmarks::default();
    bookmarks.restore(Places::new());
    resume(inputs, intake, health, &bookmarks)
}

/// [`run`], with each file going on from its bookmark.
pub fn resume(
    inputs: Vec<InputConfig>,
    intake: Intake,
    health: &Health,
    bookmarks: &Bookmarks,
) -> impl Future<Output = anyhow::Result<()>> + Send + use<> {
    let mut sessions = Vec::new();
    let mut sdrs = Vec::new();
    for input in inputs {
        match &input.url {
            Endpoint::RtlTcp(at) => {
                if let Some(sdr) = Sdr::new(&input, at, intake.clone(), health) {
                    sdrs.push(sdr);
                }
            }
            Endpoint::Serial(_)
            | Endpoint::Tcp(_)
            | Endpoint::Udp(_)
            | Endpoint::File(_)
            | Endpoint::Stdin => {
                sessions.push(Session::new(input, intake.clone(), health, bookmarks.clone()));
            }
        }
    }
    async move {
        let mut tasks: JoinSet<_> = sdrs.into_iter().map(Sdr::run).collect();
        for session in sessions {
            tasks.spawn(async {
                session.run().await;
                Ok(())
            });
        }
        while let Some(ended) = tasks.join_next().await {
            ended.context("an input's task died")??;
        }
        // A closed queue would tell the daemon that its receivers have died.
        let _open = intake;
        std::future::pending().await
    }
}
