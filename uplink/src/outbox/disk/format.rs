//! The bytes of keys and values. docs/development/storage.md gives the rules that later versions
//! must keep.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;

use crate::outbox::{Class, Publication};

const VERSION: u8 = 1;
const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);
/// The limit on a decompressed body, far above anything that is written.
const MAX_INFLATED_BYTES: u64 = 4 << 20;

pub(crate) const COUNTS_KEY: &[u8] = b"#";

#[derive(Debug, PartialEq)]
pub(crate) enum Key<'a> {
    /// Messages of one class, under a rising number.
    Chunk(Class, u64),
    State(&'a str),
}

fn letter(class: Class) -> u8 {
    match class {
        Class::Alert => b'a',
        Class::Safety => b's',
        Class::Track => b't',
        Class::Routine => b'r',
    }
}

impl<'a> Key<'a> {
    /// Parses a key. `None` for one of a later version.
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        match bytes.split_first()? {
            (b'k', name) => str::from_utf8(name).ok().map(Self::State),
            (&first, number) => {
                let class = Class::ALL.into_iter().find(|class| letter(*class) == first)?;
                Some(Self::Chunk(class, u64::from_be_bytes(number.try_into().ok()?)))
            }
        }
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        match self {
            Self::Chunk(class, number) => [&[letter(*class)][..], &number.to_be_bytes()].concat(),
            Self::State(name) => [b"k", name.as_bytes()].concat(),
        }
    }
}

/// An entry's value. The envelope is the same in every version; only the body may change.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Value {
    pub version: u8,
    pub messages: u16,
    pub body: Vec<u8>,
}

impl Value {
    pub(crate) fn of_bytes(body: Vec<u8>) -> Self {
        Self { version: VERSION, messages: 0, body }
    }

    pub(crate) fn of_messages(messages: &[Publication]) -> Self {
        let mut deflater = DeflateEncoder::new(Vec::new(), Compression::default());
        let lines = messages.iter().flat_map(|m| [&*m.topic, "\t", &*m.payload, "\n"]);
        let text: String = lines.collect();
        let body = deflater.write_all(text.as_bytes()).and_then(|()| deflater.finish());
        Self {
            version: VERSION,
            messages: messages.len().try_into().unwrap_or(u16::MAX),
            body: body.expect("writing to memory cannot fail"),
        }
    }

    pub(crate) fn is_readable(&self) -> bool {
        self.version == VERSION
    }

    /// Decompresses the messages. `None` for a value of a later version.
    pub(crate) fn to_messages(&self, class: Class) -> Option<Vec<Publication>> {
        let body = self.is_readable().then_some(self.body.as_slice())?;
        let mut text = String::new();
        DeflateDecoder::new(body).take(MAX_INFLATED_BYTES).read_to_string(&mut text).ok()?;
        let message = |(topic, payload)| Publication::stored(class, topic, payload);
        text.lines().map(|line| line.split_once('\t').map(message)).collect()
    }

    /// The bytes to store, ending in a checksum over key and value.
    pub(crate) fn encode(&self, key: &[u8]) -> Vec<u8> {
        let mut bytes = [&[self.version][..], &self.messages.to_be_bytes(), &self.body].concat();
        bytes.extend(checksum(key, &bytes));
        bytes
    }

    /// Parses stored bytes. `None` if the key or the value is damaged.
    pub(crate) fn decode(key: &[u8], bytes: &[u8]) -> Option<Self> {
        let (checked, sum) = bytes.split_last_chunk()?;
        let (&[version, high, low], body) = checked.split_first_chunk()?;
        let messages = u16::from_be_bytes([high, low]);
        (checksum(key, checked) == *sum).then(|| Self { version, messages, body: body.to_vec() })
    }
}

/// A short stand-in for a value, which shows whether it has changed.
pub(super) fn digest(bytes: &[u8]) -> u32 {
    CRC.checksum(bytes)
}

fn checksum(key: &[u8], bytes: &[u8]) -> [u8; 4] {
    let mut digest = CRC.digest();
    digest.update(key);
    digest.update(bytes);
    digest.finalize().to_be_bytes()
}

/// The counts of what a database should hold. One copy goes with each commit and one into the file
/// `mark` beside the database, because sled silently drops a damaged log's tail.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Counts {
    pub commits: u64,
    /// The next chunk number, above every one that was ever used.
    pub next: u64,
    pub entries: u64,
    messages: [u64; 4],
}

impl Counts {
    pub(crate) fn of(&self, class: Class) -> u64 {
        self.messages[class as usize]
    }

    pub(crate) fn messages(&self) -> u64 {
        self.messages.into_iter().fold(0, u64::saturating_add)
    }

    pub(crate) fn add(&mut self, key: &[u8], value: &Value) {
        self.entries = self.entries.saturating_add(1);
        if let Some(Key::Chunk(class, number)) = Key::parse(key) {
            self.messages[class as usize] = self.of(class).saturating_add(value.messages.into());
            self.next = self.next.max(number.saturating_add(1));
        }
    }

    pub(crate) fn remove(&mut self, key: &[u8], value: &Value) {
        self.entries = self.entries.saturating_sub(1);
        if let Some(Key::Chunk(class, _)) = Key::parse(key) {
            self.messages[class as usize] = self.of(class).saturating_sub(value.messages.into());
        }
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let numbers = [self.commits, self.next, self.entries].into_iter().chain(self.messages);
        Value::of_bytes(numbers.flat_map(u64::to_be_bytes).collect()).encode(COUNTS_KEY)
    }

    pub(crate) fn decode(bytes: &[u8]) -> Option<Self> {
        let body = Value::decode(COUNTS_KEY, bytes)?.body;
        let numbers: &[_; 7] = body.as_chunks().0.first_chunk()?;
        let [commits, next, entries, messages @ ..] = numbers.map(u64::from_be_bytes);
        Some(Self { commits, next, entries, messages })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_flipped_bit_of_a_key_or_value_is_noticed() {
        let messages = [Publication::stored(Class::Safety, "ais/1", r#"{"text":"a\tb\n"}"#)];
        let key = Key::Chunk(Class::Safety, 7).bytes();
        let encoded = Value::of_messages(&messages).encode(&key);
        let value = Value::decode(&key, &encoded).unwrap();
        assert_eq!(value.to_messages(Class::Safety).unwrap(), messages);
        for bit in 0..(key.len() + encoded.len()) * 8 {
            let mut both = [key.as_slice(), &encoded].concat();
            both[bit / 8] ^= 1 << (bit % 8);
            let (key, encoded) = both.split_at(key.len());
            assert_eq!(Value::decode(key, encoded), None);
        }
    }
}
