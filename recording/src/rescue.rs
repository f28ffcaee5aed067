//! BeiDou rescue frames as they reach the shore, one a line.

use mobridge_protocols::beidou::shore::{Error, Received, decode_line};
use mobridge_protocols::nmea::{LineSplitter, MAX_LINE, Skip, TooLong, trim};
use mobridge_protocols::text;

use super::opened::{CHUNK, Opened};
use super::reading::Reading;
use super::{Format, Item};

pub fn read(mut file: Opened, reading: &mut Reading) -> anyhow::Result<()> {
    let (mut lines, mut buffer) = (LineSplitter::new(MAX_LINE), vec![0; CHUNK]);
    let (name, before) = (file.name.clone(), reading.summary.rescue);
    let take = |reading: &mut Reading, number, line: Result<&[u8], TooLong>| {
        let decoded = match line.map(trim) {
            Ok([] | [b'#', ..]) => return Ok(()),
            Ok(line) => frame(line).map_err(|error| error.to_string()),
            Err(TooLong) => Err(Skip::TooLong.to_string()),
        };
        match decoded {
            Ok(frame) => {
                reading.summary.rescue += 1;
                reading.give(Item::Rescue(frame))
            }
            Err(reason) => {
                reading.summary.skip(reason, &name, number);
                Ok(())
            }
        }
    };
    while let length @ 1.. = file.read_some(&mut buffer)? {
        let mut bytes = text::narrow(&mut buffer[..length]);
        while let Some((number, line)) = lines.next_numbered(&mut bytes) {
            take(reading, number, line)?;
        }
        reading.pause()?;
    }
    let number = lines.line_number();
    if let Some(line) = lines.finish() {
        take(reading, number, Ok(line))?;
    }
    reading.summary.lines += number;
    reading.close(&file);
    if reading.summary.rescue == before {
        Format::Rescue.check_fruitless(&file.name, &file.head)?;
    }
    Ok(())
}

/// A frame in hex may stand among other columns, such as a logger's stamp, or in spaced bytes
/// after them. The error is that of the whole line.
pub fn frame(line: &[u8]) -> Result<Received, Error> {
    let line = trim(line);
    decode_line(line).or_else(|error| {
        // A sentence has a checksum to answer to, and fields that only look like a frame.
        if line.contains(&b'$') {
            return Err(error);
        }
        let words = line.split(|byte| b" \t,;\"-]".contains(byte));
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        let spaced = words.rsplit(|word| word.len() != 2).next().unwrap_or_default().concat();
        let alone = line.split(|byte| !byte.is_ascii_hexdigit());
        alone.chain([&spaced[..]]).find_map(|hex| decode_line(hex).ok()).ok_or(error)
    })
}
