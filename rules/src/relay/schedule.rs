//! Whose frame is due, and when (CCS 2.4.4).

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Action, Attempt, Obstacle, Outcome, Path, Progress, Stage, may_have_left};
use crate::incident::{Casualty, Ending, FixSource};
use crate::time::Mono;

pub const FIRST_HOUR: Duration = Duration::from_secs(3600);
const REPEAT_AT_FIRST: Duration = Duration::from_secs(60);
pub const REPEAT_LATER: Duration = Duration::from_secs(600);

/// One incident's place in the relay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub casualty: Casualty,
    /// The start of its first hour.
    since: Mono,
    pub ended: Option<(Ending, Mono)>,
    /// A request for it may have gone out since the last cancel.
    pub known_ashore: bool,
    /// Its last request that may have gone out.
    sent: Option<Sent>,
    /// The position in its last request, whatever became of that.
    offered: Quality,
    /// The path of its last request, whatever became of that.
    pub tried: Option<Path>,
    /// Requests that may have gone out.
    pub count: u16,
    /// The furthest that one of them is known to have got.
    pub reached: Stage,
    pub progress: Progress,
    #[serde(skip)]
    reported: Option<Progress>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Sent {
    at: Mono,
    quality: Quality,
    answered: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
enum Quality {
    NoPosition,
    OwnVessel,
    Beacon,
}

/// The entry to send now: any not yet sent, own crew before strangers; then any with a first
/// fix to tell; then in turn.
pub fn next(entries: &mut [Entry], now: Mono) -> Option<&mut Entry> {
    let due = entries.iter_mut().filter(|entry| entry.due().is_some_and(|due| due <= now));
    due.min_by_key(|entry| match entry.sent {
        None if entry.casualty.own_crew => (0, entry.since),
        None => (1, entry.since),
        Some(sent) if entry.quality() > sent.quality => (2, sent.at),
        Some(sent) => (3, sent.at),
    })
}

impl Entry {
    pub fn new(casualty: Casualty, now: Mono) -> Self {
        Self {
            casualty,
            since: now,
            ended: None,
            known_ashore: false,
            sent: None,
            offered: Quality::NoPosition,
            tried: None,
            count: 0,
            reached: Stage::Queued,
            progress: Progress::queued(),
            reported: None,
        }
    }

    /// It is treated as new, since a cancel may have reached the shore.
    pub fn revive(&mut self, casualty: Casualty, now: Mono) {
        let Self { known_ashore, count, .. } = *self;
        *self = Self { known_ashore, count, ..Self::new(casualty, now) };
    }

    pub fn send_afresh(&mut self) {
        self.sent = None;
    }

    pub fn is_active(&self) -> bool {
        self.ended.is_none()
    }

    pub fn is_over(&self) -> bool {
        matches!(self.ended, Some((Ending::Over, _)))
    }

    /// When its next frame should go, if the card allows.
    pub fn due(&self) -> Option<Mono> {
        self.is_active().then(|| match self.sent {
            None => self.since,
            Some(sent) if !sent.answered || self.quality() > sent.quality => sent.at,
            Some(sent) if sent.at - self.since < FIRST_HOUR => sent.at + REPEAT_AT_FIRST,
            Some(sent) => sent.at + REPEAT_LATER,
        })
    }

    /// A request is being made of the casualty as it now stands.
    pub fn offered(&mut self) {
        self.offered = self.quality();
    }

    pub fn note(&mut self, attempt: &Attempt, outcome: Outcome) {
        self.tried = Some(attempt.path);
        if !may_have_left(outcome) {
            return;
        }
        let answered = outcome != Outcome::Unanswered;
        self.known_ashore = true;
        self.count = self.count.saturating_add(1);
        self.sent = Some(Sent { at: attempt.at, quality: self.offered, answered });
        let stage = if answered { Stage::Transmitted } else { Stage::Unanswered };
        self.reached = self.reached.max(stage);
        self.progress.frames = self.progress.frames.saturating_add(answered.into());
        if answered || self.progress.frames == 0 {
            self.progress.path = Some(attempt.path);
        }
    }

    /// The shore has answered. That says nothing of a casualty that it was never told about.
    pub fn confirm(&mut self) {
        if self.sent.is_some() {
            self.reached = Stage::Confirmed;
        }
    }

    /// The action that tells of its progress, if that has changed.
    pub fn report(&mut self, stage: Stage, obstacle: Option<Obstacle>) -> Option<Action> {
        (self.progress.state, self.progress.obstacle) = (stage, obstacle);
        let changed = self.reported.replace(self.progress.clone()).as_ref() != Some(&self.progress);
        changed.then(|| Action::Progress(self.casualty.id.clone(), self.progress.clone()))
    }

    fn quality(&self) -> Quality {
        match self.casualty.fix.map(|fix| fix.source) {
            None => Quality::NoPosition,
            Some(FixSource::OwnVessel) => Quality::OwnVessel,
            Some(FixSource::Beacon) => Quality::Beacon,
        }
    }
}
