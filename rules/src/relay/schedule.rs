//! Whose frame is due, and when (CCS 2.4.4).

use std::time::Duration;

use mobridge_protocols::beidou::{Outcome, Path};
use mobridge_protocols::{Metres, Position};
use serde::{Deserialize, Serialize};

use super::action::Action;
use super::attempt::{Attempt, may_have_left};
use crate::incident::{Casualty, Ending, FixSource, IncidentId};
use crate::progress::{Obstacle, Progress, Stage};
use crate::time::{Correction, Mono};

pub(super) const FIRST_HOUR: Duration = Duration::from_secs(3600);
const FIRST_HOUR_INTERVAL: Duration = Duration::from_secs(60);
pub(super) const LATER_INTERVAL: Duration = Duration::from_secs(600);
/// A position that is further than this from the one sent, plus `MAX_DRIFT_SPEED`, corrects it.
const MIN_CORRECTION: Metres = Metres(500.0);
/// A speed that no drift comes near, in metres a second.
const MAX_DRIFT_SPEED: f64 = 3.0;

/// One incident's place in the relay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Entry {
    pub casualty: Casualty,
    /// The start of its first hour.
    since: Mono,
    pub ended: Option<(Ending, Mono)>,
    /// A request for it may have gone out since the last cancel.
    pub known_ashore: bool,
    /// Its last request that may have gone out.
    sent: Option<Sent>,
    /// The position in its last request, whatever became of that.
    offered: FixQuality,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    offered_position: Option<Position>,
    /// The path of its last request, whatever became of that.
    pub tried: Option<Path>,
    /// Requests that may have gone out.
    pub count: u16,
    /// The furthest that one of them is known to have got.
    pub reached: Stage,
    pub progress: Progress,
    #[serde(skip)]
    reported: Option<Progress>,
    /// It is from before a restart, and waits to be heard or for the downtime to be settled.
    #[serde(skip)]
    pub paused: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Sent {
    at: Mono,
    quality: FixQuality,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    position: Option<Position>,
    answered: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
enum FixQuality {
    NoPosition,
    OwnVessel,
    Beacon,
}

/// A frame's place in the queue for the card, the first first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    OwnFirstFrame,
    OwnFirstPosition,
    /// Own crew gets at least every second frame.
    OwnAfterStranger,
    StrangersFirstFrame,
    InTurn,
}

/// The entry to send now. `after_stranger` says whether the last frame was for a stranger.
pub(super) fn next(entries: &mut [Entry], after_stranger: bool, now: Mono) -> Option<&mut Entry> {
    let due = entries.iter_mut().filter(|entry| entry.due().is_some_and(|due| due <= now));
    due.min_by_key(|entry| match (entry.sent, entry.casualty.own_crew) {
        (None, true) => (Rank::OwnFirstFrame, entry.since),
        (None, false) => (Rank::StrangersFirstFrame, entry.since),
        (Some(sent), true) if entry.has_first_true_position(sent) => {
            (Rank::OwnFirstPosition, sent.at)
        }
        (Some(sent), true) if after_stranger => (Rank::OwnAfterStranger, sent.at),
        (Some(sent), _) => (Rank::InTurn, sent.at),
    })
}

/// The entry whose short message follows the unanswered request for `id`. Own crew's first frame
/// goes before a stranger's.
pub(super) fn follow_up<'a>(entries: &'a mut [Entry], id: &IncidentId) -> Option<&'a mut Entry> {
    let is_own_first =
        |entry: &Entry| entry.casualty.own_crew && entry.sent.is_none() && entry.due().is_some();
    let candidates =
        entries.iter_mut().filter(|entry| entry.casualty.id == *id || is_own_first(entry));
    candidates.min_by_key(|entry| (!entry.casualty.own_crew, entry.casualty.id != *id))
}

impl Entry {
    pub(super) fn new(casualty: Casualty, now: Mono) -> Self {
        Self {
            casualty,
            since: now,
            ended: None,
            known_ashore: false,
            sent: None,
            offered: FixQuality::NoPosition,
            offered_position: None,
            tried: None,
            count: 0,
            reached: Stage::Queued,
            progress: Progress::queued(),
            reported: None,
            paused: false,
        }
    }

    /// Relays an ended casualty again. It is treated as new, since a cancel may have reached the
    /// shore.
    pub(super) fn revive(&mut self, casualty: Casualty, now: Mono) {
        let Self { known_ashore, count, .. } = *self;
        *self = Self { known_ashore, count, ..Self::new(casualty, now) };
    }

    /// Goes on under the id of an incident from before the restart, whose entry was `old`.
    pub(super) fn take_over(&mut self, id: IncidentId, old: Option<Self>) {
        self.casualty.id = id;
        self.reported = None;
        if let Some(old) = old {
            self.known_ashore |= old.known_ashore;
            self.count = self.count.saturating_add(old.count);
            self.progress.frames = self.progress.frames.saturating_add(old.progress.frames);
        }
    }

    /// Whether the shore has had a frame since the last thing that made one due at once.
    pub(super) fn only_repeats(&self) -> bool {
        self.reached >= Stage::Transmitted && self.sent.is_some()
    }

    pub(super) fn mark_unsent(&mut self) {
        self.sent = None;
    }

    /// Makes its next frame due at once, and begins its first hour anew.
    pub(super) fn restart(&mut self, now: Mono) {
        self.mark_unsent();
        self.since = now;
        self.paused = false;
        // The receipt was for what had happened before.
        self.reached = self.reached.min(Stage::Transmitted);
    }

    pub(super) fn correct(&mut self, correction: Correction) {
        let ended = self.ended.as_mut().map(|(_, at)| at);
        let sent = self.sent.as_mut().map(|sent| &mut sent.at);
        // A fix that was heard in this run may have been taken before it.
        let is_restored = correction.covers(self.casualty.first_heard);
        let fix = self.casualty.fix.as_mut().filter(|_| is_restored).map(|fix| &mut fix.at);
        for time in [&mut self.since, &mut self.casualty.first_heard]
            .into_iter()
            .chain(ended)
            .chain(sent)
            .chain(fix)
        {
            correction.apply(time);
        }
    }

    pub(super) fn is_active(&self) -> bool {
        self.ended.is_none()
    }

    pub(super) fn is_over(&self) -> bool {
        matches!(self.ended, Some((Ending::Over, _)))
    }

    /// When its next frame should go, if the card allows.
    pub(super) fn due(&self) -> Option<Mono> {
        (self.is_active() && !self.paused).then(|| match self.sent {
            None => self.since,
            Some(sent) if !sent.answered || self.has_better_position(sent) => sent.at,
            Some(sent) if sent.at - self.since < FIRST_HOUR => sent.at + FIRST_HOUR_INTERVAL,
            Some(sent) => sent.at + LATER_INTERVAL,
        })
    }

    /// Notes which position goes in the request that is being made.
    pub(super) fn note_offered(&mut self) {
        self.offered = self.quality();
        self.offered_position = self.casualty.fix.map(|fix| fix.position);
    }

    pub(super) fn note(&mut self, attempt: &Attempt, outcome: Outcome) {
        if !may_have_left(outcome) {
            return;
        }
        let answered = outcome != Outcome::Unanswered;
        self.known_ashore = true;
        self.count = self.count.saturating_add(1);
        let position = self.offered_position;
        self.sent = Some(Sent { at: attempt.at, quality: self.offered, position, answered });
        let stage = if answered { Stage::Transmitted } else { Stage::Unanswered };
        self.reached = self.reached.max(stage);
        self.progress.frames = self.progress.frames.saturating_add(answered.into());
        if answered || self.progress.frames == 0 {
            self.progress.path = Some(attempt.path);
        }
    }

    /// The shore has answered. That says nothing of a casualty that it was never told about.
    pub(super) fn confirm(&mut self) {
        if self.sent.is_some() {
            self.reached = Stage::Confirmed;
        }
    }

    /// The action that tells of its progress, if that has changed.
    pub(super) fn report(&mut self, stage: Stage, obstacle: Option<Obstacle>) -> Option<Action> {
        self.progress.state = stage;
        self.progress.obstacle = obstacle;
        let changed = self.reported.as_ref() != Some(&self.progress);
        self.reported = Some(self.progress.clone());
        changed.then(|| Action::Progress(self.casualty.id.clone(), self.progress.clone()))
    }

    /// Whether its position is so much better than the one sent that it should not wait.
    fn has_better_position(&self, sent: Sent) -> bool {
        let corrects = self.casualty.fix.zip(sent.position).is_some_and(|(fix, position)| {
            let drift = MAX_DRIFT_SPEED * (fix.at - sent.at).as_secs_f64();
            position.range_to(fix.position).0 > MIN_CORRECTION.0 + drift
        });
        corrects || self.quality() > sent.quality || self.has_first_true_position(sent)
    }

    /// Whether it has the beacon's position, after none, own ship's or one in whole minutes.
    fn has_first_true_position(&self, sent: Sent) -> bool {
        let is_finer = sent.position.is_some_and(is_whole_minutes)
            && self.casualty.fix.is_some_and(|fix| !is_whole_minutes(fix.position));
        self.quality() == FixQuality::Beacon && (sent.quality < FixQuality::Beacon || is_finer)
    }

    fn quality(&self) -> FixQuality {
        match self.casualty.fix.map(|fix| fix.source) {
            None => FixQuality::NoPosition,
            Some(FixSource::OwnVessel) => FixQuality::OwnVessel,
            Some(FixSource::Beacon) => FixQuality::Beacon,
        }
    }
}

/// Whether a position is as a DSC call gives it before its expansion.
fn is_whole_minutes(position: Position) -> bool {
    let minutes = [position.lat * 60.0, position.lon * 60.0];
    minutes.iter().all(|minutes| (minutes - minutes.round()).abs() < 1e-6)
}
