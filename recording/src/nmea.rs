//! Reads a log of NMEA sentences.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::input::Input;
use mobridge_protocols::nmea::{
    Context, Decoder, Event, OwnShip, SentenceSplitter, Skip, Stamp, TooLong,
};
use mobridge_protocols::{Channel, text};

use crate::date_check::DateCheck;
use crate::format::Format;
use crate::input_file::{CHUNK_BYTES, InputFile};
use crate::record::Record;
use crate::sink::Sink;
use crate::timeline::Timeline;

/// How long to wait on a live pipe for a line end or a DSE sentence.
const PIPE_TIMEOUT: Duration = Duration::from_millis(1500);

/// Reads one file. `timeline` carries the time on from the files before it.
pub(crate) fn read(
    mut file: InputFile,
    channel: Option<Channel>,
    timeline: &mut Timeline,
    sink: &mut Sink,
) -> anyhow::Result<()> {
    let recorder = Recorder {
        name: file.name.clone(),
        receiver: "log".into(),
        timeline,
        sink,
        found_any: false,
        failure: None,
    };
    let mut log = LogReader { line: 0, dates: DateCheck::new(), recorder };
    let mut lines = SentenceSplitter::default();
    let mut decoder = Decoder::new(channel);
    let mut buffer = vec![0; CHUNK_BYTES];
    loop {
        log.recorder.before_read()?;
        if (lines.ends_in_checksum() || decoder.deadline().is_some() || log.dates.is_waiting())
            && file.is_idle_for(PIPE_TIMEOUT)
        {
            if lines.ends_in_checksum() {
                lines.finish(&mut |number, line| log.decode(&mut decoder, number, line));
            }
            decoder.flush_in_context(&mut |event, context| log.handle(event, context));
            log.flush();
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
    decoder.finish_in_context(&mut |event, context| log.handle(event, context));
    log.flush();
    log.recorder.before_read()?;

    log.recorder.sink.summary.lines += lines.lines();
    log.recorder.sink.finish_file(&file);
    if !log.recorder.found_any {
        Format::Nmea.check_nothing_found(&file.name, &file.head)?;
    }
    if decoder.sentences() == 0 && !file.head.is_empty() {
        let name = &file.name;
        log.recorder
            .sink
            .summary
            .note(format!("{name} has no valid NMEA sentence: is --format right?"));
    }
    Ok(())
}

/// Decodes one file's lines, and checks their GNSS dates on the way to the recorder.
struct LogReader<'a, 'each> {
    line: u64,
    dates: DateCheck<Decoded>,
    recorder: Recorder<'a, 'each>,
}

struct Decoded {
    event: Event,
    context: Context,
    line: u64,
}

/// Turns the decoder's events for one file into records.
struct Recorder<'a, 'each> {
    name: String,
    /// The receiver's name. All files share it, since they are consecutive.
    receiver: Arc<str>,
    timeline: &'a mut Timeline,
    sink: &'a mut Sink<'each>,
    found_any: bool,
    /// The first error from the sink. No more records are emitted after it.
    failure: Option<io::Error>,
}

impl LogReader<'_, '_> {
    fn decode(&mut self, decoder: &mut Decoder, number: u64, line: Result<&[u8], TooLong>) {
        self.line = number;
        let now = self.recorder.timeline.at().unwrap_or_default();
        match line {
            Ok(line) => decoder
                .line_in_context(line, now, &mut |event, context| self.handle(event, context)),
            Err(TooLong) => self.handle(Event::Skipped(Skip::TooLong), &Context::default()),
        }
    }

    fn handle(&mut self, event: Event, context: &Context) {
        let date = match &event {
            Event::Own(own) if context.has_date => own.utc,
            _ => None,
        };
        let decoded = Decoded { event, context: *context, line: self.line };
        self.dates
            .push(decoded, date, &mut |decoded, is_right| self.recorder.take(decoded, is_right));
    }

    fn flush(&mut self) {
        self.dates.flush(&mut |decoded, is_right| self.recorder.take(decoded, is_right));
    }
}

impl Recorder<'_, '_> {
    fn take(&mut self, Decoded { event, context, line }: Decoded, date_is_right: bool) {
        let input = match event {
            Event::Heard(reception) => Input::heard(reception, &self.receiver),
            Event::Own(own) => {
                if let Some(utc) = own.utc.filter(|_| date_is_right) {
                    self.timeline.observe(Stamp::Gnss(utc));
                }
                Input::Own(own)
            }
            Event::Time(stamp) => {
                self.timeline.observe(stamp);
                return;
            }
            Event::Skipped(skip) => {
                self.sink.summary.skip(skip, &self.name, line);
                if !context.no_fix {
                    return;
                }
                Input::Own(OwnShip::default())
            }
        };
        self.found_any |= !context.no_fix;
        if self.failure.is_none() {
            let record = Record { input, at: self.timeline.at(), utc: self.timeline.utc() };
            self.failure = self.sink.record_in_context(record, Some(&context)).err();
        }
    }

    /// Returns any error that the sink has given, and otherwise tells it that a read follows.
    fn before_read(&mut self) -> io::Result<()> {
        match self.failure.take() {
            Some(error) => Err(error),
            None => self.sink.before_read(),
        }
    }
}
