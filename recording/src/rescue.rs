//! Reads BeiDou rescue frames as they reach the shore, one to a line.

use std::io;

use mobridge_protocols::nmea::{LineSplitter, MAX_LINE, Skip, TooLong, trim};
use mobridge_protocols::text;

use crate::format::Format;
use crate::input_file::{CHUNK_BYTES, InputFile};
use crate::record::Item;
use crate::rescue_line;
use crate::sink::Sink;

pub(crate) fn read(mut file: InputFile, sink: &mut Sink) -> anyhow::Result<()> {
    let mut lines = LineSplitter::new(MAX_LINE);
    let mut buffer = vec![0; CHUNK_BYTES];
    let frames_before = sink.summary.rescue_frames;
    while let length @ 1.. = file.read_some(&mut buffer)? {
        let mut bytes = text::narrow(&mut buffer[..length]);
        while let Some((number, line)) = lines.next_numbered(&mut bytes) {
            handle_line(sink, &file.name, number, line)?;
        }
        sink.before_read()?;
    }
    let number = lines.line_number();
    if let Some(line) = lines.finish() {
        handle_line(sink, &file.name, number, Ok(line))?;
    }
    sink.summary.lines += number;
    sink.finish_file(&file);
    if sink.summary.rescue_frames == frames_before {
        Format::Rescue.check_nothing_found(&file.name, &file.head)?;
    }
    Ok(())
}

/// Emits the frame in a line, or counts the line as skipped. Blank lines and comments are ignored.
fn handle_line(
    sink: &mut Sink,
    file_name: &str,
    number: u64,
    line: Result<&[u8], TooLong>,
) -> io::Result<()> {
    let decoded = match line.map(trim) {
        Ok([] | [b'#', ..]) => return Ok(()),
        Ok(line) => rescue_line::parse(line).map_err(|error| error.to_string()),
        Err(TooLong) => Err(Skip::TooLong.to_string()),
    };
    match decoded {
        Ok(frame) => {
            sink.summary.rescue_frames += 1;
            sink.emit(Item::Rescue(frame))
        }
        Err(reason) => {
            sink.summary.skip(reason, file_name, number);
            Ok(())
        }
    }
}
