//! What a distress signal, a test or a caution does to its incident.

use std::time::Duration;

use mobridge_protocols::BeaconKind;

use super::action::Action;
use super::drill_plan::DrillPhase;
use super::event_kind::EventKind;
use super::origin::Origin;
use super::position::Location;
use super::record::{Incident, RelayState, State};
use super::signal::{Bearer, CautionReason, Signal};
use super::state::Watch;
use super::timing::{MAX_BURST_DURATION, STALE_FIX_AGE};
use crate::incident::{Ending, IncidentId};
use crate::time::{Mono, Now};

/// After this much silence, a closed beacon that sends again is a new alert.
const REARMING_SILENCE: Duration = Duration::from_secs(15 * 60);
/// How long relays of a closed alert are taken for old ones, since they go round for a while. A
/// beacon unheard for this long also counts as silent, even if the box was off meanwhile.
const OLD_ALERT_WINDOW: Duration = Duration::from_secs(3600);
/// The length of one DSC alert attempt, which is up to five calls on end.
const DSC_ATTEMPT_DURATION: Duration = Duration::from_secs(10);
/// The least gap between test signals that counts as a new test.
const MIN_TEST_INTERVAL: Duration = Duration::from_secs(60);

impl Watch {
    pub(super) fn hear_distress(&mut self, signal: &Signal, origin: Origin, now: Now) {
        let Some(index) = self.find(signal, now.mono) else {
            self.raise_new(signal, origin, now);
            return;
        };
        match self.incidents[index].state {
            State::Active => self.hear_repeat(index, signal, origin, now),
            State::Caution => self.raise(index, signal, origin, EventKind::Raised, now),
            State::Cancelled => self.revive(index, signal, origin, now),
            State::Test => {
                self.incidents[index].forget_test(signal, now.mono);
                self.raise(index, signal, origin, EventKind::Raised, now);
            }
            State::Closed if self.is_new_alert(index, signal, now.mono) => {
                self.raise_after_close(index, signal, origin, now);
            }
            State::Closed => self.hear_closed(index, signal, now),
        }
    }

    pub(super) fn hear_test(&mut self, signal: &Signal, now: Now) {
        let found = self.find(signal, now.mono);
        let index = match found.map(|index| (index, self.incidents[index].state)) {
            Some((index, State::Active | State::Cancelled)) => {
                let last = self.incidents[index].last_test.replace(now.mono);
                let is_new = last.is_none_or(|last| now.mono - last >= MIN_TEST_INTERVAL);
                self.conclude(index, is_new.then_some(EventKind::TestHeard), now);
                return;
            }
            Some((index, State::Test | State::Caution)) => Some(index),
            Some((index, State::Closed)) => self.supersede(index, signal, now).0,
            None => self.open(signal, now),
        };
        let Some(index) = index else { return };
        let incident = &mut self.incidents[index];
        let is_new =
            incident.state != State::Test || now.mono - incident.last_heard >= MIN_TEST_INTERVAL;
        incident.state = State::Test;
        incident.caution = None;
        let event_kind = incident.absorb(signal, &self.own, now.mono);
        self.conclude(index, is_new.then_some(EventKind::Test).or(event_kind), now);
    }

    pub(super) fn hear_caution(&mut self, signal: &Signal, caution: CautionReason, now: Now) {
        let index = match self.find(signal, now.mono) {
            None => self.open(signal, now),
            Some(index) => match &self.incidents[index] {
                Incident { state: State::Caution | State::Test, .. } => Some(index),
                closed @ Incident { origin: None, .. }
                    if self.has_been_silent(closed, now.mono) =>
                {
                    self.supersede(index, signal, now).0
                }
                Incident { origin: None, .. } => {
                    self.hear_closed(index, signal, now);
                    return;
                }
                // A caution adds nothing to an alert that was believed.
                Incident { origin: Some(_), .. } => None,
            },
        };
        let Some(index) = index else { return };
        let incident = &mut self.incidents[index];
        if incident.state == State::Test {
            incident.forget_test(signal, now.mono);
        }
        let is_new = incident.caution.is_none();
        incident.caution = Some(caution);
        incident.state = State::Caution;
        if caution == CautionReason::AlertNotHeard {
            incident.dsc_acknowledged_by = Some(signal.sender);
        }
        let event_kind = incident.absorb(signal, &self.own, now.mono);
        self.conclude(index, is_new.then_some(EventKind::Caution).or(event_kind), now);
    }

    fn raise_new(&mut self, signal: &Signal, origin: Origin, now: Now) {
        let Some(index) = self.open(signal, now) else { return };
        let parted = self.split_from_twin(index, now.mono);
        self.raise(index, signal, origin, EventKind::Raised, now);
        if let Some(twin) = parted {
            self.conclude(twin, Some(EventKind::Position), now);
        }
    }

    fn raise_after_close(&mut self, closed: usize, signal: &Signal, origin: Origin, now: Now) {
        let (Some(index), old) = self.supersede(closed, signal, now) else { return };
        self.raise(index, signal, origin, EventKind::Raised, now);
        // The new incident speaks for this casualty now, so the old one holds back no cancel.
        let relayed = matches!(self.incidents[index].relay_state, RelayState::Relayed(_));
        if relayed && old.relay_state == RelayState::Ended(Ending::StillInDistress) {
            self.actions.push(Action::EndRelay(old.id, Ending::Over));
        }
    }

    fn raise(
        &mut self,
        index: usize,
        signal: &Signal,
        origin: Origin,
        event_kind: EventKind,
        now: Now,
    ) {
        let incident = &mut self.incidents[index];
        incident.activate();
        incident.origin = Some(origin);
        incident.absorb(signal, &self.own, now.mono);
        self.incidents[index].drill = self.drill_phase(index);
        self.conclude(index, Some(event_kind), now);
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
            && incident.cancel_heard.is_some_and(|cancel| now.mono - cancel <= MAX_BURST_DURATION);
        let contradicts = signal.is_direct()
            && !tail_of_burst
            && (incident.off || incident.cancel_heard.is_some());
        if contradicts {
            incident.off = false;
            incident.cancel_heard = None;
        }
        // The alarm is up, so the position can wait the moment for its expansion.
        let settled =
            Signal { report: signal.report.filter(|_| !signal.provisional), ..signal.clone() };
        let event_kind = incident.absorb(&settled, &self.own, now.mono);
        let event_kind = event_kind.or((stronger || contradicts).then_some(EventKind::Heard));
        if self.turns_out_real(index, signal, now.mono) {
            self.incidents[index].activate();
            self.incidents[index].drill = None;
            self.conclude(index, Some(EventKind::Raised), now);
            return;
        }
        self.conclude(index, event_kind, now);
    }

    fn hear_closed(&mut self, index: usize, signal: &Signal, now: Now) {
        let incident = &mut self.incidents[index];
        incident.absorb(signal, &self.own, now.mono);
        let outlasts_drill = incident.drill == Some(DrillPhase::Over);
        let Some(closing) = incident.closing.as_mut().filter(|_| signal.is_direct()) else {
            return;
        };
        if outlasts_drill {
            self.overrun(index, now);
            return;
        }
        closing.note_whether_aboard(signal.report.and_then(|report| self.own.is_aboard(report)));
        let is_new = !closing.still_sending;
        closing.still_sending = true;
        self.conclude(index, is_new.then_some(EventKind::StillSending), now);
    }

    /// Whether a signal for a closed incident is a new alert.
    fn is_new_alert(&self, index: usize, signal: &Signal, now: Mono) -> bool {
        let incident = &self.incidents[index];
        // Closing a test or a caution says nothing about an alert.
        let (Some(closing), Some(_)) = (incident.closing, incident.origin) else { return true };
        let other_distress =
            signal.nature.zip(incident.nature).is_some_and(|(new, old)| new != old);
        if !signal.is_direct() {
            return now - closing.at.max(incident.last_heard) >= OLD_ALERT_WINDOW
                || other_distress && incident.first_direct.is_none();
        }
        let new_attempt = incident.last_dsc.is_none_or(|last| now - last > DSC_ATTEMPT_DURATION);
        // A ship's radio with no GNSS repeats like this every 4 minutes.
        let is_class_m = signal.sender.beacon_kind() == Some(BeaconKind::Mob);
        let had_position = is_class_m || incident.location.report.is_some();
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
            || now - incident.last_heard >= OLD_ALERT_WINDOW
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

    /// Adds an incident and returns its index; `None` if every place is held by something more
    /// urgent.
    fn open(&mut self, signal: &Signal, now: Now) -> Option<usize> {
        if !self.make_room(signal, now) {
            self.turned_away += 1;
            return None;
        }
        let who = signal.subject.mmsi().unwrap_or(signal.sender);
        let serial = self.salt.wrapping_add(self.state.seq as u16);
        let id = format!("{}-{who}-{serial:04x}", now.utc.strftime("%Y%m%d-%H%M%S"));
        self.incidents.push(Incident::new(IncidentId::from(id.as_str()), signal, now.mono));
        Some(self.incidents.len() - 1)
    }
}

impl Incident {
    /// Starts the record afresh. When and where it was tested says nothing of a fall, and the
    /// tested beacon may be a twin.
    fn forget_test(&mut self, signal: &Signal, now: Mono) {
        *self = Self::new(self.id.clone(), signal, now);
    }

    /// Drops the position after a long silence. A beacon that was switched off has gone on with the
    /// ship, so this is another fall.
    fn forget_old_position(&mut self, now: Mono) {
        if now - self.last_heard > STALE_FIX_AGE {
            self.location = Location::default();
            self.jumped_from = None;
            self.first_heard = now;
            self.first_direct = None;
        }
    }
}
