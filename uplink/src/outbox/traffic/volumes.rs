//! The row of small databases that holds the traffic, each named for its first chunk's number.
//!
//! sled's memory grows with a database, and it gives no space back. So only two volumes are ever
//! open, and space is reclaimed by deleting one whole. Damage stays within one, too.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::{fs, io};

use super::chunk::Home;
use super::queue::{Change, READ_AHEAD};
use crate::outbox::disk::format::{Key, Tally, Value};
use crate::outbox::disk::{self, Edit, Shelf, Site, size_of_folder};
use crate::outbox::{Class, Publication, Shared};

struct Volume {
    tally: Tally,
    bytes: u64,
    shelf: Option<Shelf>,
}

pub struct Volumes {
    shared: Arc<Shared>,
    row: BTreeMap<u64, Volume>,
}

impl Volumes {
    /// Goes by the marks, so it takes no longer with a month's backlog.
    pub fn survey(shared: Arc<Shared>) -> io::Result<Self> {
        shared.site.claim()?;
        let found = Site::numbered(&shared.site.traffic())?;
        let mut volumes = Self { shared, row: BTreeMap::new() };
        for (index, (first, path)) in found.iter().enumerate() {
            let mark = Shelf::read_mark(path);
            let (tally, bytes) = (mark.unwrap_or_default(), size_of_folder(path));
            volumes.row.insert(*first, Volume { tally, bytes, shelf: None });
            // The newest mark can be one commit behind.
            if tally.entries == 0 || index + 1 == found.len() {
                volumes.shelf(*first)?;
                volumes.remove_if_spent(*first)?;
            }
        }
        Ok(volumes)
    }

    pub fn next_number(&self) -> u64 {
        self.row.last_key_value().map_or(0, |(first, volume)| volume.tally.next.max(*first))
    }

    pub fn messages(&self) -> u64 {
        self.row.values().map(|volume| volume.tally.messages()).sum()
    }

    pub fn bytes(&self) -> u64 {
        self.row.values().map(|volume| volume.bytes).sum()
    }

    /// The size at which a volume takes no more.
    pub fn full_size(&self) -> u64 {
        (self.shared.site.quota / 8).min(4 << 20)
    }

    /// Writes new chunks, whose numbers are above all others.
    pub fn append(&mut self, edits: &[Edit], first_number: u64) -> io::Result<()> {
        let newest = self.row.last_key_value().filter(|(_, last)| last.bytes < self.full_size());
        self.commit(newest.map_or(first_number, |(first, _)| *first), edits)
    }

    /// Removes or shortens chunks. Those whose volume has been dropped are passed over.
    pub fn apply(&mut self, changes: &[Change]) -> io::Result<()> {
        let mut by_volume = BTreeMap::<u64, Vec<Edit>>::new();
        for change @ ((_, number), _) in changes {
            let holder = self.row.range(..=number).next_back();
            if let Some((first, _)) = holder.filter(|(_, volume)| *number < volume.tally.next) {
                by_volume.entry(*first).or_default().push(edit(change));
            }
        }
        by_volume.into_iter().try_for_each(|(first, edits)| {
            self.commit(first, &edits)?;
            self.remove_if_spent(first)
        })
    }

    /// The next chunks of a class, from one volume.
    pub fn read(&mut self, (class, from): Home) -> io::Result<Vec<(u64, Vec<Publication>)>> {
        let has_more = |tally: Tally| tally.of(class) > 0 && tally.next > from;
        let holders = self.row.iter().filter(|(_, volume)| has_more(volume.tally));
        let mut read = Vec::new();
        for first in holders.map(|(first, _)| *first).collect::<Vec<_>>() {
            self.shelf(first)?.scan(&Key::Chunk(class, from).bytes(), |key, value| {
                match Key::parse(key) {
                    Some(Key::Chunk(other, _)) if other != class => return ControlFlow::Break(()),
                    Some(Key::Chunk(_, number)) => {
                        read.extend(value.to_messages(class).map(|messages| (number, messages)));
                    }
                    _ => {}
                }
                if read.len() < READ_AHEAD {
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
    pub fn drop_oldest(&mut self, next_number: Option<&mut u64>) -> io::Result<Option<u64>> {
        let Some((&first, oldest)) = self.row.first_key_value() else { return Ok(None) };
        let mut dropped = oldest.tally.messages();
        let spared = self.spared();
        if let Some(next_number) = next_number
            && self.row.len() > 1
            && spared.iter().any(|class| oldest.tally.of(*class) > 0)
        {
            let (first_number, mut edits) = (*next_number, Vec::new());
            self.shelf(first)?.scan(&[], |key, value| {
                if let Some(Key::Chunk(class, _)) = Key::parse(key)
                    && spared.contains(&class)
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

    fn spared(&self) -> &'static [Class] {
        let fits = |classes: &&[Class]| {
            let share = |volume: &Volume| {
                let messages: u64 = classes.iter().map(|class| volume.tally.of(*class)).sum();
                volume.bytes * messages / volume.tally.messages().max(1)
            };
            self.row.values().map(share).sum::<u64>() <= self.bytes() / 2
        };
        let choices: [&[Class]; 2] = [&[Class::Safety, Class::Track], &[Class::Safety]];
        choices.into_iter().find(fits).unwrap_or_default()
    }

    fn path(&self, first: u64) -> PathBuf {
        self.shared.site.traffic().join(format!("{first:012}"))
    }

    fn commit(&mut self, first: u64, edits: &[Edit]) -> io::Result<()> {
        let shelf = self.shelf(first)?;
        shelf.commit(edits)?;
        let (tally, bytes) = (shelf.tally(), size_of_folder(&self.path(first)));
        self.row.entry(first).and_modify(|volume| (volume.tally, volume.bytes) = (tally, bytes));
        Ok(())
    }

    /// Opens or creates a volume, and closes any other but the newest.
    fn shelf(&mut self, first: u64) -> io::Result<&mut Shelf> {
        if self.row.get(&first).is_none_or(|volume| volume.shelf.is_none()) {
            let newest = self.row.keys().next_back().map_or(first, |last| first.max(*last));
            self.row.range_mut(..newest).for_each(|(_, volume)| volume.shelf = None);
            let path = self.path(first);
            let (shelf, damage) = disk::open(&self.shared.site, &path)?;
            self.shared.condition.note(damage);
            let (tally, bytes) = (shelf.tally(), size_of_folder(&path));
            self.row.insert(first, Volume { tally, bytes, shelf: Some(shelf) });
        }
        let shelf = self.row.get_mut(&first).and_then(|volume| volume.shelf.as_mut());
        shelf.ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    /// An empty volume goes, unless it is the newest and still has room.
    fn remove_if_spent(&mut self, first: u64) -> io::Result<()> {
        let is_newest = self.row.keys().next_back() == Some(&first);
        match self.row.get(&first) {
            Some(volume) if is_newest && volume.bytes < self.full_size() => Ok(()),
            Some(volume) if volume.tally.entries == 0 => self.remove(first),
            _ => Ok(()),
        }
    }

    /// Renamed first, so that a cut cannot leave half a volume to be taken for damage.
    fn remove(&mut self, first: u64) -> io::Result<()> {
        self.row.remove(&first);
        let spent = self.shared.site.traffic().join("spent");
        disk::remove_folder(&spent)?;
        fs::rename(self.path(first), &spent)?;
        fs::remove_dir_all(spent)
    }
}

pub fn edit(((class, number), messages): &Change) -> Edit {
    let value = (!messages.is_empty()).then(|| Value::of_messages(messages));
    (Key::Chunk(*class, *number).bytes(), value)
}
