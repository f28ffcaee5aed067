//! The last minutes of each chip's raw bits, so that `mobridge record` need not stop the watch.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mobridge_model::command::Excerpt;
use mobridge_protocols::Channel;

/// How much of each channel is kept. It comes to 1.6 MB for four chips.
pub const KEPT_SECONDS: u32 = 300;
/// The most that one read returns. It bounds how long a reader holds up the chip's thread, or the
/// hub.
const MAX_EXCERPT_BYTES: usize = 8192;

/// The recent raw bits of every channel. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct RawBits(Arc<[Mutex<ChannelBits>; Channel::ALL.len()]>);

#[derive(Debug, Default)]
struct ChannelBits {
    bytes: VecDeque<u8>,
    /// The count of bytes since the start.
    end: u64,
}

impl RawBits {
    pub fn add(&self, channel: Channel, bytes: &[u8]) {
        let mut bits = self.bits(channel);
        let capacity = KEPT_SECONDS * channel.stream_rate() / 8;
        let excess = (bits.bytes.len() + bytes.len()).saturating_sub(capacity as usize);
        let excess = excess.min(bits.bytes.len());
        bits.bytes.drain(..excess);
        bits.bytes.extend(bytes);
        bits.end += bytes.len() as u64;
    }

    /// Reads from byte number `from`. Beyond the end, the excerpt is empty and says where the end
    /// is.
    pub fn read(&self, channel: Channel, from: u64) -> Excerpt {
        let bits = self.bits(channel);
        let start = bits.end - bits.bytes.len() as u64;
        let from = from.clamp(start, bits.end);
        let bytes = bits.bytes.range((from - start) as usize..).take(MAX_EXCERPT_BYTES);
        Excerpt { from, bytes: bytes.copied().collect() }
    }

    fn bits(&self, channel: Channel) -> MutexGuard<'_, ChannelBits> {
        self.0[channel as usize].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_minutes_are_kept_and_every_byte_keeps_its_number() {
        let raw_bits = RawBits::default();
        for second in 0..400 {
            raw_bits.add(Channel::Ais1, &[(second % 256) as u8; 1200]);
        }
        let oldest = raw_bits.read(Channel::Ais1, 0);
        assert_eq!((oldest.from, oldest.bytes[1199], oldest.bytes[1200]), (120_000, 100, 101));
        assert_eq!(
            raw_bits.read(Channel::Ais1, u64::MAX),
            Excerpt { from: 480_000, bytes: vec![] }
        );
        assert_eq!(raw_bits.read(Channel::Dsc, 5).from, 0);
    }
}
