//! An SDR's bytes to numbers.

use crate::lanes::with_widest_vectors;

/// Sums are kept in this many parts, so that they vectorise.
pub(super) const LANES: usize = 8;
/// The bounds on a float sample's size. One beyond them is corrupt, and would overflow a power or
/// slow the filters as a subnormal.
const LARGEST: f32 = 1e10;
pub(super) const SMALLEST: f32 = 1e-15;

/// How samples are stored: I and then Q, little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SampleFormat {
    /// As an RTL-SDR gives them, around 127.5.
    U8,
    S16,
    F32,
}

impl SampleFormat {
    /// The bytes in one sample, I and Q together.
    pub const fn bytes(self) -> usize {
        match self {
            Self::U8 => 2,
            Self::S16 => 4,
            Self::F32 => 8,
        }
    }
}

/// Complex samples with I and Q apart, which is how they vectorise.
#[derive(Clone, Debug, Default)]
pub(super) struct Samples {
    pub i: Vec<f32>,
    pub q: Vec<f32>,
}

impl Samples {
    pub(super) fn len(&self) -> usize {
        self.i.len()
    }

    pub(super) fn resize(&mut self, length: usize) {
        self.i.resize(length, 0.0);
        self.q.resize(length, 0.0);
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (f32, f32)> {
        self.i.iter().copied().zip(self.q.iter().copied())
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = (&mut f32, &mut f32)> {
        self.i.iter_mut().zip(&mut self.q)
    }

    /// Replaces these with the whole samples in `bytes`. Full scale is 1.
    pub(super) fn read(&mut self, bytes: &[u8], format: SampleFormat) {
        with_widest_vectors(
            #[inline(always)]
            || match format {
                SampleFormat::U8 => self.fill(bytes, |pair| {
                    let pair = u16::from_le_bytes(pair);
                    [pair & 0xFF, pair >> 8].map(|part| (f32::from(part) - 127.5) / 128.0)
                }),
                SampleFormat::S16 => self.fill(bytes, |pair| {
                    let pair = i32::from_le_bytes(pair);
                    [pair << 16 >> 16, pair >> 16].map(|part| part as f32 / 32_768.0)
                }),
                SampleFormat::F32 => self.fill(bytes, |pair| {
                    let pair = u64::from_le_bytes(pair);
                    let parts = [pair as u32, (pair >> 32) as u32].map(f32::from_bits);
                    parts.map(
                        |part| if (SMALLEST..LARGEST).contains(&part.abs()) { part } else { 0.0 },
                    )
                }),
            },
        )
    }

    #[inline(always)]
    fn fill<const N: usize>(&mut self, bytes: &[u8], convert: impl Fn([u8; N]) -> [f32; 2]) {
        let pairs = bytes.as_chunks().0;
        self.resize(pairs.len());
        for ((i, q), &pair) in self.iter_mut().zip(pairs) {
            [*i, *q] = convert(pair);
        }
    }
}
