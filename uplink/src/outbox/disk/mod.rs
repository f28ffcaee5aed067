//! Everything that touches the disk. Only `shelf` knows that the engine is sled.

pub mod format;
mod recovery;
mod shelf;
mod site;

use std::io::{self, ErrorKind};

pub use recovery::{Damage, open, read_copy, remove_folder};
pub use shelf::{Edit, Shelf};
pub use site::{Site, size_of_folder};

/// Whether the fault lies with the disk or its mounting, so that the files may well be sound.
fn is_passing(error: &io::Error) -> bool {
    use ErrorKind::{OutOfMemory, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    is_full(error)
        || matches!(
            error.kind(),
            ReadOnlyFilesystem | PermissionDenied | ResourceBusy | OutOfMemory
        )
}

pub fn is_full(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
}

fn damaged(cause: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause.into())
}
