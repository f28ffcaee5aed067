//! The alarm path with no I/O: the watch, the relay, and what they need saved.
//!
//! Tell it what happened, then call [`Engine::turn`] and carry out what it returns.

#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::time::Duration;

use jiff::Timestamp;
use mobridge_protocols::beidou::shore;
use mobridge_protocols::nmea::OwnShip;
use mobridge_protocols::{Integrity, Message, Reception};

use crate::date::{Downtime, GnssDates};
use crate::incident::{CloseReason, Ending, IncidentId};
use crate::own_ship::Reading;
use crate::progress::{ShoreEffect, Withheld};
use crate::relay::Relay;
use crate::saved::{Change, Saved};
use crate::time::{Correction, Mono, Now};
use crate::watch::{Event, HoldReason, Provenance, Refusal, Watch, WatchState};
use crate::{relay, saved, watch};

/// How stale the saved date may get. It is the first guess after a boot with no clock.
const CLOCK_SAVE_INTERVAL: Duration = Duration::from_secs(3600);

/// The least change of the date that is a step, and no drift or delay.
const MIN_DATE_STEP: Duration = Duration::from_secs(60);

/// The corrections that are kept for a caller who never takes them.
const MAX_CORRECTIONS: usize = 64;

#[derive(Clone, Debug)]
pub struct Settings {
    pub watch: watch::Settings,
    pub options: watch::Options,
    /// The earliest date that GNSS can truly give.
    pub earliest_date: Timestamp,
    /// `None` on a boat with no BeiDou module.
    pub relay: Option<relay::Settings>,
}

pub struct Engine {
    pub watch: Watch,
    /// `None` on a boat with no BeiDou module.
    pub relay: Option<Relay>,
    saved_watch: WatchState,
    clock_saved: Mono,
    dates: GnssDates,
    /// `None` on the first run.
    downtime: Option<Downtime>,
    corrections: Vec<Correction>,
    /// A person has cancelled anyway, and the relay is still to be told.
    override_due: bool,
    /// Times have been corrected in incidents that get no event.
    save_all: bool,
}

/// What is believed of a reading of own ship.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Believed {
    /// The part that may be shown and reported.
    pub own: Option<OwnShip>,
    /// The date to set the clock to, before the engine is next called.
    pub date: Option<Timestamp>,
}

/// What is wrong with the store that the saved state came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StoreDoubt {
    /// It could not be opened in time, so its state is missing.
    Unread,
    /// Some of it was lost.
    Damaged,
}

impl Settings {
    /// With the default options, and any date allowed.
    pub fn new(watch: watch::Settings, relay: Option<relay::Settings>) -> Self {
        Self {
            watch,
            options: watch::Options::default(),
            earliest_date: Timestamp::UNIX_EPOCH,
            relay,
        }
    }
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

    /// [`Self::hear_from`], for a message of unknown provenance.
    pub fn hear(&mut self, reception: &Reception, now: Now) {
        self.hear_from(reception, Provenance::default(), now);
    }

    /// Takes a message. If it is own vessel's position report, it returns what is believed of that.
    pub fn hear_from(
        &mut self,
        reception: &Reception,
        provenance: Provenance,
        now: Now,
    ) -> Option<OwnShip> {
        self.catch_up(now);
        self.watch.hear_from(reception, provenance, now);
        let Message::Ais(message) = &reception.message else { return None };
        let is_own =
            message.mmsi == self.watch.settings().vessel && reception.integrity == Integrity::Clean;
        // A copy that has been round by a repeater or the Internet is not where own ship is now.
        let is_late = || message.is_repeated() || self.watch.excess_age(provenance, now).is_some();
        let report = message.position_report().filter(|_| is_own && !is_late())?;
        self.read_own_ship(&Reading::from_ais(provenance.receiver, report), now).own
    }

    /// [`Self::read_own_ship`], for a source that says nothing else of itself.
    pub fn own_ship(&mut self, own: &OwnShip, now: Now) {
        self.read_own_ship(&Reading::plain(*own), now);
    }

    /// Takes a sentence from GNSS or a compass.
    pub fn read_own_ship(&mut self, reading: &Reading, mut now: Now) -> Believed {
        let date = reading.own.utc.filter(|&utc| self.dates.accept(reading.source, utc, now.mono));
        if let Some(utc) = date {
            if utc.duration_since(now.utc).unsigned_abs() >= MIN_DATE_STEP {
                self.watch.doubt_fix_times();
                // The next start counts its downtime from the saved date.
                self.clock_saved = now.mono - CLOCK_SAVE_INTERVAL;
            }
            now = Now { utc, trusted: true, ..now };
            self.watch.has_gnss_date = true;
            let correction = self.downtime.as_mut().and_then(|downtime| downtime.follow_gnss(now));
            self.correct(correction, now);
        }
        self.catch_up(now);
        let own = self.watch.read_own_ship(reading, now);
        if let (Some(position), Some(relay)) = (own.and_then(|own| own.position), &mut self.relay) {
            relay.own_ship(position, now);
        }
        Believed { own, date }
    }

    /// Takes what the BeiDou module reports, which may be a beacon's rescue frame.
    pub fn module_event(&mut self, event: relay::Event, now: Now) {
        self.catch_up(now);
        let Some(relay) = &mut self.relay else { return };
        let frame = match &event {
            relay::Event::Message(message) => shore::decode_message(message).ok(),
            relay::Event::Other(line) => shore::decode_request(line),
            _ => None,
        };
        // A frame that is addressed to own card comes back.
        if let Some(frame) = frame.filter(|frame| frame.sender != relay.card()) {
            self.watch.hear_rescue_frame(&frame, now);
        }
        relay.handle(event, now);
    }

    /// What closing an incident would do to its rescue request.
    pub fn effect_of_closing(
        &self,
        id: &IncidentId,
        reason: CloseReason,
        cancel_anyway: bool,
        now: Now,
    ) -> ShoreEffect {
        let Some(relay) = self.relay.as_ref().filter(|_| self.watch.was_relayed(id)) else {
            return ShoreEffect::NeverRelayed;
        };
        let ending = if reason == CloseReason::StopRelaying {
            Ending::StillInDistress
        } else {
            Ending::Over
        };
        let own_reason = self.watch.would_withhold(id, reason, now);
        match relay.effect_of_ending(id, ending, now) {
            // Nobody can cancel for a casualty that is still open.
            ShoreEffect::CancelDue | ShoreEffect::CancelWithheld(_) if cancel_anyway => {
                if self.watch.has_other_open_request(id) {
                    ShoreEffect::CancelWithheld(Withheld::OtherIncident)
                } else {
                    ShoreEffect::CancelDue
                }
            }
            effect @ (ShoreEffect::CancelDue | ShoreEffect::CancelWithheld(_)) => {
                own_reason.map_or(effect, ShoreEffect::CancelWithheld)
            }
            effect => effect,
        }
    }

    /// Closes an incident, and returns what that does to its rescue request. With `cancel_anyway`, only
    /// another open incident withholds the cancel. That has no effect with `StopRelaying`.
    pub fn close(
        &mut self,
        id: &IncidentId,
        reason: CloseReason,
        cancel_anyway: bool,
        now: Now,
    ) -> Result<ShoreEffect, Refusal> {
        self.catch_up(now);
        let cancel_anyway = cancel_anyway && reason != CloseReason::StopRelaying;
        let effect = self.effect_of_closing(id, reason, cancel_anyway, now);
        self.watch.close_with(id, reason, cancel_anyway, now)?;
        self.override_due |= cancel_anyway && effect == ShoreEffect::CancelDue;
        Ok(effect)
    }

    /// The corrections that saved times outside the rules need too, in order.
    pub fn take_corrections(&mut self) -> Vec<Correction> {
        std::mem::take(&mut self.corrections)
    }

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
        self.clock_saved = now.mono - CLOCK_SAVE_INTERVAL;
        self.turn(now)
    }

    /// The reading of the clock to save with any state, which no saved time is later than.
    pub fn clock_to_save(&self, now: Now) -> Now {
        self.downtime.as_ref().map_or(now, |downtime| downtime.to_save(now))
    }

    /// Settles the downtime if that is due, and fires due timers, so that they act before anything
    /// heard after them.
    fn catch_up(&mut self, now: Now) {
        let correction =
            self.downtime.as_mut().and_then(|downtime| downtime.follow_system_clock(now));
        self.correct(correction, now);
        self.watch.tick(now);
    }

    fn correct(&mut self, correction: Option<Correction>, now: Now) {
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
}
