//! `mobridge replay`: the incident events that a recording would cause, on the recording's time.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use jiff::Timestamp;
use mobridge_model::input::{self, Input, Route};
use mobridge_protocols::Mmsi;
use mobridge_protocols::nmea::Context;
use mobridge_recording::{Record, Source};
use mobridge_rules::date::Calendar;
use mobridge_rules::engine::{self, Engine, Turn};
use mobridge_rules::own_ship::Reading;
use mobridge_rules::saved::Saved;
use mobridge_rules::time::{Mono, Now};
use mobridge_rules::watch::{Settings, Watch};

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
    engine: Engine,
    /// The recording's own date stands in for the system clock.
    calendar: Calendar,
    now: Now,
    out: W,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    // There is no relay, so what would go by BeiDou stays queued. A recording may be of any date.
    let settings = match &args.config {
        Some(path) => {
            let config = Config::load(path)?;
            let settings = engine::Settings::new(config.watch_settings_if(true), None);
            engine::Settings { options: config.watch_options(), ..settings }
        }
        None => engine::Settings::new(Settings::new(NO_VESSEL), None),
    };
    // The time is not trusted until the recording gives a date.
    let now = Now { trusted: false, ..Now::starting_at(Timestamp::now()) };
    let calendar = Calendar::new(settings.earliest_date);
    // A watch that has not been restored numbers its events from 1.
    let watch = Watch::with_options(settings.watch.clone(), settings.options.clone(), 0, now);
    let mut engine = Engine::with_settings(settings, Saved::default(), 0, now);
    engine.watch = watch;
    let mut replay = Replay { engine, calendar, now, out: io::stdout().lock() };
    let read = args
        .source
        .read_in_context(&mut ProgressLine::new(), |record, context| replay.take(record, context));
    unless_pipe_closed(read.and_then(|summary| {
        replay.finish(Duration::from_secs(args.linger.into()))?;
        report(summary);
        Ok(())
    }))
}

impl<W: Write> Replay<W> {
    fn take(&mut self, record: Record, context: Option<&Context>) -> io::Result<()> {
        self.wait_until(Mono::ZERO + record.at.unwrap_or_default())?;
        if let Some(utc) = record.utc {
            self.now = self.calendar.now(self.now.mono, utc);
        }
        match (record.input, context) {
            (Input::Heard(heard), _) => {
                let route = context.map_or(Route::Local, |context| Route::Nmea(context.stamp));
                self.engine.hear_from(
                    &heard.reception,
                    route.provenance(&heard, self.now),
                    self.now,
                );
            }
            // Without own MMSI to check, a VDO is taken at its word, as one more source.
            (Input::Own(_), Some(context)) if context.is_vdo && self.knows_own_mmsi() => {}
            (Input::Own(own), Some(context)) => {
                self.read_own_ship(&input::reading(own, context, "log"))
            }
            (Input::Own(own), None) => self.read_own_ship(&Reading::plain(own)),
        }
        let turn = self.engine.turn(self.now);
        self.print(turn)
    }

    fn knows_own_mmsi(&self) -> bool {
        self.engine.watch.settings().vessel != NO_VESSEL
    }

    fn read_own_ship(&mut self, reading: &Reading) {
        if let Some(utc) = self.engine.read_own_ship(reading, self.now).date {
            self.calendar.set_from_gnss(utc, self.now.mono);
            self.now = self.calendar.now(self.now.mono, utc);
        }
    }

    fn finish(&mut self, linger: Duration) -> io::Result<()> {
        self.wait_until(self.now.mono + linger)?;
        let turn = self.engine.finish(self.now);
        self.print(turn)
    }

    fn wait_until(&mut self, end: Mono) -> io::Result<()> {
        while let Some(due) = self.engine.watch.deadline().filter(|due| *due <= end) {
            self.now = self.now + (due - self.now.mono);
            let turn = self.engine.turn(self.now);
            self.print(turn)?;
        }
        self.now = self.now + (end - self.now.mono);
        Ok(())
    }

    fn print(&mut self, turn: Turn) -> io::Result<()> {
        for event in turn.events {
            writeln!(self.out, "{}", serde_json::to_string(&event)?)?;
        }
        Ok(())
    }
}
