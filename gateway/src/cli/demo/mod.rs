//! `mobridge demo`: the real daemon on simulated hardware, and its story in a few lines.
//!
//! - `vessel`: the chips, the GNSS receiver and the BeiDou module, and their configuration
//! - `wheelhouse`: the siren, the lamp and the button
//! - `shore`: the `broker`, the `link` to it, and a subscriber
//! - `story`: chooses and words the lines that are printed

mod arguments;
mod broker;
mod link;
mod page;
mod shore;
mod story;
mod vessel;
mod wheelhouse;

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::Context;
pub(super) use arguments::Args;
use mobridge_model::clock::Clock;
use mobridge_model::health::Health;
use mobridge_model::input::Notice;
use mobridge_sim::sea::{OWN_VESSEL, Sea};
use page::Page;
use shore::Shore;
use story::Story;
use tokio::sync::mpsc;
use tracing::level_filters::LevelFilter;
use vessel::Vessel;
use wheelhouse::Wheelhouse;

use super::output::unless_pipe_closed;
use super::runtime::{on_runtime, stop_signal};
use crate::cli::logging;
use crate::config::Config;
use crate::daemon::Daemon;

const POLL_INTERVAL: Duration = Duration::from_millis(20);
const NOTICE_QUEUE_LENGTH: usize = 4096;

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    // The log is off because the story reports faults, and they would be printed twice.
    let _log = logging::start(LevelFilter::OFF);
    let folder = tempfile::Builder::new().prefix("mobridge-demo-").tempdir();
    let folder = folder.context("cannot make a folder for the demo's store: check TMPDIR")?;
    unless_pipe_closed(on_runtime(run_scenario(&args, folder.path())))
}

async fn run_scenario(args: &Args, folder: &Path) -> anyhow::Result<()> {
    let interrupted = stop_signal()?;
    let mut sea = Sea::new(args.scenario, jiff::Timestamp::now());
    for (channel, fifo) in args.recordings()? {
        sea.play(channel, &fifo);
    }
    let mut shore = Shore::start(args.mqtt.clone(), args.scenario.link_outage()).await?;
    let vessel = Vessel::start(&sea, args.scenario.satellite_blackout(), args.speed).await?;

    // The configuration goes on disk, so that `status`, `ack` and `close` work on the demo.
    let file = folder.join("mobridge.toml");
    let page = Page::new(args.web)?;
    let text = vessel.configuration(folder, &shore.url_for_vessel(), &page);
    std::fs::write(&file, text).with_context(|| format!("cannot write {}", file.display()))?;
    let config = Config::load(&file)?;
    // Empty files stand in for the chips' devices, which `doctor` looks for.
    for radio in &config.radio {
        std::fs::write(radio.wiring().spi, [])?;
    }
    print_introduction(args, &shore, &page, &file)?;

    let radios = config.radio.clone();
    let (observer, mut notices) = mpsc::channel(NOTICE_QUEUE_LENGTH);
    let observer = Some(observer);
    let clock = Clock::accelerated(args.speed);
    let wheelhouse = Wheelhouse::new();
    let panel = Some(wheelhouse.panel());
    let daemon = Daemon { clock, simulated: true, observer, panel, ..Daemon::new(config) };
    let health = daemon.health.clone();
    let mut story = Story::new(args.scenario, sea.actors());
    let mut story_result = Ok(());
    let scenario = async {
        // The daemon is up once it has own position. Its store takes seconds to open on a slow
        // disk.
        notices.recv().await;
        vessel.start_clock();
        let narration = narrate(&mut story, &vessel, wheelhouse, &mut shore, notices, &health);
        match tokio::time::timeout(args.duration.unwrap_or(Duration::MAX), narration).await {
            Ok(print_error) => Err(print_error),
            Err(_elapsed) => Ok(()),
        }
    };
    let stop = async {
        tokio::select! {
            outcome = scenario => story_result = outcome,
            () = interrupted => {}
        }
    };
    daemon.run(|intake, health| vessel.listen(&radios, &intake, health), stop).await?;
    story_result?;
    story.end(vessel.time(), &health.parts());
    Ok(print(&mut story)?)
}

fn print_introduction(args: &Args, shore: &Shore, page: &Page, config: &Path) -> io::Result<()> {
    let out = &mut io::stdout();
    writeln!(out, "{}.", args.scenario.summary())?;
    writeln!(
        out,
        "Fishing vessel {OWN_VESSEL} is off Zhoushan. The daemon is real; the rest is simulated.\n"
    )?;
    writeln!(out, "  Page    {page}")?;
    writeln!(out, "  MQTT    {}, under mobridge/{OWN_VESSEL}/", shore.broker)?;
    writeln!(out, "  Try     mobridge status --config {}", config.display())?;
    if wheelhouse::has_keyboard() {
        writeln!(out, "  Button  Enter acknowledges the alarm")?;
    }
    writeln!(out, "  Stop    Ctrl-C\n")
}

/// Runs the scenario's outages and prints what happens, until printing fails.
async fn narrate(
    story: &mut Story,
    vessel: &Vessel,
    mut wheelhouse: Wheelhouse,
    shore: &mut Shore,
    mut notices: mpsc::Receiver<Notice>,
    health: &Health,
) -> io::Error {
    loop {
        tokio::time::sleep(POLL_INTERVAL).await;
        let now = vessel.time();
        vessel.apply_blackout(now);
        vessel.deliver_downlinks(now);
        shore.apply_outage(now);
        // Effects are fetched first and printed last, so that none comes before its cause.
        let uplinks = vessel.new_uplinks();
        let arrivals = shore.arrivals();
        let parts = health.parts();
        story.advance(now, &parts);
        story.lag(vessel.lag());
        while let Ok(notice) = notices.try_recv() {
            story.notice(&notice);
        }
        if let Some(line) = wheelhouse.describe_change(&parts) {
            story.add_line("siren", line);
        }
        for uplink in &uplinks {
            story.uplink(uplink);
        }
        for arrival in &arrivals {
            story.arrival(arrival);
        }
        if let Err(error) = print(story) {
            return error;
        }
    }
}

fn print(story: &mut Story) -> io::Result<()> {
    for line in story.take_lines() {
        writeln!(io::stdout(), "{line}")?;
    }
    Ok(())
}
