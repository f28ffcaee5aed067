//! One sled database, made durable and able to tell when it has lost something.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::ops::ControlFlow;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use super::format::{COUNTS_KEY, Counts, Key, Value};
use super::{damaged, read_if_present};

/// The size of sled's cache. Three databases are open at most, and each is read in order, so a
/// cache gains little.
const CACHE_BYTES: u64 = 256 << 10;
/// sled's segment size. It must never change: sled refuses a database that was made with another.
const SEGMENT_BYTES: usize = 256 << 10;
/// The file beside the database that repeats its counts.
const MARK_FILE: &str = "mark";

/// A key, and its new value or `None` to remove it.
pub(crate) type Edit = (Vec<u8>, Option<Value>);

/// An open database. After any error, drop it and open it again: sled keeps failing, and shows what
/// it never wrote.
pub(crate) struct Db {
    /// `None` only while it is being dropped.
    sled: Option<sled::Db>,
    path: PathBuf,
    mark: File,
    counts: Counts,
    unreadable: u64,
}

impl Db {
    /// Opens or creates it, and checks every entry against its checksum and the counts.
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let is_new = !Self::exists(path)?;
        let mut db = Self::open_unchecked(path)?;
        db.check()?;
        if is_new {
            db.sync()?;
        }
        Ok(db)
    }

    /// Whether the folder has sled's log or the mark. Without both, it holds nothing.
    pub(super) fn exists(path: &Path) -> io::Result<bool> {
        Ok(path.join("db").try_exists()? || path.join(MARK_FILE).try_exists()?)
    }

    pub(super) fn open_unchecked(path: &Path) -> io::Result<Self> {
        let config = sled::Config::new()
            .path(path)
            .cache_capacity(CACHE_BYTES)
            .segment_size(SEGMENT_BYTES)
            .flush_every_ms(None);
        fs::create_dir_all(path)?;
        let mark =
            File::options().create(true).write(true).truncate(false).open(path.join(MARK_FILE))?;
        let sled = Some(call_sled(|| config.open())?);
        Ok(Self { sled, path: path.into(), mark, counts: Counts::default(), unreadable: 0 })
    }

    /// The counts of a database that is not open.
    pub(crate) fn read_mark(path: &Path) -> io::Result<Option<Counts>> {
        Ok(read_if_present(&path.join(MARK_FILE))?.and_then(|bytes| Counts::decode(&bytes)))
    }

    pub(crate) fn counts(&self) -> Counts {
        self.counts
    }

    /// How many entries are of a later version. They are left as they are.
    pub(crate) fn unreadable(&self) -> u64 {
        self.unreadable
    }

    /// Applies all the edits or none. Once it returns, they survive a power cut.
    pub(crate) fn commit(&mut self, edits: &[Edit]) -> io::Result<()> {
        let sled = self.sled()?;
        let mut counts = self.counts;
        let mut batch = sled::Batch::default();
        for (key, value) in edits {
            if let Some(old) = self.get(key)? {
                counts.remove(key, &old);
            }
            match value {
                Some(value) => {
                    counts.add(key, value);
                    batch.insert(key.as_slice(), value.encode(key));
                }
                None => batch.remove(key.as_slice()),
            }
        }
        counts.commits = counts.commits.saturating_add(1);
        batch.insert(COUNTS_KEY, counts.encode());
        call_sled(|| sled.apply_batch(batch))?;
        self.sync()?;
        // Only now, so that the mark is never ahead. The next sync takes it to the disk.
        self.mark.write_all_at(&counts.encode(), 0)?;
        self.counts = counts;
        Ok(())
    }

    pub(crate) fn get(&self, key: &[u8]) -> io::Result<Option<Value>> {
        let sled = self.sled()?;
        call_sled(|| sled.get(key))?.map(|bytes| decode(key, &bytes)).transpose()
    }

    /// Visits the entries in order, from the key `from` on.
    pub(crate) fn scan(
        &self,
        from: &[u8],
        mut visit: impl FnMut(&[u8], Value) -> ControlFlow<()>,
    ) -> io::Result<()> {
        let mut entries = self.sled()?.range(from..);
        while let Some((key, bytes)) = call_sled(|| entries.next().transpose())? {
            if key != COUNTS_KEY && visit(&key, decode(&key, &bytes)?).is_break() {
                break;
            }
        }
        Ok(())
    }

    /// Every intact entry that can be reached from either end, some of them twice.
    pub(super) fn salvage(&self) -> Vec<(Vec<u8>, Value)> {
        let mut intact = Vec::new();
        let mut keep = |(key, bytes): (sled::IVec, sled::IVec)| {
            if key != COUNTS_KEY
                && let Some(value) = Value::decode(&key, &bytes)
            {
                intact.push((key.to_vec(), value));
            }
        };
        if let Some(sled) = &self.sled
            && call_sled(|| sled.iter().try_for_each(|entry| entry.map(&mut keep))).is_err()
        {
            let _ = call_sled(|| sled.iter().rev().try_for_each(|entry| entry.map(&mut keep)));
        }
        intact
    }

    pub(super) fn check(&mut self) -> io::Result<()> {
        let sled = self.sled()?;
        let inner = call_sled(|| sled.get(COUNTS_KEY))?.and_then(|bytes| Counts::decode(&bytes));
        let mut found = Counts::default();
        let mut unreadable = 0;
        self.scan(&[], |key, value| {
            found.add(key, &value);
            unreadable += u64::from(Key::parse(key).is_none() || !value.is_readable());
            ControlFlow::Continue(())
        })?;
        let counts = inner.unwrap_or_default();
        self.counts = counts;
        match Self::read_mark(&self.path)? {
            Some(mark) if mark.commits > counts.commits => self.check_commits(mark.commits),
            None if inner.is_none() && self.mark.metadata()?.len() > 0 => {
                Err(damaged("none of its files can be read"))
            }
            _ if found.entries != counts.entries => {
                Err(damaged(format!("it has {} entries of {}", found.entries, counts.entries)))
            }
            _ => {
                self.unreadable = unreadable;
                Ok(())
            }
        }
    }

    /// Fails if it has had fewer commits than it is known to have had.
    pub(super) fn check_commits(&self, expected: u64) -> io::Result<()> {
        match expected.saturating_sub(self.counts.commits) {
            0 => Ok(()),
            missing => Err(damaged(format!("its last {missing} of {expected} writes are gone"))),
        }
    }

    /// Has a new database go on from the count of the one that it replaces.
    pub(super) fn count_commits_from(&mut self, commits: u64) -> io::Result<()> {
        if commits <= self.counts.commits {
            return Ok(());
        }
        self.counts.commits = commits;
        self.commit(&[])
    }

    /// Makes all writes durable. sled's flush only calls `sync_file_range`, which commits neither
    /// metadata nor the drive's cache.
    fn sync(&self) -> io::Result<()> {
        let sled = self.sled()?;
        call_sled(|| sled.flush())?;
        rustix::fs::syncfs(&self.mark)?;
        // Writing to files that someone has deleted succeeds, and keeps nothing.
        match self.mark.metadata()?.nlink() {
            0 => Err(io::Error::new(ErrorKind::NotFound, "its files have been deleted")),
            _ => Ok(()),
        }
    }

    fn sled(&self) -> io::Result<&sled::Db> {
        self.sled.as_ref().ok_or_else(|| ErrorKind::NotConnected.into())
    }
}

impl Drop for Db {
    fn drop(&mut self) {
        // sled unwraps a last fsync, which panics on a failing disk.
        let sled = self.sled.take();
        let _ = catch_unwind(AssertUnwindSafe(|| drop(sled)));
    }
}

fn decode(key: &[u8], bytes: &[u8]) -> io::Result<Value> {
    Value::decode(key, bytes).ok_or_else(|| damaged("an entry fails its checksum"))
}

/// Calls sled, turning its errors and panics into I/O errors. Damaged files can make it panic.
fn call_sled<T>(call: impl FnOnce() -> sled::Result<T>) -> io::Result<T> {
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
