//! A file that tells the next run that this one had incidents which it could not save. Each run has
//! its own, so that it neither overwrites an earlier run's nor takes its own for one.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use mobridge_rules::saved;

use crate::outbox::lock;

#[derive(Debug)]
pub(crate) struct UnsavedMarker {
    folder: PathBuf,
    own: PathBuf,
    /// The keys in this run's file. `None` after a write that failed, and may have left a file.
    written: Mutex<Option<BTreeSet<String>>>,
}

/// The markers that earlier runs have left.
#[derive(Debug, Default)]
pub(crate) struct EarlierMarkers {
    files: Vec<PathBuf>,
    pub keys: BTreeSet<String>,
}

impl UnsavedMarker {
    pub(crate) fn new(root: &Path) -> Self {
        let folder = root.join("unsaved");
        let own = folder.join(format!("{:016x}", RandomState::new().hash_one(0)));
        Self { folder, own, written: Mutex::new(Some(BTreeSet::new())) }
    }

    /// Makes this run's file name `keys`, or removes it if there are none. They are asked for under
    /// the file's lock, so that an older answer never replaces a newer. After a failure the next
    /// call tries again.
    pub(crate) fn update(&self, keys: impl FnOnce() -> BTreeSet<String>) {
        let mut written = lock(&self.written);
        let keys = keys();
        if written.as_ref() != Some(&keys) {
            let result = if keys.is_empty() { self.remove(&self.own) } else { self.write(&keys) };
            *written = result.is_ok().then_some(keys);
        }
    }

    /// `None` if there are none. A file counts even if it is empty or cannot be read.
    pub(crate) fn earlier(&self) -> Option<EarlierMarkers> {
        let Ok(entries) = fs::read_dir(&self.folder) else {
            return self.folder.is_dir().then(EarlierMarkers::default);
        };
        let files: Vec<_> =
            entries.flatten().map(|entry| entry.path()).filter(|it| *it != self.own).collect();
        let read = |file| saved::decode::<Vec<String>>(&fs::read(file).ok()?);
        let keys = files.iter().filter_map(read).flatten().collect();
        (!files.is_empty()).then_some(EarlierMarkers { files, keys })
    }

    /// One that stays costs only a second doubt.
    pub(crate) fn remove_earlier(&self, earlier: EarlierMarkers) {
        let _written = lock(&self.written);
        for file in earlier.files {
            let _ = self.remove(&file);
        }
    }

    fn write(&self, keys: &BTreeSet<String>) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        let written = fs::write(&self.own, saved::encode(keys));
        // On a full disk the file stays empty, and must last all the same.
        rustix::fs::syncfs(File::open(&self.folder)?)?;
        written
    }

    fn remove(&self, file: &Path) -> io::Result<()> {
        match fs::remove_file(file) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            removed => {
                removed?;
                File::open(&self.folder)?.sync_all()?;
            }
        }
        // This fails while it holds another run's.
        let _ = fs::remove_dir(&self.folder);
        Ok(())
    }
}
