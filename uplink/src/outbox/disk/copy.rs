//! Copies of a database. sled writes as it opens, and takes a failed read for the end of its log, so
//! a doubtful database is examined only through a copy.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::format::{Counts, Key, Value};
use super::{Db, Manifest, StateLoss, StoreDir, damaged, is_about_contents, is_about_the_system};

/// The unit in which a copy is read, and in which an unreadable part is left out.
const BLOCK_BYTES: usize = 4096;
const BLOCKS_PER_READ: usize = 16;

pub(super) type Entries = BTreeMap<Vec<u8>, Value>;

/// What a copy does about a block that cannot be read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum BadBlocks {
    Fail,
    Zero,
}

/// What a database holds.
#[derive(Debug, Default)]
pub(crate) struct Examined {
    /// Every intact entry. After a loss of saved state, one more records that.
    pub entries: Entries,
    /// What is wrong with the files. They may still have given up everything.
    pub flaw: Option<io::Error>,
    pub lost_messages: u64,
    pub lost_state: Option<StateLoss>,
}

/// Reads a database through a copy in `scratch`, and leaves it untouched.
pub(crate) fn examine(dir: &StoreDir, path: &Path, scratch: &Path) -> io::Result<Examined> {
    examine_with(dir, path, scratch, BadBlocks::Fail)
}

pub(super) fn examine_with(
    dir: &StoreDir,
    path: &Path,
    scratch: &Path,
    bad_blocks: BadBlocks,
) -> io::Result<Examined> {
    if dir.was_removed(path)? {
        return account(dir, path, Salvage::default(), damaged("they have been removed"));
    }
    let min_commits = Manifest::commits_of(dir, path);
    let first = salvage(path, scratch, min_commits, bad_blocks, |_| true)?;
    let Some(flaw) = first.flaw else {
        return Ok(Examined { entries: first.entries, ..Examined::default() });
    };
    // sled can do without its settings and its snapshot, if those are what is damaged.
    let is_essential = |name: &str| name != "conf" && !name.starts_with("snap.");
    let second = salvage(path, scratch, min_commits, bad_blocks, is_essential)?;
    if second.flaw.is_none() && Db::read_mark(path)?.is_some() {
        return Ok(Examined { entries: second.entries, flaw: Some(flaw), ..Examined::default() });
    }
    let first = Salvage { flaw: None, ..first };
    let is_better = (second.commits, second.entries.len()) > (first.commits, first.entries.len());
    account(dir, path, if is_better { second } else { first }, flaw)
}

/// What one attempt to read a copy has given.
#[derive(Default)]
pub(super) struct Salvage {
    entries: Entries,
    commits: u64,
    flaw: Option<io::Error>,
}

fn salvage(
    path: &Path,
    scratch: &Path,
    min_commits: u64,
    bad_blocks: BadBlocks,
    wanted: fn(&str) -> bool,
) -> io::Result<Salvage> {
    remove_folder(scratch)?;
    let copy = copy_folder(path, scratch, bad_blocks, wanted);
    let read = copy.and_then(|()| Db::open_unchecked(scratch)).map(|mut db| Salvage {
        flaw: db.check().and_then(|()| db.check_commits(min_commits)).err(),
        commits: db.counts().commits,
        entries: db.salvage().into_iter().collect(),
    });
    remove_folder(scratch)?;
    match read.unwrap_or_else(|error| Salvage { flaw: Some(error), ..Salvage::default() }) {
        Salvage { flaw: Some(error), .. } if !is_about_contents(&error) => Err(error),
        salvage => Ok(salvage),
    }
}

/// Counts and names what is missing from `found`.
pub(super) fn account(
    dir: &StoreDir,
    path: &Path,
    found: Salvage,
    flaw: io::Error,
) -> io::Result<Examined> {
    let Salvage { mut entries, commits, .. } = found;
    let mark = Db::read_mark(path)?;
    let holds_state = path == dir.alerts();
    let manifest = if holds_state { Manifest::read(dir)? } else { None };
    // A version that keeps no manifest may have written since.
    let is_current =
        |it: &Manifest| mark.is_none_or(|mark| mark.commits.saturating_sub(it.commits) <= 1);
    let manifest = manifest.filter(is_current).unwrap_or_default();
    let mark = mark.filter(|mark| mark.commits >= manifest.commits);
    let (written, messages) =
        mark.map_or((manifest.commits, manifest.messages), |it| (it.commits, it.messages()));

    let mut counts = Counts::default();
    for (key, value) in &entries {
        counts.add(key, value);
    }
    let lost_state = holds_state.then(|| manifest.loss(&entries, written.saturating_sub(commits)));
    if let Some(loss) = &lost_state {
        let record = Value::of_bytes(mobridge_rules::saved::encode(loss));
        entries.insert(Key::State(StateLoss::KEY).bytes(), record);
    }
    let lost_messages = messages.saturating_sub(counts.messages());
    Ok(Examined { entries, flaw: Some(flaw), lost_messages, lost_state })
}

pub(super) fn copy_folder(
    from: &Path,
    to: &Path,
    bad_blocks: BadBlocks,
    wanted: fn(&str) -> bool,
) -> io::Result<()> {
    let files = fs::read_dir(from)?;
    fs::create_dir_all(to)?;
    for entry in files {
        let entry = entry?;
        let name = entry.file_name();
        if entry.file_type()?.is_dir() {
            copy_folder(&entry.path(), &to.join(name), bad_blocks, wanted)?;
        } else if wanted(&name.to_string_lossy()) {
            copy_file(&entry.path(), &to.join(name), bad_blocks)?;
        }
    }
    Ok(())
}

/// Not `fs::copy`: that would carry over a mode that forbids writing, and fill in holes.
fn copy_file(from: &Path, to: &Path, bad_blocks: BadBlocks) -> io::Result<()> {
    let (from, to) = (File::open(from)?, File::create(to)?);
    let length = from.metadata()?.len();
    let step = if bad_blocks == BadBlocks::Zero { 1 } else { BLOCKS_PER_READ } * BLOCK_BYTES;
    let mut buffer = vec![0; step];
    for offset in (0..length).step_by(step) {
        let part = &mut buffer[..(length - offset).min(step as u64) as usize];
        match from.read_exact_at(part, offset) {
            Ok(()) if part.iter().any(|byte| *byte != 0) => to.write_all_at(part, offset)?,
            Err(error) if bad_blocks == BadBlocks::Fail || is_about_the_system(&error) => {
                return Err(error);
            }
            Ok(()) | Err(_) => {}
        }
    }
    to.set_len(length)
}

pub(crate) fn remove_folder(path: &Path) -> io::Result<()> {
    match fs::remove_dir_all(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}
