//! A frame's data and CRC, in the order in which they are sent.

use std::array::from_fn;
use std::ops::{BitAnd, BitOr, BitXor, Not, Range};

use mobridge_protocols::{Message, Payload};

use crate::ais::hdlc;

const WORDS: usize = 7;
pub(super) const CRC_BITS: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Bits([u64; WORDS]);

/// The position on the air of bit `at` of a message. Each byte goes least significant bit first.
pub(super) const fn sent(at: usize) -> usize {
    at ^ 7
}

impl Bits {
    /// The length of the longest frame that fits, in data bytes.
    pub(super) const LONGEST: usize = WORDS * 8 - CRC_BITS / 8;

    /// Ones at these bits of a message.
    pub(super) fn mask(field: Range<usize>) -> Self {
        field.fold(Self::default(), |mask, at| mask.with(sent(at), true))
    }

    #[inline]
    pub(super) fn get(&self, at: usize) -> bool {
        self.0[at / 64] >> (at % 64) & 1 == 1
    }

    /// Sets bit `at`, which must be zero so far.
    #[inline]
    pub(super) fn with(mut self, at: usize, bit: bool) -> Self {
        self.0[at / 64] |= u64::from(bit) << (at % 64);
        self
    }

    pub(super) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The value of these bits of the message.
    pub(super) fn field(&self, field: Range<usize>) -> u32 {
        field.fold(0, |value, at| value << 1 | u32::from(self.get(sent(at))))
    }

    /// The CRC's syndrome, which is zero if the CRC after `length` bytes is right.
    pub(super) fn syndrome(&self, length: usize) -> u16 {
        let bytes = self.bytes();
        hdlc::crc(&bytes[..length]) ^ u16::from_le_bytes([bytes[length], bytes[length + 1]])
    }

    pub(super) fn message(&self, length: usize) -> Option<Message> {
        Message::from_payload(Payload::from_bytes(&self.bytes()[..length])).ok()
    }

    pub(super) fn bytes(&self) -> [u8; WORDS * 8] {
        let mut bytes = [0; WORDS * 8];
        bytes
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(self.0)
            .for_each(|(eight, word)| *eight = word.to_le_bytes());
        bytes
    }
}

impl BitAnd for Bits {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl BitOr for Bits {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl BitXor for Bits {
    type Output = Self;
    fn bitxor(self, other: Self) -> Self {
        Self(from_fn(|word| self.0[word] ^ other.0[word]))
    }
}

impl Not for Bits {
    type Output = Self;
    fn not(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}
