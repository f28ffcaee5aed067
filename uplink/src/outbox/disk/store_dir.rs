//! The store's folder: its layout, its lock and its free space.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rustix::fs::FallocateFlags;

use super::Db;
use crate::config::store::StoreConfig;
use crate::outbox::lock;

/// The folder of this layout. A later layout takes another, which this version never looks into.
const LAYOUT_FOLDER: &str = "v1";
const MAX_SET_ASIDE: usize = 4;

#[derive(Debug)]
pub(crate) struct StoreDir {
    pub root: PathBuf,
    pub quota: u64,
    /// The locked folders: `traffic`, then the layout's.
    claim: Mutex<[Option<File>; 2]>,
    /// Since when each database has failed to open.
    failing: Mutex<BTreeMap<PathBuf, Instant>>,
}

/// The cause of the error that another daemon holds the store.
#[derive(Debug)]
struct HeldByADaemon;

impl std::fmt::Display for HeldByADaemon {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("another mobridge holds it")
    }
}

impl std::error::Error for HeldByADaemon {}

pub(crate) fn is_held_by_a_daemon(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|cause| cause.is::<HeldByADaemon>())
}

impl StoreDir {
    pub(crate) fn new(config: &StoreConfig) -> Self {
        Self {
            root: config.path.clone(),
            quota: config.quota.bytes,
            claim: Mutex::default(),
            failing: Mutex::default(),
        }
    }

    pub(crate) fn alerts(&self) -> PathBuf {
        self.root.join(LAYOUT_FOLDER).join("alerts")
    }

    pub(crate) fn traffic(&self) -> PathBuf {
        self.root.join(LAYOUT_FOLDER).join("traffic")
    }

    pub(super) fn manifest(&self) -> PathBuf {
        self.root.join(LAYOUT_FOLDER).join("manifest")
    }

    /// The empty file beside the layout's folder that shows that the folder has held a database.
    fn created_marker(&self) -> PathBuf {
        self.root.join(LAYOUT_FOLDER).with_extension("created")
    }

    /// Records that the alerts' database is on the disk. After a failure, only the removal of the
    /// whole layout goes unnoticed.
    pub(crate) fn note_created(&self) {
        let _ = File::create_new(self.created_marker());
    }

    /// Creates the folders, and keeps any other daemon out of them. The locks are on the folders
    /// themselves, so they hold however the path is spelled.
    ///
    /// Every version locks the layout's folder, and so may a backup script. Only a daemon locks
    /// `traffic`.
    pub(crate) fn claim(&self) -> io::Result<()> {
        let mut claim = lock(&self.claim);
        // In this order, so that `traffic` without `alerts` shows a removal.
        if !self.traffic().try_exists()? {
            fs::create_dir_all(self.alerts())?;
            fs::create_dir_all(self.traffic())?;
        }
        let [by_daemons, by_anyone] = &mut *claim;
        if !lock_folder(&self.traffic(), by_daemons)? {
            return Err(io::Error::new(ErrorKind::ResourceBusy, HeldByADaemon));
        }
        if !lock_folder(&self.root.join(LAYOUT_FOLDER), by_anyone)? {
            return Err(ErrorKind::ResourceBusy.into());
        }
        Ok(())
    }

    /// Whether `db` is the alerts' database, and is gone though it has existed.
    pub(super) fn was_removed(&self, db: &Path) -> io::Result<bool> {
        if db != self.alerts() || Db::exists(db)? {
            return Ok(false);
        }
        Ok(self.manifest().try_exists()?
            || self.created_marker().try_exists()?
            || !db.try_exists()? && self.traffic().try_exists()?)
    }

    /// Whether there is certainly no saved state to be read.
    pub(crate) fn has_no_state(&self) -> bool {
        let is_absent = |exists: io::Result<bool>| {
            exists.map_or_else(|error| error.kind() == ErrorKind::NotADirectory, |exists| !exists)
        };
        is_absent(Db::exists(&self.alerts()))
            && is_absent(self.alerts().with_extension("rebuilt").try_exists())
            && is_absent(self.was_removed(&self.alerts()))
    }

    /// Notes whether a database has failed to open, and returns for how long it has.
    pub(super) fn note_open(&self, db: &Path, failed: bool) -> Duration {
        let mut failing = lock(&self.failing);
        if !failed {
            failing.remove(db);
            return Duration::ZERO;
        }
        failing.entry(db.into()).or_insert_with(Instant::now).elapsed()
    }

    pub(crate) fn release(&self) {
        *lock(&self.claim) = [None, None];
    }

    /// The bytes that traffic leaves free for alerts. As much again is held in the ballast.
    fn reserve(&self) -> u64 {
        (self.quota / 64).clamp(1 << 20, 4 << 20)
    }

    fn free(&self) -> io::Result<u64> {
        let disk = rustix::fs::statvfs(&self.root)?;
        Ok(disk.f_bavail.saturating_mul(disk.f_frsize))
    }

    pub(crate) fn has_room_for_traffic(&self) -> io::Result<bool> {
        Ok(self.free()? >= self.reserve())
    }

    /// The file that holds space in reserve, and is deleted when the disk is full.
    fn ballast(&self) -> PathBuf {
        self.root.join(LAYOUT_FOLDER).join("ballast")
    }

    pub(crate) fn has_ballast(&self) -> bool {
        self.ballast().exists()
    }

    /// Creates the ballast if it is missing and there is plenty of room. A failure is harmless.
    pub(crate) fn create_ballast(&self) {
        if !self.has_ballast()
            && self.free().is_ok_and(|free| free >= 3 * self.reserve())
            && let Ok(file) = File::create(self.ballast())
        {
            let _ = rustix::fs::fallocate(file, FallocateFlags::empty(), 0, self.reserve());
        }
    }

    /// Deletes the ballast. Returns whether there was one.
    pub(crate) fn remove_ballast(&self) -> bool {
        let dropped = fs::remove_file(self.ballast()).is_ok();
        // ext4 hands freed blocks out again only after its next commit.
        let _ = File::open(&self.root).map(rustix::fs::syncfs);
        dropped
    }

    /// Moves a damaged database to `damaged/`, where the last few of its kind are kept.
    pub(super) fn set_aside(&self, db: &Path) -> io::Result<PathBuf> {
        let kind = if db == self.alerts() { "alerts" } else { "traffic" };
        let folder = self.root.join("damaged").join(kind);
        fs::create_dir_all(&folder)?;
        let earlier = Self::numbered(&folder)?;
        for (_, old) in earlier.iter().rev().skip(MAX_SET_ASIDE - 1) {
            let _ = fs::remove_dir_all(old);
        }
        let number = earlier.last().map_or(1, |(last, _)| last.saturating_add(1));
        let aside = folder.join(number.to_string());
        match fs::rename(db, &aside) {
            Err(error) if error.kind() == ErrorKind::NotFound => fs::create_dir(&aside)?,
            moved => moved?,
        }
        Ok(aside)
    }

    /// The entries of a folder whose names are numbers, lowest first.
    pub(crate) fn numbered(folder: &Path) -> io::Result<Vec<(u64, PathBuf)>> {
        let mut found = Vec::new();
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            if let Ok(number) = entry.file_name().to_string_lossy().parse() {
                found.push((number, entry.path()));
            }
        }
        found.sort();
        Ok(found)
    }
}

/// Locks a folder unless `held` is that lock already. Returns false if another has it.
fn lock_folder(path: &Path, held: &mut Option<File>) -> io::Result<bool> {
    let folder = File::open(path)?;
    let identity = |file: &File| file.metadata().map(|meta| (meta.dev(), meta.ino()));
    if let Some(held) = held
        && identity(held)? == identity(&folder)?
    {
        return Ok(true);
    }
    match folder.try_lock() {
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(error)) => Err(error),
        Ok(()) => {
            *held = Some(folder);
            Ok(true)
        }
    }
}

/// A folder's size in bytes. Each file counts with its length or its blocks, whichever is more.
pub(crate) fn size_of_folder(path: &Path) -> u64 {
    let size = |entry: fs::DirEntry| match entry.metadata() {
        Ok(meta) if meta.is_dir() => meta.len() + size_of_folder(&entry.path()),
        Ok(meta) => meta.len().max(meta.blocks() * 512),
        Err(_) => 0,
    };
    fs::read_dir(path).map_or(0, |entries| entries.flatten().map(size).sum())
}
