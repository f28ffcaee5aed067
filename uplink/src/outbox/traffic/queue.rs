//! The traffic that is in memory: what has just come, and the next of what is on the disk.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

use super::chunk::{Chunk, Home, Stage};
use crate::outbox::{Class, Outcome, Parcel, Publication, Ticket};

/// Bytes that may wait for the disk: ten seconds at 2,000 messages a second.
const MOST_UNSTORED: usize = 6 << 20;
/// So many are written without waiting for the batch's time.
const BATCH_BYTES: usize = 256 << 10;
/// With two batches waiting, the source is paused once in so many messages.
const PAUSE_EVERY: usize = 16;
/// More is read from the disk when a class has fewer chunks than this left.
pub const READ_AHEAD: usize = 32;
const MOST_REFUSED_TOPICS: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrafficTicket {
    place: Place,
    slot: usize,
}

/// Sorts in the order of sending.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    class: Class,
    from_disk: bool,
    serial: u64,
}

/// How far the disk has been read for one class.
#[derive(Clone, Copy, Debug, Default)]
struct Reading {
    next: u64,
    at_end: bool,
    wanted: bool,
}

/// A chunk and what the disk is to hold of it; nothing, if it is to be removed.
pub type Change = (Home, Vec<Publication>);

#[derive(Debug, Default)]
pub struct TrafficQueue {
    chunks: BTreeMap<Place, Chunk>,
    serial: u64,
    unstored_bytes: usize,
    since_pause: usize,
    /// Chunks that have left memory and differ from the disk, and since when any has.
    retired: BTreeMap<Home, Vec<Publication>>,
    retired_since: Option<Instant>,
    readings: [Reading; 4],
    refused_topics: HashSet<Arc<str>>,
}

impl TrafficQueue {
    /// Returns how many messages were dropped to make room.
    pub fn push(&mut self, message: Publication) -> u64 {
        let class = message.class;
        self.unstored_bytes += message.size();
        self.since_pause += 1;
        match self.chunks.range_mut(places(class, false)).next_back() {
            Some((_, chunk)) if chunk.has_room() => chunk.slots.push((message, Stage::Waiting)),
            _ => self.insert(class, false, Chunk::new(vec![message], None)),
        }
        let mut dropped = 0;
        while self.unstored_bytes > MOST_UNSTORED {
            let oldest = Class::TRAFFIC.into_iter().rev().find_map(|class| {
                self.chunks.range(places(class, false)).find(|(_, chunk)| chunk.number.is_none())
            });
            let Some(chunk) = oldest.map(|(place, _)| *place).and_then(|p| self.remove(p)) else {
                break;
            };
            dropped += (chunk.slots.len() - chunk.count(Stage::Done)) as u64;
        }
        dropped
    }

    /// The next message of the classes allowed. Safety goes first; then live before stored.
    pub fn take(&mut self, allowed: impl Fn(Class) -> bool) -> Option<Parcel> {
        use Class::{Routine, Safety, Track};
        let live = [(Safety, false), (Safety, true), (Track, false), (Routine, false)];
        let order = live.into_iter().chain([(Track, true), (Routine, true)]);
        let mut awaiting_disk = false;
        for (class, from_disk) in order.filter(|(class, _)| allowed(*class)) {
            if from_disk && awaiting_disk {
                break;
            }
            let parcel = self.take_from(class, from_disk);
            if from_disk {
                let low = self.chunks.range(places(class, true)).nth(READ_AHEAD).is_none();
                let reading = &mut self.readings[class as usize];
                reading.wanted = low && !reading.at_end;
                awaiting_disk = !reading.at_end;
            }
            if parcel.is_some() {
                return parcel;
            }
        }
        None
    }

    fn take_from(&mut self, class: Class, from_disk: bool) -> Option<Parcel> {
        loop {
            let (place, slot, (message, stage)) =
                self.chunks.range_mut(places(class, from_disk)).find_map(|(place, chunk)| {
                    let mut slots = chunk.slots.iter_mut().enumerate();
                    let (index, slot) = slots.find(|(_, slot)| slot.1 == Stage::Waiting)?;
                    Some((*place, index, slot))
                })?;
            if !self.refused_topics.contains(&message.topic) {
                *stage = Stage::InFlight;
                let ticket = Ticket::Traffic(TrafficTicket { place, slot });
                return Some(Parcel { publication: message.clone(), retain: false, ticket });
            }
            *stage = Stage::Refused;
            self.retire_if_finished(place);
        }
    }

    pub fn settle(&mut self, ticket: TrafficTicket, outcome: Outcome) {
        let chunk = self.chunks.get_mut(&ticket.place);
        let Some((message, stage)) = chunk.and_then(|c| c.slots.get_mut(ticket.slot)) else {
            return;
        };
        *stage = match outcome {
            Outcome::Accepted => Stage::Done,
            Outcome::Refused => Stage::Refused,
            Outcome::Unknown => Stage::Waiting,
        };
        if outcome == Outcome::Refused && self.refused_topics.len() < MOST_REFUSED_TOPICS {
            self.refused_topics.insert(message.topic.clone());
        }
        self.retire_if_finished(ticket.place);
    }

    pub fn retry_refused(&mut self) {
        self.refused_topics.clear();
        self.chunks.values_mut().for_each(|chunk| chunk.restage(Stage::Refused, Stage::Waiting));
        self.rewind();
    }

    /// Whether the disk may hold more of a class than has been read.
    pub fn has_unread(&self, class: Class) -> bool {
        !self.readings[class as usize].at_end
    }

    /// The keeper is to be woken whenever this changes.
    pub fn needs(&self) -> (bool, Option<Home>) {
        (self.has_full_batch(), self.wanted())
    }

    pub fn has_full_batch(&self) -> bool {
        self.unstored_bytes >= BATCH_BYTES || self.retired.len() >= 8 * READ_AHEAD
    }

    pub fn pause_is_due(&mut self) -> bool {
        if self.since_pause < PAUSE_EVERY {
            return false;
        }
        self.since_pause = 0;
        self.unstored_bytes >= 2 * BATCH_BYTES
    }

    pub fn is_nearly_full(&self) -> bool {
        self.unstored_bytes >= MOST_UNSTORED / 2
    }

    /// Since when the disk has been behind memory.
    pub fn behind_since(&self) -> Option<Instant> {
        let unstored = self.chunks.values().filter(|chunk| chunk.number.is_none());
        unstored.map(|chunk| chunk.begun).chain(self.retired_since).min()
    }

    /// Numbers the chunks that are to be written, less the waiting messages that `thin` picks.
    /// They can still be sent while the write goes on.
    pub fn seal(
        &mut self,
        next_number: &mut u64,
        mut thin: impl FnMut(&Publication) -> bool,
    ) -> Vec<Change> {
        let mut changes = Vec::new();
        self.chunks.retain(|place, chunk| {
            if chunk.number.is_some() {
                return true;
            }
            for (message, stage) in &mut chunk.slots {
                if *stage != Stage::InFlight && *stage != Stage::Done && thin(message) {
                    *stage = Stage::Done;
                }
            }
            self.unstored_bytes -= chunk.size();
            let messages = chunk.undelivered();
            if !messages.is_empty() {
                chunk.number = Some(*next_number);
                changes.push(((place.class, *next_number), messages));
                *next_number += 1;
            }
            chunk.number.is_some()
        });
        changes
    }

    /// The sealed chunks are on the disk. Those that are not being sent leave memory.
    pub fn written(&mut self, changes: &[Change]) {
        let sizes: BTreeMap<_, _> = changes.iter().map(|(home, all)| (*home, all.len())).collect();
        let mut idle = Vec::new();
        for (place, chunk) in self.chunks.iter_mut().filter(|(_, chunk)| chunk.stored.is_none()) {
            chunk.stored = chunk.number.and_then(|n| sizes.get(&(place.class, n)).copied());
            if chunk.stored.is_some() && chunk.count(Stage::InFlight) == 0 {
                self.readings[place.class as usize].at_end = false;
                idle.push(*place);
            }
        }
        idle.into_iter().for_each(|place| self.retire(place));
    }

    pub fn not_written(&mut self) {
        for chunk in self.chunks.values_mut().filter(|chunk| chunk.stored.is_none()) {
            if chunk.number.take().is_some() {
                self.unstored_bytes += chunk.size();
            }
        }
    }

    /// Lets go of stored chunks that are partly delivered, so that a restart repeats nothing.
    pub fn retire_idle(&mut self) {
        let idle = |chunk: &Chunk| chunk.stored.is_some() && chunk.count(Stage::InFlight) == 0;
        let places: Vec<_> = self.chunks.iter().filter(|(_, c)| idle(c)).map(|(p, _)| *p).collect();
        if !places.is_empty() {
            self.rewind();
        }
        places.into_iter().for_each(|place| self.retire(place));
    }

    pub fn retired(&self) -> Vec<Change> {
        self.retired.iter().map(|(home, left)| (*home, left.clone())).collect()
    }

    pub fn applied(&mut self, changes: &[Change]) {
        for (home, left) in changes {
            // Meanwhile it may have been read and retired again.
            if self.retired.get(home).is_some_and(|now| now.len() == left.len()) {
                self.retired.remove(home);
            }
        }
        self.retired_since = (!self.retired.is_empty()).then(Instant::now);
    }

    /// The class that the sender is waiting for, and the number from which to read it.
    pub fn wanted(&self) -> Option<Home> {
        let wanted = |class: &Class| self.readings[*class as usize].wanted;
        let class = Class::TRAFFIC.into_iter().find(wanted)?;
        Some((class, self.readings[class as usize].next))
    }

    /// Chunks have been added behind the queue's back.
    pub fn look_again(&mut self) {
        self.readings.iter_mut().for_each(|reading| reading.at_end = false);
    }

    /// Has the disk read from its beginning again.
    pub fn rewind(&mut self) {
        self.readings = Default::default();
    }

    /// Takes in the chunks that were read as `wanted` asked; none means that there are no more.
    pub fn load(&mut self, (class, from): Home, read: Vec<(u64, Vec<Publication>)>) {
        let reading = &mut self.readings[class as usize];
        if reading.next != from {
            return;
        }
        let next = read.last().map_or(reading.next, |(number, _)| number + 1);
        *reading = Reading { next, at_end: read.is_empty(), wanted: false };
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
        self.chunks.insert(Place { class, from_disk, serial: self.serial }, chunk);
    }

    fn remove(&mut self, place: Place) -> Option<Chunk> {
        let chunk = self.chunks.remove(&place)?;
        if chunk.number.is_none() {
            self.unstored_bytes -= chunk.size();
        }
        Some(chunk)
    }

    fn retire_if_finished(&mut self, place: Place) {
        let Some(chunk) = self.chunks.get(&place) else { return };
        let (done, refused) = (chunk.count(Stage::Done), chunk.count(Stage::Refused));
        if chunk.number.is_none() && done == chunk.slots.len() {
            self.remove(place);
        } else if chunk.stored.is_some() && done + refused == chunk.slots.len() {
            self.retire(place);
        }
    }

    fn retire(&mut self, place: Place) {
        let Some(chunk) = self.remove(place) else { return };
        let left = chunk.undelivered();
        if let Some(number) = chunk.number.filter(|_| chunk.stored != Some(left.len())) {
            self.retired.insert((place.class, number), left);
            self.retired_since.get_or_insert_with(Instant::now);
        }
    }
}

fn places(class: Class, from_disk: bool) -> std::ops::RangeInclusive<Place> {
    Place { class, from_disk, serial: 0 }..=Place { class, from_disk, serial: u64::MAX }
}
