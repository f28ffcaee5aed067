//! Casualties to the shore by BeiDou: a state machine with no I/O and no clock.
//!
//! Tell the [`Relay`] what has happened, then call [`Relay::poll`] and carry out its actions; call
//! it again at [`Relay::deadline`]. The daemon talks to the module. The rules stand in:
//!
//! - `schedule`: whose frame is due, and when;
//! - `cancel`: when the shore may be told to stand down;
//! - `card`: the card's interval, refusals, and the choice of path;
//! - `compose`: what a frame says;
//! - `background`: tests and position reports, which give way to all of the above.

mod action;
mod attempt;
mod background;
mod cancel;
mod card;
mod compose;
mod link_check;
mod schedule;
mod settings;

use std::time::Duration;

use jiff::SignedDuration;
use mobridge_protocols::beidou::{CardId, Subtype};
pub use mobridge_protocols::beidou::{Event, Incoming, Outcome, Path, Request, Status};
use mobridge_protocols::{Mmsi, Position, beidou};
use serde::{Deserialize, Serialize};

pub use self::action::Action;
use self::attempt::{Attempt, Job, may_have_left};
use self::background::BackgroundJobs;
use self::cancel::CancelState;
use self::card::{CardHistory, CardState};
use self::compose::Composer;
pub use self::link_check::{Test, TestRefused, TestResult};
use self::schedule::Entry;
pub use self::settings::Settings;
use crate::incident::{Casualty, Ending, IncidentId};
use crate::progress::{ShoreEffect, Stage};
use crate::time::{Correction, Mono, Now};

/// How long after the last request a receipt counts for it. A receipt names no message, so it
/// counts for no other.
const RECEIPT_WINDOW: Duration = Duration::from_secs(120);

/// What must survive a power cut. The daemon stores it with a version.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Saved {
    entries: Vec<Entry>,
    #[serde(rename = "ledger")]
    cancels: CancelState,
    card: CardHistory,
    last: Option<Attempt>,
    in_flight: bool,
}

#[derive(Debug)]
pub struct Relay {
    composer: Composer,
    card: CardState,
    /// Every incident being relayed, and the ended ones that still bear on a cancel.
    entries: Vec<Entry>,
    cancels: CancelState,
    background: BackgroundJobs,
    /// The latest request.
    last: Option<Attempt>,
    in_flight: bool,
    /// A rescue request for this incident went unanswered, so the short message follows at once.
    follow_up: Option<IncidentId>,
    /// The request in flight is such a follow-up.
    is_following_up: bool,
    /// Whether the last frame that may have left was for a stranger.
    after_stranger: bool,
    /// The downtime that the card has been given as rest.
    card_rest: SignedDuration,
    /// The downtime by which the other times have been corrected.
    downtime: SignedDuration,
    in_area: Option<bool>,
    actions: Vec<Action>,
    unsaved: bool,
}

impl Relay {
    /// [`Self::with_settings`], for a configuration that converts to them.
    pub fn new<C>(config: &C, vessel: Mmsi) -> Self
    where
        Settings: for<'a> From<&'a C>,
    {
        Self::with_settings(&config.into(), vessel)
    }

    pub fn with_settings(config: &Settings, vessel: Mmsi) -> Self {
        Self {
            composer: Composer::new(config, vessel),
            card: CardState::new(config),
            entries: Vec::new(),
            cancels: CancelState::default(),
            background: BackgroundJobs::new(config),
            last: None,
            in_flight: false,
            follow_up: None,
            is_following_up: false,
            after_stranger: false,
            card_rest: SignedDuration::ZERO,
            downtime: SignedDuration::ZERO,
            in_area: None,
            actions: Vec::new(),
            unsaved: false,
        }
    }

    /// Starts relaying a casualty, or takes its newer details.
    pub fn update(&mut self, casualty: Casualty, now: Now) {
        match self.entries.iter_mut().find(|entry| entry.casualty.id == casualty.id) {
            Some(entry) if entry.is_active() => {
                entry.casualty = casualty;
                return;
            }
            Some(entry) => entry.revive(casualty, now.mono),
            None => self.entries.push(Entry::new(casualty, now.mono)),
        }
        self.cancels.end_override();
        self.card.retry_now();
        if let Some(result) = self.background.abort_test() {
            self.actions.push(Action::TestResult(result));
        }
        self.changed(now.mono);
    }

    /// The incident is no longer to be relayed. A later call may give it another ending.
    pub fn end(&mut self, id: &IncidentId, ending: Ending, now: Now) {
        if let Some(entry) = self.entry(id) {
            entry.ended = Some((ending, now.mono));
            if ending == Ending::StillInDistress {
                self.cancels.end_override();
            }
            self.card.retry_now();
            self.changed(now.mono);
        }
    }

    /// Whether ending this incident as [`Ending::Over`] would tell the shore to stand down.
    pub fn would_cancel(&self, id: &IncidentId, now: Now) -> bool {
        self.effect_of_ending(id, Ending::Over, now) == ShoreEffect::CancelDue
    }

    /// What ending this incident would do to its request.
    pub(crate) fn effect_of_ending(
        &self,
        id: &IncidentId,
        ending: Ending,
        now: Now,
    ) -> ShoreEffect {
        let entry = self.entries.iter().find(|entry| entry.casualty.id == *id);
        if !entry.is_some_and(|entry| entry.known_ashore || self.alert_in_flight() == Some(id)) {
            return ShoreEffect::NoRequestStands;
        }
        let others = self.entries.iter().filter(|entry| entry.casualty.id != *id);
        match (ending, self.cancels.withheld_by(others, now.mono)) {
            (Ending::StillInDistress, _) => ShoreEffect::RequestStands,
            (Ending::Over, Some(withheld)) => ShoreEffect::CancelWithheld(withheld),
            (Ending::Over, None) => ShoreEffect::CancelDue,
        }
    }

    /// Sends the cancel, whatever has ended without being over. An open incident still withholds it.
    pub(crate) fn cancel_anyway(&mut self, now: Now) {
        self.cancels.override_withholding();
        self.changed(now.mono);
    }

    /// Saved state is unread or damaged, so no cancel goes unless a person says so.
    pub(crate) fn doubt_store(&mut self, now: Now) {
        self.cancels.doubt_store(now.mono.just_after());
        self.changed(now.mono);
    }

    pub(crate) fn is_store_doubted(&self, now: Now) -> bool {
        self.cancels.is_store_doubted(now.mono)
    }

    /// Makes a casualty's next frame due at once.
    pub(crate) fn send_now(&mut self, id: &IncidentId, now: Now) {
        if let Some(entry) = self.entry(id).filter(|entry| entry.is_active()) {
            entry.restart(now.mono);
            self.card.retry_now();
            self.changed(now.mono);
        }
    }

    /// Begins a run whose downtime is unsettled. What has been transmitted is not repeated meanwhile.
    pub(crate) fn doubt_downtime(&mut self, by_system_clock: Correction) {
        self.rest_card(by_system_clock);
        for entry in &mut self.entries {
            entry.paused = entry.reached >= Stage::Transmitted;
        }
    }

    /// Goes on repeating each casualty that `is_heard`.
    pub(crate) fn resume(&mut self, is_heard: impl Fn(&IncidentId) -> bool) {
        for entry in self.entries.iter_mut().filter(|entry| entry.paused) {
            entry.paused = !is_heard(&entry.casualty.id);
        }
    }

    /// Corrects the times from before the restart.
    pub(crate) fn settle_downtime(&mut self, correction: Correction) {
        self.rest_card(correction);
        self.downtime += correction.longer_by;
        self.cancels.correct(correction);
        if let Some(last) = &mut self.last {
            correction.apply(&mut last.at);
        }
        for entry in &mut self.entries {
            entry.correct(correction);
            entry.paused = false;
        }
        self.unsaved = true;
    }

    pub(crate) fn card(&self) -> Option<CardId> {
        self.card.id()
    }

    /// Gives the card what it has not yet had of the downtime, so that no new alert waits for it.
    fn rest_card(&mut self, correction: Correction) {
        let downtime = self.downtime + correction.longer_by;
        self.card.rest(Correction { longer_by: downtime - self.card_rest, ..correction });
        self.card_rest = self.card_rest.max(downtime);
    }

    /// When time alone lets a withheld cancel go.
    fn withholding_ends(&self) -> Option<Mono> {
        let waits = self.cancels.cancel_due().is_none()
            && self.entries.iter().any(Entry::is_over)
            && !self.entries.iter().any(Entry::is_active);
        self.cancels.withheld_until(self.entries.iter()).filter(|_| waits)
    }

    pub fn own_ship(&mut self, position: Position, now: Now) {
        self.composer.own_ship(position, now.mono);
        let in_area = beidou::in_service_area(position);
        if self.in_area != Some(in_area) {
            self.in_area = Some(in_area);
            self.actions.push(Action::Coverage(in_area));
        }
    }

    /// Whether MQTT reaches the shore. Position reports go only while it does not.
    pub fn uplink(&mut self, up: bool, now: Now) {
        self.background.uplink(up, now.mono);
    }

    /// Queues a test, which ends in one [`Action::TestResult`]. It costs one interval of the card.
    pub fn test(&mut self, test: Test, now: Now) -> Result<(), TestRefused> {
        if self.has_incident() {
            return Err(TestRefused::Incident);
        }
        self.background.start_test(test, &self.card, now.mono)
    }

    pub fn handle(&mut self, event: Event, now: Now) {
        match event {
            Event::Module(status) => {
                if self.card.set_status(&status) {
                    // The shore knows a request by its card, so it has not heard these.
                    for entry in &mut self.entries {
                        entry.mark_unsent();
                    }
                }
            }
            Event::Outcome(outcome) => self.handle_outcome(outcome, now.mono),
            Event::Receipt(receipt) => {
                let ours = self.card.id().is_some_and(|id| receipt.cards.contains(&id));
                if let Some(Attempt { job: Job::Alert(id), at, .. }) = self.last.clone()
                    && (ours && receipt.ashore && now.mono - at <= RECEIPT_WINDOW)
                    && let Some(entry) = self.entry(&id)
                {
                    entry.confirm();
                }
            }
            Event::Message(message) => self.receive(message),
            Event::Beams(_) | Event::Other(_) => return,
        }
        self.changed(now.mono);
    }

    pub fn poll(&mut self, now: Now) -> Vec<Action> {
        if let Some(result) = self.background.expire(now.mono) {
            self.actions.push(Action::TestResult(result));
        }
        if self.withholding_ends().is_some_and(|at| at <= now.mono) {
            self.changed(now.mono);
        }
        if self.next_request_at().is_some_and(|at| at <= now.mono)
            && let Some((job, request)) = self.next_request(now)
        {
            self.last = Some(Attempt { job, path: request.path_taken(), at: now.mono });
            self.in_flight = true;
            self.unsaved = true;
            self.actions.insert(0, Action::Send(request));
        }
        std::mem::take(&mut self.actions)
    }

    /// When [`Self::poll`] next has work, if nothing else happens.
    pub fn deadline(&self) -> Option<Mono> {
        [self.next_request_at(), self.background.test_deadline(), self.withholding_ends()]
            .into_iter()
            .flatten()
            .min()
    }

    /// The state to store, if it has changed. Nothing waits for the storing.
    pub fn take_saved(&mut self) -> Option<Saved> {
        std::mem::take(&mut self.unsaved).then(|| Saved {
            entries: self.entries.clone(),
            cancels: self.cancels.clone(),
            card: self.card.history.clone(),
            last: self.last.clone(),
            in_flight: self.in_flight,
        })
    }

    /// Takes up the saved state and the incidents that are still open. Call it first.
    pub fn restore(&mut self, saved: Option<Saved>, open: Vec<Casualty>, now: Now) {
        if let Some(saved) = saved {
            self.entries = saved.entries;
            self.cancels = saved.cancels;
            self.card.history = saved.card;
            self.last = saved.last;
            self.in_flight = saved.in_flight;
            self.handle_outcome(Outcome::Unanswered, now.mono);
            self.follow_up = None;
        }
        for entry in &mut self.entries {
            if entry.is_active() && !open.iter().any(|open| open.id == entry.casualty.id) {
                // Its ending was lost, and only a known one may lead to a cancel.
                entry.ended = Some((Ending::StillInDistress, now.mono));
            }
        }
        for casualty in open {
            self.update(casualty, now);
        }
        // No request waits for the disk, so the one that was next may have gone unrecorded.
        for entry in self.entries.iter_mut().filter(|entry| entry.is_active()) {
            entry.known_ashore = true;
            self.cancels.requested(self.card.path_after(entry.tried));
        }
        self.changed(now.mono);
    }

    /// Whether an alert is being relayed, or its cancel has yet to leave.
    pub fn has_incident(&self) -> bool {
        self.entries.iter().any(Entry::is_active) || self.cancels.cancel_due().is_some()
    }

    fn next_request_at(&self) -> Option<Mono> {
        let free = self.card.free_at().filter(|_| !self.in_flight)?;
        // A BeiDou-3 module refuses the follow-up if the request did use the card.
        if self.follow_up.is_some() {
            return self.last.as_ref().map(|last| last.at);
        }
        let alert = self.entries.iter().filter_map(Entry::due).min();
        let background = || self.background.due(&self.card, &self.composer);
        Some(alert.or(self.cancels.cancel_due()).or_else(background)?.max(free))
    }

    fn next_request(&mut self, now: Now) -> Option<(Job, Request)> {
        let incidents = self.entries.iter().filter(|entry| entry.is_active()).count();
        let card = self.card.id();
        let follow_up = self.follow_up.take();
        self.is_following_up = follow_up.is_some();
        let next = match &follow_up {
            Some(id) => schedule::follow_up(&mut self.entries, id),
            None => schedule::next(&mut self.entries, self.after_stranger, now.mono),
        };
        if let Some(entry) = next {
            let frame = self.composer.about(entry, Subtype::Distress, incidents, card, now);
            let path = if follow_up.is_some() {
                Path::ShortMessage
            } else {
                self.card.path_after(entry.tried)
            };
            let request = self.card.request(frame, path);
            entry.note_offered();
            return Some((Job::Alert(entry.casualty.id.clone()), request));
        }

        if self.cancels.cancel_due().is_some() {
            let frame = self.composer.cancel(cancel::last_ended(&self.entries), card, now);
            return Some((Job::Cancel, self.card.request(frame, self.cancels.cancel_path())));
        }
        let content = self.background.next(&self.card, &self.composer, now)?;
        Some((Job::Background, self.card.message(content)))
    }

    fn handle_outcome(&mut self, outcome: Outcome, now: Mono) {
        let in_flight = std::mem::take(&mut self.in_flight);
        let Some(attempt) = self.last.clone().filter(|_| in_flight) else { return };
        self.card.note(&attempt, outcome, now);
        match &attempt.job {
            Job::Alert(id) => {
                if may_have_left(outcome) {
                    self.cancels.requested(attempt.path);
                }
                // A follow-up that may have found the card used is not that path's turn.
                let is_turn =
                    !self.is_following_up || matches!(outcome, Outcome::Transmitted { .. });
                if let Some(entry) = self.entry(id) {
                    if is_turn {
                        entry.tried = Some(attempt.path);
                    }
                    entry.note(&attempt, outcome);
                    let is_stranger = !entry.casualty.own_crew;
                    if may_have_left(outcome) {
                        self.after_stranger = is_stranger;
                    }
                }
                if attempt.path == Path::Rescue && outcome == Outcome::Unanswered {
                    self.follow_up = Some(id.clone());
                }
            }
            Job::Cancel => {
                let rescue_usable = self.card.rescue_usable();
                if self.cancels.note_cancel(&attempt, outcome, rescue_usable) {
                    self.finish_cancel(attempt.path);
                }
            }
            Job::Background => {
                if let Some(result) = self.background.note(outcome, now) {
                    self.actions.push(Action::TestResult(result));
                }
            }
        }
    }

    /// Drops the ended entries. The cancel has left by every path, so the shore holds nothing of
    /// this card's.
    fn finish_cancel(&mut self, path: Path) {
        self.cancels.finish();
        self.entries.retain_mut(|entry| {
            entry.known_ashore = false;
            if !entry.is_active() {
                entry.progress.path = Some(path);
                if let Some(action) = entry.report(Stage::Cancelled, None) {
                    self.actions.push(action);
                }
            }
            entry.is_active()
        });
    }

    fn receive(&mut self, message: Incoming) {
        if let Some(result) = self.background.echo(&message, &self.card) {
            self.actions.push(Action::TestResult(result));
            return;
        }
        // A text from the shore confirms nothing: it may be about the weather.
        self.actions.push(Action::Inbox(message));
    }

    /// Ends every change: forgets what no longer bears on a cancel, judges the cancel afresh, and
    /// reports the progress.
    fn changed(&mut self, now: Mono) {
        self.unsaved = true;
        let in_flight = self.alert_in_flight().cloned();
        // An incident none of whose requests left withholds nothing.
        self.entries.retain_mut(|entry| {
            let stays = entry.is_active()
                || entry.known_ashore
                || in_flight.as_ref() == Some(&entry.casualty.id);
            if !stays {
                self.actions.extend(entry.report(Stage::Withdrawn, None));
            }
            stays
        });
        self.follow_up.take_if(|id| {
            !self.entries.iter().any(|entry| entry.is_active() && entry.casualty.id == *id)
        });
        self.cancels.reconsider(&self.entries, now);
        let cancelling = self.cancels.cancel_due().is_some();
        let obstacle = self.card.obstacle();
        for entry in &mut self.entries {
            let (stage, obstacle) = match entry.ended {
                None => (entry.reached, obstacle),
                Some(_) if cancelling => (Stage::Cancelling, obstacle),
                Some((Ending::StillInDistress, _)) => (Stage::Stopped, None),
                Some((Ending::Over, _)) => (Stage::CancelWithheld, None),
            };
            self.actions.extend(entry.report(stage, obstacle));
        }
        self.cancels.forget_oldest(&mut self.entries);
    }

    fn alert_in_flight(&self) -> Option<&IncidentId> {
        match &self.last {
            Some(Attempt { job: Job::Alert(id), .. }) if self.in_flight => Some(id),
            _ => None,
        }
    }

    fn entry(&mut self, id: &IncidentId) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.casualty.id == *id)
    }
}

#[cfg(test)]
mod tests;
