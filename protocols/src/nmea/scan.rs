//! Finds the sentences in a line, among tag blocks and whatever a logger put around them.

use jiff::Timestamp;

use super::sentence::{self, Sentence, integer};
use super::{Skip, stamp};

/// The tags (IEC 61162-450) that bear on decoding.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Tags<'a> {
    /// The time in `c:`.
    pub time: Option<Timestamp>,
    /// `s:`, the receiving station.
    pub source: Option<&'a [u8]>,
    /// The id in `g:`, which the parts of one message share.
    pub group: Option<u64>,
}

impl<'a> Tags<'a> {
    fn add(&mut self, block: &'a [u8]) {
        for tag in block.split(|&byte| byte == b',') {
            match tag {
                [b'c', b':', time @ ..] => self.time = stamp::unix(time),
                [b's', b':', source @ ..] => self.source = Some(source),
                [b'g', b':', group @ ..] => self.group = group_id(group),
                _ => {}
            }
        }
    }
}

/// The id in a group tag, `part-total-id`.
fn group_id(group: &[u8]) -> Option<u64> {
    let mut numbers = group.split(|&byte| byte == b'-').map(integer::<u64>);
    let (part, total, id) = (numbers.next()??, numbers.next()??, numbers.next()??);
    (1..=total).contains(&part).then_some(id)
}

pub(super) struct Found<'a> {
    pub sentence: Sentence<'a>,
    pub tags: Tags<'a>,
    /// The text before the sentence and its tag blocks.
    pub before: &'a [u8],
    /// The text after the checksum, up to any next sentence.
    pub after: &'a [u8],
}

/// An iterator over what is left of a line.
pub(super) struct Scan<'a>(pub &'a [u8]);

impl<'a> Iterator for Scan<'a> {
    type Item = Result<Found<'a>, Skip>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let before = &self.0[..next_start(self.0)?];
        self.0 = &self.0[before.len()..];
        let mut tags = Tags::default();
        loop {
            let start = next_start(self.0)?;
            let delimiter = self.0[start];
            self.0 = &self.0[start + 1..];
            if delimiter == b'\\' {
                // A bad block loses its tags, and not the sentence behind it.
                if let Some(block) = self.take_tag_block() {
                    tags.add(block);
                }
            } else if begins_with_address(self.0) {
                return Some(self.take_sentence().map(|sentence| {
                    let after = &self.0[..next_start(self.0).unwrap_or(self.0.len())];
                    Found { sentence, tags, before, after }
                }));
            }
        }
    }
}

impl<'a> Scan<'a> {
    fn take_tag_block(&mut self) -> Option<&'a [u8]> {
        let end = memchr::memchr(b'\\', self.0)?;
        let (block, checksum) = self.0[..end].split_at(end.checked_sub(3)?);
        sentence::verify(block, checksum.strip_prefix(b"*")?).ok()?;
        self.0 = &self.0[end + 1..];
        Some(block)
    }

    /// Takes one sentence. A new start before the `*` means that it was cut short, and the next is
    /// tried afresh.
    #[inline]
    fn take_sentence(&mut self) -> Result<Sentence<'a>, Skip> {
        // The checksum would miss an even number of changed commas.
        if let [_, _, _, _, _, b';' | b'\t' | b'"', ..] = self.0 {
            return Err(Skip::NoCommas);
        }
        let end = memchr::memchr3(b'*', b'!', b'$', self.0).filter(|&end| self.0[end] == b'*');
        let (body, rest) = self.0.split_at(end.ok_or(sentence::Error::NoChecksum)?);
        sentence::verify(body, &rest[1..])?;
        self.0 = &rest[3..];
        Ok(Sentence::from_body(body))
    }
}

#[inline]
fn next_start(text: &[u8]) -> Option<usize> {
    match text.first()? {
        b'!' | b'$' | b'\\' => Some(0),
        _ => memchr::memchr3(b'!', b'$', b'\\', text),
    }
}

/// Tells a sentence from a `!` in a title. Shore networks use `--` for a talker.
fn begins_with_address(text: &[u8]) -> bool {
    let fits = |byte: &u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'-');
    text.get(..3).is_some_and(|address| address.iter().all(fits))
}
