//! The last minutes of each chip's raw bits, so that `mobridge record` need not stop the watch.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mobridge_model::command::Excerpt;
use mobridge_protocols::Channel;

/// 1.6 MB for four chips.
pub const KEPT_SECONDS: u32 = 300;
/// Bounds the time for which a reader holds up the chip's thread, or the hub.
const LONGEST_EXCERPT: usize = 8192;

/// Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Tapes(Arc<[Mutex<Tape>; Channel::ALL.len()]>);

#[derive(Debug, Default)]
struct Tape {
    bytes: VecDeque<u8>,
    /// The count of bytes since the start.
    end: u64,
}

impl Tapes {
    pub fn add(&self, channel: Channel, bytes: &[u8]) {
        let (mut tape, room) = (self.tape(channel), KEPT_SECONDS * channel.stream_rate() / 8);
        let excess = (tape.bytes.len() + bytes.len()).saturating_sub(room as usize);
        let excess = excess.min(tape.bytes.len());
        tape.bytes.drain(..excess);
        tape.bytes.extend(bytes);
        tape.end += bytes.len() as u64;
    }

    /// From beyond the end it is empty, and says where the end is.
    pub fn read(&self, channel: Channel, from: u64) -> Excerpt {
        let tape = self.tape(channel);
        let start = tape.end - tape.bytes.len() as u64;
        let from = from.clamp(start, tape.end);
        let bytes = tape.bytes.range((from - start) as usize..).take(LONGEST_EXCERPT);
        Excerpt { from, bytes: bytes.copied().collect() }
    }

    fn tape(&self, channel: Channel) -> MutexGuard<'_, Tape> {
        self.0[channel as usize].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_minutes_are_kept_and_every_byte_keeps_its_number() {
        let tapes = Tapes::default();
        (0..400).for_each(|second| tapes.add(Channel::Ais1, &[(second % 256) as u8; 1200]));
        let oldest = tapes.read(Channel::Ais1, 0);
        assert_eq!((oldest.from, oldest.bytes[1199], oldest.bytes[1200]), (120_000, 100, 101));
        assert_eq!(tapes.read(Channel::Ais1, u64::MAX), Excerpt { from: 480_000, bytes: vec![] });
        assert_eq!(tapes.read(Channel::Dsc, 5).from, 0);
    }
}
