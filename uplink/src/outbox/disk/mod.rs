//! Everything that touches the disk. Only `db` knows that the engine is sled.

mod copy;
mod db;
pub(super) mod format;
mod manifest;
mod recovery;
mod store_dir;
mod unsaved_marker;

use std::io::{self, ErrorKind};

pub(super) use copy::{examine, remove_folder};
pub(super) use db::{Db, Edit};
pub(super) use manifest::Manifest;
pub use manifest::StateLoss;
pub(super) use recovery::{Damage, open};
use rustix::io::Errno;
pub(super) use store_dir::{StoreDir, is_held_by_a_daemon, size_of_folder};
pub(super) use unsaved_marker::{EarlierMarkers, UnsavedMarker};

/// Whether the error is about what the files hold. Any other may pass.
fn is_about_contents(error: &io::Error) -> bool {
    use ErrorKind::{InvalidData, InvalidInput, IsADirectory, NotADirectory, UnexpectedEof};
    matches!(
        error.kind(),
        InvalidData | InvalidInput | UnexpectedEof | IsADirectory | NotADirectory
    )
}

/// Whether the fault lies with the mounting or the process's limits, so that it says nothing of the
/// files however long it lasts.
pub(super) fn is_about_the_system(error: &io::Error) -> bool {
    use ErrorKind::{OutOfMemory, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    is_full(error)
        || matches!(Errno::from_io_error(error), Some(Errno::MFILE | Errno::NFILE))
        || matches!(
            error.kind(),
            ReadOnlyFilesystem | PermissionDenied | ResourceBusy | OutOfMemory
        )
}

pub(super) fn is_full(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
}

fn damaged(cause: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause.into())
}

/// A file's bytes, or `None` if there is no such file.
fn read_if_present(path: &std::path::Path) -> io::Result<Option<Vec<u8>>> {
    match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound || is_about_contents(&error) => Ok(None),
        read => read.map(Some),
    }
}
