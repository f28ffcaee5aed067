//! Everything that touches the disk. Only `db` knows that the engine is sled.

mod db;
pub(super) mod format;
mod recovery;
mod store_dir;

use std::io::{self, ErrorKind};

pub(super) use db::{Db, Edit};
pub(super) use recovery::{Damage, open, read_copy, remove_folder};
pub(super) use store_dir::{StoreDir, size_of_folder};

/// Whether the fault lies with the disk or its mounting, so that the files may well be intact.
fn is_transient(error: &io::Error) -> bool {
    use ErrorKind::{OutOfMemory, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    is_full(error)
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
