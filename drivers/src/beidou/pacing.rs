//! The sentences that wait to be written, and the pauses between them.
//!
//! No manual demands a pause, but other drivers leave 200 ms or more, and a module that dropped
//! `$CCNPS` would send an old position without a word.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

/// The longest pause after a sentence that is no part of a request.
const MAX_ROUTINE_PAUSE: Duration = Duration::from_millis(200);
/// A start bit, eight data bits and a stop bit.
const BITS_PER_BYTE: u32 = 10;

#[derive(Debug)]
pub(super) struct Pacer {
    pause: Duration,
    baud: u32,
    /// What is left of the request. It goes before any other sentence.
    request: VecDeque<Vec<u8>>,
    /// Queries and setup.
    routine: VecDeque<Vec<u8>>,
    /// The end of the pause after the last sentence.
    free_at: Instant,
}

impl Pacer {
    pub(super) fn new(pause: Duration, baud: u32, now: Instant) -> Self {
        Self { pause, baud, request: VecDeque::new(), routine: VecDeque::new(), free_at: now }
    }

    /// Queues a request. An urgent one begins at once, even within a pause. If it begins with the
    /// position, that is then written twice, in case the module was still busy.
    pub(super) fn push_request(&mut self, sentences: Vec<Vec<u8>>, is_urgent: bool, now: Instant) {
        self.request = sentences.into();
        if is_urgent && now < self.free_at {
            self.free_at = now;
            if self.request.len() > 1 {
                self.request.push_front(self.request[0].clone());
            }
        }
    }

    /// Queues each of these lines, unless it is waiting already.
    pub(super) fn push_routine(&mut self, lines: &[u8]) {
        for line in lines.split_inclusive(|byte| *byte == b'\n') {
            if !self.routine.iter().any(|waiting| waiting == line) {
                self.routine.push_back(line.to_vec());
            }
        }
    }

    pub(super) fn clear_routine(&mut self) {
        self.routine.clear();
    }

    pub(super) fn has_request(&self) -> bool {
        !self.request.is_empty()
    }

    /// When the next sentence may go. Only a request's may while the module `is_busy`.
    pub(super) fn due(&self, is_busy: bool) -> Option<Instant> {
        (self.has_request() || !(is_busy || self.routine.is_empty())).then_some(self.free_at)
    }

    /// The next sentence, which is to be written `now`.
    pub(super) fn pop(&mut self, now: Instant) -> Option<Vec<u8>> {
        let line = self.request.pop_front().or_else(|| self.routine.pop_front())?;
        let pause = if self.has_request() { self.pause } else { self.pause.min(MAX_ROUTINE_PAUSE) };
        if !pause.is_zero() {
            let sending = Duration::from_secs(line.len() as u64) * BITS_PER_BYTE / self.baud.max(1);
            self.free_at = now + sending + pause;
        }
        Some(line)
    }
}
