//! A start without the saved state, and its merging when the disk gives it up at last.
//!
//! The run has begun its own count of time by then. So the saved times are moved to end just before
//! that began, and are restored as at any start. What this run has heard and done then goes on top.

use super::settings::Settings;
use super::state::{Engine, StoreDoubt};
use crate::saved::Saved;
use crate::time::{Correction, Now};

/// How saved times outside the rules join this run's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Merged {
    /// Apply it to each saved time, before any from [`Engine::take_corrections`].
    pub shift: Correction,
    /// The last reading of the clock before the restart, shifted.
    pub clock: Option<Now>,
}

impl Engine {
    /// Starts while the saved state is unread. Alarms work, but no cancel goes unless a person says
    /// so. Store none of its changes before [`Self::merge_saved`].
    pub fn awaiting_saved(settings: Settings, salt: u16, now: Now) -> Self {
        let mut engine = Self::with_settings(settings, Saved::default(), salt, now);
        engine.awaiting_saved_since = Some(now.mono);
        engine.doubt_store(StoreDoubt::Unread, now);
        engine
    }

    pub fn is_awaiting_saved(&self) -> bool {
        self.awaiting_saved_since.is_some()
    }

    /// Takes in the saved state. The next turn saves all of it anew. `None`, and nothing is done,
    /// unless it was awaited.
    pub fn merge_saved(
        &mut self,
        settings: Settings,
        mut saved: Saved,
        now: Now,
    ) -> Option<Merged> {
        let started = self.awaiting_saved_since.take()?;
        let start = Now { mono: started, utc: now.date_of(started), trusted: now.trusted };
        let shift = Correction::to_end_before(saved.clock.map_or(started, |it| it.mono), started);
        saved.shift(shift);
        let clock = saved.clock;
        let earlier = Self::with_settings(settings, saved, 0, start);

        let renamed = self.watch.merge_earlier(earlier.watch, now);
        if let (Some(relay), Some(earlier)) = (&mut self.relay, earlier.relay) {
            relay.merge_earlier(earlier, &renamed, now);
        }
        // Whoever cancelled anyway had not seen these incidents.
        self.override_due = false;
        self.downtime = earlier.downtime;
        if self.watch.has_gnss_date {
            let correction = self.downtime.as_mut().and_then(|downtime| downtime.follow_gnss(now));
            self.correct(correction, now);
        }
        self.save_all = true;
        Some(Merged { shift, clock })
    }
}
