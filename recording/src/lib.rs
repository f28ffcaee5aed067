//! Logs and recordings, read as the receivers would have delivered them.
//!
//! ```text
//! Source ─► Opened ─► nmea | bits | audio | iq | rescue ─► Reading ─► Record, Summary
//! ```

mod ais_audio;
mod audio;
mod bits;
mod format;
mod iq;
mod nmea;
mod opened;
mod progress;
mod reading;
mod rescue;
mod summary;
#[cfg(test)]
mod tests;
mod timeline;
pub mod wav;

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
pub use format::Format;
pub use iq::Tuning;
use jiff::Timestamp;
use mobridge_model::input::Input;
use mobridge_modem::SampleFormat;
use mobridge_protocols::Channel;
use mobridge_protocols::beidou::shore::Received;
pub use summary::Summary;

use self::opened::Opened;
pub use self::progress::{Extent, Progress};
use self::reading::Reading;
use self::timeline::Timeline;

#[derive(Clone, Debug)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
pub struct Source {
    /// What the files hold
    #[cfg_attr(feature = "clap", arg(long, value_enum, default_value_t))]
    pub format: Format,
    /// The channel that was recorded (ais1, ais2, amrd); for ais-bits, one for each file, and for ais-audio, for each side
    #[cfg_attr(feature = "clap", arg(long, value_delimiter = ',', value_parser = channel))]
    pub channel: Vec<Channel>,
    #[cfg_attr(feature = "clap", command(flatten))]
    pub tuning: Tuning,
    /// Logs or recordings, which may be gzipped; - is standard input
    #[cfg_attr(feature = "clap", arg(value_name = "FILE", required = true))]
    pub files: Vec<PathBuf>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub input: Input,
    /// The time into the recording, from sample counts, a log's stamps or GNSS. It never steps back.
    pub at: Option<Duration>,
    pub utc: Option<Timestamp>,
}

#[derive(Debug)]
pub enum Item {
    Record(Record),
    /// A BeiDou rescue frame, as it reached the shore.
    Rescue(Received),
    /// The next read may block, so buffered output should go now.
    Pause,
}

impl Source {
    /// Gives everything that the boat's receivers heard, provisional copies included.
    /// An error from `each` ends the reading, and is returned as it is.
    pub fn read(&self, each: impl FnMut(Record) -> io::Result<()>) -> anyhow::Result<Summary> {
        self.read_with_progress(&mut (), each)
    }

    /// [`Self::read`], telling `progress` how far it has come.
    pub fn read_with_progress(
        &self,
        progress: &mut dyn Progress,
        mut each: impl FnMut(Record) -> io::Result<()>,
    ) -> anyhow::Result<Summary> {
        ensure!(
            self.format != Format::Rescue,
            "rescue frames are what a boat sends, not what it hears: read them with `mobridge decode`"
        );
        self.read_items_with_progress(progress, |item| match item {
            Item::Record(record) => each(record),
            Item::Rescue(_) | Item::Pause => Ok(()),
        })
    }

    /// [`Self::read`], with rescue frames and pauses too.
    pub fn read_items(&self, each: impl FnMut(Item) -> io::Result<()>) -> anyhow::Result<Summary> {
        self.read_items_with_progress(&mut (), each)
    }

    /// [`Self::read_items`], telling `progress` how far it has come.
    pub fn read_items_with_progress(
        &self,
        progress: &mut dyn Progress,
        mut each: impl FnMut(Item) -> io::Result<()>,
    ) -> anyhow::Result<Summary> {
        self.check_channels()?;
        ensure!(
            self.format.samples().is_some() || self.tuning == Tuning::default(),
            "--rate, --centre and --ppm are for IQ: add --format cu8, cs16 or cf32"
        );
        let reading = &mut Reading::new(&mut each, progress, opened::total_size(&self.files)?);
        let counter = reading.bytes_read.clone();
        let mut files = self.files.iter().map(|path| Opened::new(path, self.format, &counter));

        let (mut timeline, mut at) = (Timeline::default(), Duration::ZERO);
        let channel = self.channel.first().copied();
        match self.format {
            Format::Nmea => {
                files.try_for_each(|file| nmea::read(file?, channel, &mut timeline, reading))
            }
            Format::AisBits => {
                bits::read_ais(files.collect::<Result<_, _>>()?, &self.channel, reading)
            }
            Format::AisAudio => {
                let mut player = ais_audio::Player::default();
                files.try_for_each(|file| player.read(file?, &self.channel, reading))
            }
            Format::DscBits => files.try_for_each(|file| bits::read_dsc(file?, &mut at, reading)),
            Format::DscAudio => files.try_for_each(|file| audio::read(file?, &mut at, reading)),
            Format::Cu8 => self.read_iq(files, SampleFormat::U8, reading),
            Format::Cs16 => self.read_iq(files, SampleFormat::S16, reading),
            Format::Cf32 => self.read_iq(files, SampleFormat::F32, reading),
            Format::Rescue => files.try_for_each(|file| rescue::read(file?, reading)),
        }?;
        reading.pause()?;
        Ok(std::mem::take(&mut reading.summary))
    }

    fn read_iq(
        &self,
        mut files: impl Iterator<Item = anyhow::Result<Opened>>,
        format: SampleFormat,
        reading: &mut Reading,
    ) -> anyhow::Result<()> {
        let mut at = Duration::ZERO;
        files.try_for_each(|file| iq::read(file?, format, &self.tuning, &mut at, reading))
    }

    fn check_channels(&self) -> anyhow::Result<()> {
        let (wanted, rule) = match self.format {
            Format::Nmea => (1, "one channel"),
            Format::AisBits => (self.files.len(), "one channel for each file, such as ais1,ais2"),
            // Each file says how many sides it has.
            Format::AisAudio => return Ok(()),
            _ => (0, "no channel"),
        };
        let fits = self.channel.is_empty() || self.channel.len() == wanted;
        ensure!(fits, "--channel: the format {} takes {rule}", self.format);
        Ok(())
    }
}

#[cfg(feature = "clap")]
fn channel(name: &str) -> Result<Channel, &'static str> {
    let known = [Channel::Ais1, Channel::Ais2, Channel::Amrd];
    known.into_iter().find(|channel| channel.to_string() == name).ok_or("use ais1, ais2 or amrd")
}
