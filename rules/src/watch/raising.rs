//! What a distress signal, a test or a caution does to its incident.

use std::time::Duration;

use mobridge_protocols::BeaconKind;

use super::drill::Phase;
use super::position::{STALE, Whereabouts};
use super::record::{Incident, Standing, State};
use super::signal::{BURST, Bearer, Doubt, Origin, Signal};
use super::{Action, EventKind, Watch};
use crate::incident::{Ending, IncidentId};
use crate::time::{Mono, Now};

/// After this much silence, a closed beacon that sends again is a new alert.
const REARMING_SILENCE: Duration = Duration::from_secs(15 * 60);
/// Relays go round for a while after the event. It also bounds the benefit of a restart's doubt.
const OLD_NEWS: Duration = Duration::from_secs(3600);
/// One DSC alert attempt is up to five calls on end.
const ONE_ATTEMPT: Duration = Duration::from_secs(10);
const TESTS_APART: Duration = Duration::from_secs(60);

impl Watch {
    pub(super) fn hear_distress(&mut self, signal: &Signal, origin: Origin, now: Now) {
        let Some(index) = self.find(signal, now.mono) else {
            return self.raise_new(signal, origin, now);
        };
        match self.incidents[index].state {
            State::Active => self.hear_repeat(index, signal, origin, now),
            State::Caution => self.raise(index, signal, origin, EventKind::Raised, now),
            State::Cancelled => self.revive(index, signal, origin, now),
            State::Test => {
                self.incidents[index].forget_test(signal, now.mono);
                self.raise(index, signal, origin, EventKind::Raised, now);
            }
            State::Closed if self.alarms_anew(index, signal, now.mono) => {
                self.raise_anew(index, signal, origin, now);
            }
            State::Closed => self.hear_closed(index, signal, now),
        }
    }

    pub(super) fn hear_test(&mut self, signal: &Signal, now: Now) {
        let found = self.find(signal, now.mono);
        let index = match found.map(|index| (index, self.incidents[index].state)) {
            Some((index, State::Active | State::Cancelled)) => {
                let last = self.incidents[index].last_test.replace(now.mono);
                let fresh = last.is_none_or(|last| now.mono - last >= TESTS_APART);
                return self.conclude(index, fresh.then_some(EventKind::TestHeard), now);
            }
            Some((index, State::Test | State::Caution)) => Some(index),
            Some((index, State::Closed)) => self.supersede(index, signal, now).0,
            None => self.open(signal, now),
        };
        let Some(index) = index else { return };
        let incident = &mut self.incidents[index];
        let fresh = incident.state != State::Test || now.mono - incident.last_heard >= TESTS_APART;
        (incident.state, incident.doubt) = (State::Test, None);
        let news = incident.absorb(signal, &self.own, now.mono);
        self.conclude(index, fresh.then_some(EventKind::Test).or(news), now);
    }

    pub(super) fn hear_caution(&mut self, signal: &Signal, doubt: Doubt, now: Now) {
        let index = match self.find(signal, now.mono) {
            None => self.open(signal, now),
            Some(index) => match &self.incidents[index] {
                Incident { state: State::Caution | State::Test, .. } => Some(index),
                closed @ Incident { origin: None, .. }
                    if self.has_been_silent(closed, now.mono) =>
                {
                    self.supersede(index, signal, now).0
                }
                Incident { origin: None, .. } => return self.hear_closed(index, signal, now),
                // A doubt adds nothing to an alert that was believed.
                Incident { origin: Some(_), .. } => None,
            },
        };
        let Some(index) = index else { return };
        let incident = &mut self.incidents[index];
        if incident.state == State::Test {
            incident.forget_test(signal, now.mono);
        }
        let fresh = incident.doubt.replace(doubt).is_none();
        incident.state = State::Caution;
        if doubt == Doubt::AlertNotHeard {
            incident.dsc_acknowledged_by = Some(signal.sender);
        }
        let news = incident.absorb(signal, &self.own, now.mono);
        self.conclude(index, fresh.then_some(EventKind::Caution).or(news), now);
    }

    fn raise_new(&mut self, signal: &Signal, origin: Origin, now: Now) {
        let Some(index) = self.open(signal, now) else { return };
        let parted = self.part_from_twin(index, now.mono);
        self.raise(index, signal, origin, EventKind::Raised, now);
        if let Some(twin) = parted {
            self.conclude(twin, Some(EventKind::Position), now);
        }
    }

    fn raise_anew(&mut self, closed: usize, signal: &Signal, origin: Origin, now: Now) {
        let (Some(index), old) = self.supersede(closed, signal, now) else { return };
        self.raise(index, signal, origin, EventKind::Raised, now);
        // The new incident speaks for this casualty now, so the old one holds back no cancel.
        let relayed = matches!(self.incidents[index].standing, Standing::Relayed(_));
        if relayed && old.standing == Standing::Ended(Ending::StillInDistress) {
            self.actions.push(Action::EndRelay(old.id, Ending::Over));
        }
    }

    fn raise(&mut self, index: usize, signal: &Signal, origin: Origin, news: EventKind, now: Now) {
        let incident = &mut self.incidents[index];
        incident.activate();
        incident.origin = Some(origin);
        incident.absorb(signal, &self.own, now.mono);
        self.incidents[index].drill = self.drill_phase(index);
        self.conclude(index, Some(news), now);
    }

    fn revive(&mut self, index: usize, signal: &Signal, origin: Origin, now: Now) {
        let incident = &mut self.incidents[index];
        // A relay of the alert that was cancelled may still be on its way.
        if !signal.is_direct() && now.mono - incident.last_heard < REARMING_SILENCE {
            return;
        }
        incident.forget_old_position(now.mono);
        self.raise(index, signal, origin, EventKind::Revived, now);
    }

    fn hear_repeat(&mut self, index: usize, signal: &Signal, origin: Origin, now: Now) {
        let incident = &mut self.incidents[index];
        if incident.drill.is_some() && incident.lost && signal.is_direct() {
            incident.forget_old_position(now.mono);
        }
        let stronger = Some(origin) > incident.origin;
        incident.origin = incident.origin.max(Some(origin));
        let tail_of_burst = signal.bearer == Bearer::Ais
            && incident.cancel_heard.is_some_and(|cancel| now.mono - cancel <= BURST);
        let contradicts = signal.is_direct()
            && !tail_of_burst
            && (incident.off || incident.cancel_heard.is_some());
        if contradicts {
            (incident.off, incident.cancel_heard) = (false, None);
        }
        // The alarm is up, so the position can wait the moment for its expansion.
        let settled =
            Signal { report: signal.report.filter(|_| !signal.provisional), ..signal.clone() };
        let news = incident.absorb(&settled, &self.own, now.mono);
        let news = news.or((stronger || contradicts).then_some(EventKind::Heard));
        if self.is_no_drill_after_all(index, signal, now.mono) {
            self.incidents[index].activate();
            self.incidents[index].drill = None;
            return self.conclude(index, Some(EventKind::Raised), now);
        }
        self.conclude(index, news, now);
    }

    fn hear_closed(&mut self, index: usize, signal: &Signal, now: Now) {
        let incident = &mut self.incidents[index];
        incident.absorb(signal, &self.own, now.mono);
        let outlasts_drill = incident.drill == Some(Phase::Over);
        let Some(closing) = incident.closing.as_mut().filter(|_| signal.is_direct()) else {
            return;
        };
        if outlasts_drill {
            return self.overrun(index, now);
        }
        closing.note_whether_aboard(signal.report.and_then(|report| self.own.is_aboard(report)));
        let fresh = !std::mem::replace(&mut closing.still_sending, true);
        self.conclude(index, fresh.then_some(EventKind::StillSending), now);
    }

    fn alarms_anew(&self, index: usize, signal: &Signal, now: Mono) -> bool {
        let incident = &self.incidents[index];
        // Closing a test or a caution says nothing about an alert.
        let (Some(closing), Some(_)) = (incident.closing, incident.origin) else { return true };
        let other_distress =
            signal.nature.zip(incident.nature).is_some_and(|(new, old)| new != old);
        if !signal.is_direct() {
            return now - closing.at.max(incident.last_heard) >= OLD_NEWS
                || other_distress && incident.first_direct.is_none();
        }
        let new_attempt = incident.last_dsc.is_none_or(|last| now - last > ONE_ATTEMPT);
        // A ship's radio with no GNSS repeats like this every 4 minutes.
        let is_class_m = signal.sender.beacon_kind() == Some(BeaconKind::Mob);
        let had_position = is_class_m || incident.whereabouts.report.is_some();
        let just_switched_on = signal.bearer == Bearer::Dsc
            && signal.report.is_none()
            && !signal.repaired
            && new_attempt
            && had_position;
        let overboard_again = closing.aboard
            && signal.report.is_some_and(|report| self.own.is_aboard(report) == Some(false));
        self.has_been_silent(incident, now)
            || closing.rearmed
            || just_switched_on
            || overboard_again
            || other_distress
            || incident.first_direct.is_none()
    }

    fn has_been_silent(&self, incident: &Incident, now: Mono) -> bool {
        now - incident.last_heard.max(self.listening_since) >= REARMING_SILENCE
            || now - incident.last_heard >= OLD_NEWS
    }

    /// Replaces a closed incident with a new one of the same beacon. Returns both.
    fn supersede(&mut self, closed: usize, signal: &Signal, now: Now) -> (Option<usize>, Incident) {
        let old = self.forget(closed);
        // The MPP is not carried over: it may be a twin that is sending now.
        let index = self.open(signal, now);
        if let Some(index) = index {
            self.incidents[index].calls_us = old.calls_us;
        }
        (index, old)
    }

    /// `None` if every place is held by something more urgent.
    fn open(&mut self, signal: &Signal, now: Now) -> Option<usize> {
        if !self.make_room(signal, now) {
            self.turned_away += 1;
            return None;
        }
        let who = signal.subject.mmsi().unwrap_or(signal.sender);
        let serial = self.salt.wrapping_add(self.logbook.seq as u16);
        let id = format!("{}-{who}-{serial:04x}", now.utc.strftime("%Y%m%d-%H%M%S"));
        self.incidents.push(Incident::new(IncidentId::from(id.as_str()), signal, now.mono));
        Some(self.incidents.len() - 1)
    }
}

impl Incident {
    /// When and where it was tested says nothing of a fall, and the tested beacon may be a twin.
    fn forget_test(&mut self, signal: &Signal, now: Mono) {
        *self = Self::new(self.id.clone(), signal, now);
    }

    /// A beacon that was switched off has gone on with the ship: this is another fall.
    fn forget_old_position(&mut self, now: Mono) {
        if now - self.last_heard > STALE {
            (self.whereabouts, self.jumped_from) = (Whereabouts::default(), None);
            (self.first_heard, self.first_direct) = (now, None);
        }
    }

    /// Makes it active, with the siren sounding.
    pub(super) fn activate(&mut self) {
        self.state = State::Active;
        (self.acknowledged, self.off) = (false, false);
        (self.doubt, self.cancel_heard, self.closing) = (None, None, None);
    }
}
