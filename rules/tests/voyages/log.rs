//! What is counted over all voyages, and the story of one that failed.

use std::collections::BTreeMap;
use std::fmt::{Arguments, Write};

/// How often each thing happened.
pub type Tally = BTreeMap<&'static str, u64>;

#[derive(Debug)]
pub struct Failure {
    pub what: &'static str,
    pub detail: String,
}

pub type Verdict = Result<(), Failure>;

pub fn require(holds: bool, what: &'static str, detail: Arguments) -> Verdict {
    if holds { Ok(()) } else { Err(Failure { what, detail: detail.to_string() }) }
}

#[derive(Default)]
pub struct Log {
    pub tally: Tally,
    /// True seconds since the voyage began.
    pub time: i64,
    /// It is written only when a failed voyage is sailed again.
    story: Option<String>,
}

impl Log {
    pub fn with_story() -> Self {
        Self { story: Some(String::new()), ..Self::default() }
    }

    pub fn story(&self) -> &str {
        self.story.as_deref().unwrap_or_default()
    }

    pub fn has_story(&self) -> bool {
        self.story.is_some()
    }

    pub fn tell(&mut self, line: Arguments) {
        if let Some(story) = &mut self.story {
            writeln!(story, "{:>7} s  {line}", self.time).unwrap();
        }
    }

    pub fn count(&mut self, what: &'static str) {
        *self.tally.entry(what).or_default() += 1;
    }
}
