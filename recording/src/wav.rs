//! Reads the samples of a WAV file as a stream.
//!
//! Recorders leave wrong lengths and odd chunks in the header, which general audio libraries refuse
//! or panic on. Only `fmt ` and the start of `data` matter here.

use std::io::{self, ErrorKind, Read};

/// Converts the bytes of one sample, least significant first, to a value within ±1.
type Convert = fn(&[u8]) -> f32;

const MAX_CHANNELS: usize = 16;
/// The format tag of an extensible header, whose real tag begins the GUID at byte 24.
const TAG_EXTENSIBLE: u16 = 0xFFFE;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("it ends within its header")]
    CutShort,
    #[error("its header does not say what the samples are")]
    NoFormat,
    #[error("it has {0} channels, and 1 to {MAX_CHANNELS} can be read")]
    Channels(usize),
    #[error(
        "its samples are compressed or of an unusual kind (format {tag:#x}, {bits} bits); \
         convert it with `sox IN.wav -e signed -b 16 OUT.wav`"
    )]
    Samples { tag: u16, bits: u16 },
    #[error(transparent)]
    Io(io::Error),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        if error.kind() == ErrorKind::UnexpectedEof { Self::CutShort } else { Self::Io(error) }
    }
}

pub fn is_wav(head: &[u8]) -> bool {
    head.starts_with(b"RIFF") || head.starts_with(b"RF64")
}

/// How the samples are stored, from the `fmt ` chunk.
#[derive(Clone, Copy)]
pub struct Layout {
    pub rate: u32,
    pub channels: usize,
    sample_bytes: usize,
    convert: Convert,
}

/// A WAV file whose header has been read.
pub struct Wav<R> {
    pub layout: Layout,
    samples: io::Take<R>,
    /// Whether the header gives a believable length.
    has_length: bool,
    buffer: Vec<u8>,
}

impl<R: Read> Wav<R> {
    pub fn open(mut file: R) -> Result<Self, Error> {
        file.read_exact(&mut [0; 12])?;
        let mut layout = None;
        loop {
            let id = read_four_bytes(&mut file)?;
            let length = u32::from_le_bytes(read_four_bytes(&mut file)?);
            if &id == b"data" {
                // A recorder that was killed, or wrote to a pipe, leaves zero or a huge length.
                let has_length = (1..0x7FFF_0000).contains(&length);
                let samples = file.take(if has_length { length.into() } else { u64::MAX });
                let layout = layout.ok_or(Error::NoFormat)?;
                return Ok(Self { layout, samples, has_length, buffer: Vec::new() });
            }
            let mut chunk = file.by_ref().take(u64::from(length).next_multiple_of(2));
            if &id == b"fmt " {
                let mut fields = Vec::new();
                chunk.by_ref().take(26).read_to_end(&mut fields)?;
                layout = Some(Layout::parse(&fields)?);
            }
            io::copy(&mut chunk, &mut io::sink())?;
        }
    }

    /// Reads up to `frames` samples of each channel, and returns how many: 0 at the end.
    pub fn read_frames(&mut self, frames: usize) -> io::Result<usize> {
        let frame = self.layout.sample_bytes * self.layout.channels;
        self.buffer.clear();
        self.samples.by_ref().take((frames * frame) as u64).read_to_end(&mut self.buffer)?;
        Ok(self.buffer.len() / frame)
    }

    /// One channel of what was last read.
    pub fn channel(&self, index: usize) -> impl Iterator<Item = f32> {
        let Layout { channels, sample_bytes, convert, .. } = self.layout;
        let frames = self.buffer.chunks_exact(sample_bytes * channels);
        frames.map(move |frame| convert(&frame[index * sample_bytes..][..sample_bytes]))
    }

    /// Whether the file is shorter than its header says. Ask only at the end.
    pub fn is_cut_short(&self) -> bool {
        self.has_length && self.samples.limit() > 0
    }
}

fn read_four_bytes(file: &mut impl Read) -> io::Result<[u8; 4]> {
    let mut bytes = [0; 4];
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

impl Layout {
    fn parse(fields: &[u8]) -> Result<Self, Error> {
        let word = |at: usize| {
            let bytes = fields.get(at..).and_then(<[u8]>::first_chunk);
            bytes.map(|bytes| u16::from_le_bytes(*bytes)).ok_or(Error::CutShort)
        };
        let tag = if word(0)? == TAG_EXTENSIBLE { word(24)? } else { word(0)? };
        let channels = usize::from(word(2)?);
        let bits = word(14)?;
        let rate = u32::from(word(6)?) << 16 | u32::from(word(4)?);
        if !(1..=MAX_CHANNELS).contains(&channels) {
            return Err(Error::Channels(channels));
        }
        let sample_bytes = usize::from(bits.div_ceil(8));
        let convert: Convert = match (tag, sample_bytes) {
            (1, 1) => |bytes| (f32::from(bytes[0]) - 128.0) / 128.0,
            (1, 2..=4) => |bytes| i32::from_le_bytes(widen(bytes)) as f32 / 2f32.powi(31),
            (3, 4) => |bytes| finite_or_zero(f32::from_le_bytes(widen(bytes))),
            (3, 8) => |bytes| finite_or_zero(f64::from_le_bytes(widen(bytes)) as f32),
            (6, 1) => |bytes| a_law(bytes[0]),
            (7, 1) => |bytes| mu_law(bytes[0]),
            _ => return Err(Error::Samples { tag, bits }),
        };
        Ok(Self { rate, channels, sample_bytes, convert })
    }
}

/// Pads a sample to `N` bytes with zeros at the less significant end.
fn widen<const N: usize>(bytes: &[u8]) -> [u8; N] {
    let mut wide = [0; N];
    wide[N - bytes.len()..].copy_from_slice(bytes);
    wide
}

fn finite_or_zero(sample: f32) -> f32 {
    if sample.is_finite() { sample } else { 0.0 }
}

/// Expands an A-law sample (ITU-T G.711).
fn a_law(byte: u8) -> f32 {
    let segment = (byte ^ 0x55) >> 4 & 7;
    let step = u16::from((byte ^ 0x55) & 15);
    let level = if segment == 0 { 2 * step + 1 } else { (2 * step + 33) << (segment - 1) };
    f32::from(level) / if byte >= 0x80 { 4096.0 } else { -4096.0 }
}

/// Expands a µ-law sample (ITU-T G.711).
fn mu_law(byte: u8) -> f32 {
    let segment = !byte >> 4 & 7;
    let step = u16::from(!byte & 15);
    f32::from(((2 * step + 33) << segment) - 33) / if byte >= 0x80 { 8192.0 } else { -8192.0 }
}

#[cfg(test)]
pub(crate) mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn chunk(id: &[u8], body: &[u8]) -> Vec<u8> {
        [id, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
    }

    /// A WAV file at 8000 samples a second. The lengths that nothing needs are left at zero.
    pub(crate) fn file(tag: u16, channels: u16, bits: u16, samples: &[u8]) -> Vec<u8> {
        let format = [tag, channels, 8000, 0, 0, 0, 0, bits].map(u16::to_le_bytes).concat();
        [&b"RIFF\0\0\0\0WAVE"[..], &chunk(b"fmt ", &format), &chunk(b"data", samples)].concat()
    }

    fn last_channel(file: &[u8]) -> Result<Vec<f32>, Error> {
        let mut wav = Wav::open(file)?;
        wav.read_frames(100)?;
        Ok(wav.channel(wav.layout.channels - 1).collect())
    }

    #[test]
    fn each_kind_of_sample_has_its_value() {
        for (tag, bits, bytes, value) in [
            (1, 8, &[0x40][..], -0.5),
            (1, 16, &[0, 0xC0], -0.5),
            (1, 24, &[0, 0, 0xC0], -0.5),
            (1, 32, &[0, 0, 0, 0x40], 0.5),
            (3, 32, &0.25f32.to_le_bytes(), 0.25),
            (3, 32, &f32::NAN.to_le_bytes(), 0.0),
            (3, 64, &0.25f64.to_le_bytes(), 0.25),
            (6, 8, &[0xAA], 4032.0 / 4096.0),
            (6, 8, &[0x55], -1.0 / 4096.0),
            (7, 8, &[0x00], -8031.0 / 8192.0),
            (7, 8, &[0xFF], 0.0),
        ] {
            let stereo = file(tag, 2, bits, &[&vec![1; bytes.len()], bytes].concat());
            assert_eq!(last_channel(&stereo).unwrap(), [value], "{tag} {bits}");
        }
    }

    #[test]
    fn odd_chunks_and_unfinished_lengths_change_nothing() {
        let plain = file(1, 1, 16, &[0, 0x40]);
        for odd in [
            [&plain[..12], &chunk(b"bext", &[7; 70_001]), &plain[12..]].concat(),
            [&plain[..], &chunk(b"id3 ", b"tag")].concat(),
            [&plain[..40], &[0; 4], &plain[44..]].concat(),
            [b"RF64", &plain[4..40], &[0xFF; 4], &plain[44..], &[1]].concat(),
        ] {
            assert_eq!(last_channel(&odd).unwrap(), [0.5]);
        }
    }

    #[test]
    fn compressed_samples_come_with_a_remedy() {
        let error = last_channel(&file(0x11, 1, 4, &[])).unwrap_err();
        assert!(error.to_string().contains("convert it with `sox"), "{error}");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_damaged_header_gives_an_error_or_finite_samples(
            damage in prop::collection::vec((12..44usize, any::<u8>()), 1..4),
            samples: [u8; 32],
            length in 0..120usize,
        ) {
            let mut file = file(3, 2, 32, &samples);
            for (at, byte) in damage {
                file[at] = byte;
            }
            file.truncate(length);
            prop_assert!(last_channel(&file).unwrap_or_default().iter().all(|s| s.is_finite()));
        }
    }
}
