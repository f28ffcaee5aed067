//! Opens a database whatever has happened to it: what is intact is saved, the rest is set aside.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use mobridge_model::health::Cause;

use super::format::Value;
use super::{Db, StoreDir, damaged, is_transient};

/// How many opens may stay unfinished before the database is set aside. Damage can abort the
/// process or hang the thread. The limit is high because a kill or a power cut while opening leaves
/// the same trace, and must not cost an intact database.
const MAX_UNFINISHED_OPENS: u64 = 10;
const EDITS_PER_COMMIT: usize = 512;

type Entries = BTreeMap<Vec<u8>, Value>;

#[derive(Debug)]
pub(crate) struct Damage {
    cause: io::Error,
    aside: PathBuf,
    saved: u64,
    /// How many messages were lost, as far as the mark can tell.
    pub lost: u64,
}

impl From<Damage> for Cause {
    fn from(Damage { cause, aside, saved, lost }: Damage) -> Self {
        Self::StoreDamaged {
            error: cause.to_string(),
            path: aside.display().to_string(),
            saved,
            lost,
        }
    }
}

/// Opens a database, and rebuilds it if it is damaged.
pub(crate) fn open(dir: &StoreDir, path: &Path) -> io::Result<(Db, Option<Damage>)> {
    let rebuilt = path.with_extension("rebuilt");
    if rebuilt.exists() && !path.exists() {
        fs::rename(&rebuilt, path)?;
    }
    // The count is the file's length, which needs no free block.
    let marker_path = path.with_extension("opening");
    let marker = File::options().create(true).append(true).open(&marker_path)?;
    let unfinished = marker.metadata()?.len();
    marker.set_len(unfinished + 1)?;
    let opened = if unfinished < MAX_UNFINISHED_OPENS {
        open_or_salvage(dir, path)
    } else {
        let cause = damaged(format!("the program stopped {unfinished} times while opening them"));
        rebuild(dir, path, cause, Entries::new())
    };
    fs::remove_file(marker_path)?;
    opened
}

fn open_or_salvage(dir: &StoreDir, path: &Path) -> io::Result<(Db, Option<Damage>)> {
    match open_with_retries(path) {
        Ok(db) => Ok((db, None)),
        Err(error) if is_transient(&error) => Err(error),
        Err(cause) => {
            // If the disk itself is failing, the files are not to blame.
            let scratch = path.with_extension("scratch");
            probe(&scratch)?;
            rebuild(dir, path, cause, read_copy(path, &scratch)?)
        }
    }
}

fn probe(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let mut file = File::create(folder.join("probe"))?;
    file.write_all(&[0; 4096])?;
    file.sync_all()
}

/// The intact entries of a database, read from a copy in `scratch`, since sled writes as it opens.
pub(crate) fn read_copy(path: &Path, scratch: &Path) -> io::Result<Entries> {
    // sled can do without its settings and its snapshot, if those are what is damaged.
    let attempts: [fn(&str) -> bool; 2] =
        [|_| true, |name| name != "conf" && !name.starts_with("snap.")];
    let mut entries = Entries::new();
    for wanted in attempts {
        remove_folder(scratch)?;
        let copy = copy_folder(path, scratch, wanted).and_then(|()| Db::open_unchecked(scratch));
        let salvaged = copy.map(|db| db.salvage());
        remove_folder(scratch)?;
        match salvaged {
            Ok(intact) => entries.extend(intact),
            Err(error) if is_transient(&error) => return Err(error),
            Err(_) => {}
        }
        if !entries.is_empty() {
            break;
        }
    }
    Ok(entries)
}

/// Replaces a damaged database with one that holds `entries`. The new one is whole before the old
/// one is moved, so a power cut here loses nothing more.
fn rebuild(
    dir: &StoreDir,
    path: &Path,
    cause: io::Error,
    entries: Entries,
) -> io::Result<(Db, Option<Damage>)> {
    let expected = Db::read_mark(path).unwrap_or_default().messages();
    let rebuilt = path.with_extension("rebuilt");
    remove_folder(&rebuilt)?;
    let mut db = Db::open(&rebuilt)?;
    let edits: Vec<_> = entries.into_iter().map(|(key, value)| (key, Some(value))).collect();
    for batch in edits.chunks(EDITS_PER_COMMIT) {
        db.commit(batch)?;
    }
    let aside = dir.set_aside(path)?;
    let saved = db.counts().messages();
    drop(db);
    fs::rename(&rebuilt, path)?;
    let damage = Damage { cause, aside, saved, lost: expected.saturating_sub(saved) };
    Ok((open_with_retries(path)?, Some(damage)))
}

/// Opens a database, retrying while it is locked: sled's own threads can hold its lock for a moment
/// after it is dropped.
fn open_with_retries(path: &Path) -> io::Result<Db> {
    for _ in 0..100 {
        match Db::open(path) {
            Err(error) if error.kind() == ErrorKind::ResourceBusy => {
                std::thread::sleep(std::time::Duration::from_millis(20));
            }
            opened => return opened,
        }
    }
    Db::open(path)
}

fn copy_folder(from: &Path, to: &Path, wanted: fn(&str) -> bool) -> io::Result<()> {
    let files = fs::read_dir(from)?;
    fs::create_dir_all(to)?;
    for entry in files {
        let entry = entry?;
        let file = entry.path();
        let name = entry.file_name();
        if file.is_dir() {
            copy_folder(&file, &to.join(name), wanted)?;
        } else if wanted(&name.to_string_lossy()) {
            // Not `fs::copy`: it would carry over a mode that forbids writing.
            io::copy(&mut File::open(file)?, &mut File::create(to.join(name))?)?;
        }
    }
    Ok(())
}

pub(crate) fn remove_folder(path: &Path) -> io::Result<()> {
    match fs::remove_dir_all(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}
