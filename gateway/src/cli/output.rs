//! Printing that survives a closed pipe.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

/// Turns a closed pipe into success: the reader has seen enough, as `head` does.
pub(super) fn unless_pipe_closed(outcome: anyhow::Result<()>) -> anyhow::Result<()> {
    let kind = |error: &anyhow::Error| error.downcast_ref::<io::Error>().map(io::Error::kind);
    match outcome {
        Err(error) if kind(&error) == Some(ErrorKind::BrokenPipe) => Ok(()),
        outcome => outcome,
    }
}

/// Prints one line on standard output.
pub(super) fn say(line: impl Display) -> anyhow::Result<()> {
    unless_pipe_closed(writeln!(io::stdout(), "{line}").map_err(Into::into))
}

/// Prints one line on standard error. A failure is ignored, as it has nowhere left to go.
pub(super) fn report(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}
