//! The folder through which the image, the updater and the daemon exchange files.
//!
//! Root writes all of it but `inbox/`, which is the daemon's, and so is not trusted.

use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use mobridge_model::update::BundleName;
use rustix::fs::{Mode, OFlags};

use super::progress::Progress;
use crate::config::update::UpdateConfig;

const MAX_FILE_BYTES: u64 = 8 * 1024;

#[derive(Clone, Debug)]
pub(crate) struct Folder(PathBuf);

/// The updater's lock. It is held until it is dropped, or the process dies.
pub(crate) struct Lock {
    _file: File,
}

impl Folder {
    pub(crate) fn new(config: &UpdateConfig) -> Self {
        Self(config.folder.clone())
    }

    pub(crate) fn lock(&self) -> anyhow::Result<Lock> {
        let file = File::create(self.0.join("lock")).map_err(|error| match error.kind() {
            ErrorKind::NotFound => anyhow!(
                "there is no {}, so this is not the appliance image; \
                 update a Debian package with apt",
                self.0.display()
            ),
            ErrorKind::PermissionDenied => anyhow!("only root can update; use sudo"),
            _ => anyhow!("cannot write in {}: {error}", self.0.display()),
        })?;
        // Only the owner may open it, since whoever can open it can hold the lock.
        file.set_permissions(Permissions::from_mode(0o600))?;
        match file.try_lock() {
            Ok(()) => Ok(Lock { _file: file }),
            Err(TryLockError::WouldBlock) => {
                bail!("an update or its health check is under way; see `mobridge status`")
            }
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    }

    /// The running image's version. `None` where there is no image.
    pub(crate) fn version(&self) -> Option<String> {
        Some(read(&self.0.join("version")).ok()?.trim().into())
    }

    /// What went wrong while the image started.
    pub(crate) fn faults(&self) -> Vec<String> {
        read(&self.0.join("faults")).unwrap_or_default().lines().map(Into::into).collect()
    }

    pub(crate) fn downloads(&self) -> PathBuf {
        self.0.join("downloads")
    }

    pub(crate) fn progress(&self) -> Option<Progress> {
        let json = read(&self.0.join("progress")).ok()?;
        serde_json::from_str(&json).ok().map(Progress::corrected_if_updater_died)
    }

    pub(crate) fn write(&self, progress: &Progress) -> io::Result<()> {
        replace(&self.0.join("progress"), &serde_json::to_string(progress)?)
    }

    /// The file that names the ordered bundle. systemd starts the updater when it appears.
    fn order_path(&self) -> PathBuf {
        self.0.join("inbox/bundle")
    }

    pub(crate) fn has_order(&self) -> bool {
        self.order_path().exists()
    }

    pub(crate) fn write_order(&self, bundle: &BundleName) -> io::Result<()> {
        replace(&self.order_path(), &bundle.to_string())
    }

    pub(crate) fn take_order(&self) -> anyhow::Result<BundleName> {
        let name = read(&self.order_path()).context("cannot read the shore's order")?;
        fs::remove_file(self.order_path())?;
        BundleName::try_from(name).map_err(|why| anyhow!(why))
    }
}

/// Reads a small file, without following a link or waiting on a pipe.
fn read(path: &Path) -> io::Result<String> {
    let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let mut bytes = Vec::new();
    File::from(rustix::fs::open(path, flags, Mode::empty())?)
        .take(MAX_FILE_BYTES)
        .read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

/// Replaces a file atomically.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let new = path.with_extension("new");
    fs::write(&new, text)?;
    fs::set_permissions(&new, Permissions::from_mode(0o644))?;
    fs::rename(new, path)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folder() -> (tempfile::TempDir, Folder) {
        let temporary = tempfile::tempdir().unwrap();
        fs::create_dir(temporary.path().join("inbox")).unwrap();
        let folder = Folder(temporary.path().into());
        (temporary, folder)
    }

    #[test]
    fn an_order_is_taken_once_and_a_link_is_no_order() {
        let (temporary, folder) = folder();
        let bundle = BundleName::try_from("a.raucb".to_owned()).unwrap();
        folder.write_order(&bundle).unwrap();
        assert_eq!(folder.take_order().unwrap(), bundle);
        assert!(folder.take_order().is_err());

        fs::write(temporary.path().join("other"), "b.raucb").unwrap();
        std::os::unix::fs::symlink("../other", folder.order_path()).unwrap();
        assert!(folder.take_order().is_err());
    }

    #[test]
    fn one_updater_runs_at_a_time() {
        let (_temporary, folder) = folder();
        let _first = folder.lock().unwrap();
        assert!(folder.lock().err().unwrap().to_string().contains("under way"));
    }
}
