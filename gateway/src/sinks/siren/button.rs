//! What counts as a press.
//!
//! A press ends in a release, which a contact that has shorted never gives. It also follows a
//! rest and lasts a while, which bounce and interference do not.

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_model::health::Cause;

const MIN_OPEN_BEFORE_PRESS: Duration = Duration::from_millis(200);
const MIN_PRESS: Duration = Duration::from_millis(60);
const MAX_PRESS: Duration = Duration::from_secs(5);
/// A contact that opens for less than this is bouncing.
const MIN_RELEASE: Duration = Duration::from_millis(60);
/// This many stray closures within the window mean a loose wire, or water.
const CHATTER_STRAYS: usize = 8;
const STRAY_WINDOW: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Press {
    pub began: Duration,
    pub length: Duration,
}

#[derive(Debug, Default)]
pub(super) struct Button {
    /// When the contact opened. `None` until it has been seen open.
    open_since: Option<Duration>,
    closure: Option<Closure>,
    strays: VecDeque<Duration>,
}

/// One closing of the contact, including its bounces.
#[derive(Clone, Copy, Debug)]
struct Closure {
    began: Duration,
    /// Since when it has been closed without a break.
    unbroken_since: Duration,
    last_closed: Duration,
    was_open_before: bool,
    long_enough: bool,
    breaks: usize,
}

impl Button {
    /// `closed` is `None` if the line cannot be read. Gives a press once it has been released.
    pub(super) fn sample(&mut self, closed: Option<bool>, now: Duration) -> Option<Press> {
        while self.strays.pop_front_if(|at| now - *at >= STRAY_WINDOW).is_some() {}
        match closed {
            None => {
                self.open_since = None;
                self.closure = None;
            }
            Some(true) => self.closed(now),
            Some(false) => return self.open(now),
        }
        None
    }

    /// When the press that is now under way began.
    pub(super) fn held_since(&self) -> Option<Duration> {
        self.closure.filter(|closure| self.is_valid_press(closure)).map(|closure| closure.began)
    }

    /// Counts a closure that served no purpose.
    pub(super) fn count_stray(&mut self, now: Duration) {
        if self.strays.len() == CHATTER_STRAYS {
            self.strays.pop_front();
        }
        self.strays.push_back(now);
    }

    pub(super) fn fault(&self) -> Option<Cause> {
        if self.closure.is_some_and(|closure| closure.length() > MAX_PRESS) {
            Some(Cause::ButtonStuck)
        } else if self.is_chattering() {
            Some(Cause::ButtonChattering)
        } else {
            None
        }
    }

    fn closed(&mut self, now: Duration) {
        let open_since = self.open_since.take();
        let was_open_before = open_since.is_some_and(|since| now - since >= MIN_OPEN_BEFORE_PRESS);
        let fresh = Closure {
            began: now,
            unbroken_since: now,
            last_closed: now,
            was_open_before,
            long_enough: false,
            breaks: 0,
        };
        if open_since.is_some()
            && let Some(closure) = &mut self.closure
        {
            closure.unbroken_since = now;
            closure.breaks += 1;
        }
        let closure = self.closure.get_or_insert(fresh);
        closure.last_closed = now;
        closure.long_enough |= now - closure.unbroken_since >= MIN_PRESS;
    }

    fn open(&mut self, now: Duration) -> Option<Press> {
        let since = *self.open_since.get_or_insert(now);
        let closure = self.closure.take_if(|_| now - since >= MIN_RELEASE)?;
        if !self.is_valid_press(&closure) {
            for _ in 0..=closure.breaks.min(CHATTER_STRAYS) {
                self.count_stray(now);
            }
            return None;
        }
        Some(Press { began: closure.began, length: closure.length() })
    }

    fn is_valid_press(&self, closure: &Closure) -> bool {
        // One break as it closes and one as it opens are all that a sample can catch of bounce.
        let clean = closure.was_open_before && closure.long_enough && closure.breaks <= 2;
        clean && closure.length() <= MAX_PRESS && !self.is_chattering()
    }

    fn is_chattering(&self) -> bool {
        self.strays.len() == CHATTER_STRAYS
    }
}

impl Closure {
    fn length(&self) -> Duration {
        self.last_closed - self.began
    }
}
