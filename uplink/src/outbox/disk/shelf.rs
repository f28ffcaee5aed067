//! One sled database, made durable and able to tell when it has lost something.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::ops::ControlFlow;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use super::damaged;
use super::format::{Key, TALLY_KEY, Tally, Value};

/// Three shelves are open at most, and each is read in order, so a cache gains little.
const CACHE_BYTES: u64 = 256 << 10;
/// Fixed for ever: sled refuses a database that was made with another.
const SEGMENT_BYTES: usize = 256 << 10;
const MARK: &str = "mark";

/// A key, and its new value or `None` to remove it.
pub type Edit = (Vec<u8>, Option<Value>);

/// After any error, drop it and open it again: sled goes on refusing, and shows what it never wrote.
pub struct Shelf {
    /// `None` only while it is being dropped.
    db: Option<sled::Db>,
    path: PathBuf,
    mark: File,
    tally: Tally,
    unreadable: u64,
}

impl Shelf {
    /// Opens or creates it, and checks every entry against its checksum and the tally.
    pub fn open(path: &Path) -> io::Result<Self> {
        let is_new = !path.exists();
        let mut shelf = Self::open_unchecked(path)?;
        shelf.check()?;
        if is_new {
            shelf.sync()?;
        }
        Ok(shelf)
    }

    pub(super) fn open_unchecked(path: &Path) -> io::Result<Self> {
        let config = sled::Config::new()
            .path(path)
            .cache_capacity(CACHE_BYTES)
            .segment_size(SEGMENT_BYTES)
            .flush_every_ms(None);
        fs::create_dir_all(path)?;
        let mark =
            File::options().create(true).write(true).truncate(false).open(path.join(MARK))?;
        let db = Some(guarded(|| config.open())?);
        Ok(Self { db, path: path.into(), mark, tally: Tally::default(), unreadable: 0 })
    }

    /// The tally of a shelf that is not open.
    pub fn read_mark(path: &Path) -> Option<Tally> {
        Tally::unseal(&fs::read(path.join(MARK)).ok()?)
    }

    pub fn tally(&self) -> Tally {
        self.tally
    }

    /// Entries of a later version. They are left as they are.
    pub fn unreadable(&self) -> u64 {
        self.unreadable
    }

    /// All or none, and proof against a power cut once it returns.
    pub fn commit(&mut self, edits: &[Edit]) -> io::Result<()> {
        let (db, mut tally) = (self.db()?, self.tally);
        let mut batch = sled::Batch::default();
        for (key, value) in edits {
            if let Some(old) = self.get(key)? {
                tally.remove(key, &old);
            }
            match value {
                Some(value) => {
                    tally.add(key, value);
                    batch.insert(key.as_slice(), value.seal(key));
                }
                None => batch.remove(key.as_slice()),
            }
        }
        tally.commits += 1;
        batch.insert(TALLY_KEY, tally.seal());
        guarded(|| db.apply_batch(batch))?;
        self.sync()?;
        // Only now, so that the mark is never ahead. The next sync takes it to the disk.
        self.mark.write_all_at(&tally.seal(), 0)?;
        self.tally = tally;
        Ok(())
    }

    pub fn get(&self, key: &[u8]) -> io::Result<Option<Value>> {
        let db = self.db()?;
        guarded(|| db.get(key))?.map(|bytes| unseal(key, &bytes)).transpose()
    }

    /// Visits the entries in order, from the key `from` on.
    pub fn scan(
        &self,
        from: &[u8],
        mut visit: impl FnMut(&[u8], Value) -> ControlFlow<()>,
    ) -> io::Result<()> {
        let mut entries = self.db()?.range(from..);
        while let Some((key, bytes)) = guarded(|| entries.next().transpose())? {
            if key != TALLY_KEY && visit(&key, unseal(&key, &bytes)?).is_break() {
                break;
            }
        }
        Ok(())
    }

    /// Every sound entry that can be reached from either end, some of them twice.
    pub(super) fn salvage(&self) -> Vec<(Vec<u8>, Value)> {
        let mut sound = Vec::new();
        let mut keep = |(key, bytes): (sled::IVec, sled::IVec)| {
            let value = Value::unseal(&key, &bytes).filter(|_| key != TALLY_KEY);
            sound.extend(value.map(|value| (key.to_vec(), value)));
        };
        if let Some(db) = &self.db
            && guarded(|| db.iter().try_for_each(|entry| entry.map(&mut keep))).is_err()
        {
            let _ = guarded(|| db.iter().rev().try_for_each(|entry| entry.map(&mut keep)));
        }
        sound
    }

    fn check(&mut self) -> io::Result<()> {
        let db = self.db()?;
        let inner = guarded(|| db.get(TALLY_KEY))?.and_then(|bytes| Tally::unseal(&bytes));
        let (mut found, mut unreadable) = (Tally::default(), 0);
        self.scan(&[], |key, value| {
            found.add(key, &value);
            unreadable += u64::from(Key::parse(key).is_none() || !value.is_readable());
            ControlFlow::Continue(())
        })?;
        let tally = inner.unwrap_or_default();
        match Self::read_mark(&self.path) {
            Some(mark) if mark.commits > tally.commits => {
                let missing = mark.commits - tally.commits;
                Err(damaged(format!("its last {missing} of {} writes are gone", mark.commits)))
            }
            None if inner.is_none() && self.mark.metadata()?.len() > 0 => {
                Err(damaged("none of its files can be read"))
            }
            _ if found.entries != tally.entries => {
                Err(damaged(format!("it has {} entries of {}", found.entries, tally.entries)))
            }
            _ => {
                (self.tally, self.unreadable) = (tally, unreadable);
                Ok(())
            }
        }
    }

    /// sled's flush calls `sync_file_range`, which commits neither metadata nor the drive's cache.
    fn sync(&self) -> io::Result<()> {
        let db = self.db()?;
        guarded(|| db.flush())?;
        rustix::fs::syncfs(&self.mark)?;
        // Writing to files that someone has deleted succeeds, and keeps nothing.
        match self.mark.metadata()?.nlink() {
            0 => Err(io::Error::new(ErrorKind::NotFound, "its files have been deleted")),
            _ => Ok(()),
        }
    }

    fn db(&self) -> io::Result<&sled::Db> {
        self.db.as_ref().ok_or_else(|| ErrorKind::NotConnected.into())
    }
}

impl Drop for Shelf {
    fn drop(&mut self) {
        // sled unwraps a last fsync, which panics on a failing disk.
        let db = self.db.take();
        let _ = catch_unwind(AssertUnwindSafe(|| drop(db)));
    }
}

fn unseal(key: &[u8], bytes: &[u8]) -> io::Result<Value> {
    Value::unseal(key, bytes).ok_or_else(|| damaged("an entry fails its checksum"))
}

/// Damaged files can make sled panic.
fn guarded<T>(call: impl FnOnce() -> sled::Result<T>) -> io::Result<T> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(sled::Error::Io(error))) if error.to_string().contains("acquire lock") => {
            Err(io::Error::new(ErrorKind::ResourceBusy, "the database is still locked"))
        }
        Ok(Err(sled::Error::Io(error))) => Err(error),
        Ok(Err(error)) => Err(damaged(error.to_string().escape_debug().to_string())),
        Err(_) => Err(damaged("the database engine panicked on it")),
    }
}
