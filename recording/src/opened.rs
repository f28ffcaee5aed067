//! A file or standard input, unpacked if it is gzipped.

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

use super::Format;

pub const CHUNK: usize = 64 * 1024;
const GZIP: &[u8] = b"\x1F\x8B\x08";
/// Enough to tell a file's kind, and little enough not to hold up a live pipe.
const SIGNATURE: usize = 4;

type Reader = Box<dyn Read + Send + Sync>;

pub struct Opened {
    /// For messages, with any control character escaped.
    pub name: String,
    /// The first bytes, at most twice [`CHUNK`], for a guess at the format.
    pub head: Vec<u8>,
    /// How much of `head` has been handed out.
    given: usize,
    reader: Reader,
    file: Arc<File>,
    /// It has ended before its gzip trailer, or before the length in its header.
    pub cut_short: bool,
}

impl Opened {
    /// `counter` follows the bytes taken from the disk.
    pub fn new(path: &Path, format: Format, counter: &Arc<AtomicU64>) -> anyhow::Result<Self> {
        let opened = Self::open(path, counter).with_context(|| cannot_read(path))?;
        format.check_start(&opened.name, &opened.head)?;
        Ok(opened)
    }

    fn open(path: &Path, counter: &Arc<AtomicU64>) -> io::Result<Self> {
        let file = Arc::new(match is_stdin(path) {
            true => io::stdin().as_fd().try_clone_to_owned()?.into(),
            false => File::open(path)?,
        });
        let mut reader: Reader = Box::new(Counted(file.clone(), counter.clone()));
        let mut head = read_head(&mut reader)?;
        if head.starts_with(GZIP) {
            reader = Box::new(MultiGzDecoder::new(Cursor::new(head).chain(reader)));
            head = read_head(&mut reader)?;
        }
        Ok(Self { name: name(path), head, given: 0, reader, file, cut_short: false })
    }

    /// As much as has arrived; 0 at the end.
    pub fn read_some(&mut self, buffer: &mut [u8]) -> anyhow::Result<usize> {
        self.read(buffer).with_context(|| format!("cannot read {}", self.name))
    }

    /// Whether a pipe stays empty for so long. A file never does.
    pub fn stays_quiet(&self, wait: Duration) -> bool {
        let mut file = [PollFd::new(&self.file, PollFlags::IN)];
        self.given == self.head.len()
            && Timespec::try_from(wait).is_ok_and(|wait| poll(&mut file, Some(&wait)) == Ok(0))
    }
}

impl Read for Opened {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut length = (&self.head[self.given..]).read(buffer)?;
        if length == 0 && !self.cut_short {
            match self.reader.read(buffer) {
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => self.cut_short = true,
                read => length = read?,
            }
            if self.head.len() < CHUNK {
                self.head.extend_from_slice(&buffer[..length.min(CHUNK)]);
            }
        }
        self.given = self.head.len().min(self.given + length);
        Ok(length)
    }
}

/// `None` if there is a pipe among them. A wrong name is found here, before any output.
pub fn total_size(paths: &[PathBuf]) -> anyhow::Result<Option<u64>> {
    let size = |path: &PathBuf| {
        if is_stdin(path) {
            return Ok(None);
        }
        let metadata = fs::metadata(path).with_context(|| cannot_read(path))?;
        ensure!(!metadata.is_dir(), "{} is a folder: name the files in it", name(path));
        Ok(metadata.is_file().then_some(metadata.len()))
    };
    Ok(paths.iter().map(size).collect::<Result<Vec<_>, _>>()?.into_iter().sum())
}

fn read_head(reader: &mut Reader) -> io::Result<Vec<u8>> {
    let (mut head, mut length) = (vec![0; CHUNK], 0);
    while length < SIGNATURE {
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

fn name(path: &Path) -> String {
    if is_stdin(path) {
        return "standard input".into();
    }
    path.to_string_lossy().replace(char::is_control, "?")
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", name(path))
}

struct Counted(Arc<File>, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        self.1.fetch_add(length as u64, Ordering::Relaxed);
        Ok(length)
    }
}
