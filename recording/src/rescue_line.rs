//! Finds a BeiDou rescue frame in one line of text.

use mobridge_protocols::beidou::shore::{Error, Received, decode_line};
use mobridge_protocols::nmea::trim;

/// Decodes the frame in a line. One in hex may stand among other columns, such as a logger's stamp,
/// or in spaced bytes after them. The error is that of the whole line.
pub(crate) fn parse(line: &[u8]) -> Result<Received, Error> {
    let line = trim(line);
    decode_line(line).or_else(|error| {
        // Do not search a sentence: it must pass its checksum, and its fields may resemble a frame.
        if line.contains(&b'$') {
            return Err(error);
        }
        let words = line.split(|byte| b" \t,;\"-]".contains(byte));
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        let spaced = words.rsplit(|word| word.len() != 2).next().unwrap_or_default().concat();
        let hex_runs = line.split(|byte| !byte.is_ascii_hexdigit());
        hex_runs.chain([&spaced[..]]).find_map(|hex| decode_line(hex).ok()).ok_or(error)
    })
}
