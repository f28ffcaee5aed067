//! What the card and the module allow: when to transmit, and by which path.

use std::time::Duration;

use mobridge_protocols::beidou::{
    Card, CardId, Content, Dialect, Frame, Outcome, Path, Refusal, Request, Status,
};
use serde::{Deserialize, Serialize};

use super::attempt::{Attempt, may_have_left};
use super::settings::Settings;
use crate::progress::Obstacle;
use crate::time::{Correction, Mono};

/// The usual interval, for a card that has not been read.
const ASSUMED_INTERVAL: Duration = Duration::from_secs(60);
/// Added to every wait, for the module's own delay and its rounding to seconds.
const WAIT_MARGIN: Duration = Duration::from_secs(1);
/// The wait after a refusal that only time can cure. A refusal costs no interval.
const RETRY_INTERVAL: Duration = Duration::from_secs(5);
/// The longest wait that the module is believed about. Asking too soon costs nothing, and believing
/// an absurd wait would cost the alert.
const MAX_WAIT: Duration = Duration::from_secs(600);
/// Rescue requests that fail in a row before the two paths alternate.
const FAILURES_TO_ALTERNATE: u8 = 2;

/// What is known of the card that survives a restart.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct CardHistory {
    /// The last card that was read.
    card: Option<Card>,
    /// The latest time at which it may have transmitted.
    used_at: Option<Mono>,
    /// The end of a wait that the module named.
    #[serde(rename = "rests_until")]
    wait_until: Option<Mono>,
    rescue_failures: u8,
}

impl CardHistory {
    pub(super) fn shift(&mut self, shift: Correction) {
        for time in self.used_at.iter_mut().chain(&mut self.wait_until) {
            shift.apply(time);
        }
    }
}

#[derive(Debug)]
pub(super) struct CardState {
    pub history: CardHistory,
    /// The times in `history` are from before a restart.
    pub is_restored: bool,
    config: Settings,
    /// The module's status; `None` until the driver has looked.
    status: Option<Status>,
    rescue_forbidden: bool,
    receipts_forbidden: bool,
    retry_at: Option<Mono>,
    /// Why the last request failed.
    failure: Option<Obstacle>,
}

impl CardState {
    pub(super) fn new(config: &Settings) -> Self {
        Self {
            history: CardHistory::default(),
            is_restored: false,
            config: config.clone(),
            status: None,
            rescue_forbidden: false,
            receipts_forbidden: false,
            retry_at: None,
            failure: None,
        }
    }

    /// Records the module's status. Returns true if the card has been swapped.
    pub(super) fn set_status(&mut self, status: &Status) -> bool {
        self.status = Some(status.clone());
        let Status::Ready(card) = *status else { return false };
        let swapped = self.history.card.replace(card).is_some_and(|old| old.id != card.id);
        if swapped {
            self.history.wait_until = None;
            self.history.rescue_failures = 0;
        }
        self.receipts_forbidden = false;
        self.failure = None;
        self.retry_now();
        swapped
    }

    /// Adds the history from before the restart. Returns true if the card has been swapped since.
    pub(super) fn merge_earlier(&mut self, earlier: CardHistory) -> bool {
        let card = self.history.card;
        let swapped = card.zip(earlier.card).is_some_and(|(new, old)| new.id != old.id);
        if !swapped && self.history.used_at.is_none() && self.history.wait_until.is_none() {
            self.history = CardHistory { card: card.or(earlier.card), ..earlier };
        }
        swapped
    }

    /// Counts downtime as rest for the card. It never takes any back: asking too soon costs nothing.
    pub(super) fn rest(&mut self, correction: Correction) {
        let CardHistory { used_at: Some(used_at), wait_until, .. } = &mut self.history else {
            return;
        };
        // With their margin, they can be later than the last saved reading of the clock.
        if self.is_restored && correction.longer_by.is_positive() {
            correction.shift(used_at);
            if let Some(until) = wait_until {
                correction.shift(until);
            }
        }
    }

    pub(super) fn id(&self) -> Option<CardId> {
        self.history.card.map(|card| card.id)
    }

    pub(super) fn is_ready(&self) -> bool {
        matches!(self.status, Some(Status::Ready(_)))
    }

    /// When the next request may go; `None` without a port. A module that is silent or shows no
    /// card is still tried: only its answer may be at fault.
    pub(super) fn free_at(&self) -> Option<Mono> {
        self.status.as_ref().filter(|status| !matches!(status, Status::Unplugged(_)))?;
        let interval_end = self.history.used_at.map(|used| used + self.interval());
        Some(interval_end.max(self.history.wait_until).max(self.retry_at).unwrap_or(Mono::ZERO))
    }

    /// Forgets the last refusals, which may no longer hold. The interval still does.
    pub(super) fn retry_now(&mut self) {
        self.retry_at = None;
        self.rescue_forbidden = false;
    }

    pub(super) fn obstacle(&self) -> Option<Obstacle> {
        match self.status {
            Some(Status::Unplugged(_)) => Some(Obstacle::NoModule),
            Some(Status::NoCard) => Some(Obstacle::Refused(Refusal::NoCard)),
            _ => self.failure,
        }
    }

    pub(super) fn rescue_usable(&self) -> bool {
        self.config.path == Path::Rescue
            && self.dialect() == Dialect::Beidou3
            && self.history.card.is_none_or(|card| card.rescue)
            && !self.rescue_forbidden
    }

    /// The path for a casualty whose last request `tried` that one. Each casualty alternates by
    /// itself, or one of two would get the dead path every time.
    pub(super) fn path_after(&self, tried: Option<Path>) -> Path {
        let alternating = self.history.rescue_failures >= FAILURES_TO_ALTERNATE;
        let rescue_turn = !alternating || tried == Some(Path::ShortMessage);
        if rescue_turn && self.rescue_usable() { Path::Rescue } else { Path::ShortMessage }
    }

    pub(super) fn request(&self, frame: Frame, wanted: Path) -> Request {
        let path = if self.rescue_usable() { wanted } else { Path::ShortMessage };
        Request { path, receipt: self.asks_receipts(), ..self.message(Content::Frame(frame)) }
    }

    pub(super) fn message(&self, content: Content) -> Request {
        Request { content, path: Path::ShortMessage, dialect: self.dialect(), receipt: false }
    }

    pub(super) fn note(&mut self, attempt: &Attempt, outcome: Outcome, now: Mono) {
        let by_rescue = attempt.path == Path::Rescue;
        let wait_end =
            |wait: Duration| (!wait.is_zero()).then(|| now + wait.min(MAX_WAIT) + WAIT_MARGIN);
        let mut path_failed = false;
        self.is_restored &= !may_have_left(outcome)
            && !matches!(outcome, Outcome::Refused { reason: Refusal::TooSoon, .. });
        match outcome {
            Outcome::Transmitted { wait } => {
                self.history.used_at = Some(now.max(attempt.at + WAIT_MARGIN));
                self.history.wait_until = wait_end(wait);
                self.failure = None;
                if by_rescue {
                    self.history.rescue_failures = 0;
                }
            }
            Outcome::Unanswered => {
                self.history.used_at = Some(attempt.at + WAIT_MARGIN);
                self.failure = Some(Obstacle::NoAnswer);
                path_failed = true;
            }
            Outcome::Refused { reason: Refusal::TooSoon, wait } => {
                self.history.wait_until = wait_end(wait).or(Some(now + WAIT_MARGIN));
            }
            Outcome::Refused { reason: Refusal::NotPermitted, .. } if by_rescue => {
                self.rescue_forbidden = true;
            }
            Outcome::Refused { reason: Refusal::NotPermitted, .. } if self.asks_receipts() => {
                self.receipts_forbidden = true;
            }
            Outcome::Refused { reason, .. } => {
                let pause = if reason == Refusal::Garbled { WAIT_MARGIN } else { RETRY_INTERVAL };
                self.retry_at = Some(now + pause);
                self.failure = Some(Obstacle::Refused(reason));
                // This is also how a module that expects another layout would answer.
                path_failed = matches!(reason, Refusal::Garbled | Refusal::Unexplained);
                // It takes no short message either, so the bar may have been on everything.
                self.rescue_forbidden &= reason != Refusal::NotPermitted;
            }
            Outcome::NotWritten => self.retry_at = Some(now + WAIT_MARGIN),
        }
        if by_rescue && path_failed {
            self.history.rescue_failures = self.history.rescue_failures.saturating_add(1);
        }
    }

    pub(super) fn interval(&self) -> Duration {
        self.history.card.map_or(ASSUMED_INTERVAL, |card| card.interval)
    }

    fn dialect(&self) -> Dialect {
        let read = self.history.card.map(|card| card.dialect);
        self.config.dialect.or(read).unwrap_or(Dialect::Beidou3)
    }

    fn asks_receipts(&self) -> bool {
        self.config.receipts && !self.receipts_forbidden
    }
}
