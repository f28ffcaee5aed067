//! The traffic that is in memory: what has just come, and the next of what is on the disk.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

use super::chunk::{Chunk, ChunkKey, SlotState};
use crate::outbox::{Class, Lease, Publication, SendOutcome, Ticket};

/// Bytes that may wait for the disk: ten seconds at 2,000 messages a second.
const MAX_UNSTORED_BYTES: usize = 6 << 20;
/// The unstored bytes at which a batch is written without waiting for its time.
const BATCH_BYTES: usize = 256 << 10;
/// With two batches waiting, the source is paused once in so many messages.
const MESSAGES_PER_PAUSE: usize = 16;
/// More is read from the disk when a class has fewer chunks than this left.
pub(crate) const READ_AHEAD_CHUNKS: usize = 32;
const MAX_REFUSED_TOPICS: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TrafficTicket {
    queue_key: QueueKey,
    slot: usize,
}

/// A chunk's key in memory. It sorts in the order of sending.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct QueueKey {
    class: Class,
    from_disk: bool,
    serial: u64,
}

/// How far the disk has been read for one class.
#[derive(Clone, Copy, Debug, Default)]
struct ReadCursor {
    next: u64,
    at_end: bool,
    wanted: bool,
}

/// A chunk and what the disk is to hold of it; nothing, if it is to be removed.
pub(crate) type Change = (ChunkKey, Vec<Publication>);

#[derive(Debug, Default)]
pub(crate) struct TrafficQueue {
    chunks: BTreeMap<QueueKey, Chunk>,
    serial: u64,
    unstored_bytes: usize,
    since_pause: usize,
    /// Chunks that have left memory and differ from the disk, and since when any has.
    retired: BTreeMap<ChunkKey, Vec<Publication>>,
    retired_since: Option<Instant>,
    cursors: [ReadCursor; 4],
    refused_topics: HashSet<Arc<str>>,
}

impl TrafficQueue {
    /// Queues a message. Returns how many were dropped to make room.
    pub(crate) fn push(&mut self, message: Publication) -> u64 {
        let class = message.class;
        self.unstored_bytes += message.size();
        self.since_pause += 1;
        match self.chunks.range_mut(queue_keys(class, false)).next_back() {
            Some((_, chunk)) if chunk.has_room() => chunk.slots.push((message, SlotState::Waiting)),
            _ => self.insert(class, false, Chunk::new(vec![message], None)),
        }
        let mut dropped = 0;
        while self.unstored_bytes > MAX_UNSTORED_BYTES {
            let oldest = Class::TRAFFIC.into_iter().rev().find_map(|class| {
                self.chunks
                    .range(queue_keys(class, false))
                    .find(|(_, chunk)| chunk.number.is_none())
            });
            let Some(chunk) = oldest.map(|(queue_key, _)| *queue_key).and_then(|p| self.remove(p))
            else {
                break;
            };
            dropped += (chunk.slots.len() - chunk.count(SlotState::Done)) as u64;
        }
        dropped
    }

    /// The next message of the classes allowed. Safety goes first; then live before stored.
    pub(crate) fn take(&mut self, allowed: impl Fn(Class) -> bool) -> Option<Lease> {
        use Class::{Routine, Safety, Track};
        let live = [(Safety, false), (Safety, true), (Track, false), (Routine, false)];
        let order = live.into_iter().chain([(Track, true), (Routine, true)]);
        let mut awaiting_disk = false;
        for (class, from_disk) in order.filter(|(class, _)| allowed(*class)) {
            if from_disk && awaiting_disk {
                break;
            }
            let lease = self.take_from(class, from_disk);
            if from_disk {
                let low =
                    self.chunks.range(queue_keys(class, true)).nth(READ_AHEAD_CHUNKS).is_none();
                let cursor = &mut self.cursors[class as usize];
                cursor.wanted = low && !cursor.at_end;
                awaiting_disk = !cursor.at_end;
            }
            if lease.is_some() {
                return lease;
            }
        }
        None
    }

    fn take_from(&mut self, class: Class, from_disk: bool) -> Option<Lease> {
        loop {
            let (queue_key, slot, (message, state)) = self
                .chunks
                .range_mut(queue_keys(class, from_disk))
                .find_map(|(queue_key, chunk)| {
                    let mut slots = chunk.slots.iter_mut().enumerate();
                    let (index, slot) = slots.find(|(_, slot)| slot.1 == SlotState::Waiting)?;
                    Some((*queue_key, index, slot))
                })?;
            if !self.refused_topics.contains(&message.topic) {
                *state = SlotState::InFlight;
                let ticket = Ticket::Traffic(TrafficTicket { queue_key, slot });
                return Some(Lease { publication: message.clone(), retain: false, ticket });
            }
            *state = SlotState::Refused;
            self.retire_if_finished(queue_key);
        }
    }

    pub(crate) fn settle(&mut self, ticket: TrafficTicket, outcome: SendOutcome) {
        let chunk = self.chunks.get_mut(&ticket.queue_key);
        let Some((message, state)) = chunk.and_then(|c| c.slots.get_mut(ticket.slot)) else {
            return;
        };
        *state = match outcome {
            SendOutcome::Accepted => SlotState::Done,
            SendOutcome::Refused | SendOutcome::SetAside => SlotState::Refused,
            SendOutcome::Unknown => SlotState::Waiting,
        };
        if outcome == SendOutcome::Refused && self.refused_topics.len() < MAX_REFUSED_TOPICS {
            self.refused_topics.insert(message.topic.clone());
        }
        self.retire_if_finished(ticket.queue_key);
    }

    pub(crate) fn retry_refused(&mut self) {
        self.refused_topics.clear();
        for chunk in self.chunks.values_mut() {
            chunk.change_state(SlotState::Refused, SlotState::Waiting);
        }
        self.rewind();
    }

    /// Whether the disk may hold more of a class than has been read.
    pub(crate) fn has_unread(&self, class: Class) -> bool {
        !self.cursors[class as usize].at_end
    }

    /// What the writer has to do: write a full batch, or read. Wake it whenever this changes.
    pub(crate) fn needs(&self) -> (bool, Option<ChunkKey>) {
        (self.has_full_batch(), self.wanted())
    }

    pub(crate) fn has_full_batch(&self) -> bool {
        self.unstored_bytes >= BATCH_BYTES || self.retired.len() >= 8 * READ_AHEAD_CHUNKS
    }

    pub(crate) fn pause_is_due(&mut self) -> bool {
        if self.since_pause < MESSAGES_PER_PAUSE {
            return false;
        }
        self.since_pause = 0;
        self.unstored_bytes >= 2 * BATCH_BYTES
    }

    pub(crate) fn is_nearly_full(&self) -> bool {
        self.unstored_bytes >= MAX_UNSTORED_BYTES / 2
    }

    /// Since when the disk has been behind memory.
    pub(crate) fn behind_since(&self) -> Option<Instant> {
        let unstored = self.chunks.values().filter(|chunk| chunk.number.is_none());
        unstored.map(|chunk| chunk.created_at).chain(self.retired_since).min()
    }

    /// Numbers the chunks that are to be written, less the waiting messages that `thin` picks.
    /// They can still be sent while the write goes on.
    pub(crate) fn seal(
        &mut self,
        next_number: &mut u64,
        mut thin: impl FnMut(&Publication) -> bool,
    ) -> Vec<Change> {
        let mut changes = Vec::new();
        self.chunks.retain(|queue_key, chunk| {
            if chunk.number.is_some() {
                return true;
            }
            for (message, state) in &mut chunk.slots {
                if *state != SlotState::InFlight && *state != SlotState::Done && thin(message) {
                    *state = SlotState::Done;
                }
            }
            self.unstored_bytes -= chunk.size();
            let messages = chunk.undelivered();
            if !messages.is_empty() {
                chunk.number = Some(*next_number);
                changes.push(((queue_key.class, *next_number), messages));
                *next_number += 1;
            }
            chunk.number.is_some()
        });
        changes
    }

    /// Records that the sealed chunks are on the disk. Those that are not being sent leave memory.
    pub(crate) fn written(&mut self, changes: &[Change]) {
        let sizes: BTreeMap<_, _> = changes.iter().map(|(key, all)| (*key, all.len())).collect();
        let mut idle = Vec::new();
        for (queue_key, chunk) in self.chunks.iter_mut().filter(|(_, chunk)| chunk.stored.is_none())
        {
            chunk.stored = chunk.number.and_then(|n| sizes.get(&(queue_key.class, n)).copied());
            if chunk.stored.is_some() && chunk.count(SlotState::InFlight) == 0 {
                self.cursors[queue_key.class as usize].at_end = false;
                idle.push(*queue_key);
            }
        }
        for queue_key in idle {
            self.retire(queue_key);
        }
    }

    /// Undoes `seal` after a failed write.
    pub(crate) fn not_written(&mut self) {
        for chunk in self.chunks.values_mut().filter(|chunk| chunk.stored.is_none()) {
            if chunk.number.take().is_some() {
                self.unstored_bytes += chunk.size();
            }
        }
    }

    /// Lets go of stored chunks that are partly delivered, so that a restart repeats nothing.
    pub(crate) fn retire_idle(&mut self) {
        let idle = |chunk: &Chunk| chunk.stored.is_some() && chunk.count(SlotState::InFlight) == 0;
        let queue_keys: Vec<_> =
            self.chunks.iter().filter(|(_, c)| idle(c)).map(|(p, _)| *p).collect();
        if !queue_keys.is_empty() {
            self.rewind();
        }
        for queue_key in queue_keys {
            self.retire(queue_key);
        }
    }

    pub(crate) fn retired(&self) -> Vec<Change> {
        self.retired.iter().map(|(key, left)| (*key, left.clone())).collect()
    }

    /// Records that the disk has taken these changes from `retired`.
    pub(crate) fn applied(&mut self, changes: &[Change]) {
        for (key, left) in changes {
            // Meanwhile it may have been read and retired again.
            if self.retired.get(key).is_some_and(|now| now.len() == left.len()) {
                self.retired.remove(key);
            }
        }
        self.retired_since = (!self.retired.is_empty()).then(Instant::now);
    }

    /// The class that the sender is waiting for, and the number from which to read it.
    pub(crate) fn wanted(&self) -> Option<ChunkKey> {
        let wanted = |class: &Class| self.cursors[*class as usize].wanted;
        let class = Class::TRAFFIC.into_iter().find(wanted)?;
        Some((class, self.cursors[class as usize].next))
    }

    /// Notes that the disk has chunks which did not pass through this queue.
    pub(crate) fn mark_unread(&mut self) {
        for cursor in &mut self.cursors {
            cursor.at_end = false;
        }
    }

    /// Makes reading start again from the beginning of the disk.
    pub(crate) fn rewind(&mut self) {
        self.cursors = Default::default();
    }

    /// Takes in the chunks that were read as `wanted` asked; none means that there are no more.
    pub(crate) fn load(&mut self, (class, from): ChunkKey, read: Vec<(u64, Vec<Publication>)>) {
        let cursor = &mut self.cursors[class as usize];
        if cursor.next != from {
            return;
        }
        let next = read.last().map_or(cursor.next, |(number, _)| number + 1);
        *cursor = ReadCursor { next, at_end: read.is_empty(), wanted: false };
        let in_memory: HashSet<_> = self.chunks.values().filter_map(|chunk| chunk.number).collect();
        for (number, messages) in read {
            // The disk is out of date for a retired chunk.
            let messages = self.retired.get(&(class, number)).map_or(messages, Clone::clone);
            if !messages.is_empty() && !in_memory.contains(&number) {
                self.insert(class, true, Chunk::new(messages, Some(number)));
            }
        }
    }

    fn insert(&mut self, class: Class, from_disk: bool, chunk: Chunk) {
        self.serial += 1;
        self.chunks.insert(QueueKey { class, from_disk, serial: self.serial }, chunk);
    }

    fn remove(&mut self, queue_key: QueueKey) -> Option<Chunk> {
        let chunk = self.chunks.remove(&queue_key)?;
        if chunk.number.is_none() {
            self.unstored_bytes -= chunk.size();
        }
        Some(chunk)
    }

    fn retire_if_finished(&mut self, queue_key: QueueKey) {
        let Some(chunk) = self.chunks.get(&queue_key) else { return };
        let done = chunk.count(SlotState::Done);
        let refused = chunk.count(SlotState::Refused);
        if chunk.number.is_none() && done == chunk.slots.len() {
            self.remove(queue_key);
        } else if chunk.stored.is_some() && done + refused == chunk.slots.len() {
            self.retire(queue_key);
        }
    }

    /// Takes a chunk out of memory, and notes what the disk must change.
    fn retire(&mut self, queue_key: QueueKey) {
        let Some(chunk) = self.remove(queue_key) else { return };
        let left = chunk.undelivered();
        if let Some(number) = chunk.number.filter(|_| chunk.stored != Some(left.len())) {
            self.retired.insert((queue_key.class, number), left);
            self.retired_since.get_or_insert_with(Instant::now);
        }
    }
}

fn queue_keys(class: Class, from_disk: bool) -> std::ops::RangeInclusive<QueueKey> {
    QueueKey { class, from_disk, serial: 0 }..=QueueKey { class, from_disk, serial: u64::MAX }
}
