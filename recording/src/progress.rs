//! Reports how much has been read, for a caller that shows progress.

/// How much has been read so far.
#[derive(Clone, Copy, Debug)]
pub struct ProgressCounts {
    pub bytes_read: u64,
    /// The size of all the files, or `None` if there is a pipe among the files.
    pub total_bytes: Option<u64>,
    pub messages: u64,
}

/// A display of progress.
pub trait Progress {
    /// Called before each read of a file.
    fn update(&mut self, extent: ProgressCounts);

    /// Called before each item is handed over, which the caller may then print.
    fn before_item(&mut self);
}

/// Shows nothing.
impl Progress for () {
    fn update(&mut self, _: ProgressCounts) {}

    fn before_item(&mut self) {}
}
