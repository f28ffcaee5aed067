//! The alarm path with no I/O: the watch, the relay, and what they need saved.
//!
//! Tell it what happened, then call [`Engine::turn`] and carry out what it returns.

#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::time::Duration;

use mobridge_protocols::Reception;
use mobridge_protocols::nmea::OwnShip;

use crate::relay::Relay;
use crate::saved::{Change, Saved};
use crate::time::{Mono, Now};
use crate::watch::{Event, Watch, WatchState};
use crate::{relay, saved, watch};

/// How stale the saved date may get. It is the first guess after a boot with no clock.
const CLOCK_SAVE_INTERVAL: Duration = Duration::from_secs(3600);

#[derive(Clone, Debug)]
pub struct Settings {
    pub watch: watch::Settings,
    /// `None` on a boat with no BeiDou module.
    pub relay: Option<relay::Settings>,
}

pub struct Engine {
    pub watch: Watch,
    /// `None` on a boat with no BeiDou module.
    pub relay: Option<Relay>,
    saved_watch: WatchState,
    clock_saved: Mono,
    /// The last trusted time before a restart, while the length of the downtime is unknown.
    undated_since: Option<Now>,
}

#[derive(Debug, Default)]
pub struct Turn {
    /// The relay's actions other than progress. A request goes first, with no wait for the disk.
    pub relay: Vec<relay::Action>,
    pub events: Vec<Event>,
    /// To be stored together with `events`.
    pub changes: Vec<Change>,
}

impl Engine {
    /// [`Self::with_settings`], for a configuration that converts to them.
    pub fn new<C>(config: &C, saved: Saved, salt: u16, now: Now) -> Self
    where
        Settings: for<'a> From<&'a C>,
    {
        Self::with_settings(config.into(), saved, salt, now)
    }

    /// `now` goes on from `saved.clock`: see [`Now::resumed_from`]. `salt` is random.
    pub fn with_settings(settings: Settings, saved: Saved, salt: u16, now: Now) -> Self {
        let vessel = settings.watch.vessel;
        let mut watch = Watch::new(settings.watch, salt, now);
        let casualties = watch.restore(saved.watch, saved.incidents);
        let relay = settings.relay.map(|settings| {
            let mut relay = Relay::with_settings(&settings, vessel);
            relay.restore(saved.relay, casualties, now);
            relay
        });
        Self {
            saved_watch: watch.logbook().clone(),
            watch,
            relay,
            clock_saved: now.mono,
            undated_since: saved.clock.filter(|before| before.trusted && !now.trusted),
        }
    }

    pub fn hear(&mut self, reception: &Reception, now: Now) {
        self.catch_up(now);
        self.watch.hear(reception, now);
    }

    pub fn own_ship(&mut self, own: &OwnShip, now: Now) {
        self.catch_up(now);
        let Some(position) = own.position else { return };
        self.watch.own_position(position, now);
        if let Some(relay) = &mut self.relay {
            relay.own_ship(position, now);
        }
    }

    /// When [`Self::turn`] next has work, if nothing happens first.
    pub fn deadline(&self) -> Mono {
        let timers = [self.watch.deadline(), self.relay.as_ref().and_then(Relay::deadline)];
        timers.into_iter().flatten().fold(self.clock_saved + CLOCK_SAVE_INTERVAL, Mono::min)
    }

    pub fn turn(&mut self, now: Now) -> Turn {
        self.catch_up(now);
        let mut turn = Turn::default();
        let mut changed = BTreeSet::new();
        let mut actions = self.watch.take_actions();
        loop {
            for action in actions {
                match (action, &mut self.relay) {
                    (watch::Action::Tell(event), _) => {
                        changed.insert(event.id.clone());
                        turn.events.push(*event);
                    }
                    (watch::Action::Forget(id), _) => {
                        changed.insert(id);
                    }
                    (watch::Action::Relay(casualty), Some(relay)) => relay.update(casualty, now),
                    (watch::Action::EndRelay(id, ending), Some(relay)) => {
                        relay.end(&id, ending, now)
                    }
                    (watch::Action::Relay(_) | watch::Action::EndRelay(..), None) => {}
                }
            }
            for action in self.relay.as_mut().map(|relay| relay.poll(now)).unwrap_or_default() {
                match action {
                    relay::Action::Progress(id, progress) => {
                        self.watch.relay_progress(&id, progress, now)
                    }
                    other => turn.relay.push(other),
                }
            }
            actions = self.watch.take_actions();
            if actions.is_empty() {
                break;
            }
        }
        turn.changes.extend(changed.iter().map(|id| saved::incident(id, self.watch.incident(id))));
        self.save_shared_state(&mut turn.changes, now);
        turn
    }

    /// The last turn before a clean stop.
    pub fn finish(&mut self, now: Now) -> Turn {
        self.watch.flush(now);
        self.clock_saved = now.mono - CLOCK_SAVE_INTERVAL;
        self.turn(now)
    }

    /// Corrects saved times once the date is known, and fires due timers, so that they act before
    /// anything heard after them.
    fn catch_up(&mut self, now: Now) {
        if let Some(before) = self.undated_since.take_if(|_| now.trusted) {
            self.watch.backdate(before.mono, now.resumed_from(before) - now.mono, now);
        }
        self.watch.tick(now);
    }

    fn save_shared_state(&mut self, changes: &mut Vec<Change>, now: Now) {
        if self.saved_watch != *self.watch.logbook() {
            self.saved_watch = self.watch.logbook().clone();
            changes.push(saved::watch(&self.saved_watch));
        }
        if let Some(state) = self.relay.as_mut().and_then(Relay::take_saved) {
            changes.push(saved::relay(&state));
        }
        if !changes.is_empty() || now.mono - self.clock_saved >= CLOCK_SAVE_INTERVAL {
            self.clock_saved = now.mono;
            changes.push(saved::clock(now));
        }
    }
}
