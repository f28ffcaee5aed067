//! The files to read, and the choice of a reader for their format.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use mobridge_modem::SampleFormat;
use mobridge_protocols::Channel;
use mobridge_protocols::nmea::Context;

use crate::format::Format;
use crate::input_file::{self, InputFile};
use crate::progress::Progress;
use crate::record::{Item, Record};
use crate::sink::{Each, Sink};
use crate::summary::Summary;
use crate::timeline::Timeline;
use crate::tuning::Tuning;
use crate::{ais_audio, bits, dsc_audio, iq, nmea, rescue};

// The files to read, and how to read them. A doc comment here would become help text.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
pub struct Source {
    /// What the files hold
    #[cfg_attr(feature = "clap", arg(long, value_enum, default_value_t))]
    pub format: Format,
    /// The channel that was recorded (ais1, ais2, amrd); for ais-bits, one for each file, and for
    /// ais-audio, for each side
    #[cfg_attr(feature = "clap", arg(long, value_delimiter = ',', value_parser = parse_channel))]
    pub channel: Vec<Channel>,
    #[cfg_attr(feature = "clap", command(flatten))]
    pub tuning: Tuning,
    /// Logs or recordings, which may be gzipped; - is standard input
    #[cfg_attr(feature = "clap", arg(value_name = "FILE", required = true))]
    pub files: Vec<PathBuf>,
}

impl Source {
    /// Calls `each` with everything that the boat's receivers heard, provisional copies included.
    /// An error from `each` ends the reading, and is returned as it is.
    pub fn read(&self, mut each: impl FnMut(Record) -> io::Result<()>) -> anyhow::Result<Summary> {
        self.read_in_context(
            &mut (),
            |record, context| {
                if is_no_fix(context) { Ok(()) } else { each(record) }
            },
        )
    }

    /// [`Self::read`], with reports to `progress`, and the context of each record of an NMEA log.
    /// "No fix" is a record too, of own ship with nothing in it.
    pub fn read_in_context(
        &self,
        progress: &mut dyn Progress,
        mut each: impl FnMut(Record, Option<&Context>) -> io::Result<()>,
    ) -> anyhow::Result<Summary> {
        ensure!(
            self.format != Format::Rescue,
            "rescue frames are what a boat sends, not what it hears: read them with `mobridge decode`"
        );
        self.read_all(progress, &mut |item, context| match item {
            Item::Record(record) => each(record, context),
            Item::Rescue(_) | Item::Pause => Ok(()),
        })
    }

    /// [`Self::read`], with rescue frames and pauses too.
    pub fn read_items(&self, each: impl FnMut(Item) -> io::Result<()>) -> anyhow::Result<Summary> {
        self.read_items_with_progress(&mut (), each)
    }

    /// [`Self::read_items`], with reports to `progress`.
    pub fn read_items_with_progress(
        &self,
        progress: &mut dyn Progress,
        mut each: impl FnMut(Item) -> io::Result<()>,
    ) -> anyhow::Result<Summary> {
        self.read_all(progress, &mut |item, context| {
            if is_no_fix(context) { Ok(()) } else { each(item) }
        })
    }

    fn read_all<'a>(
        &self,
        progress: &'a mut dyn Progress,
        each: &'a mut Each<'a>,
    ) -> anyhow::Result<Summary> {
        self.check_channels()?;
        ensure!(
            self.format.sample_format().is_some() || self.tuning == Tuning::default(),
            "--rate, --centre and --ppm are for IQ: add --format cu8, cs16 or cf32"
        );
        let mut sink = Sink::new(each, progress, input_file::total_size(&self.files)?);
        self.read_files(&mut sink)?;
        sink.before_read()?;
        Ok(sink.summary)
    }

    fn read_files(&self, sink: &mut Sink) -> anyhow::Result<()> {
        let counter = sink.bytes_read.clone();
        let files = self.files.iter().map(|path| InputFile::open(path, self.format, &counter));
        match self.format {
            Format::Nmea => {
                let mut timeline = Timeline::default();
                for file in files {
                    nmea::read(file?, self.channel.first().copied(), &mut timeline, sink)?;
                }
            }
            Format::AisBits => {
                bits::read_ais(files.collect::<Result<_, _>>()?, &self.channel, sink)?;
            }
            Format::AisAudio => {
                let mut reader = ais_audio::Reader::default();
                for file in files {
                    reader.read(file?, &self.channel, sink)?;
                }
            }
            Format::DscBits => {
                let mut at = Duration::ZERO;
                for file in files {
                    bits::read_dsc(file?, &mut at, sink)?;
                }
            }
            Format::DscAudio => {
                let mut at = Duration::ZERO;
                for file in files {
                    dsc_audio::read(file?, &mut at, sink)?;
                }
            }
            Format::Cu8 => self.read_iq(files, SampleFormat::U8, sink)?,
            Format::Cs16 => self.read_iq(files, SampleFormat::S16, sink)?,
            Format::Cf32 => self.read_iq(files, SampleFormat::F32, sink)?,
            Format::Rescue => {
                for file in files {
                    rescue::read(file?, sink)?;
                }
            }
        }
        Ok(())
    }

    fn read_iq(
        &self,
        files: impl Iterator<Item = anyhow::Result<InputFile>>,
        format: SampleFormat,
        sink: &mut Sink,
    ) -> anyhow::Result<()> {
        let mut at = Duration::ZERO;
        for file in files {
            iq::read(file?, format, &self.tuning, &mut at, sink)?;
        }
        Ok(())
    }

    fn check_channels(&self) -> anyhow::Result<()> {
        let (wanted, rule) = match self.format {
            Format::Nmea => (1, "one channel"),
            Format::AisBits => (self.files.len(), "one channel for each file, such as ais1,ais2"),
            // Each file says how many audio channels it has.
            Format::AisAudio => return Ok(()),
            _ => (0, "no channel"),
        };
        let fits = self.channel.is_empty() || self.channel.len() == wanted;
        ensure!(fits, "--channel: the format {} takes {rule}", self.format);
        Ok(())
    }
}

fn is_no_fix(context: Option<&Context>) -> bool {
    context.is_some_and(|context| context.no_fix)
}

#[cfg(feature = "clap")]
fn parse_channel(name: &str) -> Result<Channel, &'static str> {
    let known = [Channel::Ais1, Channel::Ais2, Channel::Amrd];
    known.into_iter().find(|channel| channel.to_string() == name).ok_or("use ais1, ais2 or amrd")
}
