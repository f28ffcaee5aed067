//! What IQ and audio have in common: find a start, wait for the frame's samples, demodulate.

use std::ops::Range;

use mobridge_protocols::{Channel, Message, Payload, Reception};

use super::hdlc::{self, Outcome};
use super::length::{self, Fit};
use super::trace::{Content, ONE_SLOT, Symbols, TWO_SLOTS};

pub(super) const RATE: u32 = 48_000;
pub(super) const SAMPLES_A_SYMBOL: usize = 5;
/// The samples in a slot.
pub(super) const SLOT: u64 = 256 * SAMPLES_A_SYMBOL as u64;
pub(super) const SYMBOL_RATE: f32 = RATE as f32 / SAMPLES_A_SYMBOL as f32;
/// The samples that a demodulator is given before the end of the start flag.
pub(super) const LEAD: usize = 36 * SAMPLES_A_SYMBOL;
/// The samples that a demodulator is given after the last symbol.
pub(super) const TAIL: usize = 4 * SAMPLES_A_SYMBOL;

/// A frame is demodulated again at each of these lengths, for as long as no flag has ended it.
pub(super) const LENGTHS: [usize; 5] = [ONE_SLOT, TWO_SLOTS, 720, 976, 1232];
/// How many samples either side of a start its weaker echoes reach. Training repeats itself.
pub(super) const ECHOES: u64 = 14 * SAMPLES_A_SYMBOL as u64;
/// The most expected errors at which a CRC is trusted. With more, a right one is as likely to be
/// chance as not.
const MOST_EXPECTED_ERRORS: f32 = 6.0;
/// The most samples processed at once, so that memory does not grow with the caller's buffer.
pub(super) const PIECE: usize = 4096;

pub(super) trait Demodulator {
    type Sample: Copy + Default;
    /// What the search knows about a start, beside its time.
    type Clue: Copy;

    /// The share of a damaged frame's score that a start within it must beat.
    const RIVAL_SHARE: f32 = 1.0;

    /// Looks for starts in `samples[from..]`. At least [`LEAD`] samples come before those.
    fn search(
        &mut self,
        samples: &[Self::Sample],
        from: usize,
        found: impl FnMut(Start<Self::Clue>),
    );

    /// Offers readings of the `count` symbols after `samples[LEAD]` until one is accepted.
    /// Failing that, gives the best of them, if it looks like a transmission at all.
    fn demodulate(
        samples: &[Self::Sample],
        clue: Self::Clue,
        count: usize,
        accept: impl FnMut(&Symbols) -> bool,
    ) -> Option<Symbols>;
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Start<Clue> {
    /// Where in the samples the start flag ends.
    pub sample: usize,
    pub score: f32,
    pub clue: Clue,
}

/// A frame that was read, or what may be one.
#[derive(Clone, Debug)]
pub(super) struct Found<Clue> {
    /// The number of the sample at which its start flag ends.
    pub start: u64,
    pub score: f32,
    pub clue: Clue,
    pub content: Content,
}

/// The result of demodulating from one start.
pub(super) enum Attempt {
    /// The data of a frame whose CRC is right, and how many of the symbols it took.
    Clean {
        data: Vec<u8>,
        length: usize,
        symbols: Symbols,
    },
    /// `runs_on` if the symbols are good and no flag has ended them.
    Damaged {
        symbols: Symbols,
        runs_on: bool,
    },
    Noise,
}

#[derive(Debug)]
struct Pending<Clue> {
    sample: u64,
    score: f32,
    clue: Clue,
    /// Which of [`LENGTHS`] it waits for.
    stage: usize,
}

#[derive(Debug)]
pub(super) struct Stream<D: Demodulator> {
    demodulator: D,
    samples: Vec<D::Sample>,
    /// How many samples came before those that are kept.
    dropped: u64,
    pending: Vec<Pending<D::Clue>>,
    /// The samples of the latest frame, and the score that a start within them must beat.
    taken: (Range<u64>, f32),
    channel: Channel,
    found: Vec<Found<D::Clue>>,
}

impl<D: Demodulator> Stream<D> {
    pub(super) fn new(demodulator: D, channel: Channel) -> Self {
        Self {
            demodulator,
            samples: vec![D::Sample::default(); 2 * LEAD],
            dropped: 0,
            pending: Vec::new(),
            taken: (0..0, 0.0),
            channel,
            found: Vec::new(),
        }
    }

    pub(super) fn push(
        &mut self,
        samples: impl IntoIterator<Item = D::Sample>,
        heard: &mut Vec<Reception>,
    ) {
        let mut samples = samples.into_iter();
        loop {
            let from = self.samples.len();
            self.samples.extend(samples.by_ref().take(PIECE));
            if self.samples.len() == from {
                return;
            }
            self.search(from);
            self.read_ready(heard);
            self.drop_spent();
        }
    }

    /// Reads what has begun as if silence followed.
    pub(super) fn finish(&mut self, heard: &mut Vec<Reception>) {
        let (length, end) = (self.samples.len(), self.end());
        self.samples.resize(length + span(LENGTHS[LENGTHS.len() - 1]), D::Sample::default());
        self.read_ready(heard);
        self.samples = vec![D::Sample::default(); 2 * LEAD];
        self.dropped = end - self.samples.len() as u64;
    }

    /// Takes what has been read since the last call.
    pub(super) fn found(&mut self) -> impl Iterator<Item = Found<D::Clue>> {
        self.found.drain(..)
    }

    /// The earliest sample that a frame still to be read may need.
    pub(super) fn settled(&self) -> u64 {
        let next = self.pending.first().map_or(self.end() - LEAD as u64, |start| start.sample);
        next.saturating_sub(LEAD as u64)
    }

    pub(super) fn end(&self) -> u64 {
        self.dropped + self.samples.len() as u64
    }

    fn search(&mut self, from: usize) {
        self.demodulator.search(&self.samples, from, |Start { sample, score, clue }| {
            let start = Pending { sample: self.dropped + sample as u64, score, clue, stage: 0 };
            match self.pending.last_mut().filter(|last| start.sample <= last.sample + ECHOES) {
                Some(echo) if echo.score < score => *echo = start,
                Some(_) => {}
                None => self.pending.push(start),
            }
        });
    }

    /// Reads the frames whose samples have all come, in that order however the stream was cut into
    /// pieces.
    fn read_ready(&mut self, heard: &mut Vec<Reception>) {
        let due = |start: &Pending<D::Clue>| start.sample + span(LENGTHS[start.stage]) as u64;
        while let Some(next) = (0..self.pending.len())
            .filter(|&index| due(&self.pending[index]) <= self.end())
            .min_by_key(|&index| due(&self.pending[index]))
        {
            let start = self.pending.remove(next);
            let (frame, score) = &self.taken;
            if (!frame.contains(&start.sample) || start.score > *score)
                && self.read(&start, heard)
                && start.stage + 1 < LENGTHS.len()
            {
                self.pending.insert(next, Pending { stage: start.stage + 1, ..start });
            }
        }
    }

    /// Reads one frame. Returns true if it seems to run on.
    fn read(&mut self, start: &Pending<D::Clue>, heard: &mut Vec<Reception>) -> bool {
        let (count, at) = (LENGTHS[start.stage], (start.sample - self.dropped) as usize);
        let samples = &self.samples[at - LEAD..at + span(count)];
        let within = |symbols| start.sample + 1..start.sample + (symbols * SAMPLES_A_SYMBOL) as u64;
        let Pending { sample, score, clue, .. } = *start;
        match attempt::<D>(samples, clue, count) {
            Attempt::Clean { data, length, .. } => {
                self.taken = (within(length), f32::INFINITY);
                if let Ok(message) = Message::from_payload(Payload::from_bytes(&data)) {
                    heard.push(Reception::clean(message.clone(), Some(self.channel)));
                    let content = Content::Clean(message.into());
                    self.found.push(Found { start: sample, score, clue, content });
                }
                false
            }
            Attempt::Damaged { symbols, runs_on } => {
                if count == ONE_SLOT {
                    // Data is full of poor likenesses of a preamble.
                    self.taken = (within(ONE_SLOT - 20), D::RIVAL_SHARE * score);
                }
                if count <= TWO_SLOTS {
                    let content = Content::Damaged(symbols);
                    self.found.push(Found { start: sample, score, clue, content });
                }
                runs_on
            }
            Attempt::Noise => false,
        }
    }

    fn drop_spent(&mut self) {
        let spent = self.settled().saturating_sub(self.dropped) as usize;
        if spent >= PIECE {
            self.samples.drain(..spent);
            self.dropped += spent as u64;
        }
    }
}

/// Demodulates the `count` symbols after `samples[LEAD]`, and checks them.
pub(super) fn attempt<D: Demodulator>(
    samples: &[D::Sample],
    clue: D::Clue,
    count: usize,
) -> Attempt {
    let mut clean = None;
    let mut runs_on = false;
    let best = D::demodulate(samples, clue, count, |symbols| {
        let (outcome, length) = hdlc::read(&symbols.bits());
        let errors = || symbols.expected_errors(length);
        match outcome {
            Outcome::Frame(data) if errors() <= tolerated_errors(&data) => {
                clean = Some(Attempt::Clean { data, length, symbols: symbols.clone() });
            }
            Outcome::Unfinished => runs_on |= errors() <= MOST_EXPECTED_ERRORS,
            _ => {}
        }
        clean.is_some()
    });
    let damaged = best.map(|symbols| Attempt::Damaged { symbols, runs_on });
    clean.or(damaged).unwrap_or(Attempt::Noise)
}

/// The samples needed from the end of the start flag on.
pub(super) fn span(symbols: usize) -> usize {
    symbols * SAMPLES_A_SYMBOL + TAIL
}

/// How many expected errors to tolerate in this frame. Noise passes the CRC too, so an unusual
/// frame needs a better signal.
fn tolerated_errors(data: &[u8]) -> f32 {
    match length::fit(data) {
        Fit::Exact => MOST_EXPECTED_ERRORS,
        Fit::Possible => data.len() as f32 / 8.0,
        Fit::Odd => 0.2,
    }
}
