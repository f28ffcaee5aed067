//! Where every format's reader puts what it finds.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use mobridge_model::input::Input;

use super::opened::Opened;
use super::progress::{Extent, Progress};
use super::{Item, Record, Summary};

pub struct Reading<'a> {
    each: &'a mut dyn FnMut(Item) -> io::Result<()>,
    progress: &'a mut dyn Progress,
    total_bytes: Option<u64>,
    /// Counted by the files as they are read.
    pub bytes_read: Arc<AtomicU64>,
    pub summary: Summary,
}

impl<'a> Reading<'a> {
    pub fn new(
        each: &'a mut dyn FnMut(Item) -> io::Result<()>,
        progress: &'a mut dyn Progress,
        total_bytes: Option<u64>,
    ) -> Self {
        Self {
            each,
            progress,
            total_bytes,
            bytes_read: Arc::default(),
            summary: Summary::default(),
        }
    }

    #[inline]
    pub fn record(&mut self, record: Record) -> io::Result<()> {
        match &record.input {
            Input::Heard(heard) => self.summary.count(&heard.reception),
            Input::Own(own) => self.summary.fixes += u64::from(own.position.is_some()),
        }
        self.give(Item::Record(record))
    }

    #[inline]
    pub fn give(&mut self, item: Item) -> io::Result<()> {
        self.progress.before_item();
        (self.each)(item)
    }

    /// Call it before each read.
    pub fn pause(&mut self) -> io::Result<()> {
        (self.each)(Item::Pause)?;
        self.progress.update(Extent {
            bytes_read: self.bytes_read.load(Ordering::Relaxed),
            total_bytes: self.total_bytes,
            messages: self.summary.messages(),
        });
        Ok(())
    }

    /// Call it at the end of each file.
    pub fn close(&mut self, file: &Opened) {
        let name = &file.name;
        if file.cut_short {
            self.summary.note(format!("{name} is cut short, and was read as far as it goes"));
        } else if file.head.is_empty() {
            self.summary.note(format!("{name} is empty"));
        }
    }
}
