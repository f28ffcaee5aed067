//! Takes what each format's reader finds, counts it and passes it to the caller.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use mobridge_model::input::Input;
use mobridge_protocols::nmea::Context;

use crate::input_file::InputFile;
use crate::progress::{Progress, ProgressCounts};
use crate::record::{Item, Record};
use crate::summary::Summary;

/// The caller. Only an item from an NMEA log has a context.
pub(crate) type Each<'a> = dyn FnMut(Item, Option<&Context>) -> io::Result<()> + 'a;

pub(crate) struct Sink<'a> {
    each: &'a mut Each<'a>,
    progress: &'a mut dyn Progress,
    total_bytes: Option<u64>,
    /// The bytes read from the disk, which each [`InputFile`] adds to.
    pub(crate) bytes_read: Arc<AtomicU64>,
    pub(crate) summary: Summary,
}

impl<'a> Sink<'a> {
    pub(crate) fn new(
        each: &'a mut Each<'a>,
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

    /// Counts a record and emits it.
    #[inline]
    pub(crate) fn record(&mut self, record: Record) -> io::Result<()> {
        self.record_in_context(record, None)
    }

    #[inline]
    pub(crate) fn record_in_context(
        &mut self,
        record: Record,
        context: Option<&Context>,
    ) -> io::Result<()> {
        match &record.input {
            Input::Heard(heard) => self.summary.count(&heard.reception),
            Input::Own(own) => self.summary.fixes += u64::from(own.position.is_some()),
        }
        self.progress.before_item();
        (self.each)(Item::Record(record), context)
    }

    #[inline]
    pub(crate) fn emit(&mut self, item: Item) -> io::Result<()> {
        self.progress.before_item();
        (self.each)(item, None)
    }

    /// Emits [`Item::Pause`] and reports progress. Call it before each read.
    pub(crate) fn before_read(&mut self) -> io::Result<()> {
        (self.each)(Item::Pause, None)?;
        self.progress.update(ProgressCounts {
            bytes_read: self.bytes_read.load(Ordering::Relaxed),
            total_bytes: self.total_bytes,
            messages: self.summary.messages(),
        });
        Ok(())
    }

    /// Notes in the summary if the file was cut short or empty. Call it at the end of each file.
    pub(crate) fn finish_file(&mut self, file: &InputFile) {
        let name = &file.name;
        if file.cut_short {
            self.summary.note(format!("{name} is cut short, and was read as far as it goes"));
        } else if file.head.is_empty() {
            self.summary.note(format!("{name} is empty"));
        }
    }
}
