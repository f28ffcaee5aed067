//! A file or named pipe, read as it grows.

use std::io::{self, ErrorKind, SeekFrom};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crc::{CRC_32_ISCSI, Crc};
use rustix::fs::OFlags;
use tokio::fs::{self, File};
use tokio::io::{AsyncReadExt, AsyncSeekExt};

use super::bookmarks::Bookmark;

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How many bytes before a bookmark identify the log. Its inode would change with a copy.
const TAIL_BYTES: usize = 1024;
static CHECKSUM: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);

/// Where to begin reading a file.
#[derive(Clone, Copy)]
pub(super) enum Start {
    Beginning,
    End,
    /// At the bookmark, or at the beginning if the file is no longer the one that was marked.
    At(Bookmark),
}

pub(super) struct Follower {
    path: PathBuf,
    file: File,
    inode: u64,
    position: u64,
    /// The last bytes read; `None` for a pipe.
    tail: Option<Vec<u8>>,
}

impl Follower {
    pub(super) async fn open(path: &Path, start: Start) -> io::Result<Self> {
        // A blocking open of a named pipe with no writer would hold a thread, and with it the
        // daemon's exit.
        let flags = OFlags::NONBLOCK.bits().cast_signed();
        let file = File::options().read(true).custom_flags(flags).open(path).await?;
        let metadata = file.metadata().await?;
        if metadata.is_dir() {
            return Err(ErrorKind::IsADirectory.into());
        }
        let inode = metadata.ino();
        let mut follower = Self { path: path.into(), file, inode, position: 0, tail: None };
        if metadata.is_file() {
            let position = match start {
                Start::End => metadata.len(),
                Start::At(mark) if mark.position <= metadata.len() => {
                    follower.seek(mark.position).await?;
                    let is_same = follower.bookmark(mark.unfinished) == Some(mark);
                    if is_same { mark.position.saturating_sub(mark.unfinished) } else { 0 }
                }
                Start::At(_) | Start::Beginning => 0,
            };
            follower.seek(position).await?;
        }
        Ok(follower)
    }

    /// The present position, of which the last `unfinished` bytes are not yet decoded. `None` for a
    /// pipe.
    pub(super) fn bookmark(&self, unfinished: u64) -> Option<Bookmark> {
        let checksum = CHECKSUM.checksum(self.tail.as_ref()?);
        Some(Bookmark { position: self.position, checksum, unfinished })
    }

    /// Waits for more. It gives 0 only once the path names another file, or this one is cut short.
    pub(super) async fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut superseded = false;
        loop {
            match self.file.read(buffer).await {
                Ok(0) if superseded => return Ok(0),
                // One more read follows, for what was written just before the change.
                Ok(0) => superseded = self.is_superseded().await,
                Ok(length) => {
                    self.position += length as u64;
                    if let Some(tail) = &mut self.tail {
                        tail.extend_from_slice(&buffer[length.saturating_sub(TAIL_BYTES)..length]);
                        tail.drain(..tail.len().saturating_sub(TAIL_BYTES));
                    }
                    return Ok(length);
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) => return Err(error),
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }

    async fn seek(&mut self, position: u64) -> io::Result<()> {
        let mut tail = vec![0; position.min(TAIL_BYTES as u64) as usize];
        self.file.seek(SeekFrom::Start(position - tail.len() as u64)).await?;
        self.file.read_exact(&mut tail).await?;
        self.position = position;
        self.tail = Some(tail);
        Ok(())
    }

    async fn is_superseded(&self) -> bool {
        fs::metadata(&self.path).await.is_ok_and(|now| {
            now.ino() != self.inode || (now.is_file() && now.len() < self.position)
        })
    }
}
