//! `mobridge decode`: one JSON line for each message.

mod json;

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::fd::AsFd;

use anyhow::Context;
use jiff::Timestamp;
use mobridge_model::input::Input;
use mobridge_recording::{Item, Record, Source};
use serde::Serialize;

use self::json::Line;
use super::progress::ProgressLine;

/// The size of the output buffer, which is what a pipe holds on Linux.
const BUFFER_BYTES: usize = 64 * 1024;
const CANNOT_WRITE: &str = "cannot write to standard output";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    source: Source,
    /// Also print own ship's position, time and heading, as class OWN
    #[arg(long)]
    own_ship: bool,
    /// Add `at_s` (seconds into the recording) and `received` (UTC), null where unknown
    #[arg(long)]
    times: bool,
}

#[derive(Serialize)]
struct Timed<T> {
    #[serde(flatten)]
    message: T,
    at_s: Option<f64>,
    received: Option<Timestamp>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    // `Stdout` would look for line ends in what is already whole lines.
    let stdout = io::stdout().as_fd().try_clone_to_owned().context(CANNOT_WRITE)?;
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, File::from(stdout));
    let mut line = Line::new();
    let mut write_error = None;
    let read = args.source.read_items_with_progress(&mut ProgressLine::new(), |item| {
        args.print(&item, &mut line, &mut out).inspect_err(|error| write_error = Some(error.kind()))
    });
    match write_error {
        // The reader has seen enough, as `head` does.
        Some(ErrorKind::BrokenPipe) => Ok(()),
        Some(_) => read.map(drop).context(CANNOT_WRITE),
        None => {
            // Standard error may be a closed pipe too.
            let _ = writeln!(io::stderr(), "{}", read?);
            Ok(())
        }
    }
}

impl Args {
    fn print(&self, item: &Item, line: &mut Line, out: &mut impl Write) -> io::Result<()> {
        match item {
            Item::Record(record) => match &record.input {
                Input::Heard(heard) if !heard.reception.provisional => {
                    self.print_message(&heard.reception, record, line, out)
                }
                Input::Own(own) if self.own_ship => self.print_message(own, record, line, out),
                _ => Ok(()),
            },
            Item::Rescue(frame) => line.print(frame, out),
            Item::Pause => out.flush(),
        }
    }

    fn print_message(
        &self,
        message: impl Serialize,
        record: &Record,
        line: &mut Line,
        out: &mut impl Write,
    ) -> io::Result<()> {
        if self.times {
            let at_s = record.at.map(|at| at.as_millis() as f64 / 1000.0);
            line.print(&Timed { message, at_s, received: record.utc }, out)
        } else {
            line.print(&message, out)
        }
    }
}
