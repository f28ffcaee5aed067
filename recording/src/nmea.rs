//! A log of NMEA sentences.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::input::Input;
use mobridge_protocols::nmea::{Decoder, Event, SentenceSplitter, Skip, Stamp, TooLong};
use mobridge_protocols::{Channel, text};

use super::opened::{CHUNK, Opened};
use super::reading::Reading;
use super::timeline::Timeline;
use super::{Format, Record};

/// On a live pipe, nothing is held back for longer than this for a line end or a DSE.
const PIPE_PAUSE: Duration = Duration::from_millis(1500);

pub fn read(
    mut file: Opened,
    channel: Option<Channel>,
    timeline: &mut Timeline,
    reading: &mut Reading,
) -> anyhow::Result<()> {
    let name = file.name.clone();
    let (receiver, failure) = ("log".into(), None);
    let mut log = Log { name, receiver, timeline, reading, line: 0, fruitful: false, failure };
    let (mut lines, mut decoder) = (SentenceSplitter::default(), Decoder::new(channel));
    let mut buffer = vec![0; CHUNK];
    loop {
        log.pause()?;
        if (lines.ends_in_checksum() || decoder.deadline().is_some())
            && file.stays_quiet(PIPE_PAUSE)
        {
            if lines.ends_in_checksum() {
                lines.finish(&mut |number, line| log.decode(&mut decoder, number, line));
            }
            decoder.flush(&mut |event| log.take(event));
            continue;
        }
        let length = file.read_some(&mut buffer)?;
        if length == 0 {
            break;
        }
        let bytes = text::narrow(&mut buffer[..length]);
        lines.push(bytes, &mut |number, line| log.decode(&mut decoder, number, line));
    }
    lines.finish(&mut |number, line| log.decode(&mut decoder, number, line));
    decoder.finish(&mut |event| log.take(event));
    log.pause()?;

    log.reading.summary.lines += lines.lines();
    log.reading.close(&file);
    if !log.fruitful {
        Format::Nmea.check_fruitless(&file.name, &file.head)?;
    }
    if decoder.sentences() == 0 && !file.head.is_empty() {
        let name = &file.name;
        log.reading.summary.note(format!("{name} has no valid NMEA sentence: is --format right?"));
    }
    Ok(())
}

struct Log<'a, 'each> {
    name: String,
    /// The same for every file, since they follow one another.
    receiver: Arc<str>,
    timeline: &'a mut Timeline,
    reading: &'a mut Reading<'each>,
    line: u64,
    fruitful: bool,
    /// The first error from the taker of records, who is then given no more.
    failure: Option<io::Error>,
}

impl Log<'_, '_> {
    fn decode(&mut self, decoder: &mut Decoder, number: u64, line: Result<&[u8], TooLong>) {
        self.line = number;
        let now = self.timeline.at().unwrap_or_default();
        match line {
            Ok(line) => decoder.line(line, now, &mut |event| self.take(event)),
            Err(TooLong) => self.take(Event::Skipped(Skip::TooLong)),
        }
    }

    fn take(&mut self, event: Event) {
        let input = match event {
            Event::Heard(reception) => Input::heard(reception, &self.receiver),
            Event::Own(own) => {
                if let Some(utc) = own.utc {
                    self.timeline.observe(Stamp::Gnss(utc));
                }
                Input::Own(own)
            }
            Event::Time(stamp) => return self.timeline.observe(stamp),
            Event::Skipped(skip) => return self.reading.summary.skip(skip, &self.name, self.line),
        };
        self.fruitful = true;
        if self.failure.is_none() {
            let record = Record { input, at: self.timeline.at(), utc: self.timeline.utc() };
            self.failure = self.reading.record(record).err();
        }
    }

    fn pause(&mut self) -> io::Result<()> {
        self.failure.take().map_or_else(|| self.reading.pause(), Err)
    }
}
