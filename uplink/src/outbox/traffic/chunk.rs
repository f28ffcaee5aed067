//! A few messages of one class: the unit in which traffic is written, read and removed.

use std::time::Instant;

use crate::outbox::{Class, Publication};

/// Compressed, a full chunk is about 1 KiB, which keeps sled's leaves out of its blob files.
const MOST_MESSAGES: usize = 16;
const MOST_BYTES: usize = 6000;

/// A chunk's key on the disk.
pub type Home = (Class, u64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Waiting,
    InFlight,
    /// It stays stored for a later try.
    Refused,
    /// Delivered or thinned out.
    Done,
}

#[derive(Debug)]
pub struct Chunk {
    pub slots: Vec<(Publication, Stage)>,
    /// Set as it is written, after which it takes no more.
    pub number: Option<u64>,
    /// How many messages the disk has under that number; `None` until the write has succeeded.
    pub stored: Option<usize>,
    pub begun: Instant,
}

impl Chunk {
    pub fn new(messages: Vec<Publication>, number: Option<u64>) -> Self {
        let stored = number.map(|_| messages.len());
        let slots = messages.into_iter().map(|message| (message, Stage::Waiting)).collect();
        Self { slots, number, stored, begun: Instant::now() }
    }

    pub fn has_room(&self) -> bool {
        self.number.is_none() && self.slots.len() < MOST_MESSAGES && self.size() < MOST_BYTES
    }

    pub fn size(&self) -> usize {
        self.slots.iter().map(|(message, _)| message.size()).sum()
    }

    pub fn count(&self, wanted: Stage) -> usize {
        self.slots.iter().filter(|(_, stage)| *stage == wanted).count()
    }

    pub fn undelivered(&self) -> Vec<Publication> {
        let slots = self.slots.iter().filter(|(_, stage)| *stage != Stage::Done);
        slots.map(|(message, _)| message.clone()).collect()
    }

    pub fn restage(&mut self, from: Stage, to: Stage) {
        self.slots.iter_mut().filter(|slot| slot.1 == from).for_each(|slot| slot.1 = to);
    }
}
