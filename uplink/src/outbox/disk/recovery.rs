//! Opens a database whatever has happened to it. An error that may pass leaves the files as they
//! were. After damage, what is intact is saved and the rest is set aside.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use mobridge_model::health::Cause;

use super::copy::{self, BadBlocks, Examined, Salvage, remove_folder};
use super::{
    Db, Manifest, StateLoss, StoreDir, damaged, is_about_contents, is_about_the_system, is_full,
};

/// How many opens may stay unfinished before the database is set aside. Damage can abort the
/// process or hang the thread. The limit is high because a kill or a power cut while opening leaves
/// the same trace, and must not cost an intact database.
const MAX_UNFINISHED_OPENS: u64 = 10;
/// How long opening must have failed, on a disk that otherwise works, before the blocks that cannot
/// be read are given up.
const BAD_BLOCK_TIMEOUT: Duration = Duration::from_secs(10 * 60);
const EDITS_PER_COMMIT: usize = 512;

#[derive(Debug)]
pub(crate) struct Damage {
    cause: io::Error,
    aside: PathBuf,
    saved: u64,
    /// How many messages were lost, as far as the mark can tell.
    pub lost: u64,
    pub lost_state: Option<StateLoss>,
}

impl From<Damage> for Cause {
    fn from(Damage { cause, aside, saved, lost, lost_state }: Damage) -> Self {
        Self::StoreDamaged {
            error: cause.to_string(),
            path: aside.display().to_string(),
            saved,
            lost,
            lost_state: lost_state.map(|loss| loss.keys),
        }
    }
}

/// Opens a database, and rebuilds it if it is damaged.
pub(crate) fn open(dir: &StoreDir, path: &Path) -> io::Result<(Db, Option<Damage>)> {
    let rebuilt = path.with_extension("rebuilt");
    if rebuilt.try_exists()? && !path.try_exists()? {
        fs::rename(&rebuilt, path)?;
    }
    // The count is the file's length, which needs no free block.
    let marker_path = path.with_extension("opening");
    let marker = File::options().create(true).append(true).open(&marker_path)?;
    let unfinished = marker.metadata()?.len();
    marker.set_len(unfinished + 1)?;
    drop(marker);
    let opened = if unfinished < MAX_UNFINISHED_OPENS {
        open_or_salvage(dir, path)
    } else {
        let cause = damaged(format!("the program stopped {unfinished} times while opening them"));
        copy::account(dir, path, Salvage::default(), cause).and_then(|it| rebuild(dir, path, it))
    };
    // An error here must not hide the news of damage.
    let _ = fs::remove_file(marker_path);
    opened
}

fn open_or_salvage(dir: &StoreDir, path: &Path) -> io::Result<(Db, Option<Damage>)> {
    let scratch = path.with_extension("scratch");
    if dir.was_removed(path)? {
        return rebuild(dir, path, copy::examine(dir, path, &scratch)?);
    }
    let opened = open_with_backup(path, Manifest::commits_of(dir, path));
    let failing_for = dir.note_open(path, opened.as_ref().is_err_and(|e| !is_about_the_system(e)));
    let error = match opened {
        Ok(db) => return Ok((db, None)),
        Err(error) => error,
    };
    let bad_blocks = match failing_for {
        lasting if lasting >= BAD_BLOCK_TIMEOUT => BadBlocks::Zero,
        _ if is_about_contents(&error) => BadBlocks::Fail,
        _ => return Err(error),
    };
    // sled hides some errors of the disk, so damage is believed only if a copy shows it too.
    let mut examined = copy::examine_with(dir, path, &scratch, bad_blocks)?;
    if examined.flaw.is_none() {
        if bad_blocks == BadBlocks::Fail {
            return Err(io::Error::other(format!("a read failed ({error})")));
        }
        examined.flaw = Some(error);
    }
    rebuild(dir, path, examined)
}

/// Opens a database, and puts its files back as they were if that fails. sled erases the part of
/// its log that it could not read.
fn open_with_backup(path: &Path, min_commits: u64) -> io::Result<Db> {
    let backup = path.with_extension("backup");
    remove_folder(&backup)?;
    if !Db::exists(path)? {
        return create(path);
    }
    let open = || open_with_retries(path).and_then(|db| db.check_commits(min_commits).map(|()| db));
    let copied = copy::copy_folder(path, &backup, BadBlocks::Fail, |_| true);
    let opened = match copied {
        Ok(()) => open().or_else(|error| restore(&backup, path).and(Err(error))),
        Err(error) if is_full(&error) => {
            remove_folder(&backup)?;
            open()
        }
        Err(error) => Err(error),
    };
    // It goes before any sync, so it seldom reaches the flash.
    let _ = remove_folder(&backup);
    opened
}

/// Creates a database. A half-made one is not left to be taken for damage.
fn create(path: &Path) -> io::Result<Db> {
    Db::open(path).inspect_err(|_| {
        for file in fs::read_dir(path).into_iter().flatten().flatten() {
            let _ = fs::remove_file(file.path());
        }
    })
}

fn restore(backup: &Path, path: &Path) -> io::Result<()> {
    // If this fails too, the backup is still the better of the two.
    let _ = File::open(backup).map(rustix::fs::syncfs);
    let rebuilt = path.with_extension("rebuilt");
    let spoiled = path.with_extension("scratch");
    remove_folder(&rebuilt)?;
    remove_folder(&spoiled)?;
    fs::rename(backup, &rebuilt)?;
    fs::rename(path, &spoiled)?;
    fs::rename(&rebuilt, path)?;
    remove_folder(&spoiled)
}

/// Replaces a damaged database with one that holds what was found. The new one is whole before the
/// old one is moved, so a power cut here loses nothing more.
fn rebuild(dir: &StoreDir, path: &Path, found: Examined) -> io::Result<(Db, Option<Damage>)> {
    let Examined { entries, flaw, lost_messages, lost_state } = found;
    fs::create_dir_all(path.with_extension("scratch"))?;
    let unfinished = path.with_extension("scratch").join("new");
    remove_folder(&unfinished)?;
    let mut db = Db::open(&unfinished)?;
    let edits: Vec<_> = entries.into_iter().map(|(key, value)| (key, Some(value))).collect();
    for batch in edits.chunks(EDITS_PER_COMMIT) {
        db.commit(batch)?;
    }
    // Else the manifest would be ahead of it, which is damage.
    db.count_commits_from(Manifest::commits_of(dir, path))?;
    let saved = db.counts().messages();
    drop(db);

    let rebuilt = path.with_extension("rebuilt");
    remove_folder(&rebuilt)?;
    fs::rename(&unfinished, &rebuilt)?;
    let _ = fs::remove_dir(path.with_extension("scratch"));
    let aside = dir.set_aside(path)?;
    fs::rename(&rebuilt, path)?;
    dir.note_open(path, false);
    let cause = flaw.unwrap_or_else(|| ErrorKind::InvalidData.into());
    let damage = Damage { cause, aside, saved, lost: lost_messages, lost_state };
    Ok((open_with_backup(path, 0)?, Some(damage)))
}

/// Opens a database, retrying while it is locked: sled's own threads can hold its lock for a moment
/// after it is dropped.
fn open_with_retries(path: &Path) -> io::Result<Db> {
    for _ in 0..100 {
        match Db::open(path) {
            Err(error) if error.kind() == ErrorKind::ResourceBusy => {
                std::thread::sleep(Duration::from_millis(20));
            }
            opened => return opened,
        }
    }
    Db::open(path)
}
