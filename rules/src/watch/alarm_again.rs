//! A person's word covers only what that person saw.
//!
//! An acknowledgement or a closing covers one activation in one situation. Here are the changes
//! that sound the siren again.

use std::ops::RangeInclusive;
use std::time::Duration;

use mobridge_protocols::BeaconKind;

use super::absorb::Absorbed;
use super::closing::Closing;
use super::drill_plan::DrillPhase;
use super::event_kind::EventKind;
use super::hold_reason::HoldReason;
use super::location::{Judged, is_coarsely_away};
use super::origin::Origin;
use super::record::{Activation, Incident};
use super::signal::{Bearer, Signal};
use super::state::Watch;
use super::timing::{
    AIS_SILENCE_TIMEOUT, DSC_ATTEMPT_DURATION, MAX_BURST_DURATION, OLD_ALERT_WINDOW,
    REARMING_SILENCE, STALE_FIX_AGE,
};
use crate::own_ship::{OwnShipTracker, Proximity};
use crate::time::{Mono, Now};

/// The silence that three missed AIS bursts make. Two can make 194 s, from the first message of
/// one burst to the last of another.
const THREE_MISSED_BURSTS: Duration = Duration::from_secs(195);
/// A beacon that has been aboard for this long was recovered, so leaving again is another fall.
const RECOVERED_AFTER: Duration = Duration::from_secs(5 * 60);
/// The gap between a radio's repeats of an alert: 3.5 to 4.5 minutes (ITU-R M.493), and a margin.
const DSC_REPEAT_GAP: RangeInclusive<Duration> =
    Duration::from_secs(180)..=Duration::from_secs(300);
/// A fix's time is in whole seconds.
const FIX_TIME_STEP: Duration = Duration::from_secs(1);

impl Watch {
    /// A distress signal for an incident that is active.
    pub(super) fn hear_repeat(&mut self, index: usize, signal: &Signal, origin: Origin, now: Now) {
        let incident = &mut self.incidents[index];
        let is_stronger = Some(origin) > incident.origin;
        incident.origin = incident.origin.max(Some(origin));
        let is_active_again = incident.take_new_activation(signal, self.listening_since, now.mono);
        // The alarm is up, so the position can wait the moment for its expansion.
        let settled =
            Signal { report: signal.report.filter(|_| !signal.provisional), ..signal.clone() };
        let absorbed = self.absorb(index, &settled, now);
        let is_own_crew = self.incidents[index].is_own_crew(&self.settings);
        let has_left = self.incidents[index].take_departure(&absorbed, is_own_crew);

        let mut event = absorbed.event.or(is_stronger.then_some(EventKind::Heard));
        if is_active_again || has_left {
            let incident = &mut self.incidents[index];
            incident.acknowledged = false;
            incident.activation.acknowledged_ashore = false;
            self.request_now(index);
            event =
                event.filter(|event| *event == EventKind::Regained).or(Some(EventKind::Revived));
        }
        event = self.review_hold(index, signal, absorbed.fix, is_active_again, now.mono).or(event);
        if self.turns_out_real(index, signal, now.mono) {
            self.incidents[index].activate();
            self.incidents[index].drill = None;
            event = Some(EventKind::Raised);
        }
        if self.note_heard_after_start(index, signal, now.mono) {
            event = Some(EventKind::Revived);
        }
        self.conclude(index, event, now);
    }

    /// Whether a signal for a closed incident comes from a new activation.
    pub(super) fn is_new_alert(&self, index: usize, signal: &Signal, now: Mono) -> bool {
        let incident = &self.incidents[index];
        // Closing a test or a caution says nothing about an alert.
        let (Some(closing), Some(_)) = (incident.closing, incident.origin) else { return true };
        if !signal.direct {
            return now - closing.at.max(incident.last_heard) >= OLD_ALERT_WINDOW
                || incident.changes_nature(signal) && incident.first_direct.is_none();
        }
        let new_attempt = incident.last_dsc.is_none_or(|last| now - last > DSC_ATTEMPT_DURATION);
        // A ship's radio with no GNSS repeats like this every 4 minutes.
        let is_class_m = signal.sender.beacon_kind() == Some(BeaconKind::Mob);
        let had_position = is_class_m || incident.location.report.is_some();
        let just_switched_on = signal.bearer == Bearer::Dsc
            && signal.no_fix
            && !signal.repaired
            && new_attempt
            && had_position
            && !incident.is_still_without_fix(now);
        self.has_been_silent(incident, now)
            || closing.rearmed
            || incident.lost
            || just_switched_on
            || incident.changes_nature(signal)
            || incident.first_direct.is_none()
    }

    pub(super) fn has_been_silent(&self, incident: &Incident, now: Mono) -> bool {
        self.silence(incident, now) >= REARMING_SILENCE
            || now - incident.last_heard >= OLD_ALERT_WINDOW
    }

    /// A distress signal for a closed incident, from the activation that was closed.
    pub(super) fn hear_closed(&mut self, index: usize, signal: &Signal, now: Now) {
        let incident = &self.incidents[index];
        let Some(closing) = incident.closing.filter(|_| signal.direct) else {
            self.absorb(index, signal, now);
            return;
        };
        let is_own_crew = incident.is_own_crew(&self.settings);
        let is_new_call = incident.is_new_call_from_own_radio(signal, now.mono);
        // It may have been switched off and on while the box was off. Only a long time counts then,
        // because the saved time of the last hearing can be minutes behind.
        let has_paused = (incident.last_ais.is_some() || incident.last_beidou.is_some())
            && (self.silence(incident, now.mono) >= THREE_MISSED_BURSTS
                || now.mono - incident.last_heard >= REARMING_SILENCE);
        let has_returned =
            is_own_crew && !incident.activation.returned && (has_paused || is_new_call);
        let is_elsewhere = signal
            .report
            .zip(incident.location.report)
            .is_some_and(|(report, held)| report.is_out_of_reach_of(held));
        if has_returned && is_new_call {
            self.incidents[index].forget_position(now.mono);
        }
        let fix = self.absorb(index, signal, now).fix;
        if self.incidents[index].drill == Some(DrillPhase::Over) {
            self.overrun(index, now);
            if self.note_heard_after_start(index, signal, now.mono) {
                self.conclude(index, Some(EventKind::Revived), now);
            }
            return;
        }

        let is_away = fix.is_some_and(|fix| closing.is_outdated_by(fix, is_own_crew));
        // A radio that prints no expansion never gives a finer position.
        let is_far_off = closing.is_watched(is_own_crew)
            && signal.is_from_beacon()
            && !signal.provisional
            && signal.report.is_some_and(|report| is_coarsely_away(report, closing.at, &self.own));
        let is_away = is_away || is_far_off;
        let drill = self.drill_phase(index);
        let incident = &mut self.incidents[index];
        match (has_returned, is_away) {
            (true, true) => incident.activate(),
            (true, false) => {
                incident.hold(HoldReason::Returned, now.mono);
                incident.activation.returned = true;
                if signal.no_fix {
                    incident.restart_position(signal, &self.own, now.mono);
                } else {
                    incident.activation.position_is_suspect = signal.report.is_none();
                }
            }
            (false, true) => incident.hold(HoldReason::OneFixAway, now.mono),
            (false, false)
                if is_elsewhere && fix.is_none_or(|fix| fix.proximity == Proximity::Away) =>
            {
                incident.hold(HoldReason::PossibleTwin, now.mono)
            }
            (false, false) => {
                self.stay_closed(index, signal, fix, now);
                return;
            }
        }
        incident.activation.alarmed_while_away |= is_away;
        incident.drill = drill;
        // The downtime may yet show that it is a new alert.
        incident.heard_after_start.get_or_insert(now.mono);
        self.conclude(index, Some(EventKind::Revived), now);
    }

    /// A signal for a closed test or caution.
    pub(super) fn note_still_sending(&mut self, index: usize, signal: &Signal, now: Now) {
        self.absorb(index, signal, now);
        if signal.direct {
            self.stay_closed(index, signal, None, now);
        }
    }

    fn stay_closed(&mut self, index: usize, signal: &Signal, fix: Option<Judged>, now: Now) {
        let has_changed = self.review_evidence(index, fix, now.mono);
        let mut event = has_changed.then_some(EventKind::StillSending);
        if let Some(closing) =
            self.incidents[index].closing.as_mut().filter(|closing| !closing.still_sending)
        {
            closing.still_sending = true;
            event = Some(EventKind::StillSending);
        }
        if self.note_heard_after_start(index, signal, now.mono) {
            event = Some(EventKind::Revived);
        }
        self.conclude(index, event, now);
    }

    /// How long the box has listened without hearing it.
    fn silence(&self, incident: &Incident, now: Mono) -> Duration {
        now - incident.last_heard.max(self.listening_since)
    }
}

impl Closing {
    /// Whether this fix shows something that whoever closed it did not see.
    fn is_outdated_by(self, fix: Judged, is_own_crew: bool) -> bool {
        self.is_watched(is_own_crew)
            && fix.proximity == Proximity::Away
            && fix.taken + FIX_TIME_STEP > self.at
    }

    /// Whether a fix away would be news to whoever closed it.
    fn is_watched(self, is_own_crew: bool) -> bool {
        self.aboard || is_own_crew && !self.left_adrift
    }
}

impl Incident {
    /// Starts a new activation, after OFF, a test or a self-cancel.
    pub(super) fn note_switched_on(&mut self, now: Mono) {
        let was_in_the_water =
            self.location.proximity() != Some(Proximity::Aboard) && self.location.report.is_some();
        if !was_in_the_water || now - self.last_heard > STALE_FIX_AGE {
            self.forget_position(now);
        } else {
            // It may have been on deck meanwhile, unheard.
            self.location.adrift_since = Some(now);
        }
        self.off = false;
        self.cancel_heard = None;
        self.last_test = None;
        self.activation = Activation { ordered: self.activation.ordered, ..Activation::default() };
    }

    /// Starts a new activation, after a `silence` in which it was lost. It may have been faint, or
    /// switched off and carried on with the ship.
    pub(super) fn note_regained(&mut self, silence: Duration, now: Mono) {
        let proximity = self.location.proximity();
        let is_long = silence >= OLD_ALERT_WINDOW;
        self.activation = Activation { ordered: self.activation.ordered, ..Activation::default() };
        if self.drill.is_some() || is_long && proximity != Some(Proximity::Away) {
            self.forget_position(now);
        } else {
            self.activation.position_is_suspect = is_long || proximity == Some(Proximity::Aboard);
        }
    }

    /// Returns whether the signal comes from a new activation, and starts that.
    fn take_new_activation(&mut self, signal: &Signal, listening_since: Mono, now: Mono) -> bool {
        // Other stations' relays say nothing new of a beacon that we have heard.
        if !signal.direct && self.first_direct.is_some() {
            return false;
        }
        let is_tail_of_burst = self.is_tail_of_burst(signal, listening_since, now);
        if signal.direct && !is_tail_of_burst && (self.is_switched_off() || self.was_tested()) {
            self.note_switched_on(now);
        } else if self.is_another_fall_from_ship(signal, now) {
            self.forget_position(now);
        } else if self.lost {
            self.note_regained(now - self.last_heard, now);
        } else {
            return self.changes_nature(signal);
        }
        true
    }

    /// Whether a ship's man-overboard alert is about a new fall, and so has a new position. Own
    /// radio is always heard, while another ship's repeats can be missed.
    fn is_another_fall_from_ship(&self, signal: &Signal, now: Mono) -> bool {
        let had_stopped =
            self.lost && (signal.own_radio || now - self.last_heard >= OLD_ALERT_WINDOW);
        signal.is_ships_mob_alert() && (had_stopped || self.changes_nature(signal))
    }

    /// Whether own radio's man-overboard alert does not fit the timing of a repeat.
    fn is_new_call_from_own_radio(&self, signal: &Signal, now: Mono) -> bool {
        let is_off_beat = |gap| gap > DSC_ATTEMPT_DURATION && !DSC_REPEAT_GAP.contains(&gap);
        signal.is_ships_mob_alert()
            && signal.own_radio
            && self.last_dsc.is_some_and(|last| is_off_beat(now - last))
    }

    /// Whether it has been heard on AIS without a break, and has never had a fix.
    fn is_still_without_fix(&self, now: Mono) -> bool {
        self.location.report.is_none()
            && self.last_ais.is_some_and(|last| now - last <= AIS_SILENCE_TIMEOUT)
    }

    /// Whether the signal is the rest of an AIS burst that was under way at a self-cancel.
    pub(super) fn is_tail_of_burst(
        &self,
        signal: &Signal,
        listening_since: Mono,
        now: Mono,
    ) -> bool {
        let cancel = self.closing.map_or(self.cancel_heard, |closing| closing.cancel_heard);
        // The time since one from before a restart may not be known yet.
        let cancel =
            cancel.filter(|cancel| *cancel > listening_since || self.heard_before_start.is_none());
        signal.bearer == Bearer::Ais
            && cancel.is_some_and(|cancel| now - cancel <= MAX_BURST_DURATION)
    }

    /// Returns whether an acknowledged beacon has left the ship. That counts once, so that the turns
    /// of a recovery do not repeat it.
    fn take_departure(&mut self, absorbed: &Absorbed, is_own_crew: bool) -> bool {
        if absorbed.fix.is_some_and(|fix| {
            fix.proximity == Proximity::Aboard && fix.taken - fix.since >= RECOVERED_AFTER
        }) {
            self.activation.sounded_for_leaving = false;
        }
        let has_left = absorbed.left_ship || absorbed.may_have_left && is_own_crew;
        let counts = has_left && self.acknowledged && !self.activation.sounded_for_leaving;
        self.activation.sounded_for_leaving |= counts;
        counts
    }

    fn changes_nature(&self, signal: &Signal) -> bool {
        signal.nature.zip(self.nature).is_some_and(|(new, old)| new != old)
    }

    /// Drops the position of a beacon that has just been switched on, and takes own ship's.
    fn restart_position(&mut self, signal: &Signal, own: &OwnShipTracker, now: Mono) {
        self.forget_position(now);
        self.first_direct = Some(now);
        self.location.first_nearby = signal.nearby.then_some(now);
        self.revise_stand_in(own, now);
    }
}
