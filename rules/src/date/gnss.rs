//! Which GNSS dates may set the date: the third in a row that advance and agree, and those after.

use std::time::Duration;

use jiff::Timestamp;

use crate::own_ship::SourceId;
use crate::time::Mono;

const DATES_IN_A_ROW: u8 = 3;
/// How far two dates may differ from the time between them. Sentences wait in buffers.
const TOLERANCE: Duration = Duration::from_secs(15);
/// How long a source that sets the date may fail before another takes over.
const SOURCE_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_SOURCES: usize = 16;

#[derive(Debug)]
pub(crate) struct GnssDates {
    /// The earliest date that can be true.
    earliest: Timestamp,
    /// The most recently heard last.
    runs: Vec<Run>,
    /// The source that last set the date, and when.
    in_use: Option<(SourceId, Mono)>,
}

/// One source's latest dates that agree.
#[derive(Debug)]
struct Run {
    source: SourceId,
    utc: Timestamp,
    heard: Mono,
    length: u8,
}

impl GnssDates {
    pub(crate) fn new(earliest: Timestamp) -> Self {
        Self { earliest, runs: Vec::new(), in_use: None }
    }

    /// Returns whether the date is to be set to `utc`.
    pub(crate) fn accept(&mut self, source: SourceId, utc: Timestamp, now: Mono) -> bool {
        let index = self.runs.iter().position(|run| run.source == source);
        // Several sentences give one second, and a frozen receiver gives it for ever.
        if index.is_some_and(|index| self.runs[index].utc == utc) {
            return false;
        }
        let before = index.map(|index| self.runs.remove(index));
        let length = match before {
            Some(run) if run.leads_to(utc, now) => run.length.saturating_add(1),
            _ => 1,
        };
        if self.runs.len() == MAX_SOURCES {
            self.runs.remove(0);
        }
        self.runs.push(Run { source, utc, heard: now, length });

        let is_free =
            self.in_use.is_none_or(|(other, at)| other == source || now - at > SOURCE_TIMEOUT);
        let accepted = length >= DATES_IN_A_ROW && utc >= self.earliest && is_free;
        if accepted {
            self.in_use = Some((source, now));
        }
        accepted
    }
}

impl Run {
    fn leads_to(&self, utc: Timestamp, now: Mono) -> bool {
        let step = Duration::try_from(utc.duration_since(self.utc));
        step.is_ok_and(|step| step.abs_diff(now - self.heard) <= TOLERANCE)
    }
}
