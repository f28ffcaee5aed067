//! The command line.

mod beidou_test;
mod check;
mod crew;
mod decode;
#[cfg(feature = "demo")]
mod demo;
mod doctor;
mod logging;
mod manual;
mod output;
mod progress;
mod record;
mod replay;
mod run;
mod runtime;
mod status;
pub(crate) mod update;
mod values;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::config::Config;
use crate::daemon::socket::Address;

const FIRST_STEPS: &str = "\
To begin:
  mobridge demo              see it work, with no hardware
  sudo mobridge doctor       check an installation
  sudo mobridge status       see what the running daemon knows

`mobridge help COMMAND` says more, with examples.";

#[derive(Parser)]
#[command(version, about, after_help = FIRST_STEPS)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the real daemon on simulated hardware
    ///
    /// It needs no configuration, and leaves no files behind.
    #[command(after_help = "Examples:\n  mobridge demo\n  mobridge demo closed-loop --speed 60")]
    #[cfg(feature = "demo")]
    Demo(demo::Args),
    /// Run the daemon
    ///
    /// It logs to standard error, and stops cleanly on SIGTERM or Ctrl-C. Open incidents and
    /// undelivered messages are taken up again at the next start.
    #[command(after_help = "Example:\n  mobridge run --config mobridge.toml")]
    Run(ConfigFile),
    /// Check a configuration file
    ///
    /// It touches no device. An error names the line, the key and the remedy.
    #[command(after_help = "Example:\n  mobridge check --config mobridge.toml")]
    Check(ConfigFile),
    /// Check the installation, and give a remedy for each fault
    ///
    /// It covers the configuration, permissions, chips, BeiDou card, GNSS, clock, store, broker and
    /// siren, and transmits nothing. A running daemon is asked, and stays on watch. With none, the
    /// devices are tried, and each chip gets its first-board checks. It fails if any check does.
    #[command(
        after_help = "Examples:\n  sudo mobridge doctor\n  sudo mobridge doctor --wait 60 --json"
    )]
    Doctor(doctor::command::Args),
    /// Show the running daemon's incidents and the health of every part
    #[command(after_help = "Examples:\n  sudo mobridge status\n  sudo mobridge status --json")]
    Status(status::Args),
    /// Stop the siren; the alert goes on
    ///
    /// The incident stays open and is still relayed. A new casualty sounds the siren again.
    #[command(after_help = "Examples:\n  sudo mobridge ack\n  sudo mobridge ack 972123456")]
    Ack(crew::Ack),
    /// Close an incident, which may cancel the rescue ashore
    ///
    /// It says whether a cancel goes by BeiDou. None goes until something shows that the beacon is
    /// out of the water, unless you cancel anyway. `reopen` makes the incident active again.
    #[command(
        after_help = "Examples:\n  sudo mobridge close --reason recovered\n  sudo mobridge close 972123456 --reason stop_relaying\n  sudo mobridge close 972123456 --reason false_alarm --cancel-anyway"
    )]
    Close(crew::Close),
    /// Send a held alert by BeiDou now, or declare a drill real
    ///
    /// This sends distress. Named, an alert that the box would not relay is sent too.
    #[command(after_help = "Examples:\n  sudo mobridge relay\n  sudo mobridge relay 972123456")]
    Relay(crew::Relay),
    /// Make a closed incident active again
    #[command(after_help = "Example:\n  sudo mobridge reopen 972123456")]
    Reopen(crew::Reopen),
    /// Start or end a drill, in which named beacons send nothing by BeiDou
    ///
    /// Any other beacon is a real alert. Other ships and the coast hear the named ones as real too,
    /// so tell them first.
    #[command(
        after_help = "Examples:\n  sudo mobridge drill start 972123456 --minutes 20\n  sudo mobridge drill end"
    )]
    Drill(crew::Drill),
    /// Show the PIN that lets a phone or screen acknowledge and close
    #[command(after_help = "Examples:\n  sudo mobridge pin\n  sudo mobridge pin --new")]
    Pin(crew::Pin),
    /// Send a test by satellite, which is no distress
    ///
    /// It needs the running daemon, asks first, and is refused during an incident.
    #[command(after_help = "Example:\n  sudo mobridge beidou-test loopback")]
    BeidouTest(beidou_test::Args),
    /// Install a signed update on the appliance, or go back to the version before
    Update(update::command::Args),
    /// Save the chips' raw streams, for `decode` or a bug report
    ///
    /// A running daemon stays on watch, and can hand over the last five minutes too.
    #[command(
        after_help = "Examples:\n  sudo mobridge record /tmp/harbour --for 600\n  sudo mobridge record /tmp/missed --back 300 --for 0"
    )]
    Record(record::Args),
    /// Print one JSON line for each message in logs or recordings
    #[command(
        after_help = "Examples:\n  mobridge decode harbour.nmea\n  mobridge decode --format ais-bits --channel ais1,ais2 ais1.bits ais2.bits\n  mobridge decode --format dsc-audio channel70.wav"
    )]
    Decode(decode::Args),
    /// Print the incident events that logs or recordings would cause; send nothing
    #[command(
        after_help = "Examples:\n  mobridge replay harbour.nmea\n  mobridge replay --config mobridge.toml --format dsc-bits dsc.bits"
    )]
    Replay(replay::Args),
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  mobridge completions bash > /etc/bash_completion.d/mobridge"
    )]
    Completions {
        /// The shell that is to read it
        shell: manual::Shell,
    },
    /// Print the manual page, in roff
    #[command(after_help = "Example:\n  mobridge man | man -l -")]
    Man,
}

#[derive(clap::Args)]
struct ConfigFile {
    /// The configuration file
    #[arg(long, value_name = "FILE", global = true, default_value = "/etc/mobridge/mobridge.toml")]
    config: PathBuf,
}

impl ConfigFile {
    fn load(&self) -> anyhow::Result<Config> {
        Config::load(&self.config)
    }

    /// The daemon that runs on this configuration.
    fn daemon(&self) -> anyhow::Result<Address> {
        Ok(Address::of(&self.load()?))
    }
}

pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        #[cfg(feature = "demo")]
        Command::Demo(args) => demo::run(args),
        Command::Run(file) => run::run(&file),
        Command::Check(file) => check::run(&file),
        Command::Status(args) => status::run(&args),
        Command::Ack(args) => args.run(),
        Command::Close(args) => args.run(),
        Command::Relay(args) => args.run(),
        Command::Reopen(args) => args.run(),
        Command::Drill(args) => args.run(),
        Command::Pin(args) => args.run(),
        Command::BeidouTest(args) => beidou_test::run(&args),
        Command::Update(args) => update::command::run(args),
        Command::Decode(args) => decode::run(args),
        Command::Replay(args) => replay::run(args),
        Command::Completions { shell } => manual::completions(shell),
        Command::Doctor(args) => doctor::command::run(&args),
        Command::Record(args) => record::run(&args),
        Command::Man => manual::man(),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::report(format_args!("mobridge: {error:#}"));
            ExitCode::FAILURE
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    fn every_command(command: &clap::Command) -> Vec<&clap::Command> {
        command.get_subcommands().flat_map(every_command).chain([command]).collect()
    }

    #[test]
    fn every_command_and_argument_has_help() {
        for command in every_command(&Cli::command()) {
            assert!(command.get_about().is_some(), "{command}");
            for argument in command.get_arguments() {
                assert!(argument.get_help().is_some(), "{command}: {}", argument.get_id());
            }
        }
    }

    #[test]
    fn every_example_is_a_valid_command_line() {
        let program = Cli::command();
        let examples = program.get_subcommands().filter_map(clap::Command::get_after_help);
        let examples: Vec<_> = examples.map(ToString::to_string).collect();
        assert!(examples.len() > 10);
        for line in examples.iter().flat_map(|example| example.lines().skip(1)) {
            let words = line.split(['|', '>']).next().unwrap().split_whitespace();
            let parsed = Cli::try_parse_from(words.filter(|word| *word != "sudo"));
            assert!(parsed.is_ok(), "{line}");
        }
    }
}
