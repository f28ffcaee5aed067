//! The series of small databases that holds the traffic, each named for its first chunk's number.
//!
//! sled's memory grows with a database, and it gives no space back. So only two volumes are ever
//! open, and space is reclaimed by deleting one whole. Damage stays within one, too.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::{fs, io};

use super::chunk::ChunkKey;
use super::queue::{Change, READ_AHEAD_CHUNKS};
use crate::outbox::disk::format::{Counts, Key, Value};
use crate::outbox::disk::{self, Db, Edit, StoreDir, size_of_folder};
use crate::outbox::{Class, Publication, Shared};

struct Volume {
    counts: Counts,
    bytes: u64,
    db: Option<Db>,
}

pub(super) struct Volumes {
    shared: Arc<Shared>,
    by_first: BTreeMap<u64, Volume>,
}

impl Volumes {
    /// Lists the volumes. It goes by their marks, so it takes no longer with a month's backlog.
    pub(super) fn load(shared: Arc<Shared>) -> io::Result<Self> {
        shared.dir.claim()?;
        let found = StoreDir::numbered(&shared.dir.traffic())?;
        let mut volumes = Self { shared, by_first: BTreeMap::new() };
        for (index, (first, path)) in found.iter().enumerate() {
            let mark = Db::read_mark(path)?;
            let counts = mark.unwrap_or_default();
            let bytes = size_of_folder(path);
            volumes.by_first.insert(*first, Volume { counts, bytes, db: None });
            // The newest mark can be one commit behind.
            if counts.entries == 0 || index + 1 == found.len() {
                volumes.db(*first)?;
                volumes.remove_if_empty(*first)?;
            }
        }
        Ok(volumes)
    }

    pub(super) fn next_number(&self) -> u64 {
        self.by_first.last_key_value().map_or(0, |(first, volume)| volume.counts.next.max(*first))
    }

    pub(super) fn messages(&self) -> u64 {
        self.by_first.values().map(|volume| volume.counts.messages()).sum()
    }

    pub(super) fn bytes(&self) -> u64 {
        self.by_first.values().map(|volume| volume.bytes).sum()
    }

    /// The size at which a volume takes no more.
    pub(super) fn full_size(&self) -> u64 {
        (self.shared.dir.quota / 8).min(4 << 20)
    }

    /// Writes new chunks, whose numbers are above all others.
    pub(super) fn append(&mut self, edits: &[Edit], first_number: u64) -> io::Result<()> {
        let newest =
            self.by_first.last_key_value().filter(|(_, last)| last.bytes < self.full_size());
        self.commit(newest.map_or(first_number, |(first, _)| *first), edits)
    }

    /// Removes or shortens chunks. Those whose volume has been dropped are passed over.
    pub(super) fn apply(&mut self, changes: &[Change]) -> io::Result<()> {
        let mut by_volume = BTreeMap::<u64, Vec<Edit>>::new();
        for change @ ((_, number), _) in changes {
            let holder = self.by_first.range(..=number).next_back();
            if let Some((first, _)) = holder.filter(|(_, volume)| *number < volume.counts.next) {
                by_volume.entry(*first).or_default().push(edit(change));
            }
        }
        for (first, edits) in by_volume {
            self.commit(first, &edits)?;
            self.remove_if_empty(first)?;
        }
        Ok(())
    }

    /// The next chunks of a class, from one volume.
    pub(super) fn read(
        &mut self,
        (class, from): ChunkKey,
    ) -> io::Result<Vec<(u64, Vec<Publication>)>> {
        let has_more = |counts: Counts| counts.of(class) > 0 && counts.next > from;
        let holders = self.by_first.iter().filter(|(_, volume)| has_more(volume.counts));
        let mut read = Vec::new();
        for first in holders.map(|(first, _)| *first).collect::<Vec<_>>() {
            self.db(first)?.scan(&Key::Chunk(class, from).bytes(), |key, value| {
                match Key::parse(key) {
                    Some(Key::Chunk(other, _)) if other != class => return ControlFlow::Break(()),
                    Some(Key::Chunk(_, number)) => {
                        if let Some(messages) = value.to_messages(class) {
                            read.push((number, messages));
                        }
                    }
                    _ => {}
                }
                if read.len() < READ_AHEAD_CHUNKS {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })?;
            if !read.is_empty() {
                break;
            }
        }
        Ok(read)
    }

    /// Deletes the oldest volume, and returns how many messages went with it; `None` if there is
    /// none. With `next_number`, its safety traffic and track are first written anew, as long as
    /// those classes take under half of the store.
    pub(super) fn drop_oldest(&mut self, next_number: Option<&mut u64>) -> io::Result<Option<u64>> {
        let Some((&first, oldest)) = self.by_first.first_key_value() else { return Ok(None) };
        let mut dropped = oldest.counts.messages();
        let kept_classes = self.kept_classes();
        if let Some(next_number) = next_number
            && self.by_first.len() > 1
            && kept_classes.iter().any(|class| oldest.counts.of(*class) > 0)
        {
            let first_number = *next_number;
            let mut edits = Vec::new();
            self.db(first)?.scan(&[], |key, value| {
                if let Some(Key::Chunk(class, _)) = Key::parse(key)
                    && kept_classes.contains(&class)
                {
                    dropped = dropped.saturating_sub(value.messages.into());
                    edits.push((Key::Chunk(class, *next_number).bytes(), Some(value)));
                    *next_number += 1;
                }
                ControlFlow::Continue(())
            })?;
            self.append(&edits, first_number)?;
        }
        self.remove(first)?;
        Ok(Some(dropped))
    }

    /// The classes that are carried over when a volume is dropped.
    fn kept_classes(&self) -> &'static [Class] {
        let fits = |classes: &&[Class]| {
            let share = |volume: &Volume| {
                let messages: u64 = classes.iter().map(|class| volume.counts.of(*class)).sum();
                volume.bytes * messages / volume.counts.messages().max(1)
            };
            self.by_first.values().map(share).sum::<u64>() <= self.bytes() / 2
        };
        let choices: [&[Class]; 2] = [&[Class::Safety, Class::Track], &[Class::Safety]];
        choices.into_iter().find(fits).unwrap_or_default()
    }

    fn path(&self, first: u64) -> PathBuf {
        self.shared.dir.traffic().join(format!("{first:012}"))
    }

    fn commit(&mut self, first: u64, edits: &[Edit]) -> io::Result<()> {
        let db = self.db(first)?;
        db.commit(edits)?;
        let counts = db.counts();
        let bytes = size_of_folder(&self.path(first));
        if let Some(volume) = self.by_first.get_mut(&first) {
            volume.counts = counts;
            volume.bytes = bytes;
        }
        Ok(())
    }

    /// Opens or creates a volume, and closes any other but the newest.
    fn db(&mut self, first: u64) -> io::Result<&mut Db> {
        if self.by_first.get(&first).is_none_or(|volume| volume.db.is_none()) {
            let newest = self.by_first.keys().next_back().map_or(first, |last| first.max(*last));
            for (_, volume) in self.by_first.range_mut(..newest) {
                volume.db = None;
            }
            let path = self.path(first);
            let (db, damage) = disk::open(&self.shared.dir, &path)?;
            self.shared.health.report_damage(damage);
            let counts = db.counts();
            let bytes = size_of_folder(&path);
            self.by_first.insert(first, Volume { counts, bytes, db: Some(db) });
        }
        let db = self.by_first.get_mut(&first).and_then(|volume| volume.db.as_mut());
        db.ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    /// Deletes an empty volume, unless it is the newest and still has room.
    fn remove_if_empty(&mut self, first: u64) -> io::Result<()> {
        let is_newest = self.by_first.keys().next_back() == Some(&first);
        match self.by_first.get(&first) {
            Some(volume) if is_newest && volume.bytes < self.full_size() => Ok(()),
            Some(volume) if volume.counts.entries == 0 => self.remove(first),
            _ => Ok(()),
        }
    }

    /// Deletes a volume. It is renamed first, so that a power cut cannot leave half of it to be
    /// taken for damage.
    fn remove(&mut self, first: u64) -> io::Result<()> {
        self.by_first.remove(&first);
        let spent = self.shared.dir.traffic().join("spent");
        disk::remove_folder(&spent)?;
        fs::rename(self.path(first), &spent)?;
        fs::remove_dir_all(spent)
    }
}

pub(super) fn edit(((class, number), messages): &Change) -> Edit {
    let value = (!messages.is_empty()).then(|| Value::of_messages(messages));
    (Key::Chunk(*class, *number).bytes(), value)
}
