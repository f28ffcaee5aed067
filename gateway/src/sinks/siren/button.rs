//! What counts as a press.
//!
//! A press ends in a release, which a contact that has shorted never gives. It also follows a
//! rest and lasts a while, which bounce and interference do not.

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_model::health::Cause;

const REST: Duration = Duration::from_millis(200);
const SHORTEST: Duration = Duration::from_millis(60);
const LONGEST: Duration = Duration::from_secs(5);
/// A contact that opens for less than this is bouncing.
const RELEASE: Duration = Duration::from_millis(60);
/// So many closures to no purpose within the window mean a loose wire, or water.
const STRAYS: usize = 8;
const STRAY_WINDOW: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Press {
    pub began: Duration,
    pub length: Duration,
}

#[derive(Debug, Default)]
pub struct Button {
    /// `None` until it has been seen open.
    open_since: Option<Duration>,
    closure: Option<Closure>,
    strays: VecDeque<Duration>,
}

#[derive(Clone, Copy, Debug)]
struct Closure {
    began: Duration,
    /// Since when it has been closed without a break.
    unbroken_since: Duration,
    last_closed: Duration,
    rested: bool,
    firm: bool,
    breaks: usize,
}

impl Button {
    /// `closed` is `None` if the line cannot be read. Gives a press once it has been released.
    pub fn sample(&mut self, closed: Option<bool>, now: Duration) -> Option<Press> {
        while self.strays.pop_front_if(|at| now - *at >= STRAY_WINDOW).is_some() {}
        match closed {
            None => (self.open_since, self.closure) = (None, None),
            Some(true) => self.closed(now),
            Some(false) => return self.open(now),
        }
        None
    }

    /// When the press that is now under way began.
    pub fn held_since(&self) -> Option<Duration> {
        self.closure.filter(|closure| self.is_sound(closure)).map(|closure| closure.began)
    }

    /// Counts a closure that served no purpose.
    pub fn stray(&mut self, now: Duration) {
        if self.strays.len() == STRAYS {
            self.strays.pop_front();
        }
        self.strays.push_back(now);
    }

    pub fn fault(&self) -> Option<Cause> {
        if self.closure.is_some_and(|closure| closure.length() > LONGEST) {
            Some(Cause::ButtonStuck)
        } else if self.is_chattering() {
            Some(Cause::ButtonChattering)
        } else {
            None
        }
    }

    fn closed(&mut self, now: Duration) {
        let open_since = self.open_since.take();
        let rested = open_since.is_some_and(|since| now - since >= REST);
        let fresh = Closure {
            began: now,
            unbroken_since: now,
            last_closed: now,
            rested,
            firm: false,
            breaks: 0,
        };
        if let (Some(closure), Some(_)) = (&mut self.closure, open_since) {
            (closure.unbroken_since, closure.breaks) = (now, closure.breaks + 1);
        }
        let closure = self.closure.get_or_insert(fresh);
        closure.last_closed = now;
        closure.firm |= now - closure.unbroken_since >= SHORTEST;
    }

    fn open(&mut self, now: Duration) -> Option<Press> {
        let since = *self.open_since.get_or_insert(now);
        let closure = self.closure.take_if(|_| now - since >= RELEASE)?;
        if !self.is_sound(&closure) {
            (0..=closure.breaks.min(STRAYS)).for_each(|_| self.stray(now));
            return None;
        }
        Some(Press { began: closure.began, length: closure.length() })
    }

    fn is_sound(&self, closure: &Closure) -> bool {
        // One break as it closes and one as it opens are all that a sample can catch of bounce.
        let clean = closure.rested && closure.firm && closure.breaks <= 2;
        clean && closure.length() <= LONGEST && !self.is_chattering()
    }

    fn is_chattering(&self) -> bool {
        self.strays.len() == STRAYS
    }
}

impl Closure {
    fn length(&self) -> Duration {
        self.last_closed - self.began
    }
}
