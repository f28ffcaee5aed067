//! Successive cancellation: subtracts each frame that was read, and reads what lay beneath it.
//!
//! It works a slot at a time, behind the first pass. A subtraction makes the frames that it
//! overlaps stale, and its samples due for another search, so the work goes round until nothing
//! changes or the budget is spent. A frame that fails its check is subtracted too, as far as its
//! symbols are sure, and put back to be read again when what lay beneath it has gone.

mod budget;
mod fit;
mod frame;
mod gain;
mod modulator;
mod ramps;
mod residual;

use std::ops::Range;
use std::time::Duration;

use mobridge_protocols::{Channel, Message, Payload, Reception};

use self::budget::{Budget, Task};
use self::frame::{BEFORE_START, Frame, Subtracted};
use self::residual::Residual;
use super::first_pass::Handover;
use super::search::{Clue, Search};
use crate::ais::routine::is_routine;
use crate::ais::stream::{
    self, Attempt, ECHOES, Found, LEAD, LENGTHS, RATE, SAMPLES_A_SYMBOL, SLOT,
};
use crate::ais::trace::{Content, ONE_SLOT, TWO_SLOTS, Trace, Traces};
use crate::lanes::energy;
use crate::occupancy::Occupancy;

/// How far the first pass must be beyond the frontier, for a two-slot frame to have ended.
const AHEAD: u64 = SLOT + SLOT / 4;
/// For how many samples a frame stays open to change after it could first be read.
const OPEN: u64 = 3 * SLOT;
/// The search takes all of the present power for noise. What is left is seldom quiet, and a lower
/// share finds more false starts than true ones.
const LEAST_NOISE_SHARE: f32 = 1.0;
/// The most times that one frame is read or fitted.
const MOST_VISITS: u8 = 4;
/// How many times its old score a start needs to be read again, if nothing else calls for that.
const CLEARER: f32 = 1.1;
/// The samples by which the extents of frames in neighbouring slots overlap without touching.
const SLIVER: u64 = 12 * SAMPLES_A_SYMBOL as u64;
/// A damaged frame is subtracted only if it has this many times the noise's power. Nothing could be
/// read beneath a weaker one.
const LOUD: f32 = 2.5;
/// The cap on the log odds of a frame that shares its samples with one that was not read clean.
/// That is not noise, and a wrong symbol in one can make a wrong symbol in the other look right.
const SUREST_IN_COLLISION: f32 = 6.0;

/// The most expected errors at which an uncovered frame's CRC is trusted, and the same for a frame
/// that could raise an alarm.
const MOST_ERRORS: f32 = 3.0;
const MOST_ERRORS_IN_ALERT: f32 = 0.3;

#[derive(Debug)]
pub(crate) struct Canceller {
    channel: Channel,
    residual: Residual,
    search: Search,
    frames: Vec<Frame>,
    /// What the first pass found that starts too late to be worked on yet.
    waiting: Vec<Found<Clue>>,
    /// Where a start may have been uncovered.
    unsearched: Vec<Range<u64>>,
    /// Only frames that start before this sample are read, since all that overlap them are known.
    frontier: u64,
    /// The end of the last frame that was released while subtracted unchecked.
    unchecked_until: u64,
    budget: Budget,
    /// Whether to pass on the first pass's frames and do no more.
    pub is_shedding: bool,
    /// The noise, and what could not be cancelled.
    pub occupancy: Occupancy,
    traces: Traces,
}

impl Canceller {
    pub(crate) fn new(channel: Channel) -> Self {
        Self {
            channel,
            residual: Residual::default(),
            search: Search::new(LEAST_NOISE_SHARE),
            frames: Vec::new(),
            waiting: Vec::new(),
            unsearched: Vec::new(),
            frontier: 0,
            unchecked_until: 0,
            budget: Budget::default(),
            is_shedding: false,
            occupancy: Occupancy::default(),
            traces: Traces::new(channel, RATE),
        }
    }

    /// Appends the clean frames that are uncovered. Handovers may be left out.
    pub(crate) fn push(&mut self, handover: Handover, heard: &mut Vec<Reception>) {
        if handover.first != self.residual.kept().end {
            // The first pass may have given frames in what was left out, so nothing more is read.
            self.waiting.clear();
            self.restart(handover.first);
        }
        self.residual.extend(&handover.samples);
        self.waiting.extend(handover.found);
        let end = self.residual.kept().end;
        let settled = handover.settled.unwrap_or(end + 2 * SLOT + AHEAD);
        while self.frontier + SLOT + AHEAD <= settled {
            self.frontier += SLOT;
            self.admit();
            self.work(heard);
            self.release(self.frontier.saturating_sub(OPEN));
        }
        if handover.settled.is_none() {
            self.restart(end);
        }
    }

    /// Takes the traces. `now` is the caller's time at the last sample.
    pub(crate) fn traces(&mut self, now: Duration) -> Vec<Trace> {
        self.traces.collect(self.residual.kept().end, now)
    }

    fn restart(&mut self, next: u64) {
        self.release(u64::MAX);
        self.unsearched.clear();
        self.residual.restart(next);
        self.frontier = next.saturating_sub(SLOT);
    }

    /// Takes on the first pass's frames that start up to a slot beyond the frontier.
    fn admit(&mut self) {
        let limit = self.frontier + SLOT;
        let due: Vec<_> = self.waiting.extract_if(.., |found| found.start < limit).collect();
        for found in due {
            // A frame whose end flag was lost seems to run on. Its first reading is the useful one.
            if let Content::Damaged(symbols) = &found.content
                && symbols.len() > ONE_SLOT
                && !symbols.has_long_type()
            {
                continue;
            }
            let mut frame = Frame::from_first_pass(found);
            let extent = frame.extent();
            if frame.message().is_some() {
                self.drop_starts_within(&frame);
            } else {
                // It is a likeness in a clean frame's data, or the next search will find it again.
                let covers = |other: &Frame| {
                    other.message().is_some() && other.extent().contains(&frame.start)
                };
                if self.frames.iter().any(covers) {
                    continue;
                }
                // A long frame comes again with each length.
                self.frames.retain(|other| other.start != frame.start);
                let is_changed = |other: &Frame| {
                    other.subtracted.is_some() && !overlap(&other.extent(), &extent).is_empty()
                };
                frame.is_stale = self.frames.iter().any(is_changed);
            }
            self.frames.push(frame);
        }
    }

    /// Forgets the starts that were found while this frame lay on them.
    fn drop_starts_within(&mut self, frame: &Frame) {
        let extent = frame.extent();
        self.frames.retain(|other| other.is_known() || !extent.contains(&other.start));
    }

    /// Does the most useful thing next, for as long as there is one and the budget lasts.
    fn work(&mut self, heard: &mut Vec<Reception>) {
        let frontier = self.frontier;
        self.budget.add_slot();
        while !self.is_shedding && !self.budget.is_spent() {
            if let Some(frame) = self.take_stale(|frame| frame.message().is_some()) {
                self.refit(frame);
            } else if let Some(range) = self.take_unsearched() {
                self.search(range);
            } else if let Some(frame) = self.take_stale(|frame| frame.start < frontier) {
                self.read(frame, heard);
            } else if let Some(frame) = self.take_loud() {
                self.refit(frame);
            } else {
                break;
            }
        }
    }

    /// Removes the most distinct of the stale frames that are `wanted`.
    fn take_stale(&mut self, wanted: impl Fn(&Frame) -> bool) -> Option<Frame> {
        let stale = self
            .frames
            .iter()
            .enumerate()
            .filter(|(_, frame)| frame.is_stale && frame.visits < MOST_VISITS && wanted(frame));
        let (index, _) = stale.max_by(|a, b| a.1.score.total_cmp(&b.1.score))?;
        let mut frame = self.frames.swap_remove(index);
        frame.is_stale = false;
        frame.visits += 1;
        Some(frame)
    }

    /// Removes the most distinct of the first pass's damaged frames that can be subtracted.
    fn take_loud(&mut self) -> Option<Frame> {
        loop {
            let unseen = self.frames.iter().enumerate();
            let unseen =
                unseen.filter(|(_, frame)| frame.visits == 0 && frame.start < self.frontier);
            let (index, _) = unseen.max_by(|a, b| a.1.score.total_cmp(&b.1.score))?;
            self.frames[index].visits = 1;
            if self.is_loud(&self.frames[index]) {
                let frame = self.frames.swap_remove(index);
                self.drop_starts_within(&frame);
                return Some(frame);
            }
        }
    }

    /// Removes the earliest stretch that is due for a search, as far as the frontier.
    fn take_unsearched(&mut self) -> Option<Range<u64>> {
        let oldest = self.frontier.saturating_sub(OPEN);
        self.unsearched.retain(|range| range.end > oldest);
        self.unsearched.sort_by_key(|range| range.start);
        self.unsearched.dedup_by(|later, earlier| {
            let joins = later.start <= earlier.end;
            if joins {
                earlier.end = earlier.end.max(later.end);
            }
            joins
        });
        let first = self.unsearched.first_mut().filter(|range| range.start < self.frontier)?;
        let taken = first.start.max(oldest)..first.end.min(self.frontier);
        first.start = taken.end;
        self.unsearched.retain(|range| !range.is_empty());
        Some(taken)
    }

    fn search(&mut self, range: Range<u64>) {
        // A start just beyond the range may have an echo within it.
        let first = range.start.saturating_sub(LEAD as u64 + 2 * SAMPLES_A_SYMBOL as u64);
        let samples = self.residual.copy(first..range.end + ECHOES);
        self.budget.spend(Task::Search, samples.len());
        let mut starts: Vec<Frame> = Vec::new();
        self.search.scan(&samples, 3 * SAMPLES_A_SYMBOL, |start| {
            let frame = Frame::unread(first + start.sample as u64, start.score, start.clue);
            match starts.last_mut().filter(|last| frame.start <= last.start + ECHOES) {
                _ if frame.start < range.start => {}
                Some(echo) if echo.score < frame.score => *echo = frame,
                Some(_) => {}
                None => starts.push(frame),
            }
        });
        for frame in starts {
            let is_same =
                |other: &Frame| !other.is_known() && other.start.abs_diff(frame.start) <= ECHOES;
            match self.frames.iter_mut().find(|other| is_same(other)) {
                Some(same) if same.is_stale || frame.score > CLEARER * same.score => {
                    (same.start, same.score, same.clue) = (frame.start, frame.score, frame.clue);
                    same.is_stale = true;
                }
                Some(_) => {}
                None => self.frames.push(frame),
            }
        }
    }

    fn refit(&mut self, mut frame: Frame) {
        let old = self.put_back(&mut frame);
        self.subtract(&mut frame);
        self.note_change(&frame, old);
        self.frames.push(frame);
    }

    fn read(&mut self, mut frame: Frame, heard: &mut Vec<Reception>) {
        let old = self.put_back(&mut frame);
        let Some(content) = self.demodulate(&frame) else {
            return self.note_change(&frame, old);
        };
        frame.set_content(content);
        if self.frames.iter().any(|other| other.is_known() && frame.may_be_remains_of(other)) {
            return self.note_change(&frame, old);
        }
        if let Some(message) = frame.message() {
            heard.push(Reception::clean(message.clone(), Some(self.channel)));
            frame.visits = 1;
        }
        if frame.message().is_some() || self.is_loud(&frame) {
            self.subtract(&mut frame);
        }
        if frame.subtracted.is_some() && (old.is_none() || frame.message().is_some()) {
            self.drop_starts_within(&frame);
            self.unsearched.push(frame.hidden_starts());
        }
        self.note_change(&frame, old);
        self.frames.push(frame);
    }

    fn demodulate(&mut self, frame: &Frame) -> Option<Content> {
        let first = frame.start.checked_sub(LEAD as u64)?;
        let mut content = None;
        for count in LENGTHS.into_iter().take_while(|&count| count <= TWO_SLOTS) {
            let samples = self.residual.copy(first..frame.start + stream::span(count) as u64);
            self.budget.spend(Task::Read, samples.len());
            match stream::attempt::<Search>(&samples, frame.clue, count) {
                Attempt::Clean { data, length, symbols } => {
                    let message = Message::from_payload(Payload::from_bytes(&data)).ok()?;
                    // Each reading is another chance for a wrong frame to pass. The combiner
                    // weighs that, so it gets the doubtful ones.
                    let most =
                        if is_routine(&message) { MOST_ERRORS } else { MOST_ERRORS_IN_ALERT };
                    if symbols.expected_errors(length) > most {
                        return Some(Content::Damaged(symbols));
                    }
                    return Some(Content::Clean(message.into()));
                }
                Attempt::Damaged { symbols, runs_on } => {
                    let is_long = runs_on && symbols.has_long_type();
                    content = Some(Content::Damaged(symbols));
                    if !is_long {
                        break;
                    }
                }
                Attempt::Noise => break,
            }
        }
        content
    }

    /// Whether a damaged frame is strong and sure enough to be subtracted.
    fn is_loud(&self, frame: &Frame) -> bool {
        let power = self.residual.power(frame.extent());
        let trust = frame.trust();
        power > LOUD * self.occupancy.noise()
            && trust.iter().sum::<f32>() > self.budget.thresholds().trust * trust.len() as f32
    }

    /// Undoes the frame's subtraction, and returns it.
    fn put_back(&mut self, frame: &mut Frame) -> Option<Subtracted> {
        let (first, waveform) = frame.subtracted.take()?;
        self.residual.add(first, &waveform, 1.0);
        Some((first, waveform))
    }

    /// Fits the frame and subtracts it, unless that would leave more than there is.
    fn subtract(&mut self, frame: &mut Frame) {
        if frame.start < BEFORE_START {
            return;
        }
        let extent = frame.extent();
        let samples = self.residual.copy(extent.clone());
        self.budget.spend(Task::Fit, samples.len());
        let fit =
            fit::fit(&samples, &frame.all_levels(), &frame.trust(), frame.clue.hz, frame.modulator);
        let left = ramps::power_left(&samples, &fit.waveform) * samples.len() as f32;
        if left < energy(&samples) {
            self.residual.add(extent.start, &fit.waveform, -1.0);
            frame.subtracted = Some((extent.start, fit.waveform));
            frame.start = frame.start.saturating_add_signed(fit.late);
            frame.clue.hz = fit.modulator.hz();
            frame.modulator = Some(fit.modulator);
        }
    }

    /// Marks the work that is due because the frame's subtraction has changed from `old`.
    fn note_change(&mut self, frame: &Frame, old: Option<Subtracted>) {
        if old.is_none() && frame.subtracted.is_none() {
            return;
        }
        let extent = frame.extent();
        let mut change = Residual::default();
        let subtracted = frame.subtracted.as_ref();
        if let Some((first, waveform)) = subtracted.or(old.as_ref()) {
            change.restart(*first);
            change.extend(waveform);
        }
        if let Some((first, waveform)) = old.as_ref().filter(|_| subtracted.is_some()) {
            change.add(*first, waveform, -1.0);
        }
        let thresholds = self.budget.thresholds();
        let exceeds = |range: Range<u64>, share: f32| {
            change.energy(range.clone()) > share * self.residual.energy(range)
        };
        for other in self.frames.iter_mut().filter(|other| !other.is_stale) {
            let shared = overlap(&other.extent(), &extent);
            let share = if other.message().is_some() { thresholds.fit } else { thresholds.read };
            other.is_stale = shared.start + SLIVER < shared.end && exceeds(shared, share);
        }
        if old.is_none() || exceeds(extent.clone(), thresholds.search) {
            self.unsearched.push(frame.hidden_starts());
        }
    }

    /// What the combiner is told of a frame.
    fn final_content(&self, frame: &Frame) -> Option<Content> {
        let Content::Damaged(symbols) = frame.content.clone()? else {
            return frame.content.clone();
        };
        let extent = frame.extent();
        let lay_on_it = |other: &Frame| {
            let overlaps = !overlap(&other.extent(), &extent).is_empty();
            overlaps && other.is_subtracted_unchecked() && !std::ptr::eq(other, frame)
        };
        let is_collided = extent.start < self.unchecked_until
            || self.frames.iter().any(lay_on_it)
            || self.residual.power(extent.clone()) > LOUD * self.occupancy.noise();
        Some(Content::Damaged(if is_collided {
            symbols.capped(SUREST_IN_COLLISION)
        } else {
            symbols
        }))
    }

    /// Passes on the frames that start before `end`, and forgets the samples that no other needs.
    fn release(&mut self, end: u64) {
        self.frames.sort_by_key(|frame| frame.start);
        let count = self.frames.partition_point(|frame| frame.start < end);
        for frame in &self.frames[..count] {
            if let Some(content) = self.final_content(frame) {
                self.traces.keep(frame.start, content);
            }
        }
        for frame in self.frames.drain(..count).filter(Frame::is_subtracted_unchecked) {
            self.unchecked_until = self.unchecked_until.max(frame.extent().end);
        }
        // Not every slot, since the rest has to be moved.
        let needed = end.saturating_sub(2 * BEFORE_START);
        if needed >= self.residual.kept().start + 4 * SLOT {
            self.residual.drain(needed, |spent| self.occupancy.push(spent));
        }
    }
}

fn overlap(a: &Range<u64>, b: &Range<u64>) -> Range<u64> {
    a.start.max(b.start)..a.end.min(b.end)
}
