//! The date now, from the best source that there is.

use std::time::Duration;

use jiff::Timestamp;

use crate::time::{Mono, Now};

/// How long a GNSS date is carried on. After that, a plausible system clock is the better guess.
const GNSS_HOLDOVER: Duration = Duration::from_secs(24 * 3600);

#[derive(Clone, Debug)]
pub struct Calendar {
    /// The earliest date that can be true.
    earliest: Timestamp,
    /// The last date from GNSS.
    gnss: Option<Now>,
    /// The best guess when nothing knows the date.
    guess: Now,
}

impl Calendar {
    pub fn new(earliest: Timestamp) -> Self {
        Self {
            earliest,
            gnss: None,
            guess: Now { mono: Mono::ZERO, utc: earliest, trusted: false },
        }
    }

    /// Takes the last reading before a restart as the guess. `start` is where this run begins.
    pub fn resume(&mut self, saved: Now, start: Mono) {
        self.guess =
            if saved.utc > self.earliest { saved } else { Now { mono: start, ..self.guess } };
    }

    /// Sets the date. Returns false, and changes nothing, for one that is too early to be true.
    pub fn set_from_gnss(&mut self, utc: Timestamp, mono: Mono) -> bool {
        let plausible = utc >= self.earliest;
        if plausible {
            self.gnss = Some(Now { mono, utc, trusted: true });
        }
        plausible
    }

    /// The date at `mono`, when the system clock says `system`.
    pub fn now(&self, mono: Mono, system: Timestamp) -> Now {
        let system_is_plausible = system >= self.earliest;
        match self.gnss {
            Some(gnss) if mono - gnss.mono < GNSS_HOLDOVER || !system_is_plausible => {
                Now { mono, utc: gnss.date_of(mono), trusted: true }
            }
            _ if system_is_plausible => Now { mono, utc: system, trusted: true },
            _ => Now { mono, utc: self.guess.date_of(mono), trusted: false },
        }
    }
}
