//! The bits of one AIS or AMRD message: read, written, and armoured for NMEA.

/// The bits of a message. Fields are packed most significant bit first. Bits past the end are zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Payload {
    bytes: Vec<u8>,
    bits: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("'{}' is not a character of an AIS payload", .0.escape_ascii())]
pub struct NotArmour(pub u8);

impl Payload {
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self { bytes: bytes.to_vec(), bits: bytes.len() * 8 }
    }

    /// Decodes the payload field of VDM or VDO, less `fill` bits at its end.
    pub fn from_armoured(characters: &[u8], fill: u8) -> Result<Self, NotArmour> {
        let mut bytes = Vec::with_capacity(characters.len().div_ceil(8) * 6 + 2);
        let (groups, rest) = characters.as_chunks::<8>();
        for group in groups {
            unarmour(group, &mut bytes)?;
        }
        if !rest.is_empty() {
            unarmour(rest, &mut bytes)?;
        }
        let bits = (characters.len() * 6).saturating_sub(fill.into());
        bytes.truncate(bits.div_ceil(8));
        if let Some(last) = bytes.last_mut() {
            *last &= 0xff << (bits.next_multiple_of(8) - bits);
        }
        Ok(Self { bytes, bits })
    }

    /// The payload field of VDM or VDO, and its count of fill bits.
    pub fn to_armoured(&self) -> (String, u8) {
        let armour = |at| match self.uint(at, 6) as u8 {
            value @ ..40 => char::from(value + 48),
            value => char::from(value + 56),
        };
        let fill = self.bits.next_multiple_of(6) - self.bits;
        ((0..self.bits).step_by(6).map(armour).collect(), fill as u8)
    }

    /// The bits, padded with zeros to a whole byte as on the air.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The bytes without trailing zeros. Receivers differ in how many they leave, so this is what
    /// two copies of one frame have in common.
    pub fn significant_bytes(&self) -> &[u8] {
        let length = self.bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        &self.bytes[..length]
    }

    #[inline]
    pub fn bits(&self) -> usize {
        self.bits
    }

    /// The `width` bits, at most 32, that start at bit `at`.
    #[inline(always)]
    pub fn uint(&self, at: usize, width: usize) -> u32 {
        let window = match self.bytes.get(at / 8..).and_then(<[u8]>::first_chunk) {
            Some(window) => u64::from_be_bytes(*window),
            None => self.last_window(at / 8),
        };
        ((window << (at % 8)) >> 32 >> (32 - width.min(32))) as u32
    }

    /// Eight bytes from `start`, which is less than eight from the end.
    #[inline(always)]
    fn last_window(&self, start: usize) -> u64 {
        let last = match self.bytes.last_chunk() {
            Some(last) => u64::from_be_bytes(*last),
            None => short_window(&self.bytes),
        };
        last.unbounded_shl(8 * (8 - self.bytes.len().saturating_sub(start)) as u32)
    }

    /// A two's complement field.
    #[inline]
    pub fn int(&self, at: usize, width: usize) -> i32 {
        let unused = 32 - width.clamp(1, 32);
        (self.uint(at, width) << unused).cast_signed() >> unused
    }

    #[inline]
    pub fn flag(&self, at: usize) -> bool {
        self.uint(at, 1) == 1
    }

    /// Up to `length` six-bit characters, cut at the first `@` and trimmed.
    pub fn text(&self, at: usize, length: usize) -> String {
        trimmed(self.characters(at, length))
    }

    /// Six-bit characters as ASCII, without an incomplete last one.
    pub(crate) fn characters(&self, at: usize, length: usize) -> impl Iterator<Item = u8> {
        let whole = length.min(self.bits.saturating_sub(at) / 6);
        (0..whole).map(move |index| match self.uint(at + 6 * index, 6) as u8 {
            value @ ..32 => value + 64,
            value => value,
        })
    }

    /// Appends the low `width` bits of `value`. A width over 32 is padded with leading zeros.
    pub fn push(&mut self, width: usize, value: impl Into<u32>) -> &mut Self {
        let value = value.into();
        for place in (0..width).rev() {
            if self.bits.is_multiple_of(8) {
                self.bytes.push(0);
            }
            if let Some(last) = self.bytes.last_mut() {
                *last |= u8::from(place < 32 && value >> place & 1 == 1) << (7 - self.bits % 8);
            }
            self.bits += 1;
        }
        self
    }

    /// Appends exactly `length` characters, padded with `@`. One that AIS lacks becomes `?`.
    pub fn push_text(&mut self, length: usize, text: &str) -> &mut Self {
        for character in text.chars().chain(std::iter::repeat('@')).take(length) {
            match character.to_ascii_uppercase() {
                upper @ ' '..='_' => self.push(6, upper),
                _ => self.push(6, '?'),
            };
        }
        self
    }

    pub(crate) fn spare(&mut self, width: usize) -> &mut Self {
        self.push(width, false)
    }

    /// Appends zeros up to a whole byte, as a transmitter must.
    pub(crate) fn align(&mut self) -> &mut Self {
        self.bits = self.bytes.len() * 8;
        self
    }
}

/// The text without its padding: all from the first `@`, and spaces at either end.
pub(crate) fn trimmed(characters: impl Iterator<Item = u8>) -> String {
    let mut text = String::with_capacity(characters.size_hint().0);
    text.extend(characters.take_while(|&c| c != b'@').skip_while(|&c| c == b' ').map(char::from));
    text.truncate(text.trim_end().len());
    text
}

#[cold]
fn short_window(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |window, &byte| window << 8 | u64::from(byte))
}

const NOT_ARMOUR: u8 = u8::MAX;
/// The six bits of each armour character. It is a table because a branch on the character's range
/// cannot be predicted.
static SIX_BITS: [u8; 256] = {
    let (mut table, mut value) = ([NOT_ARMOUR; 256], 0);
    while value < 64 {
        table[value as usize + if value < 40 { 48 } else { 56 }] = value;
        value += 1;
    }
    table
};

/// Appends six bytes for one to eight characters.
#[inline(always)]
fn unarmour(group: &[u8], bytes: &mut Vec<u8>) -> Result<(), NotArmour> {
    let mut bits = 0;
    for &character in group {
        match SIX_BITS[usize::from(character)] {
            NOT_ARMOUR => return Err(NotArmour(character)),
            value => bits = bits << 6 | u64::from(value),
        }
    }
    bytes.extend_from_slice(&(bits << (64 - 6 * group.len())).to_be_bytes());
    bytes.truncate(bytes.len() - 2);
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{payload, seeded, six_bit};

    #[test]
    fn a_frame_off_the_air_has_its_receivers_armour() {
        let frame = [
            0x04, 0x57, 0x7f, 0xd2, 0x60, 0x20, 0x00, 0x05, 0xe2, 0x95, 0x5b, 0x13, 0x51, 0x00,
            0x38, 0x11, 0xff, 0xa4, 0x00, 0xc0, 0x41,
        ];
        let armoured = "15MwlV0P00GRUEdCD@0p4OvT0<11";
        assert_eq!(Payload::from_bytes(&frame).to_armoured(), (armoured.to_owned(), 0));
        assert_eq!(Payload::from_armoured(armoured.as_bytes(), 0).unwrap().as_bytes(), frame);
    }

    #[test]
    fn only_the_64_characters_are_armour() {
        let accepted = (0..=255).filter(|&c| Payload::from_armoured(&[c], 0).is_ok());
        assert!(accepted.eq((b'0'..=b'W').chain(b'`'..=b'w')));
        assert_eq!(Payload::from_armoured(b"1234X", 0), Err(NotArmour(b'X')));
    }

    #[test]
    fn fill_bits_do_not_tell_two_copies_apart() {
        assert_eq!(Payload::from_armoured(b"1w", 2), Payload::from_armoured(b"1t", 2));
        assert_eq!(Payload::from_armoured(b"1w", 6), Payload::from_armoured(b"1", 0));
        assert_eq!(Payload::from_armoured(b"w", 7), Ok(Payload::default()));
    }

    #[test]
    fn text_loses_its_padding_and_an_incomplete_character() {
        assert_eq!(payload(&six_bit(" MOB TEST @JUNK")).text(0, 20), "MOB TEST");
        assert_eq!(payload(&(six_bit("MOB") + "11111")).text(0, 20), "MOB");
        assert_eq!(Payload::default().push_text(6, "a浙b").text(0, 6), "A?B");
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_field_is_its_bits_and_zeros_past_the_end(
            binary in "[01]{0,100}", at in 0..120usize, width in 1..=32usize,
        ) {
            let padded = format!("{binary:0<160}");
            let unsigned = i64::from_str_radix(&padded[at..at + width], 2).unwrap();
            let signed = unsigned - (unsigned >> (width - 1) << width);
            prop_assert_eq!(i64::from(payload(&binary).uint(at, width)), unsigned);
            prop_assert_eq!(i64::from(payload(&binary).int(at, width)), signed);
        }

        #[test]
        fn pushed_bits_survive_armouring(binary in "[01]{0,200}") {
            let mut pushed = Payload::default();
            for bit in binary.chars() {
                pushed.push(1, bit == '1');
            }
            let (characters, fill) = pushed.to_armoured();
            prop_assert_eq!(&pushed, &payload(&binary));
            prop_assert_eq!(Payload::from_armoured(characters.as_bytes(), fill), Ok(pushed));
        }
    }
}
