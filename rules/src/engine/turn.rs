//! A turn: the watch's actions go to the relay, the relay's progress comes back, and changes are saved.

use std::collections::BTreeSet;
use std::time::Duration;

use super::state::Engine;
use crate::date::Downtime;
use crate::relay::{self, Relay};
use crate::saved::{self, Change};
use crate::time::{Mono, Now};
use crate::watch::{self, Event};

/// How stale the saved date may get. It is the first guess after a boot with no clock.
const CLOCK_SAVE_INTERVAL: Duration = Duration::from_secs(3600);

#[derive(Debug, Default)]
pub struct Turn {
    /// The relay's actions other than progress. A request goes first, with no wait for the disk.
    pub relay: Vec<relay::Action>,
    pub events: Vec<Event>,
    /// To be stored together with `events`.
    pub changes: Vec<Change>,
}

impl Engine {
    /// When [`Self::turn`] next has work, if nothing happens first.
    pub fn deadline(&self) -> Mono {
        let timers = [
            self.watch.deadline(),
            self.relay.as_ref().and_then(Relay::deadline),
            self.downtime.as_ref().and_then(Downtime::deadline),
        ];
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
            for action in self.poll_relay(now) {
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
        if std::mem::take(&mut self.save_all) {
            changed.extend(self.watch.ids().cloned());
        }
        turn.changes.extend(changed.iter().map(|id| saved::incident(id, self.watch.incident(id))));
        self.save_shared_state(&mut turn.changes, now);
        turn
    }

    /// The last turn before a clean stop.
    pub fn finish(&mut self, now: Now) -> Turn {
        self.watch.flush(now);
        self.save_clock_soon(now);
        self.turn(now)
    }

    /// The reading of the clock to save with any state, which no saved time is later than.
    pub fn clock_to_save(&self, now: Now) -> Now {
        self.downtime.as_ref().map_or(now, |downtime| downtime.to_save(now))
    }

    /// Gives the relay what the watch knows beside its actions, and takes the relay's.
    fn poll_relay(&mut self, now: Now) -> Vec<relay::Action> {
        let due_now = self.watch.take_due_now();
        let override_due = std::mem::take(&mut self.override_due);
        let Some(relay) = &mut self.relay else { return Vec::new() };
        for id in &due_now {
            relay.send_now(id, now);
        }
        if override_due {
            relay.cancel_anyway(now);
        }
        relay.resume(|id| self.watch.is_heard_after_start(id));
        self.watch.store_withholds_cancel = relay.is_store_doubted(now);
        relay.poll(now)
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
            changes.push(saved::clock(self.clock_to_save(now)));
        }
    }

    /// Has the next turn save the clock.
    pub(super) fn save_clock_soon(&mut self, now: Now) {
        self.clock_saved = now.mono - CLOCK_SAVE_INTERVAL;
    }
}
