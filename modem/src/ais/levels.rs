//! AIS and AMRD from a chip's line levels.

use std::time::Duration;

use mobridge_protocols::{Channel, Reception};

use super::hdlc::{Deframer, Progress};
use super::length::{self, Fit};
use super::sync::{self, HEADER_LEVELS, Likeness};
use super::trace::{ONE_SLOT, Symbols, TWO_SLOTS, Trace, Traces};

/// The least likeness to a preamble that counts as a start. Noise reaches it about six times a
/// second.
const LEAST_LIKENESS: f32 = 3.85;
/// How many levels either side of a start its weaker echoes reach. Training repeats itself.
const ECHOES: u64 = 8;
const MOST_SYNC_ERRORS: u32 = 4;

#[derive(Debug)]
pub(crate) struct AisLevels {
    /// The recent levels, with the latest in bit 0.
    levels: u64,
    count: u64,
    /// The frames being read: one for each likely start, so that a false start hides no frame.
    readings: Vec<Reading>,
    captures: Vec<Capture>,
    traces: Traces,
}

/// A frame that is taken at face value, and delivered with its last bit.
#[derive(Debug)]
struct Reading {
    start: u64,
    sync_errors: u32,
    deframer: Deframer,
}

/// The levels of a frame that may need repair.
#[derive(Debug)]
struct Capture {
    start: u64,
    likeness: Likeness,
    levels: Vec<bool>,
}

impl AisLevels {
    pub(crate) fn new(channel: Channel) -> Self {
        let traces = Traces::new(channel, channel.stream_rate());
        Self { levels: 0, count: 0, readings: Vec::new(), captures: Vec::new(), traces }
    }

    pub(crate) fn push(&mut self, level: bool, heard: &mut Vec<Reception>) {
        // NRZI: a one keeps the level.
        let bit = level == (self.levels & 1 == 1);
        self.levels = self.levels << 1 | u64::from(level);
        self.count += 1;
        self.read(bit, heard);
        self.capture(level);
    }

    /// Handles a loss of bits. The start of a frame may still tell who sent it.
    pub(crate) fn gap(&mut self) {
        for Capture { start, levels, .. } in self.captures.drain(..) {
            self.traces.damaged(start, Symbols::Hard(levels));
        }
        self.readings.clear();
        self.levels = 0;
    }

    pub(crate) fn traces(&mut self, now: Duration) -> Vec<Trace> {
        self.traces.collect(self.count, now)
    }

    fn read(&mut self, bit: bool, heard: &mut Vec<Reception>) {
        self.readings.retain_mut(|reading| match reading.deframer.push(bit) {
            Progress::Reading => true,
            Progress::Frame(data) => {
                // Noise passes the CRC too, so the worse the start, the more we ask of the rest.
                let tolerated = match length::fit(data) {
                    Fit::Exact => MOST_SYNC_ERRORS,
                    Fit::Possible => 2,
                    Fit::Odd => 1,
                };
                if reading.sync_errors <= tolerated {
                    self.traces.clean(reading.start, data, heard);
                    self.captures.retain(|capture| capture.start + ECHOES < reading.start);
                }
                false
            }
            Progress::Failed => false,
        });
        let sync_errors = sync::settled_errors(self.levels as u32);
        if sync_errors <= MOST_SYNC_ERRORS {
            let deframer = Deframer::default();
            self.readings.push(Reading { start: self.count, sync_errors, deframer });
        }
    }

    fn capture(&mut self, level: bool) {
        self.captures.retain_mut(|capture| {
            capture.levels.push(level ^ capture.likeness.inverted);
            if !matches!(capture.levels.len(), ONE_SLOT | TWO_SLOTS) {
                return true;
            }
            self.traces.damaged(capture.start, Symbols::Hard(capture.levels.clone()));
            let runs_on = self.readings.iter().any(|reading| reading.start == capture.start);
            capture.levels.len() == ONE_SLOT && runs_on
        });
        let likeness = sync::likeness(self.levels);
        if likeness.score < LEAST_LIKENESS {
            return;
        }
        let start = self.count.saturating_sub(HEADER_LEVELS as u64);
        if let Some(echo) = self.captures.last().filter(|last| start - last.start <= ECHOES) {
            if echo.likeness.score >= likeness.score {
                return;
            }
            self.captures.pop();
        }
        let header = (0..HEADER_LEVELS).rev().map(|back| self.levels >> back & 1 == 1);
        let mut levels = Vec::with_capacity(ONE_SLOT);
        levels.extend(header.map(|level| level ^ likeness.inverted));
        self.captures.push(Capture { start, likeness, levels });
    }
}
