//! JSON lines, byte for byte as `serde_json` writes them, but faster.
//!
//! It is kept for `decode` alone, because it about halves that command's work.
//!
//! Nearly every message is a flat map whose text needs no escaping. So a line is written as if it
//! were one, and checked afterwards in one pass. Any other line is left to `serde_json`.

use std::fmt::Display;
use std::io::{self, Write};

use serde::ser::{Impossible, SerializeMap};
use serde::{Serialize, Serializer};

/// The size of the line buffer, which is longer than any AIS message's line.
const MAX_LINE_BYTES: usize = 2048;
/// The scale of a decimal. Positions have six decimals, and nothing has more.
const MILLION: u32 = 1_000_000;

/// The line being written. Each value ends with a comma, which is replaced where it is wrong.
pub struct Line {
    bytes: [u8; MAX_LINE_BYTES],
    length: usize,
    /// The count of quotes that begin or end a string.
    quotes: usize,
}

/// The value cannot take the fast path, and is left to `serde_json`.
#[derive(Debug, thiserror::Error)]
#[error("not plain")]
pub struct NotPlain;

type WriteResult = Result<(), NotPlain>;

impl serde::ser::Error for NotPlain {
    fn custom<T: Display>(_: T) -> Self {
        Self
    }
}

impl Line {
    pub fn new() -> Self {
        Self { bytes: [0; MAX_LINE_BYTES], length: 0, quotes: 0 }
    }

    pub fn print(&mut self, value: &impl Serialize, out: &mut impl Write) -> io::Result<()> {
        self.length = 0;
        self.quotes = 0;
        if value.serialize(&mut *self).is_ok() && self.count_special_bytes() == self.quotes {
            self.replace_comma(b'\n');
            return out.write_all(&self.bytes[..self.length]);
        }
        serde_json::to_writer(&mut *out, value)?;
        out.write_all(b"\n")
    }

    /// Counts the quotes, and the other bytes that a string must escape.
    fn count_special_bytes(&mut self) -> usize {
        // Padding to whole vectors, in runs whose sums fit a byte, lets the count be vectorised.
        const VECTOR: usize = 32;
        let padded = self.length.next_multiple_of(VECTOR);
        self.bytes[self.length..padded].fill(b' ');
        let special = |&byte: &u8| u8::from((byte == b'"') | (byte == b'\\') | (byte < b' '));
        let count = |run: &[u8]| usize::from(run.iter().map(special).sum::<u8>());
        self.bytes[..padded].chunks(7 * VECTOR).map(count).sum()
    }

    #[inline(always)]
    fn extend(&mut self, length: usize) -> Result<&mut [u8], NotPlain> {
        let start = self.length;
        self.length += length;
        self.bytes.get_mut(start..start + length).ok_or(NotPlain)
    }

    #[inline(always)]
    fn write(&mut self, text: &str) -> WriteResult {
        self.extend(text.len())?.copy_from_slice(text.as_bytes());
        Ok(())
    }

    #[inline(always)]
    fn replace_comma(&mut self, byte: u8) {
        self.bytes[self.length.wrapping_sub(1) % MAX_LINE_BYTES] = byte;
    }

    /// Writes the first `count` of three digits. It copies them all, which is faster.
    #[inline(always)]
    fn write_digits(&mut self, digits: u32, count: u32) -> WriteResult {
        let start = self.length;
        self.length += count as usize;
        let space = self.bytes.get_mut(start..start + 4).ok_or(NotPlain)?;
        space.copy_from_slice(&digits.to_le_bytes());
        Ok(())
    }

    /// Writes a group of three digits without its leading zeros.
    #[inline(always)]
    fn write_first_group(&mut self, group: u32) -> WriteResult {
        let count = 1 + u32::from(group >= 10) + u32::from(group >= 100);
        self.write_digits(digits(group) >> (8 * (3 - count)), count)
    }

    #[inline(always)]
    fn write_integer(&mut self, value: u32) -> WriteResult {
        if value < 1000 { self.write_first_group(value) } else { self.write_groups(value) }
    }

    fn write_groups(&mut self, value: u32) -> WriteResult {
        self.write_integer(value / 1000)?;
        self.write_digits(digits(value % 1000), 3)
    }

    /// Writes a group of three digits without its trailing zeros, but at least one digit.
    #[inline(always)]
    fn write_last_group(&mut self, group: u32) -> WriteResult {
        let digits = digits(group);
        self.write_digits(digits, 4 - (digits & 0x000F_0F00 | 1).leading_zeros() / 8)
    }
}

/// The three ASCII digits of `group`, the first in the lowest byte.
#[inline(always)]
fn digits(group: u32) -> u32 {
    static TABLE: [u32; 1024] = {
        let mut table = [0; 1024];
        let mut n = 0;
        while n < 1000 {
            table[n as usize] = 0x0030_3030 | (n / 100) | (n / 10 % 10) << 8 | (n % 10) << 16;
            n += 1;
        }
        table
    };
    TABLE[group as usize % TABLE.len()]
}

macro_rules! integers {
    ($($method:ident($type:ty)),*) => {$(
        #[inline]
        fn $method(self, value: $type) -> WriteResult {
            let value = i128::from(value);
            if value < 0 {
                self.write("-")?;
            }
            self.write_integer(value.unsigned_abs().try_into().or(Err(NotPlain))?)?;
            self.write(",")
        }
    )*};
}

macro_rules! not_plain {
    ($($method:ident$(<$generic:ident>)?($($argument:ty),*) -> $result:ty),*) => {$(
        fn $method$(<$generic: Serialize + ?Sized>)?(
            self, $(_: $argument),*
        ) -> Result<$result, NotPlain> {
            Err(NotPlain)
        }
    )*};
}

type Never = Impossible<(), NotPlain>;
type Name = &'static str;

impl Serializer for &mut Line {
    type Ok = ();
    type Error = NotPlain;
    type SerializeMap = Self;
    type SerializeSeq = Never;
    type SerializeStruct = Never;
    type SerializeStructVariant = Never;
    type SerializeTuple = Never;
    type SerializeTupleStruct = Never;
    type SerializeTupleVariant = Never;

    integers!(serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64));
    integers!(serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64));
    not_plain!(
        serialize_f32(f32) -> (),
        serialize_bytes(&[u8]) -> (),
        serialize_unit_struct(Name) -> (),
        serialize_newtype_struct<T>(Name, &T) -> (),
        serialize_newtype_variant<T>(Name, u32, Name, &T) -> (),
        serialize_seq(Option<usize>) -> Never,
        serialize_tuple(usize) -> Never,
        serialize_tuple_struct(Name, usize) -> Never,
        serialize_tuple_variant(Name, u32, Name, usize) -> Never,
        serialize_struct(Name, usize) -> Never,
        serialize_struct_variant(Name, u32, Name, usize) -> Never
    );

    #[inline]
    fn serialize_bool(self, value: bool) -> WriteResult {
        if value { self.write("true,") } else { self.write("false,") }
    }

    fn serialize_f64(self, value: f64) -> WriteResult {
        let millionths = (value.abs() * f64::from(MILLION) + 0.5) as u32;
        let is_exact = f64::from(millionths) / f64::from(MILLION) == value.abs();
        // Under ten millionths the shortest form has an exponent.
        if !is_exact || (1..10).contains(&millionths) {
            return Err(NotPlain);
        }
        if value.is_sign_negative() {
            self.write("-")?;
        }
        self.write_integer(millionths / MILLION)?;
        self.write(".")?;
        match (millionths / 1000 % 1000, millionths % 1000) {
            (only, 0) => self.write_last_group(only)?,
            (first, last) => {
                self.write_digits(digits(first), 3)?;
                self.write_last_group(last)?;
            }
        }
        self.write(",")
    }

    #[inline(always)]
    fn serialize_str(self, text: &str) -> WriteResult {
        let [open, inside @ .., close, comma] = self.extend(text.len() + 3)? else {
            return Err(NotPlain);
        };
        *open = b'"';
        *close = b'"';
        *comma = b',';
        inside.copy_from_slice(text.as_bytes());
        self.quotes += 2;
        Ok(())
    }

    fn serialize_char(self, character: char) -> WriteResult {
        self.serialize_str(character.encode_utf8(&mut [0; 4]))
    }

    #[inline]
    fn serialize_unit_variant(self, _: Name, _: u32, variant: Name) -> WriteResult {
        self.serialize_str(variant)
    }

    #[inline]
    fn serialize_unit(self) -> WriteResult {
        self.write("null,")
    }

    #[inline]
    fn serialize_none(self) -> WriteResult {
        self.write("null,")
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> WriteResult {
        value.serialize(self)
    }

    #[inline]
    fn serialize_map(self, _: Option<usize>) -> Result<Self, NotPlain> {
        self.write("{")?;
        Ok(self)
    }
}

impl SerializeMap for &mut Line {
    type Ok = ();
    type Error = NotPlain;

    #[inline(always)]
    fn serialize_entry<K, V>(&mut self, key: &K, value: &V) -> WriteResult
    where
        K: Serialize + ?Sized,
        V: Serialize + ?Sized,
    {
        self.serialize_key(key)?;
        self.serialize_value(value)
    }

    #[inline(always)]
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> WriteResult {
        let quotes = self.quotes;
        key.serialize(&mut **self)?;
        self.replace_comma(b':');
        // A number as a key would need quotes.
        if self.quotes == quotes + 2 { Ok(()) } else { Err(NotPlain) }
    }

    #[inline(always)]
    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> WriteResult {
        value.serialize(&mut **self)
    }

    #[inline]
    fn end(self) -> WriteResult {
        self.length -= usize::from(self.bytes[..self.length].ends_with(b","));
        self.write("},")
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use mobridge_protocols::{Channel, Message, Payload, Reception};
    use serde_json::json;

    use super::*;

    #[track_caller]
    fn assert_matches_serde_json(value: impl Serialize) {
        let mut out = b"{}\n".to_vec();
        Line::new().print(&value, &mut out).unwrap();
        let expected = format!("{{}}\n{}\n", serde_json::to_string(&value).unwrap());
        assert_eq!(String::from_utf8(out).unwrap(), expected);
    }

    #[test]
    fn numbers_of_every_length() {
        let mut rng = fastrand::Rng::with_seed(1);
        let powers = (0..19).flat_map(|power| [-1, 0, 1].map(|step| 10_i64.pow(power) + step));
        let random = (0..20_000).map(|_| rng.i64(..) >> rng.u32(24..64));
        for number in powers.chain(random).chain(0..1200) {
            assert_matches_serde_json(number);
            for scale in [1.0, -10.0, 1e6, 1e7] {
                assert_matches_serde_json(number as f64 / scale);
            }
        }
        for number in [f64::NAN, f64::INFINITY, 1e300, 4294.967295] {
            assert_matches_serde_json(number);
        }
    }

    #[test]
    fn text_that_needs_escaping_and_values_that_are_not_flat() {
        for text in [
            "",
            "A \"B\"",
            "\\",
            "\n",
            "\u{7f}",
            "浙岱渔",
            "\",\"x\":\"",
            &"\"".repeat(512),
            &"a".repeat(MAX_LINE_BYTES),
        ] {
            assert_matches_serde_json(json!({"name": text, "map": {}, text: {"a": null}}));
        }
        for (length, at) in (0..40).flat_map(|length| (0..=length).map(move |at| (length, at))) {
            let mut text: String = ('A'..='Z').cycle().take(length).collect();
            assert_matches_serde_json(&text);
            text.insert(at, '"');
            assert_matches_serde_json(&text);
        }
        assert_matches_serde_json(json!({"list": [1, 2], "flag": true}));
        assert_matches_serde_json(BTreeMap::from([(1, 'A')]));
    }

    #[test]
    fn messages_of_every_type() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..5000 {
            let bytes: Vec<u8> = (0..rng.usize(5..60)).map(|_| rng.u8(..)).collect();
            if let Ok(message) = Message::from_payload(Payload::from_bytes(&bytes)) {
                assert_matches_serde_json(Reception::clean(message, Some(Channel::Ais1)));
            }
        }
    }
}
