//! The packet handler: from the slicer, through the search for sync, into the FIFO.

use std::collections::VecDeque;
use std::time::Duration;

use super::antenna::{Antenna, samples_in};
use super::properties::{Modem, Properties};

pub(super) struct Fifo {
    pub bytes: VecDeque<u8>,
    pub capacity: usize,
    /// An overflow or underflow. Nothing more goes in until the FIFO is reset.
    pub failed: bool,
}

impl Fifo {
    /// A reset is when the chip looks at whether its two FIFOs are to be joined.
    pub(super) fn reset(properties: &Properties) -> Self {
        let capacity = if properties.bit(0x0003, 4) { 129 } else { 64 };
        Self { bytes: VecDeque::new(), capacity, failed: false }
    }

    fn push(&mut self, byte: u8) {
        self.failed |= self.bytes.len() == self.capacity;
        if !self.failed {
            self.bytes.push_back(byte);
        }
    }
}

struct SyncWord {
    word: u32,
    bits: u32,
    errors: u32,
}

enum Phase {
    Searching { seen: u32, count: u32 },
    Packet { bytes: u32 },
}

const SEARCHING: Phase = Phase::Searching { seen: 0, count: 0 };

/// One stay in the receive state.
pub(super) struct Stream {
    pub modem: Modem,
    /// `None` when no packet can ever begin.
    sync: Option<SyncWord>,
    /// `None` for the endless packet.
    length: Option<u32>,
    rearms: bool,
    earliest_in_bit_0: bool,
    phase: Phase,
    next_sample: u64,
}

impl Stream {
    /// A `length` of 0 stands for the first field's.
    pub(super) fn new(
        properties: &Properties,
        modem: Modem,
        length: u32,
        rearms: bool,
        now: Duration,
    ) -> Self {
        let handler_on = !properties.bit(0x1206, 6);
        // Neither AIS nor DSC sends the chip's 1010 preamble.
        let wants_preamble = properties.get(0x1001) & 0x7F != 0;
        let config = properties.get(0x1100);
        let bytes = u16::from(config & 3) + 1;
        let as_sent = |word, at| word << 8 | u32::from(properties.get(0x1101 + at).reverse_bits());
        let sync = SyncWord {
            word: (0..bytes).fold(0, as_sent),
            bits: 8 * u32::from(bytes),
            errors: u32::from(config >> 4 & 7),
        };
        let length = if length == 0 { properties.number(0x120D, 2) & 0x1FFF } else { length };
        Self {
            sync: (handler_on && !wants_preamble).then_some(sync),
            length: (!properties.bit(0x1208, 6)).then_some(length),
            rearms,
            earliest_in_bit_0: properties.bit(0x1206, 0),
            phase: SEARCHING,
            next_sample: samples_in(now, modem.rate),
            modem,
        }
    }

    pub(super) fn stall(&mut self) {
        self.sync = None;
    }

    pub(super) fn has_sync(&self) -> bool {
        matches!(self.phase, Phase::Packet { .. })
    }

    /// Receives up to `now`. False once a packet has ended with no order to look for the next.
    pub(super) fn run(&mut self, now: Duration, antenna: &mut Antenna, fifo: &mut Fifo) -> bool {
        let Some(sync) = &self.sync else { return true };
        let last = samples_in(now, self.modem.rate);
        loop {
            let samples = self.next_sample..self.next_sample + if self.has_sync() { 8 } else { 1 };
            if samples.end > last {
                return true;
            }
            self.next_sample = samples.end;
            let bits = antenna.slice(self.modem.demodulated, samples);
            self.phase = match self.phase {
                Phase::Searching { seen, count } => {
                    let (seen, count) = (seen << 1 | u32::from(bits), sync.bits.min(count + 1));
                    let wrong = ((seen ^ sync.word) << (32 - sync.bits)).count_ones();
                    if count == sync.bits && wrong <= sync.errors {
                        Phase::Packet { bytes: 0 }
                    } else {
                        Phase::Searching { seen, count }
                    }
                }
                Phase::Packet { bytes } => {
                    fifo.push(if self.earliest_in_bit_0 { bits.reverse_bits() } else { bits });
                    match self.length.filter(|&length| bytes + 1 >= length) {
                        None => Phase::Packet { bytes: bytes.wrapping_add(1) },
                        Some(_) if self.rearms => SEARCHING,
                        Some(_) => return false,
                    }
                }
            };
        }
    }
}
