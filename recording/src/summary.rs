//! What a reading found and what it skipped, in words.

use std::fmt;
use std::time::Duration;

use mobridge_protocols::{Integrity, Message, Reception};

/// Reasons for skipping, and notes, of which a hostile file could make any number.
const MAX_REMARKS: usize = 20;
const OTHER_REASONS: &str = "other reasons";

#[derive(Debug, Default)]
pub struct Summary {
    pub(super) lines: u64,
    pub(super) signal: Duration,
    pub(super) fixes: u64,
    pub(super) rescue: u64,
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
    first: String,
}

impl Summary {
    pub fn messages(&self) -> u64 {
        self.ais + self.amrd + self.dsc + self.rescue
    }

    pub(super) fn count(&mut self, reception: &Reception) {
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

    pub(super) fn skip(&mut self, reason: impl fmt::Display, file: &str, line: u64) {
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

    pub(super) fn note(&mut self, note: String) {
        if self.notes.len() < MAX_REMARKS {
            self.notes.push(note);
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&counted(self.messages(), "message", "messages"))?;
        let kinds = [
            (self.ais, "AIS"),
            (self.amrd, "AMRD"),
            (self.dsc, "DSC"),
            (self.rescue, "rescue"),
            (self.repaired, "of them repaired"),
        ];
        let kinds = kinds.iter().filter(|(count, _)| *count > 0);
        let kinds: Vec<_> = kinds.map(|(count, kind)| format!("{count} {kind}")).collect();
        if !kinds.is_empty() {
            write!(f, " ({})", kinds.join(", "))?;
        }
        if self.fixes > 0 {
            write!(f, " and {}", counted(self.fixes, "own-ship fix", "own-ship fixes"))?;
        }
        if !self.signal.is_zero() {
            write!(f, " in {:.1} s of signal", self.signal.as_secs_f64())?;
        } else if self.lines > 0 {
            write!(f, " in {}", counted(self.lines, "line", "lines"))?;
        }
        for Skipped { reason, count, first } in &self.skipped {
            write!(f, "\nskipped {count}: {reason} (first at {first})")?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\n{note}"))
    }
}

fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
