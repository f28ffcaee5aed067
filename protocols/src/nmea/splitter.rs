//! Cuts a receiver's bytes into lines for the decoder, even where there are no line ends: a
//! capture or relay of datagrams often has none.

use memchr::{memchr, memchr2, memrchr_iter, memrchr2, memrchr3};

use super::{LineSplitter, MAX_LINE, TooLong};

/// A line's number, and the line or a part of it that cuts no sentence in two.
type Each<'a> = &'a mut dyn FnMut(u64, Result<&[u8], TooLong>);

#[derive(Debug)]
pub struct SentenceSplitter {
    lines: LineSplitter,
    long: LongLine,
}

impl Default for SentenceSplitter {
    fn default() -> Self {
        Self { lines: LineSplitter::new(2 * MAX_LINE), long: LongLine::default() }
    }
}

impl SentenceSplitter {
    /// Calls `each` with the lines that these bytes complete. An overlong line with no sentence in
    /// it is reported once.
    pub fn push(&mut self, bytes: &[u8], each: Each) {
        for mut piece in bytes.chunks(MAX_LINE) {
            while let Some((number, Ok(line))) = self.lines.next_numbered(&mut piece) {
                self.long.give(number, line, line.len(), each);
            }
            let rest = self.lines.unfinished();
            let whole = whole_sentences(rest);
            let cut = if rest.len() - whole > MAX_LINE { last_start(rest) } else { whole };
            if cut > 0 {
                self.long.give(self.lines.line_number(), &rest[..cut], rest.len(), each);
                self.lines.discard(cut);
            }
        }
    }

    /// Gives the unfinished line. The splitter can be used again.
    pub fn finish(&mut self, each: Each) {
        let number = self.lines.line_number();
        if let Some(line) = self.lines.finish() {
            self.long.give(number, line, line.len(), each);
        }
    }

    /// Whether the unfinished line ends in a checksum, and so may lack only its line end.
    pub fn ends_in_checksum(&self) -> bool {
        matches!(self.lines.unfinished(), [.., b'*', _, _])
    }

    /// The length of the unfinished line.
    pub fn unfinished(&self) -> usize {
        self.lines.unfinished().len()
    }

    /// The count of lines so far, empty ones included.
    pub fn lines(&self) -> u64 {
        self.lines.line_number()
    }
}

/// The numbers of the last line that passed the limit, and of the last reported.
#[derive(Debug, Default)]
struct LongLine {
    number: u64,
    reported: u64,
}

impl LongLine {
    fn give(&mut self, number: u64, text: &[u8], line_length: usize, each: Each) {
        if line_length > MAX_LINE {
            self.number = number;
        }
        if self.number != number || may_hold_sentence(text) {
            each(number, Ok(text));
        } else if std::mem::replace(&mut self.reported, number) != number {
            each(number, Err(TooLong));
        }
    }
}

fn may_hold_sentence(text: &[u8]) -> bool {
    memchr2(b'!', b'$', text).is_some_and(|start| memchr(b'*', &text[start..]).is_some())
}

/// The length up to the last checksum that has another sentence or a tag block straight after it.
fn whole_sentences(text: &[u8]) -> usize {
    let is_followed = |&star: &usize| matches!(text.get(star + 3), Some(b'!' | b'$' | b'\\'));
    let ends_sentence = |&star: &usize| {
        memrchr3(b'!', b'$', b'\\', &text[..star]).is_some_and(|start| text[start] != b'\\')
    };
    if super::trim(text).starts_with(b"#") {
        return 0;
    }
    memrchr_iter(b'*', text).filter(is_followed).find(ends_sentence).map_or(0, |star| star + 3)
}

/// Where a sentence may have begun that is still coming in.
fn last_start(text: &[u8]) -> usize {
    memrchr2(b'!', b'$', text).filter(|at| text.len() - at < MAX_LINE).unwrap_or(text.len())
}
