//! The messages that an output has sent lately.

use std::collections::{HashSet, VecDeque};
use std::time::Duration;

use mobridge_rules::time::Mono;

/// How long a sent message is remembered. Longer than a message can wait in a queue, and shorter
/// than the minute between a beacon's bursts, which may be the same to the bit.
const RETENTION: Duration = Duration::from_secs(50);
const MAX_FINGERPRINTS: usize = 65_536;

/// Stops a second receiver's copy, and our own sentence that something has sent back.
#[derive(Default)]
pub(super) struct RecentlySent {
    fingerprints: HashSet<u64>,
    oldest_first: VecDeque<(Mono, u64)>,
}

impl RecentlySent {
    /// Whether the message was not sent lately. If so, it is recorded as sent.
    pub(super) fn is_new(&mut self, fingerprint: u64, now: Mono) -> bool {
        while let Some(&(sent, old)) = self.oldest_first.front()
            && (now - sent >= RETENTION || self.oldest_first.len() >= MAX_FINGERPRINTS)
        {
            self.oldest_first.pop_front();
            self.fingerprints.remove(&old);
        }
        let is_new = self.fingerprints.insert(fingerprint);
        if is_new {
            self.oldest_first.push_back((now, fingerprint));
        }
        is_new
    }
}
