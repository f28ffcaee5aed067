//! A stream of bytes cut into lines, in bounded memory.

/// A line passed the limit. It is reported once, and skipped to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooLong;

type Line<'a> = Result<&'a [u8], TooLong>;

/// Splits a stream into lines, which end with CR, LF or both. Empty lines are left out.
#[derive(Debug)]
pub struct LineSplitter {
    limit: usize,
    partial: Vec<u8>,
    /// Whether `partial` holds the line that was last handed out.
    delivered: bool,
    skipping: bool,
    after_cr: bool,
    ended: u64,
    number: u64,
}

impl LineSplitter {
    /// `limit` is the longest line in bytes, without its end.
    pub fn new(limit: usize) -> Self {
        Self {
            limit,
            partial: Vec::new(),
            delivered: false,
            skipping: false,
            after_cr: false,
            ended: 0,
            number: 0,
        }
    }

    /// Takes the next line off the front of `bytes`. `None` means that `bytes` is used up, and any
    /// unfinished line is kept for the next call. A line that lies within `bytes` is not copied.
    pub fn next_line<'line, 'bytes: 'line>(
        &'line mut self,
        bytes: &mut &'bytes [u8],
    ) -> Option<Line<'line>> {
        self.next_numbered(bytes).map(|(_, line)| line)
    }

    /// [`Self::next_line`] with its [`Self::line_number`].
    pub fn next_numbered<'line, 'bytes: 'line>(
        &'line mut self,
        bytes: &mut &'bytes [u8],
    ) -> Option<(u64, Line<'line>)> {
        self.forget_delivered();
        while !bytes.is_empty() {
            let all = *bytes;
            let end = memchr::memchr2(b'\r', b'\n', all);
            let piece = &all[..end.unwrap_or(all.len())];
            *bytes = end.map_or(&[], |end| &all[end + 1..]);

            let completes_crlf = self.after_cr && all[0] == b'\n';
            self.number = self.ended + u64::from(!completes_crlf);
            self.after_cr = end.is_some_and(|end| all[end] == b'\r');
            self.ended += u64::from(end.is_some() && !completes_crlf);

            if self.skipping {
                self.skipping = end.is_none();
            } else if self.partial.len() + piece.len() > self.limit {
                self.partial.clear();
                self.skipping = end.is_none();
                return Some((self.number, Err(TooLong)));
            } else if end.is_none() {
                self.partial.extend_from_slice(piece);
            } else if !self.partial.is_empty() {
                self.partial.extend_from_slice(piece);
                self.delivered = true;
                return Some((self.number, Ok(&self.partial)));
            } else if !piece.is_empty() {
                return Some((self.number, Ok(piece)));
            }
        }
        None
    }

    /// The stream has ended: gives the last line if it had no end. The splitter can be used again.
    pub fn finish(&mut self) -> Option<&[u8]> {
        self.forget_delivered();
        self.skipping = false;
        self.delivered = true;
        (!self.partial.is_empty()).then_some(&self.partial)
    }

    pub(super) fn unfinished(&self) -> &[u8] {
        if self.delivered { &[] } else { &self.partial }
    }

    /// Forgets the front of [`Self::unfinished`].
    pub(super) fn discard(&mut self, length: usize) {
        self.partial.drain(..length);
    }

    /// The number of the line last given, from 1, as an editor counts.
    pub fn line_number(&self) -> u64 {
        self.number
    }

    fn forget_delivered(&mut self) {
        if std::mem::take(&mut self.delivered) {
            self.partial.clear();
        }
    }
}

/// A line without what editors and terminals leave around it: spaces, control characters and
/// byte-order marks, which joined files have in the middle too.
pub fn trim(mut line: &[u8]) -> &[u8] {
    loop {
        line = match line {
            [..=b' ', rest @ ..]
            | [rest @ .., ..=b' ']
            | [0xEF, 0xBB, 0xBF, rest @ ..]
            | [0xFF, 0xFE, rest @ ..]
            | [0xFE, 0xFF, rest @ ..] => rest,
            _ => return line,
        };
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    type Line = Result<Vec<u8>, TooLong>;

    fn lines(text: &[u8], chunk: usize) -> Vec<Line> {
        let (mut splitter, mut lines) = (LineSplitter::new(5), Vec::new());
        for mut bytes in text.chunks(chunk) {
            while let Some(line) = splitter.next_line(&mut bytes) {
                lines.push(line.map(<[u8]>::to_vec));
            }
            assert!(splitter.partial.len() <= 5);
        }
        lines.extend(splitter.finish().map(|line| Ok(line.to_vec())));
        lines
    }

    #[test]
    fn a_long_line_is_reported_once_and_spoils_no_other() {
        let expected = [Ok(b"12345".to_vec()), Err(TooLong), Ok(b"end".to_vec())];
        assert_eq!(lines(b"12345\n1234567890123456\r\nend", 2), expected);
    }

    #[test]
    fn lines_are_numbered_as_in_an_editor() {
        let (mut splitter, mut bytes) = (LineSplitter::new(5), &b"a\r\n\r\nb\rc\n\nd\n"[..]);
        let numbers = std::iter::from_fn(|| {
            splitter.next_line(&mut bytes)?.ok()?;
            Some(splitter.line_number())
        });
        assert_eq!(numbers.collect::<Vec<_>>(), [1, 3, 4, 6]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_chunking_gives_the_lines_of_a_plain_split(text in "[ab\r\nc-h]{0,60}", chunk in 1..70usize) {
            let expected: Vec<Line> = text
                .split(['\r', '\n'])
                .filter(|line| !line.is_empty())
                .map(|line| if line.len() > 5 { Err(TooLong) } else { Ok(line.into()) })
                .collect();
            prop_assert_eq!(lines(text.as_bytes(), chunk), expected);
        }
    }
}
