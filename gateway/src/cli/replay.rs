//! `mobridge replay`: the incident events that a recording would cause, on the recording's time.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use jiff::Timestamp;
use mobridge_model::input::Input;
use mobridge_protocols::Mmsi;
use mobridge_recording::{Record, Source};
use mobridge_rules::time::{Mono, Now};
use mobridge_rules::watch::{Action, Settings, Watch};

use super::output::{report, unless_pipe_closed};
use super::progress::ProgressLine;
use crate::config::Config;

/// Own MMSI when there is no configuration. No call is addressed to it, so nobody is own crew.
const NO_VESSEL: Mmsi = Mmsi(u32::MAX);

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    source: Source,
    /// The boat's configuration, for its MMSI, its crew list and what it relays
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Let this much time pass after the input ends, to see what silence brings
    #[arg(long, value_name = "SECONDS", default_value_t = 0)]
    linger: u32,
}

struct Replay<W> {
    watch: Watch,
    now: Now,
    out: W,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let settings = match &args.config {
        Some(path) => Config::load(path)?.watch_settings_if(true),
        None => Settings::new(NO_VESSEL),
    };
    // The time is not trusted until the recording gives a date.
    let now = Now { trusted: false, ..Now::starting_at(Timestamp::now()) };
    let watch = Watch::new(settings, 0, now);
    let mut replay = Replay { watch, now, out: io::stdout().lock() };
    let read =
        args.source.read_with_progress(&mut ProgressLine::new(), |record| replay.take(record));
    unless_pipe_closed(read.and_then(|summary| {
        replay.finish(Duration::from_secs(args.linger.into()))?;
        report(summary);
        Ok(())
    }))
}

impl<W: Write> Replay<W> {
    fn take(&mut self, record: Record) -> io::Result<()> {
        self.wait_until(Mono::ZERO + record.at.unwrap_or_default());
        if let Some(utc) = record.utc {
            self.now = Now { utc, trusted: true, ..self.now };
        }
        match record.input {
            Input::Heard(heard) => self.watch.hear(&heard.reception, self.now),
            Input::Own(own) => {
                if let Some(position) = own.position {
                    self.watch.own_position(position, self.now);
                }
            }
        }
        self.print()
    }

    fn finish(&mut self, linger: Duration) -> io::Result<()> {
        self.wait_until(self.now.mono + linger);
        self.watch.flush(self.now);
        self.print()
    }

    fn wait_until(&mut self, end: Mono) {
        while let Some(due) = self.watch.deadline().filter(|due| *due <= end) {
            self.now = self.now + (due - self.now.mono);
            self.watch.tick(self.now);
        }
        self.now = self.now + (end - self.now.mono);
    }

    fn print(&mut self) -> io::Result<()> {
        for action in self.watch.take_actions() {
            if let Action::Tell(event) = action {
                writeln!(self.out, "{}", serde_json::to_string(&event)?)?;
            }
        }
        Ok(())
    }
}
