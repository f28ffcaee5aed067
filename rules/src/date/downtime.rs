//! How long the box was switched off.
//!
//! A run starts as if no time had passed. The system clock can be stale or hours fast, so the
//! downtime is counted only when GNSS gives the date, or has had its time to.

use std::time::Duration;

use jiff::SignedDuration;

use crate::time::{Correction, Mono, Now};

/// How long GNSS is waited for. A cold start takes under a minute with a clear sky.
const SETTLE_TIMEOUT: Duration = Duration::from_secs(2 * 60);
/// The least change that corrects a settled downtime. Clocks drift by less.
const MIN_CORRECTION: SignedDuration = SignedDuration::from_secs(60);

#[derive(Debug)]
pub(crate) struct Downtime {
    /// The last reading of the clock before the restart.
    saved: Now,
    /// The first after it.
    start: Now,
    /// By how much the times from before the restart have been moved back.
    counted: SignedDuration,
    basis: Basis,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Basis {
    Unsettled,
    SystemClock,
    Gnss,
}

impl Downtime {
    pub(crate) fn new(saved: Now, start: Now) -> Self {
        Self { saved, start, counted: SignedDuration::ZERO, basis: Basis::Unsettled }
    }

    pub(crate) fn is_settled(&self) -> bool {
        self.basis != Basis::Unsettled
    }

    pub(crate) fn deadline(&self) -> Option<Mono> {
        (!self.is_settled()).then(|| self.start.mono + SETTLE_TIMEOUT)
    }

    /// The downtime that has been counted.
    pub(crate) fn length(&self) -> Duration {
        self.start.mono - self.boundary()
    }

    /// The correction that the date `now` would make.
    pub(crate) fn correction_by(&self, now: Now) -> Correction {
        let uncounted = if now.trusted && self.saved.trusted {
            // A date that has gone back says only that the downtime was short.
            let start = now.date_of(self.start.mono).max(self.saved.utc);
            start.duration_since(self.saved.date_of(self.start.mono))
        } else {
            self.counted
        };
        Correction { boundary: self.boundary(), longer_by: uncounted - self.counted }
    }

    /// Settles or corrects it by a date from GNSS.
    pub(crate) fn follow_gnss(&mut self, now: Now) -> Option<Correction> {
        self.follow(now, Basis::Gnss)
    }

    /// Settles or corrects it by the system clock, if there is nothing better and the wait is over.
    pub(crate) fn follow_system_clock(&mut self, now: Now) -> Option<Correction> {
        // A clock that had no date at the start has since been set from the network.
        let has_been_set = now.trusted && !self.start.trusted;
        let may_wait = self.deadline().is_some_and(|deadline| now.mono < deadline) && !has_been_set;
        if self.basis == Basis::Gnss || may_wait {
            return None;
        }
        self.follow(now, Basis::SystemClock)
    }

    /// The reading to save. Until the downtime is settled it goes on from the saved one, so that
    /// the next start can still count all of it.
    pub(crate) fn to_save(&self, now: Now) -> Now {
        if self.is_settled() || !self.saved.trusted {
            now
        } else {
            self.saved + (now.mono - self.saved.mono)
        }
    }

    fn follow(&mut self, now: Now, basis: Basis) -> Option<Correction> {
        let correction = self.correction_by(now);
        let is_due = basis != self.basis || correction.longer_by.abs() >= MIN_CORRECTION;
        self.basis = basis;
        if is_due {
            self.counted += correction.longer_by;
        }
        is_due.then_some(correction)
    }

    fn boundary(&self) -> Mono {
        let mut boundary = self.saved.mono;
        Correction { boundary, longer_by: self.counted }.shift(&mut boundary);
        boundary
    }
}
