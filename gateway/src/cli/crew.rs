//! `ack`, `close`, `reopen`, `drill` and `pin`: the crew's commands to the running daemon.

use mobridge_model::command::Command;

use super::ConfigFile;
use super::output::say;
use super::values::CloseReason;
use crate::wording;

#[derive(clap::Args)]
pub(super) struct Ack {
    /// An incident's id, a beacon's identity or a crew member's name [default: all that sound]
    incident: Option<String>,
    #[command(flatten)]
    file: ConfigFile,
}

#[derive(clap::Args)]
pub(super) struct Close {
    /// An incident's id, a beacon's identity or a crew member's name [default: the one open alert]
    incident: Option<String>,
    /// Why; the first two cancel the rescue ashore once nobody else is being relayed
    #[arg(long, value_enum)]
    reason: CloseReason,
    #[command(flatten)]
    file: ConfigFile,
}

#[derive(clap::Args)]
pub(super) struct Reopen {
    /// An incident's id, a beacon's identity or a crew member's name [default: the one closed]
    incident: Option<String>,
    #[command(flatten)]
    file: ConfigFile,
}

#[derive(clap::Args)]
pub(super) struct Drill {
    #[command(subcommand)]
    action: DrillAction,
    #[command(flatten)]
    file: ConfigFile,
}

#[derive(clap::Subcommand)]
enum DrillAction {
    /// Start a drill, or extend the one that is running
    Start {
        /// The beacons to be used: crew members' names, or identities
        #[arg(value_name = "BEACON", required = true)]
        beacons: Vec<String>,
        /// From 3 to 240
        #[arg(long, default_value_t = 30)]
        minutes: u32,
    },
    /// End the drill; switch its beacons off first
    End,
}

#[derive(clap::Args)]
pub(super) struct Pin {
    /// Make up a new PIN, which every device must then enter
    #[arg(long)]
    new: bool,
    #[command(flatten)]
    file: ConfigFile,
}

impl Pin {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let is_configured = self.file.load()?.web.is_some_and(|web| web.pin.is_some());
        anyhow::ensure!(
            !(self.new && is_configured),
            "the PIN is set in [web] pin; change it there, and restart"
        );
        send(&self.file, Command::Pin { renew: self.new })
    }
}

impl Ack {
    pub(super) fn run(self) -> anyhow::Result<()> {
        send(&self.file, Command::Acknowledge { incident: self.incident.into() })
    }
}

impl Close {
    pub(super) fn run(self) -> anyhow::Result<()> {
        send(
            &self.file,
            Command::Close { incident: self.incident.into(), reason: self.reason.into() },
        )
    }
}

impl Reopen {
    pub(super) fn run(self) -> anyhow::Result<()> {
        send(&self.file, Command::Reopen { incident: self.incident.into() })
    }
}

impl Drill {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let command = match self.action {
            DrillAction::Start { beacons, minutes } => Command::StartDrill { beacons, minutes },
            DrillAction::End => Command::EndDrill,
        };
        send(&self.file, command)
    }
}

/// Sends `command` to the daemon, and prints its reply.
fn send(file: &ConfigFile, command: Command) -> anyhow::Result<()> {
    say(wording::reply(&file.daemon()?.send(command)?))
}
