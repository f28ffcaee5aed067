//! What the card and the module allow: when to transmit, and by which path.

use std::time::Duration;

use mobridge_protocols::beidou::{Card, CardId, Content, Dialect, Frame, Refusal};
use serde::{Deserialize, Serialize};

use super::settings::Settings;
use super::{Attempt, Obstacle, Outcome, Path, Request, Status};
use crate::time::Mono;

/// The usual interval, for a card that has not been read.
const ASSUMED_INTERVAL: Duration = Duration::from_secs(60);
/// Added to every wait, for the module's own delay and its rounding to seconds.
pub const MARGIN: Duration = Duration::from_secs(1);
/// After a refusal that only time can cure. A refusal costs no interval.
const RETRY: Duration = Duration::from_secs(5);
/// Asking too soon costs nothing, and believing an absurd wait would cost the alert.
const LONGEST_WAIT: Duration = Duration::from_secs(600);
/// Rescue requests that fail in a row before the two paths alternate.
const FAILURES_TO_ALTERNATE: u8 = 2;

/// The part that survives a restart.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct History {
    /// The last one that was read.
    card: Option<Card>,
    /// The latest time at which it may have transmitted.
    used_at: Option<Mono>,
    /// The end of a wait that the module named.
    rests_until: Option<Mono>,
    rescue_failures: u8,
}

#[derive(Debug)]
pub struct CardState {
    pub history: History,
    config: Settings,
    /// `None` until the driver has looked.
    status: Option<Status>,
    rescue_forbidden: bool,
    receipts_forbidden: bool,
    retry_at: Option<Mono>,
    /// Of the last request.
    failure: Option<Obstacle>,
}

impl CardState {
    pub fn new(config: &Settings) -> Self {
        Self {
            history: History::default(),
            config: config.clone(),
            status: None,
            rescue_forbidden: false,
            receipts_forbidden: false,
            retry_at: None,
            failure: None,
        }
    }

    /// Returns true if the card has been swapped.
    pub fn found(&mut self, status: &Status) -> bool {
        self.status = Some(status.clone());
        let Status::Ready(card) = *status else { return false };
        let swapped = self.history.card.replace(card).is_some_and(|old| old.id != card.id);
        if swapped {
            (self.history.rests_until, self.history.rescue_failures) = (None, 0);
        }
        (self.receipts_forbidden, self.failure) = (false, None);
        self.retry_now();
        swapped
    }

    pub fn id(&self) -> Option<CardId> {
        self.history.card.map(|card| card.id)
    }

    pub fn is_ready(&self) -> bool {
        matches!(self.status, Some(Status::Ready(_)))
    }

    /// When the next request may go; `None` without a port. A module that is silent or shows no
    /// card is still tried: only its answer may be at fault.
    pub fn free_at(&self) -> Option<Mono> {
        self.status.as_ref().filter(|status| !matches!(status, Status::Unplugged(_)))?;
        let rested = self.history.used_at.map(|used| used + self.interval());
        Some(rested.max(self.history.rests_until).max(self.retry_at).unwrap_or(Mono::ZERO))
    }

    /// Forgets the last refusals, which may no longer hold. The interval still does.
    pub fn retry_now(&mut self) {
        (self.retry_at, self.rescue_forbidden) = (None, false);
    }

    pub fn obstacle(&self) -> Option<Obstacle> {
        match self.status {
            Some(Status::Unplugged(_)) => Some(Obstacle::NoModule),
            Some(Status::NoCard) => Some(Obstacle::Refused(Refusal::NoCard)),
            _ => self.failure,
        }
    }

    pub fn rescue_usable(&self) -> bool {
        self.config.path == Path::Rescue
            && self.dialect() == Dialect::Beidou3
            && self.history.card.is_none_or(|card| card.rescue)
            && !self.rescue_forbidden
    }

    /// The path for a casualty whose last request `tried` that one. Each casualty alternates by
    /// itself, or one of two would get the dead path every time.
    pub fn path_after(&self, tried: Option<Path>) -> Path {
        let alternating = self.history.rescue_failures >= FAILURES_TO_ALTERNATE;
        let rescue_turn = !alternating || tried == Some(Path::ShortMessage);
        if rescue_turn && self.rescue_usable() { Path::Rescue } else { Path::ShortMessage }
    }

    pub fn request(&self, frame: Frame, wanted: Path) -> Request {
        let path = if self.rescue_usable() { wanted } else { Path::ShortMessage };
        Request { path, receipt: self.asks_receipts(), ..self.message(Content::Frame(frame)) }
    }

    pub fn message(&self, content: Content) -> Request {
        Request { content, path: Path::ShortMessage, dialect: self.dialect(), receipt: false }
    }

    pub fn note(&mut self, attempt: &Attempt, outcome: Outcome, now: Mono) {
        let by_rescue = attempt.path == Path::Rescue;
        let rest =
            |wait: Duration| (!wait.is_zero()).then(|| now + wait.min(LONGEST_WAIT) + MARGIN);
        let mut path_failed = false;
        match outcome {
            Outcome::Transmitted { wait } => {
                self.history.used_at = Some(now.max(attempt.at + MARGIN));
                self.history.rests_until = rest(wait);
                self.failure = None;
                if by_rescue {
                    self.history.rescue_failures = 0;
                }
            }
            Outcome::Unanswered => {
                self.history.used_at = Some(attempt.at + MARGIN);
                self.failure = Some(Obstacle::NoAnswer);
                path_failed = true;
            }
            Outcome::Refused { reason: Refusal::TooSoon, wait } => {
                self.history.rests_until = rest(wait).or(Some(now + MARGIN));
            }
            Outcome::Refused { reason: Refusal::NotPermitted, .. } if by_rescue => {
                self.rescue_forbidden = true;
            }
            Outcome::Refused { reason: Refusal::NotPermitted, .. } if self.asks_receipts() => {
                self.receipts_forbidden = true;
            }
            Outcome::Refused { reason, .. } => {
                let pause = if reason == Refusal::Garbled { MARGIN } else { RETRY };
                self.retry_at = Some(now + pause);
                self.failure = Some(Obstacle::Refused(reason));
                // This is also how a module that expects another layout would answer.
                path_failed = matches!(reason, Refusal::Garbled | Refusal::Unexplained);
                // It takes no short message either, so the bar may have been on everything.
                self.rescue_forbidden &= reason != Refusal::NotPermitted;
            }
            Outcome::NotWritten => self.retry_at = Some(now + MARGIN),
        }
        if by_rescue && path_failed {
            self.history.rescue_failures = self.history.rescue_failures.saturating_add(1);
        }
    }

    pub fn interval(&self) -> Duration {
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
