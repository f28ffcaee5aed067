//! `mobridge record`: saves the chips' raw streams, as `decode` reads them.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};
use mobridge_model::command::{Command, Excerpt};
use mobridge_model::health::{Health, details};
use mobridge_protocols::Channel;
use tokio::time::{Instant, sleep};

use super::ConfigFile;
use super::output::{report, say};
use super::runtime::{on_runtime, stop_signal};
use crate::config::Config;
use crate::daemon::socket::Address;
use crate::sources::intake::Intake;
use crate::sources::radios;
use crate::sources::raw_bits::{KEPT_SECONDS, RawBits};

const POLL_INTERVAL: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder for ais1.bits, dsc.bits and so on; no file is overwritten
    folder: PathBuf,
    /// Stop after this long, or on Ctrl-C
    #[arg(long = "for", value_name = "SECONDS", default_value_t = 60)]
    seconds: u32,
    /// Begin this long ago; a running daemon keeps the last 300 seconds
    #[arg(long, value_name = "SECONDS", default_value_t = 0, value_parser = clap::value_parser!(u32).range(..=i64::from(KEPT_SECONDS)))]
    back: u32,
    /// Only these chips, of ais1, ais2, amrd and dsc [default: all]
    #[arg(long, value_delimiter = ',', value_parser = channel)]
    channel: Vec<Channel>,
    #[command(flatten)]
    file: ConfigFile,
}

fn channel(name: &str) -> Result<Channel, &'static str> {
    let known = Channel::ALL.into_iter().find(|channel| channel.to_string() == name);
    known.ok_or("use ais1, ais2, amrd or dsc")
}

enum Source {
    Daemon(Address),
    Chips(RawBits),
}

/// The recording of one channel.
struct Track {
    channel: Channel,
    path: PathBuf,
    /// The file is created with the first bytes, so a dead chip leaves none to block a new attempt.
    file: Option<File>,
    next: u64,
    saved: u64,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let mut config = args.file.load()?;
    let lacks = |channel: &&Channel| config.radio.iter().all(|radio| radio.channel != **channel);
    if let Some(channel) = args.channel.iter().find(lacks) {
        anyhow::bail!("no [[radio]] listens to {channel}");
    }
    config.radio.retain(|radio| args.channel.is_empty() || args.channel.contains(&radio.channel));
    ensure!(!config.radio.is_empty(), "the configuration has no [[radio]] to record");
    on_runtime(record(args, &config))
}

async fn record(args: &Args, config: &Config) -> anyhow::Result<()> {
    let interrupted = stop_signal()?;
    let health = Health::default();
    let source = Source::open(config, args.back, &health)?;
    let mut tracks = Vec::new();
    for radio in &config.radio {
        tracks.push(Track::new(radio.channel, &args.folder, &source, args.back)?);
    }
    fs::create_dir_all(&args.folder)
        .with_context(|| format!("cannot make the folder {}", args.folder.display()))?;

    let end = Instant::now() + Duration::from_secs(args.seconds.into());
    let mut interrupted = std::pin::pin!(interrupted);
    let mut is_recording = true;
    let mut outcome = Ok(());
    while is_recording && outcome.is_ok() {
        is_recording = tokio::select! {
            () = sleep(POLL_INTERVAL) => Instant::now() < end,
            () = &mut interrupted => false,
        };
        outcome = catch_up_all(&mut tracks, &source);
    }
    for track in &tracks {
        track.print_summary(&health)?;
    }
    outcome?;
    ensure!(tracks.iter().all(|track| track.saved > 0), "not every chip was recorded");
    Ok(())
}

fn catch_up_all(tracks: &mut [Track], source: &Source) -> anyhow::Result<()> {
    for track in tracks {
        track.catch_up(source)?;
    }
    Ok(())
}

impl Source {
    fn open(config: &Config, back: u32, health: &Health) -> anyhow::Result<Self> {
        let daemon = Address::of(config);
        if daemon.is_served() {
            report("Recording from the running daemon, which stays on watch.");
            return Ok(Self::Daemon(daemon));
        }
        ensure!(back == 0, "--back needs a running daemon, and there is none");
        report("No daemon is running, so no alarm is raised while this records.");
        let (intake, mut heard) = Intake::open(health);
        let tapes = intake.tapes.clone();
        tokio::spawn(radios::run(config.radio.clone(), intake, health));
        tokio::spawn(async move { while heard.recv().await.is_some() {} });
        Ok(Self::Chips(tapes))
    }

    fn read(&self, channel: Channel, from: u64) -> anyhow::Result<Excerpt> {
        Ok(match self {
            Self::Daemon(daemon) => daemon.send(Command::Bits { channel, from })?.into_bits()?,
            Self::Chips(tapes) => tapes.read(channel, from),
        })
    }
}

impl Track {
    fn new(channel: Channel, folder: &Path, source: &Source, back: u32) -> anyhow::Result<Self> {
        let path = folder.join(format!("{channel}.bits"));
        ensure!(!path.exists(), "{} exists; name another folder", path.display());
        let end = source.read(channel, u64::MAX)?.from;
        let next = end.saturating_sub((back * channel.stream_rate() / 8).into());
        Ok(Self { channel, path, file: None, next, saved: 0 })
    }

    fn catch_up(&mut self, source: &Source) -> anyhow::Result<()> {
        // Bytes that come meanwhile are left for the next call.
        let end = source.read(self.channel, u64::MAX)?.from;
        ensure!(end >= self.next, "the daemon has restarted");
        while self.next < end {
            let Excerpt { from, bytes } = source.read(self.channel, self.next)?;
            ensure!(!bytes.is_empty(), "the daemon has restarted");
            if from > self.next && self.saved > 0 {
                report(format_args!("{}: {} bytes were missed", self.channel, from - self.next));
            }
            self.write(&bytes).with_context(|| format!("cannot write {}", self.path.display()))?;
            self.next = from + bytes.len() as u64;
            self.saved += bytes.len() as u64;
        }
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        let file = self.file.take().map_or_else(|| File::create_new(&self.path), Ok)?;
        self.file.insert(file).write_all(bytes)
    }

    fn print_summary(&self, health: &Health) -> anyhow::Result<()> {
        let channel = self.channel;
        let path = self.path.display();
        if self.saved == 0 {
            let parts = health.parts();
            let radio =
                parts.of_kind::<details::Radio>().find(|(radio, _)| radio.channel == Some(channel));
            let fault = radio.and_then(|(_, status)| status.fault_message());
            let cause = fault.as_deref().unwrap_or("`mobridge doctor` says why");
            report(format_args!("{channel}: no bits came: {cause}"));
            return Ok(());
        }
        let format = match channel {
            Channel::Dsc => "dsc-bits".into(),
            _ => format!("ais-bits --channel {channel}"),
        };
        let seconds = (self.saved * 8) as f64 / f64::from(channel.stream_rate());
        say(format_args!("{channel}: {seconds:.1} s; mobridge decode --format {format} {path}"))
    }
}
