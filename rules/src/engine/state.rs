//! The engine's state: how it starts from what was saved, and how the downtime corrects that.

use std::time::Duration;

use super::settings::Settings;
use crate::date::{Downtime, GnssDates};
use crate::relay::Relay;
use crate::saved::Saved;
use crate::time::{Correction, Mono, Now};
use crate::watch::{HoldReason, Watch, WatchState};

/// The corrections that are kept for a caller who never takes them.
const MAX_CORRECTIONS: usize = 64;

pub struct Engine {
    pub watch: Watch,
    /// `None` on a boat with no BeiDou module.
    pub relay: Option<Relay>,
    pub(super) saved_watch: WatchState,
    pub(super) clock_saved: Mono,
    pub(super) dates: GnssDates,
    /// `None` on the first run.
    pub(super) downtime: Option<Downtime>,
    pub(super) corrections: Vec<Correction>,
    /// A person has cancelled anyway, and the relay is still to be told.
    pub(super) override_due: bool,
    /// Times have been corrected in incidents that get no event.
    pub(super) save_all: bool,
    /// When this run began, while its saved state is unread.
    pub(super) awaiting_saved_since: Option<Mono>,
}

/// What is wrong with the store that the saved state came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StoreDoubt {
    /// It could not be opened in time, so its state is missing.
    Unread,
    /// Some of it was lost.
    Damaged,
}

impl Engine {
    /// [`Self::with_settings`], for a configuration that converts to them.
    pub fn new<C>(config: &C, saved: Saved, salt: u16, now: Now) -> Self
    where
        Settings: for<'a> From<&'a C>,
    {
        Self::with_settings(config.into(), saved, salt, now)
    }

    /// `now.mono` goes on from `saved.clock`. Any downtime that it leaves out is counted once the date
    /// is settled. `salt` is random.
    pub fn with_settings(settings: Settings, saved: Saved, salt: u16, now: Now) -> Self {
        let vessel = settings.watch.vessel;
        let has_unread_incidents = saved.has_unread_incidents();
        let mut watch = Watch::with_options(settings.watch, settings.options, salt, now);
        let casualties = watch.restore(saved.watch, saved.incidents);
        let relay = settings.relay.map(|settings| {
            let mut relay = Relay::with_settings(&settings, vessel);
            relay.restore(saved.relay, casualties, now);
            relay
        });
        let mut engine = Self {
            saved_watch: watch.logbook().clone(),
            watch,
            relay,
            clock_saved: now.mono,
            dates: GnssDates::new(settings.earliest_date),
            downtime: saved.clock.map(|saved| Downtime::new(saved, now)),
            corrections: Vec::new(),
            override_due: false,
            save_all: false,
            awaiting_saved_since: None,
        };
        if let Some(downtime) = &engine.downtime {
            let by_system_clock = downtime.correction_by(now);
            let length = downtime.length()
                + Duration::try_from(by_system_clock.longer_by).unwrap_or_default();
            engine.watch.doubt_downtime(by_system_clock, length, now);
            if let Some(relay) = &mut engine.relay {
                relay.doubt_downtime(by_system_clock);
            }
        }
        if has_unread_incidents {
            engine.doubt_store(StoreDoubt::Unread, now);
        }
        engine
    }

    /// No cancel goes from now on unless a person says so. After damage, an open incident is also
    /// held until it is heard again.
    pub fn doubt_store(&mut self, doubt: StoreDoubt, now: Now) {
        if let Some(relay) = &mut self.relay {
            relay.doubt_store(now);
        }
        if doubt == StoreDoubt::Damaged {
            self.watch.hold_unheard(HoldReason::StoreDamaged, now);
        }
    }

    /// The corrections that saved times outside the rules need too, in order.
    pub fn take_corrections(&mut self) -> Vec<Correction> {
        std::mem::take(&mut self.corrections)
    }

    /// Settles the downtime if that is due, and fires due timers, so that they act before anything
    /// heard after them.
    pub(super) fn catch_up(&mut self, now: Now) {
        let correction =
            self.downtime.as_mut().and_then(|downtime| downtime.follow_system_clock(now));
        self.correct(correction, now);
        // Time, or a person's cancel, would end the doubt.
        if let Some(relay) = self.relay.as_mut().filter(|_| self.awaiting_saved_since.is_some())
            && !relay.is_store_doubted(now)
        {
            relay.doubt_store(now);
        }
        self.watch.tick(now);
    }

    pub(super) fn correct(&mut self, correction: Option<Correction>, now: Now) {
        let (Some(correction), Some(downtime)) = (correction, &self.downtime) else { return };
        if let Some(relay) = &mut self.relay {
            relay.settle_downtime(correction);
        }
        self.watch.settle_downtime(correction, downtime.length(), now);
        // Every corrected time is saved together with the clock that it goes with.
        self.save_all = true;
        if self.corrections.len() == MAX_CORRECTIONS {
            self.corrections.remove(0);
        }
        self.corrections.push(correction);
    }
}
