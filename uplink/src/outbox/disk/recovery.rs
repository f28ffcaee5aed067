//! Opening a shelf whatever has happened to it: what is sound is saved, the rest is set aside.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use mobridge_model::health::Cause;

use super::format::Value;
use super::{Shelf, Site, damaged, is_passing};

/// Damage can abort the process or hang the thread. But a kill or a power cut while opening
/// leaves the same trace, and must not cost a sound shelf; hence so many.
const MOST_UNFINISHED_OPENS: u64 = 10;
const EDITS_PER_COMMIT: usize = 512;

type Entries = BTreeMap<Vec<u8>, Value>;

#[derive(Debug)]
pub struct Damage {
    cause: io::Error,
    aside: PathBuf,
    saved: u64,
    /// Messages, as far as the mark can tell.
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

pub fn open(site: &Site, path: &Path) -> io::Result<(Shelf, Option<Damage>)> {
    let rebuilt = path.with_extension("rebuilt");
    if rebuilt.exists() && !path.exists() {
        fs::rename(&rebuilt, path)?;
    }
    // The count is the file's length, which needs no free block.
    let marker_path = path.with_extension("opening");
    let marker = File::options().create(true).append(true).open(&marker_path)?;
    let unfinished = marker.metadata()?.len();
    marker.set_len(unfinished + 1)?;
    let opened = if unfinished < MOST_UNFINISHED_OPENS {
        open_or_salvage(site, path)
    } else {
        let cause = damaged(format!("the program stopped {unfinished} times while opening them"));
        rebuild(site, path, cause, Entries::new())
    };
    fs::remove_file(marker_path)?;
    opened
}

fn open_or_salvage(site: &Site, path: &Path) -> io::Result<(Shelf, Option<Damage>)> {
    match open_patiently(path) {
        Ok(shelf) => Ok((shelf, None)),
        Err(error) if is_passing(&error) => Err(error),
        Err(cause) => {
            // If the disk itself is failing, the files are not to blame.
            let scratch = path.with_extension("scratch");
            probe(&scratch)?;
            rebuild(site, path, cause, read_copy(path, &scratch)?)
        }
    }
}

fn probe(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let mut file = File::create(folder.join("probe"))?;
    file.write_all(&[0; 4096])?;
    file.sync_all()
}

/// The sound entries of a shelf, read from a copy in `scratch`, since sled writes as it opens.
pub fn read_copy(path: &Path, scratch: &Path) -> io::Result<Entries> {
    // sled can do without its settings and its snapshot, if those are what is damaged.
    let attempts: [fn(&str) -> bool; 2] =
        [|_| true, |name| name != "conf" && !name.starts_with("snap.")];
    let mut entries = Entries::new();
    for wanted in attempts {
        remove_folder(scratch)?;
        let copy = copy_folder(path, scratch, wanted).and_then(|()| Shelf::open_unchecked(scratch));
        let salvaged = copy.map(|shelf| shelf.salvage());
        remove_folder(scratch)?;
        match salvaged {
            Ok(sound) => entries.extend(sound),
            Err(error) if is_passing(&error) => return Err(error),
            Err(_) => {}
        }
        if !entries.is_empty() {
            break;
        }
    }
    Ok(entries)
}

/// The new shelf is whole before the old one is moved, so a power cut here loses nothing more.
fn rebuild(
    site: &Site,
    path: &Path,
    cause: io::Error,
    entries: Entries,
) -> io::Result<(Shelf, Option<Damage>)> {
    let expected = Shelf::read_mark(path).unwrap_or_default().messages();
    let rebuilt = path.with_extension("rebuilt");
    remove_folder(&rebuilt)?;
    let mut shelf = Shelf::open(&rebuilt)?;
    let edits: Vec<_> = entries.into_iter().map(|(key, value)| (key, Some(value))).collect();
    edits.chunks(EDITS_PER_COMMIT).try_for_each(|edits| shelf.commit(edits))?;
    let aside = site.set_aside(path)?;
    let saved = shelf.tally().messages();
    drop(shelf);
    fs::rename(&rebuilt, path)?;
    let damage = Damage { cause, aside, saved, lost: expected.saturating_sub(saved) };
    Ok((open_patiently(path)?, Some(damage)))
}

/// sled's own threads can hold its lock for a moment after it is dropped.
fn open_patiently(path: &Path) -> io::Result<Shelf> {
    for _ in 0..100 {
        match Shelf::open(path) {
            Err(error) if error.kind() == ErrorKind::ResourceBusy => {
                std::thread::sleep(std::time::Duration::from_millis(20));
            }
            opened => return opened,
        }
    }
    Shelf::open(path)
}

fn copy_folder(from: &Path, to: &Path, wanted: fn(&str) -> bool) -> io::Result<()> {
    let files = fs::read_dir(from)?;
    fs::create_dir_all(to)?;
    for file in files {
        let (file, name) = file.map(|file| (file.path(), file.file_name()))?;
        if file.is_dir() {
            copy_folder(&file, &to.join(name), wanted)?;
        } else if wanted(&name.to_string_lossy()) {
            // Not `fs::copy`: it would carry over a mode that forbids writing.
            io::copy(&mut File::open(file)?, &mut File::create(to.join(name))?)?;
        }
    }
    Ok(())
}

pub fn remove_folder(path: &Path) -> io::Result<()> {
    match fs::remove_dir_all(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}
