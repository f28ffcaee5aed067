//! The frame of M.1371 annex 2, 3.2.2, after NRZI is undone: flags, bit stuffing and the CRC.

use crc::{CRC_16_IBM_SDLC, Crc};

const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_SDLC);
pub(crate) const FLAG: [bool; 8] = [false, true, true, true, true, true, true, false];
const TRAINING_BITS: usize = 24;
/// A zero is stuffed after this many ones.
const LONGEST_RUN: u8 = 5;
/// The shortest frame. Every message begins with 38 bits of type, repeat count and MMSI.
const FEWEST_BYTES: usize = 5;
/// The longest frame: all that five slots could hold.
const MOST_BYTES: usize = 160;

/// The bits to send, from the training sequence to the end flag.
pub(crate) fn frame(data: &[u8]) -> Vec<bool> {
    let mut bits: Vec<bool> = (0..TRAINING_BITS).map(|bit| bit % 2 == 1).chain(FLAG).collect();
    let mut ones = 0;
    for byte in data.iter().chain(&CRC.checksum(data).to_le_bytes()) {
        for bit in (0..8).map(|bit| byte >> bit & 1 == 1) {
            bits.push(bit);
            ones = if bit { ones + 1 } else { 0 };
            if ones == LONGEST_RUN {
                bits.push(false);
                ones = 0;
            }
        }
    }
    bits.extend(FLAG);
    bits
}

pub(crate) fn crc(data: &[u8]) -> u16 {
    CRC.checksum(data)
}

pub(crate) enum Outcome {
    /// The data of a frame whose CRC is right.
    Frame(Vec<u8>),
    Failed,
    Unfinished,
}

/// What follows a start flag, and how many of the bits that took.
pub(crate) fn read(bits: &[bool]) -> (Outcome, usize) {
    let mut deframer = Deframer::default();
    for (count, &bit) in (1..).zip(bits) {
        match deframer.push(bit) {
            Progress::Reading => {}
            Progress::Frame(data) => return (Outcome::Frame(data.to_vec()), count),
            Progress::Failed => return (Outcome::Failed, count),
        }
    }
    (Outcome::Unfinished, bits.len())
}

/// The bytes up to the first flag, the CRC included and whatever it says.
pub(crate) fn unchecked(bits: &[bool]) -> Vec<u8> {
    let mut deframer = Deframer::default();
    let _ = bits.iter().all(|&bit| matches!(deframer.push(bit), Progress::Reading));
    deframer.bytes
}

/// Collects the bits that follow a start flag.
#[derive(Debug)]
pub(crate) struct Deframer {
    bytes: Vec<u8>,
    partial: u8,
    partial_bits: u8,
    ones: u8,
}

pub(crate) enum Progress<'a> {
    Reading,
    /// The data of a frame whose CRC is right.
    Frame(&'a [u8]),
    Failed,
}

impl Default for Deframer {
    fn default() -> Self {
        /// Room for a one-slot frame.
        const USUAL_BYTES: usize = 32;
        Self { bytes: Vec::with_capacity(USUAL_BYTES), partial: 0, partial_bits: 0, ones: 0 }
    }
}

impl Deframer {
    pub(crate) fn push(&mut self, bit: bool) -> Progress<'_> {
        let after_run = self.ones == LONGEST_RUN;
        // No branch, since no processor can guess the bit.
        self.ones = (self.ones + 1) * u8::from(bit);
        if after_run {
            return if bit { self.end() } else { Progress::Reading };
        }
        self.partial = self.partial >> 1 | u8::from(bit) << 7;
        self.partial_bits = (self.partial_bits + 1) % 8;
        if self.partial_bits == 0 {
            self.bytes.push(self.partial);
        }
        if self.bytes.len() > MOST_BYTES { Progress::Failed } else { Progress::Reading }
    }

    /// Ends the frame at a sixth one. That can only be the end flag, whose zero and five ones were
    /// taken for data.
    fn end(&self) -> Progress<'_> {
        match self.bytes.split_last_chunk() {
            Some((data, &crc))
                if self.partial_bits == 1 + LONGEST_RUN
                    && data.len() >= FEWEST_BYTES
                    && CRC.checksum(data) == u16::from_le_bytes(crc) =>
            {
                Progress::Frame(data)
            }
            _ => Progress::Failed,
        }
    }
}
