//! Which routine messages are worth their bytes on a metered link.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use mobridge_protocols::{Content, Integrity, Message, Reception};
use mobridge_rules::time::Mono;

/// The subjects in each of the two maps. One not heard while twice this many were is forgotten,
/// which costs only a repeat.
const GENERATION_SIZE: usize = 7000;

#[derive(Clone, Copy, Debug)]
struct Sent {
    at: Mono,
    content: u64,
}

#[derive(Debug)]
pub(super) struct Thinning {
    position_interval: Duration,
    static_interval: Duration,
    recent: HashMap<u64, Sent>,
    older: HashMap<u64, Sent>,
}

impl Thinning {
    pub(super) fn new(position_interval: Duration, static_interval: Duration) -> Self {
        Self { position_interval, static_interval, recent: HashMap::new(), older: HashMap::new() }
    }

    /// Whether to report this message. If so, it is recorded as sent.
    pub(super) fn admits(&mut self, reception: &Reception, now: Mono) -> bool {
        let message = &reception.message;
        // A guess must not stand in for the clean copy that follows.
        let source = (message.mmsi(), reception.integrity == Integrity::Clean);
        let (subject, content, interval) = match message.content() {
            Content::Position => {
                let state = (message.position().is_some(), navigation_status(message));
                // Message 19 has the name, which the sender's other reports lack.
                let has_name = message.name().is_some();
                (digest((source, state, has_name)), 0, self.position_interval)
            }
            Content::Static => {
                let subject = digest((source, message.message_type(), message.part()));
                (subject, digest_of_bits(message), self.static_interval)
            }
            Content::Other => {
                let subject = digest((source, message.message_type(), digest_of_bits(message)));
                (subject, 0, self.position_interval)
            }
            Content::Safety => return true,
        };
        let last = self.recent.get(&subject).copied().or_else(|| self.older.remove(&subject));
        let still_current = last.filter(|last| last.content == content && now - last.at < interval);
        if self.recent.len() >= GENERATION_SIZE {
            self.older = std::mem::take(&mut self.recent);
        }
        self.recent.insert(subject, still_current.unwrap_or(Sent { at: now, content }));
        still_current.is_none()
    }
}

fn navigation_status(message: &Message) -> Option<u8> {
    match message {
        Message::Ais(message) => message.position_report().map(|report| report.status),
        _ => None,
    }
}

/// Hashes the payload without its first byte, in which a repeater counts its hops.
fn digest_of_bits(message: &Message) -> u64 {
    digest(message.payload().as_ref().and_then(|payload| payload.as_bytes().get(1..)))
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
