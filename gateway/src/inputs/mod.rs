//! NMEA from the boat's own receivers, and samples from an SDR.
//!
//! ```text
//! link (serial, TCP, UDP, file, standard input) ─► talkers ─► intake
//!    ▲ reopened by session                            └─► counters
//! sdr (rtl_tcp ─► modem) ─► intake
//! ```

pub(crate) mod bookmarks;
mod counters;

mod follow;
mod link;
mod sdr;
mod session;
mod talkers;
#[cfg(test)]
mod tests;

use anyhow::Context;
pub use bookmarks::{Bookmarks, Places};
pub use mobridge_model::duplicates::Duplicates;
use mobridge_model::health::Health;
use tokio::task::JoinSet;

use self::sdr::Sdr;
use self::session::Session;
use crate::config::input::{Endpoint, InputConfig};
use crate::intake::Intake;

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
    let (mut sessions, mut sdrs) = (Vec::new(), Vec::new());
    for input in inputs {
        match &input.url {
            Endpoint::RtlTcp(at) => sdrs.extend(Sdr::new(&input, at, intake.clone(), health)),
            _ => sessions.push(Session::new(input, intake.clone(), health, bookmarks.clone())),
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
