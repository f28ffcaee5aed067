//! The log. It is written by a thread of its own, so a stuck terminal or journal delays no alert.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

const QUEUE_LENGTH: usize = 1024;
const FLUSH_TIMEOUT: Duration = Duration::from_secs(1);

static DROPPED_LINES: AtomicU64 = AtomicU64::new(0);

enum Entry {
    Line(Vec<u8>),
    Flush(mpsc::Sender<()>),
}

/// The running log. Dropping it waits a moment for the last lines to be written.
#[must_use]
pub(super) struct Log(SyncSender<Entry>);

struct Writer(SyncSender<Entry>);

/// Starts the log. `MOBRIDGE_LOG` overrides `level`, with a level or with `target=level` pairs.
pub(super) fn start(level: LevelFilter) -> Log {
    let (queue, entries) = mpsc::sync_channel(QUEUE_LENGTH);
    std::thread::spawn(move || {
        for entry in entries {
            write(entry);
        }
    });
    let asked =
        std::env::var("MOBRIDGE_LOG").ok().and_then(|filter| filter.parse::<Targets>().ok());
    let writer = queue.clone();
    let lines = tracing_subscriber::fmt::layer()
        .with_target(false)
        .with_ansi(io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none())
        .with_writer(move || Writer(writer.clone()));
    let filter = asked.unwrap_or_else(|| Targets::new().with_target("mobridge", level));
    // It fails only if a test has set up a log already.
    let _ = tracing_subscriber::registry().with(lines).with(filter).try_init();
    Log(queue)
}

fn write(entry: Entry) {
    // There is nowhere left to report a failure.
    match entry {
        Entry::Line(line) => {
            let _ = io::stderr().write_all(&line);
            if let dropped @ 1.. = DROPPED_LINES.swap(0, Ordering::Relaxed) {
                let _ = writeln!(
                    io::stderr(),
                    "{dropped} log lines were dropped: the log was not being read"
                );
            }
        }
        Entry::Flush(done) => drop(done),
    }
}

impl Write for Writer {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.0.try_send(Entry::Line(line.to_vec())).is_err() {
            DROPPED_LINES.fetch_add(1, Ordering::Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let (done, flushed) = mpsc::channel();
        if self.0.try_send(Entry::Flush(done)).is_ok() {
            let _ = flushed.recv_timeout(FLUSH_TIMEOUT);
        }
    }
}
