//! The next request to the module, and what the module's answers do.

use std::time::Duration;

use mobridge_protocols::beidou::{Event, Incoming, Outcome, Path, Request, Subtype};

use super::action::Action;
use super::attempt::{Attempt, Job, may_have_left};
use super::cancel;
use super::schedule::{self, Entry};
use super::state::Relay;
use crate::progress::Stage;
use crate::time::{Mono, Now};

/// How long after the last request a receipt counts for it. A receipt names no message, so it
/// counts for no other.
const RECEIPT_WINDOW: Duration = Duration::from_secs(120);

impl Relay {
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

    /// When time alone lets a withheld cancel go.
    fn withholding_ends(&self) -> Option<Mono> {
        let waits = self.cancels.cancel_due().is_none()
            && self.entries.iter().any(Entry::is_over)
            && !self.entries.iter().any(Entry::is_active);
        self.cancels.withheld_until(self.entries.iter()).filter(|_| waits)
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

    pub(super) fn handle_outcome(&mut self, outcome: Outcome, now: Mono) {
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
}
