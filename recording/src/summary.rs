//! Counts what was found and what was skipped, and puts it into words.

use std::fmt;
use std::time::Duration;

use mobridge_protocols::{Integrity, Message, Reception};

/// The most reasons for skipping, and the most notes, to keep. A hostile file could make any
/// number.
const MAX_REMARKS: usize = 20;
const OTHER_REASONS: &str = "other reasons";

/// What was found in the files and what was skipped. It displays as a report for the user.
#[derive(Debug, Default)]
pub struct Summary {
    pub(crate) lines: u64,
    pub(crate) signal_duration: Duration,
    pub(crate) fixes: u64,
    pub(crate) rescue_frames: u64,
    ais: u64,
    amrd: u64,
    dsc: u64,
    repaired: u64,
    skipped: Vec<Skipped>,
    notes: Vec<String>,
}

#[derive(Debug)]
struct Skipped {
    reason: String,
    count: u64,
    /// The line and file of the first case.
    first: String,
}

impl Summary {
    pub fn messages(&self) -> u64 {
        self.ais + self.amrd + self.dsc + self.rescue_frames
    }

    pub(crate) fn count(&mut self, reception: &Reception) {
        if reception.provisional {
            return;
        }
        self.repaired += u64::from(reception.integrity != Integrity::Clean);
        match reception.message {
            Message::Ais(_) => self.ais += 1,
            Message::Amrd(_) => self.amrd += 1,
            Message::Dsc(_) => self.dsc += 1,
        }
    }

    pub(crate) fn skip(&mut self, reason: impl fmt::Display, file: &str, line: u64) {
        let mut reason = reason.to_string();
        if self.skipped.len() >= MAX_REMARKS && !self.skipped.iter().any(|s| s.reason == reason) {
            reason = OTHER_REASONS.into();
        }
        match self.skipped.iter_mut().find(|skipped| skipped.reason == reason) {
            Some(skipped) => skipped.count += 1,
            None => {
                let first = format!("line {line} of {file}");
                self.skipped.push(Skipped { reason, count: 1, first });
            }
        }
    }

    pub(crate) fn note(&mut self, note: String) {
        if self.notes.len() < MAX_REMARKS {
            self.notes.push(note);
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&pluralise(self.messages(), "message", "messages"))?;
        let kinds = [
            (self.ais, "AIS"),
            (self.amrd, "AMRD"),
            (self.dsc, "DSC"),
            (self.rescue_frames, "rescue"),
            (self.repaired, "of them repaired"),
        ];
        let kinds = kinds.iter().filter(|(count, _)| *count > 0);
        let kinds: Vec<_> = kinds.map(|(count, kind)| format!("{count} {kind}")).collect();
        if !kinds.is_empty() {
            write!(f, " ({})", kinds.join(", "))?;
        }
        if self.fixes > 0 {
            write!(f, " and {}", pluralise(self.fixes, "own-ship fix", "own-ship fixes"))?;
        }
        if !self.signal_duration.is_zero() {
            write!(f, " in {:.1} s of signal", self.signal_duration.as_secs_f64())?;
        } else if self.lines > 0 {
            write!(f, " in {}", pluralise(self.lines, "line", "lines"))?;
        }
        for Skipped { reason, count, first } in &self.skipped {
            write!(f, "\nskipped {count}: {reason} (first at {first})")?;
        }
        for note in &self.notes {
            write!(f, "\n{note}")?;
        }
        Ok(())
    }
}

fn pluralise(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
