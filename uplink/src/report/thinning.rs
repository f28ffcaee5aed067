//! Which routine messages are worth their bytes on a metered link.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use mobridge_protocols::{Content, Integrity, Message, Reception};
use mobridge_rules::time::Mono;

/// The most subjects that are remembered, in about 4 MB. A target is one subject for its position,
/// and one or two for its static data. Those beyond the limit go unthinned.
pub(super) const MAX_SUBJECTS: usize = 100_000;
/// How many subjects are searched for one whose interval has passed, when there is no room.
const SEARCH_LENGTH: usize = 8;
/// If there is none, one newcomer in this many displaces another subject. So most keep their
/// place, and a flood of identities keeps no real target out for long.
const NEWCOMERS_PER_PLACE: u32 = 8;

#[derive(Clone, Copy, Debug)]
struct Sent {
    /// When it is due again.
    until: Mono,
    content: u64,
}

#[derive(Debug)]
pub(super) struct Thinning {
    position_interval: Duration,
    static_interval: Duration,
    /// By the subject's hash, so neighbours are a random sample.
    sent: BTreeMap<u64, Sent>,
    turned_away: u32,
}

impl Thinning {
    pub(super) fn new(position_interval: Duration, static_interval: Duration) -> Self {
        Self { position_interval, static_interval, sent: BTreeMap::new(), turned_away: 0 }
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
        let sent = Sent { until: now + interval, content };
        if let Some(last) = self.sent.get_mut(&subject) {
            let is_due = last.content != content || last.until <= now;
            if is_due {
                *last = sent;
            }
            return is_due;
        }
        if !interval.is_zero() && self.make_room(subject, now) {
            self.sent.insert(subject, sent);
        }
        true
    }

    /// Forgets a neighbour of a new subject, if one is due or must go. Returns whether there is room.
    fn make_room(&mut self, subject: u64, now: Mono) -> bool {
        let neighbours = self.sent.range(subject..).chain(&self.sent).take(SEARCH_LENGTH);
        let soonest = neighbours.min_by_key(|(_, sent)| sent.until);
        let Some((&neighbour, sent)) = soonest else { return true };
        if sent.until > now {
            if self.sent.len() < MAX_SUBJECTS {
                return true;
            }
            self.turned_away = (self.turned_away + 1) % NEWCOMERS_PER_PLACE;
            if self.turned_away != 0 {
                return false;
            }
        }
        self.sent.remove(&neighbour);
        true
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
