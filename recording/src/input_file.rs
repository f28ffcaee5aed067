//! Opens a file or standard input, and unpacks it if it is gzipped.

use std::fs::{self, File};
use std::io::{self, Cursor, ErrorKind, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use anyhow::{Context, ensure};
use flate2::read::MultiGzDecoder;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::format::Format;

pub(crate) const CHUNK_BYTES: usize = 64 * 1024;
const GZIP_MAGIC: &[u8] = b"\x1F\x8B\x08";
/// The bytes to wait for on opening: enough to tell a file's kind without holding up a live pipe.
const MIN_HEAD_BYTES: usize = 4;

type Reader = Box<dyn Read + Send + Sync>;

/// An open file that keeps its first bytes, so that its format can be checked.
pub(crate) struct InputFile {
    /// The name to use in messages, with any control character replaced.
    pub(crate) name: String,
    /// The first bytes, at most twice [`CHUNK_BYTES`], for a guess at the format.
    pub(crate) head: Vec<u8>,
    /// How much of `head` has been read.
    head_consumed: usize,
    reader: Reader,
    file: Arc<File>,
    /// Whether the file ended before its gzip trailer, or before the length in its header.
    pub(crate) cut_short: bool,
}

impl InputFile {
    /// Opens a file, and rejects it if it is plainly not in `format`. `counter` counts the bytes
    /// read from the disk.
    pub(crate) fn open(
        path: &Path,
        format: Format,
        counter: &Arc<AtomicU64>,
    ) -> anyhow::Result<Self> {
        let opened = Self::open_unchecked(path, counter).with_context(|| cannot_read(path))?;
        format.check_start(&opened.name, &opened.head)?;
        Ok(opened)
    }

    fn open_unchecked(path: &Path, counter: &Arc<AtomicU64>) -> io::Result<Self> {
        let file = Arc::new(if is_stdin(path) {
            io::stdin().as_fd().try_clone_to_owned()?.into()
        } else {
            File::open(path)?
        });
        let mut reader: Reader =
            Box::new(CountingReader { file: file.clone(), bytes_read: counter.clone() });
        let mut head = read_head(&mut reader)?;
        if head.starts_with(GZIP_MAGIC) {
            reader = Box::new(MultiGzDecoder::new(Cursor::new(head).chain(reader)));
            head = read_head(&mut reader)?;
        }
        Ok(Self {
            name: display_name(path),
            head,
            head_consumed: 0,
            reader,
            file,
            cut_short: false,
        })
    }

    /// Reads as much as has arrived. Returns 0 at the end.
    pub(crate) fn read_some(&mut self, buffer: &mut [u8]) -> anyhow::Result<usize> {
        self.read(buffer).with_context(|| format!("cannot read {}", self.name))
    }

    /// Whether no data arrives within `wait`. Only a pipe can be idle.
    pub(crate) fn is_idle_for(&self, wait: Duration) -> bool {
        let mut file = [PollFd::new(&self.file, PollFlags::IN)];
        self.head_consumed == self.head.len()
            && Timespec::try_from(wait).is_ok_and(|wait| poll(&mut file, Some(&wait)) == Ok(0))
    }
}

impl Read for InputFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut length = (&self.head[self.head_consumed..]).read(buffer)?;
        if length == 0 && !self.cut_short {
            match self.reader.read(buffer) {
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => self.cut_short = true,
                read => length = read?,
            }
            if self.head.len() < CHUNK_BYTES {
                self.head.extend_from_slice(&buffer[..length.min(CHUNK_BYTES)]);
            }
        }
        self.head_consumed = self.head.len().min(self.head_consumed + length);
        Ok(length)
    }
}

/// The sum of the files' sizes, or `None` if there is a pipe among them.
///
/// It also finds a wrong name before there is any output.
pub(crate) fn total_size(paths: &[PathBuf]) -> anyhow::Result<Option<u64>> {
    let size = |path: &PathBuf| {
        if is_stdin(path) {
            return Ok(None);
        }
        let metadata = fs::metadata(path).with_context(|| cannot_read(path))?;
        ensure!(!metadata.is_dir(), "{} is a folder: name the files in it", display_name(path));
        Ok(metadata.is_file().then_some(metadata.len()))
    };
    Ok(paths.iter().map(size).collect::<Result<Vec<_>, _>>()?.into_iter().sum())
}

fn read_head(reader: &mut Reader) -> io::Result<Vec<u8>> {
    let mut head = vec![0; CHUNK_BYTES];
    let mut length = 0;
    while length < MIN_HEAD_BYTES {
        match reader.read(&mut head[length..])? {
            0 => break,
            more => length += more,
        }
    }
    head.truncate(length);
    Ok(head)
}

fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn display_name(path: &Path) -> String {
    if is_stdin(path) {
        return "standard input".into();
    }
    path.to_string_lossy().replace(char::is_control, "?")
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", display_name(path))
}

struct CountingReader {
    file: Arc<File>,
    bytes_read: Arc<AtomicU64>,
}

impl Read for CountingReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read(buffer)?;
        self.bytes_read.fetch_add(length as u64, Ordering::Relaxed);
        Ok(length)
    }
}
