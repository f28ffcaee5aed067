//! The demo's command line.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use mobridge_protocols::Channel;
use mobridge_sim::sea::Scenario;

use crate::config::mqtt::BrokerUrl;
use crate::config::web::Listen;

/// The size limit of a recording: well over an hour on any channel. Each chip holds every
/// recording in memory, at a byte for each bit.
const MAX_RECORDING_BYTES: u64 = 8_000_000;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// What happens at sea
    #[arg(default_value = "overboard", value_parser = scenario())]
    pub(super) scenario: Scenario,
    /// Publish to this broker, and not to an embedded one
    #[arg(long, value_name = "URL", value_parser = |url: &str| BrokerUrl::try_from(url.to_owned()))]
    pub(super) mqtt: Option<BrokerUrl>,
    /// Stop after this many real seconds
    #[arg(long = "for", value_name = "SECONDS", value_parser = seconds)]
    pub(super) duration: Option<Duration>,
    /// Run this many times faster than life
    #[arg(long, value_name = "N", default_value = "1", value_parser = speed)]
    pub(super) speed: f64,
    /// Serve the page on this address [default: 127.0.0.1:8080, or a free port]
    #[arg(long, value_name = "ADDR")]
    pub(super) web: Option<Listen>,
    /// Play a recording of a chip's FIFO on a channel, such as ais1=harbour.bits
    #[arg(long, value_name = "CHANNEL=FILE", value_parser = recording)]
    play: Vec<(Channel, PathBuf)>,
}

impl Args {
    /// Reads the files of `--play`.
    pub(super) fn recordings(&self) -> anyhow::Result<Vec<(Channel, Vec<u8>)>> {
        let read = |(channel, path): &(Channel, PathBuf)| {
            let name = path.display();
            let mut fifo = Vec::new();
            let plays = self.play.iter().filter(|(other, _)| other == channel).count();
            ensure!(
                plays == 1,
                "{plays} recordings on {channel} would garble each other: give one"
            );
            let read = File::open(path)
                .and_then(|file| file.take(MAX_RECORDING_BYTES + 1).read_to_end(&mut fifo));
            read.with_context(|| format!("cannot read the recording {name}"))?;
            ensure!(!fifo.is_empty(), "{name} is empty");
            let is_text = fifo.len() > 64 && fifo.is_ascii() && fifo.contains(&b',');
            ensure!(
                !is_text && !fifo.starts_with(b"RIFF"),
                "{name} is audio or text, and not a chip's bits: read it with `mobridge replay`"
            );
            ensure!(
                fifo.len() as u64 <= MAX_RECORDING_BYTES,
                "{name} is over 8 MB: play a part of it, or read it with `mobridge replay`"
            );
            Ok((*channel, fifo))
        };
        self.play.iter().map(read).collect()
    }
}

fn scenario() -> impl TypedValueParser<Value = Scenario> {
    let names = Scenario::ALL.map(|(_, name, summary)| PossibleValue::new(name).help(summary));
    PossibleValuesParser::new(names)
        .try_map(|name| Scenario::named(&name).ok_or("no such scenario"))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("give a number of seconds above 0")
}

fn speed(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|speed| (0.1..=1000.0).contains(speed)).ok_or("give 0.1 to 1000")
}

fn recording(text: &str) -> Result<(Channel, PathBuf), &'static str> {
    let on = |channel: Channel| Some((channel, text.strip_prefix(&format!("{channel}="))?.into()));
    Channel::ALL
        .into_iter()
        .find_map(on)
        .ok_or("write ais1, ais2, amrd or dsc, then = and the file")
}
