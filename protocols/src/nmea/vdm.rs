//! VDM and VDO sentences, and the joining of their fragments.

use std::time::Duration;

use jiff::Timestamp;

use super::Skip;
use super::scan::Tags;
use super::sentence::{Sentence, integer};
use crate::Channel;

/// The most unfinished messages on one input. Beyond it the oldest is dropped.
const MAX_PENDING: usize = 64;
/// The longest payload: nine parts of a sentence's full length. Five slots on the air need only
/// 168.
const MAX_CHARACTERS: usize = 9 * 62;
/// How long a first part waits for the rest. Sequence ids are soon reused.
const LIFETIME: Duration = Duration::from_secs(10);
/// For how many sentences a first part waits for the rest, since a log may have no times.
const LIFETIME_SENTENCES: u64 = 500;

/// One sentence's share of a message.
pub(super) struct Fragment<'a> {
    key: Key,
    number: u8,
    pub armoured: &'a [u8],
    pub fill: u8,
}

/// What the parts of one message share. The talker is left out, since networks change it between
/// the parts.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Key {
    count: u8,
    sequence: Option<u32>,
    channel: Option<u8>,
    own: bool,
}

impl<'a> Fragment<'a> {
    #[inline]
    pub(super) fn parse(sentence: &Sentence<'a>) -> Result<Self, Skip> {
        let own = sentence.formatter() == b"VDO";
        // Nine sentences in ten have this shape, and need no splitting.
        if let [b'1', b',', b'1', b',', b',', letter @ (b'A' | b'B'), b',', rest @ ..] =
            sentence.data()
            && let [armoured @ .., b',', fill @ b'0'..=b'5'] = rest
            && armoured.len() <= MAX_CHARACTERS
            && memchr::memchr(b',', armoured).is_none()
        {
            let key = Key { count: 1, sequence: None, channel: Some(*letter), own };
            return Ok(Self { key, number: 1, armoured: armoured.trim_ascii(), fill: fill - b'0' });
        }
        let [count, number, sequence, channel, armoured, fill] = sentence.first_fields();
        // A count of 0 is seen on whole messages, and a fill of 6 on those with a spare character.
        let count = integer::<u8>(count).filter(|&count| count <= 9).ok_or(Skip::BadField)?.max(1);
        let number = integer(number).filter(|n| (1..=count).contains(n)).ok_or(Skip::BadField)?;
        let fill = if fill.is_empty() { Some(0) } else { integer(fill).filter(|&fill| fill <= 7) };
        let key =
            Key { count, sequence: integer(sequence), channel: channel.first().copied(), own };
        if armoured.len() > MAX_CHARACTERS {
            return Err(Skip::BadField);
        }
        Ok(Self { key, number, armoured, fill: fill.ok_or(Skip::BadField)? })
    }

    pub(super) fn is_whole(&self) -> bool {
        self.key.count == 1
    }

    pub(super) fn is_own(&self) -> bool {
        self.key.own
    }

    pub(super) fn channel(&self) -> Option<Channel> {
        match self.key.channel? {
            b'A' | b'1' => Some(Channel::Ais1),
            b'B' | b'2' => Some(Channel::Ais2),
            _ => None,
        }
    }
}

/// When a sentence came, by every measure at hand.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arrival {
    pub now: Duration,
    pub stamp: Option<Timestamp>,
    /// The count of sentences so far.
    pub sentence: u64,
}

impl Arrival {
    fn is_soon_after(self, first: Self) -> bool {
        // The parts' own stamps come first: a merged feed's clock leaps about between them.
        let age = match self.stamp.zip(first.stamp) {
            Some((stamp, first)) => stamp.duration_since(first).unsigned_abs(),
            None => self.now.saturating_sub(first.now),
        };
        age <= LIFETIME && self.sentence - first.sentence <= LIFETIME_SENTENCES
    }
}

#[derive(Debug)]
struct Partial {
    key: Key,
    group: Option<u64>,
    source: Option<Vec<u8>>,
    began: Arrival,
    parts: u8,
    armoured: Vec<u8>,
}

impl Partial {
    fn has_the_name_of(&self, fragment: &Fragment, tags: &Tags) -> bool {
        let sources = self.source.as_deref().zip(tags.source);
        sources.is_none_or(|(ours, theirs)| ours == theirs)
            && match self.group.zip(tags.group) {
                Some((ours, theirs)) => ours == theirs && self.key.count == fragment.key.count,
                None => self.key == fragment.key,
            }
    }
}

#[derive(Debug, Default)]
pub(super) struct Joiner {
    /// Oldest first.
    pending: Vec<Partial>,
    orphans: usize,
}

impl Joiner {
    /// Returns the whole armoured payload when `fragment` completes one.
    pub(super) fn add(
        &mut self,
        fragment: &Fragment,
        tags: &Tags,
        arrival: Arrival,
    ) -> Option<Vec<u8>> {
        let found = self.pending.iter().rposition(|first| first.has_the_name_of(fragment, tags));
        if let Some(at) = found {
            let partial = &mut self.pending[at];
            if fragment.number == partial.parts + 1
                && arrival.is_soon_after(partial.began)
                && partial.armoured.len() + fragment.armoured.len() <= MAX_CHARACTERS
            {
                partial.parts += 1;
                partial.armoured.extend_from_slice(fragment.armoured);
                let complete = partial.parts == partial.key.count;
                return complete.then(|| self.pending.remove(at).armoured);
            }
            self.abandon(at);
        }
        if fragment.number != 1 {
            self.orphans += 1;
            return None;
        }
        if self.pending.len() == MAX_PENDING {
            self.abandon(0);
        }
        let mut armoured = Vec::with_capacity(fragment.armoured.len() * 2);
        armoured.extend_from_slice(fragment.armoured);
        self.pending.push(Partial {
            key: fragment.key,
            group: tags.group,
            source: tags.source.map(<[u8]>::to_vec),
            began: arrival,
            parts: 1,
            armoured,
        });
        None
    }

    pub(super) fn abandon_all(&mut self) {
        self.orphans += self.pending.drain(..).map(|first| usize::from(first.parts)).sum::<usize>();
    }

    /// The number of fragments given up since the last call.
    pub(super) fn take_orphans(&mut self) -> usize {
        std::mem::take(&mut self.orphans)
    }

    fn abandon(&mut self, at: usize) {
        self.orphans += usize::from(self.pending.remove(at).parts);
    }
}
