//! A few messages of one class: the unit in which traffic is written, read and removed.

use std::time::Instant;

use crate::outbox::{Class, Publication};

/// The most messages in a chunk. Compressed, a full one is about 1 KiB, which keeps sled's leaves
/// out of its blob files.
const MAX_CHUNK_MESSAGES: usize = 16;
const MAX_CHUNK_BYTES: usize = 6000;

/// A chunk's key on the disk.
pub(super) type ChunkKey = (Class, u64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SlotState {
    Waiting,
    InFlight,
    /// It stays stored for a later try.
    Refused,
    /// Delivered or thinned out.
    Done,
}

#[derive(Debug)]
pub(super) struct Chunk {
    pub slots: Vec<(Publication, SlotState)>,
    /// Its number on the disk. Set as it is written, after which it takes no more messages.
    pub number: Option<u64>,
    /// How many messages the disk has under that number; `None` until the write has succeeded.
    pub stored: Option<usize>,
    pub created_at: Instant,
}

impl Chunk {
    pub(super) fn new(messages: Vec<Publication>, number: Option<u64>) -> Self {
        let stored = number.map(|_| messages.len());
        let slots = messages.into_iter().map(|message| (message, SlotState::Waiting)).collect();
        Self { slots, number, stored, created_at: Instant::now() }
    }

    pub(super) fn has_room(&self) -> bool {
        self.number.is_none()
            && self.slots.len() < MAX_CHUNK_MESSAGES
            && self.size() < MAX_CHUNK_BYTES
    }

    pub(super) fn size(&self) -> usize {
        self.slots.iter().map(|(message, _)| message.size()).sum()
    }

    pub(super) fn count(&self, wanted: SlotState) -> usize {
        self.slots.iter().filter(|(_, state)| *state == wanted).count()
    }

    pub(super) fn undelivered(&self) -> Vec<Publication> {
        let slots = self.slots.iter().filter(|(_, state)| *state != SlotState::Done);
        slots.map(|(message, _)| message.clone()).collect()
    }

    pub(super) fn change_state(&mut self, from: SlotState, to: SlotState) {
        for (_, state) in &mut self.slots {
            if *state == from {
                *state = to;
            }
        }
    }
}
