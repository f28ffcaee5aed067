//! `mobridge demo`: the real daemon on simulated hardware, and its story in a few lines.
//!
//! - `vessel`: the chips, the GNSS receiver and the BeiDou module, and their configuration
//! - `wheelhouse`: the siren, the lamp and the button
//! - `shore`: the `broker`, the `link` to it, and a subscriber
//! - `story`: what is worth a line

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
pub use arguments::Args;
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
use super::run::{on_runtime, stop_signal};
use crate::cli::logging;
use crate::config::Config;
use crate::daemon::Daemon;

const LOOK: Duration = Duration::from_millis(20);
const WAITING_NOTICES: usize = 4096;

pub fn run(args: Args) -> anyhow::Result<()> {
    // The story tells of faults, and the log would say everything twice.
    let _log = logging::start(LevelFilter::OFF);
    let folder = tempfile::Builder::new().prefix("mobridge-demo-").tempdir();
    let folder = folder.context("cannot make a folder for the demo's store: check TMPDIR")?;
    unless_pipe_closed(on_runtime(voyage(&args, folder.path())))
}

async fn voyage(args: &Args, folder: &Path) -> anyhow::Result<()> {
    let interrupted = stop_signal()?;
    let mut sea = Sea::new(args.scenario, jiff::Timestamp::now());
    args.recordings()?.into_iter().for_each(|(channel, fifo)| sea.play(channel, &fifo));
    let mut shore = Shore::start(args.mqtt.clone(), args.scenario.link_outage()).await?;
    let vessel = Vessel::start(&sea, args.scenario.satellite_blackout(), args.speed).await?;

    // On disk, so that `status`, `ack` and `close` can be aimed at the demo.
    let file = folder.join("mobridge.toml");
    let page = Page::new(args.web)?;
    let text = vessel.configuration(folder, &shore.url_for_vessel(), &page);
    std::fs::write(&file, text).with_context(|| format!("cannot write {}", file.display()))?;
    let config = Config::load(&file)?;
    // In place of the chips' devices, which `doctor` looks for.
    config.radio.iter().try_for_each(|radio| std::fs::write(radio.wiring().spi, []))?;
    introduce(args, &shore, &page, &file)?;

    let (radios, (observer, mut notices)) = (config.radio.clone(), mpsc::channel(WAITING_NOTICES));
    let (clock, observer) = (Clock::accelerated(args.speed), Some(observer));
    let wheelhouse = Wheelhouse::new();
    let panel = Some(wheelhouse.panel());
    let daemon = Daemon { clock, simulated: true, observer, panel, ..Daemon::new(config) };
    let (health, mut story) = (daemon.health.clone(), Story::new(args.scenario, sea.actors()));
    let mut told = Ok(());
    let plot = async {
        // The daemon is up once it has own position. Opening its store takes seconds on a slow disk.
        notices.recv().await;
        vessel.set_sail();
        let telling = tell(&mut story, &vessel, wheelhouse, &mut shore, notices, &health);
        tokio::time::timeout(args.duration.unwrap_or(Duration::MAX), telling)
            .await
            .map_or(Ok(()), Err)
    };
    let stop = async {
        tokio::select! {
        outcome = plot => told = outcome,
        () = interrupted => {}
        }
    };
    daemon.run(|intake, health| vessel.listen(&radios, &intake, health), stop).await?;
    told?;
    story.end(vessel.time(), &health.parts());
    Ok(print(&mut story)?)
}

fn introduce(args: &Args, shore: &Shore, page: &Page, config: &Path) -> io::Result<()> {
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

/// Runs the scenario's outages and tells what happens, until nobody reads any more.
async fn tell(
    story: &mut Story,
    vessel: &Vessel,
    mut wheelhouse: Wheelhouse,
    shore: &mut Shore,
    mut notices: mpsc::Receiver<Notice>,
    health: &Health,
) -> io::Error {
    loop {
        tokio::time::sleep(LOOK).await;
        let now = vessel.time();
        vessel.set_sky(now);
        shore.set_link(now);
        // Effects are fetched first and told last, so that none comes before its cause.
        let (uplinks, arrivals) = (vessel.new_uplinks(), shore.arrivals());
        let parts = health.parts();
        story.advance(now, &parts);
        story.lag(vessel.lag());
        std::iter::from_fn(|| notices.try_recv().ok()).for_each(|notice| story.notice(&notice));
        wheelhouse.news(&parts).into_iter().for_each(|news| story.say("siren", news));
        uplinks.iter().for_each(|uplink| story.uplink(uplink));
        arrivals.iter().for_each(|arrival| story.arrival(arrival));
        if let Err(error) = print(story) {
            return error;
        }
    }
}

fn print(story: &mut Story) -> io::Result<()> {
    story.take_lines().iter().try_for_each(|line| writeln!(io::stdout(), "{line}"))
}
