//! `ack`, `close`, `relay`, `reopen`, `drill` and `pin`: the crew's commands to the running daemon.

use mobridge_model::command::{Command, CommandError};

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
    /// Why; the first two cancel the rescue ashore once nobody may still be in the water
    #[arg(long, value_enum)]
    reason: CloseReason,
    /// Send a cancel that is withheld, which calls off the rescue; only if you know all are safe
    #[arg(long)]
    cancel_anyway: bool,
    #[command(flatten)]
    file: ConfigFile,
}

#[derive(clap::Args)]
pub(super) struct Relay {
    /// An id, a beacon's identity or card, or a crew member's name [default: the one held or drill]
    #[arg(value_name = "WHO")]
    incident: Option<String>,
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
        /// The beacons to be used: crew members' names, identities, or card:NUMBER for BeiDou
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
        send(&self.file, Command::Acknowledge { incident: self.incident.into(), sounding: None })
    }
}

impl Close {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let incident = self.incident.into();
        let reason = self.reason.into();
        if self.cancel_anyway {
            send_new(&self.file, Command::CancelAnyway { incident, reason })
        } else {
            send(&self.file, Command::Close { incident, reason })
        }
    }
}

impl Relay {
    pub(super) fn run(self) -> anyhow::Result<()> {
        send_new(&self.file, Command::Relay { incident: self.incident.into() })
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

/// [`send`], for a command that the first release's daemon refuses, in plain text.
fn send_new(file: &ConfigFile, command: Command) -> anyhow::Result<()> {
    send(file, command).map_err(|error| match error.downcast_ref() {
        Some(CommandError::Text(_)) => anyhow::anyhow!(
            "{error}\nNothing was done. After an upgrade, the daemon needs a restart."
        ),
        _ => error,
    })
}
