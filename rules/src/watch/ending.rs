//! Only evidence or a person ends a rescue.
//!
//! Closing stops the siren and the requests. The cancel goes only once the beacon is aboard, says
//! OFF or cancels, or a person cancels anyway. Silence counts only for own crew or `recovered`.

use std::time::Duration;

use super::closing::Closing;
use super::describe;
use super::event_kind::EventKind;
use super::location::Judged;
use super::record::{Incident, RelayState, State};
use super::refusal::Refusal;
use super::signal::{CautionReason, Signal};
use super::state::Watch;
use super::timing::{AIS_SILENCE_TIMEOUT, LOST_TIMEOUT};
use crate::incident::{CloseReason, IncidentId};
use crate::own_ship::Proximity;
use crate::progress::Withheld;
use crate::time::{Mono, Now};

/// The silence on AIS that releases a cancel.
const AIS_RELEASE_SILENCE: Duration = Duration::from_secs(3 * 60);

impl Watch {
    /// Stops the siren for this incident.
    pub fn acknowledge(&mut self, id: &IncidentId, now: Now) -> Result<(), Refusal> {
        let index = self.index_of(id)?;
        let is_new = !self.incidents[index].acknowledged;
        self.incidents[index].acknowledged = true;
        self.conclude(index, is_new.then_some(EventKind::Acknowledged), now);
        Ok(())
    }

    /// The shore's acknowledgement. It is shown, and stops no siren for own crew.
    pub fn acknowledge_from_shore(&mut self, id: &IncidentId, now: Now) -> Result<(), Refusal> {
        let index = self.index_of(id)?;
        let incident = &mut self.incidents[index];
        let is_new = !incident.activation.acknowledged_ashore;
        incident.activation.acknowledged_ashore = true;
        incident.acknowledged |= !incident.is_own_crew(&self.settings);
        self.conclude(index, is_new.then_some(EventKind::Acknowledged), now);
        Ok(())
    }

    /// Closes an incident. A closed one can be closed again, to correct the reason.
    pub fn close(&mut self, id: &IncidentId, reason: CloseReason, now: Now) -> Result<(), Refusal> {
        self.close_with(id, reason, false, now)
    }

    /// [`Self::close`]. With `cancel_anyway`, the cancel waits for no evidence.
    pub(crate) fn close_with(
        &mut self,
        id: &IncidentId,
        reason: CloseReason,
        cancel_anyway: bool,
        now: Now,
    ) -> Result<(), Refusal> {
        let index = self.index_of(id)?;
        let incident = &self.incidents[index];
        let before = incident.closing;
        let overridden = cancel_anyway
            || before
                .is_some_and(|before| before.overridden && reason != CloseReason::StopRelaying);
        let awaits_evidence = !overridden && self.lacks_evidence(incident, reason, now.mono);
        let proximity = incident.location.proximity();
        let aboard = proximity == Some(Proximity::Aboard)
            || reason == CloseReason::Recovered && proximity.is_none()
            // Whoever saw no position took it to be aboard.
            || reason == CloseReason::FalseAlarm && incident.location.report.is_none();
        let is_deliberate = overridden || reason == CloseReason::StopRelaying;
        let left_adrift = is_deliberate && incident.activation.alarmed_while_away;

        let incident = &mut self.incidents[index];
        let closing = incident.close(reason, now.mono);
        *closing = Closing { aboard, awaits_evidence, overridden, left_adrift, ..*closing };
        let is_new =
            before.is_none_or(|before| (before.reason, before.overridden) != (reason, overridden));
        // The relay is told afresh: what held back its cancel may have gone since.
        incident.relay_state = RelayState::Never;
        self.conclude(index, is_new.then_some(EventKind::Closed), now);
        Ok(())
    }

    /// What in this incident itself would withhold its cancel, if it were closed for `reason`.
    pub(crate) fn would_withhold(
        &self,
        id: &IncidentId,
        reason: CloseReason,
        now: Now,
    ) -> Option<Withheld> {
        let incident = self.incident(id)?;
        let is_overridden = incident.closing.is_some_and(|closing| closing.overridden);
        (!is_overridden && self.lacks_evidence(incident, reason, now.mono))
            .then(|| describe::lack_of_evidence(incident, now.mono))
    }

    /// Whether an open incident other than this one has a request that a cancel would end too.
    pub(crate) fn has_other_open_request(&self, id: &IncidentId) -> bool {
        self.incidents.iter().any(|other| {
            let is_relayed = matches!(other.relay_state, RelayState::Relayed(_));
            other.id != *id
                && other.state == State::Active
                && (is_relayed || other.request_stands())
        })
    }

    pub fn reopen(&mut self, id: &IncidentId, now: Now) -> Result<(), Refusal> {
        let index = self.index_of(id)?;
        let phase = self.drill_phase(index);
        let incident = &mut self.incidents[index];
        if incident.state != State::Closed || incident.origin.is_none() {
            return Err(Refusal::NotClosed(id.clone()));
        }
        if incident.drill.is_some() != phase.is_some() {
            return Err(Refusal::AcrossDrill(id.clone()));
        }
        incident.activate();
        // Whoever reopens it knows of it.
        incident.acknowledged = true;
        incident.drill = phase;
        incident.heard_before_start = None;
        self.conclude(index, Some(EventKind::Reopened), now);
        Ok(())
    }

    pub(super) fn hear_acknowledgement(&mut self, signal: &Signal, now: Now) {
        let alerts = self.alerts_of(signal, now.mono);
        if alerts.is_empty() {
            self.hear_caution(signal, CautionReason::AlertNotHeard, now);
            return;
        }
        for index in alerts {
            let earlier = self.incidents[index].dsc_acknowledged_by.replace(signal.sender);
            self.conclude(
                index,
                (earlier != Some(signal.sender)).then_some(EventKind::DscAcknowledged),
                now,
            );
        }
    }

    pub(super) fn hear_self_cancel(&mut self, signal: &Signal, now: Now) {
        let alerts = self.alerts_of(signal, now.mono);
        // DSC carries no MPP, so between twins it could be either's.
        let fits_one = alerts.len() == 1;
        for index in alerts {
            if self.is_old_news(index, signal) {
                continue;
            }
            let incident = &mut self.incidents[index];
            // Where own crew switched off decides what the cancel does, and its call may say.
            if let Some(report) = signal.report
                && fits_one
                && incident.state == State::Active
                && incident.is_own_crew(&self.settings)
                && signal.is_from_beacon()
            {
                if signal.provisional {
                    continue;
                }
                incident.location.judge(report, &self.own, self.has_gnss_date);
            }
            let is_new = match &mut incident.closing {
                Some(closing) => {
                    let releases = closing.awaits_evidence && fits_one;
                    closing.awaits_evidence &= !fits_one;
                    closing.cancelled |= fits_one;
                    closing.cancel_heard = Some(now.mono).filter(|_| fits_one);
                    closing.rearm() || releases
                }
                None if incident.state == State::Cancelled => false,
                None if fits_one => incident.cancel_heard.replace(now.mono).is_none(),
                None => !signal.provisional,
            };
            if self.self_cancel_due(&self.incidents[index]).is_some_and(|due| due <= now.mono) {
                self.incidents[index].take_self_cancel();
                self.conclude(index, Some(EventKind::Cancelled), now);
            } else {
                self.conclude(index, is_new.then_some(EventKind::CancelHeard), now);
            }
        }
    }

    pub(super) fn hear_off(&mut self, signal: &Signal, now: Now) {
        let found = self.find(signal, now.mono);
        let found = found.filter(|&index| self.incidents[index].origin.is_some());
        let Some(index) = found.filter(|&index| !self.is_old_news(index, signal)) else { return };
        let incident = &mut self.incidents[index];
        let mut is_new = !incident.off;
        incident.off = true;
        if let Some(closing) = &mut incident.closing {
            closing.awaits_evidence = false;
            is_new |= closing.rearm();
        }
        self.conclude(index, is_new.then_some(EventKind::Off), now);
    }

    /// Judges afresh the cancel of a closed beacon that is still sending. Returns whether that has
    /// changed anything that the crew are shown.
    pub(super) fn review_evidence(&mut self, index: usize, fix: Option<Judged>, now: Mono) -> bool {
        let incident = &self.incidents[index];
        let Some(before) = incident.closing else { return false };
        let awaits_evidence =
            !before.overridden && self.lacks_evidence(incident, before.reason, now);
        let is_aboard = fix.is_some_and(|fix| fix.proximity == Proximity::Aboard);
        // A beacon that was left to others may well pass close by.
        let aboard = before.aboard || is_aboard && before.reason != CloseReason::StopRelaying;
        // Own crew's that was given up and has come back can go overboard again.
        let left_adrift = before.left_adrift && !is_aboard;
        let is_shown = incident.request_stands();
        self.incidents[index].closing =
            Some(Closing { awaits_evidence, aboard, left_adrift, ..before });
        is_shown && awaits_evidence != before.awaits_evidence
    }

    /// When a pending self-cancel ends the incident: once AIS has fallen silent. Own crew may have
    /// switched the beacon off in the water, so theirs ends it only if its last fix was aboard.
    pub(super) fn self_cancel_due(&self, incident: &Incident) -> Option<Mono> {
        let heard = incident.cancel_heard.filter(|_| incident.state == State::Active)?;
        if incident.is_own_crew(&self.settings) && !self.was_aboard_at(incident, heard) {
            return None;
        }
        Some(
            incident
                .last_ais
                .map_or(heard, |last| last.max(self.listening_since) + AIS_SILENCE_TIMEOUT),
        )
    }

    /// When silence releases a withheld cancel.
    pub(super) fn release_due(&self, incident: &Incident) -> Option<Mono> {
        let closing = incident.closing.filter(|closing| closing.awaits_evidence)?;
        self.silence_counts_from(incident, closing.reason)
    }

    fn lacks_evidence(&self, incident: &Incident, reason: CloseReason, now: Mono) -> bool {
        let was_cancelled = incident.closing.is_some_and(|closing| closing.cancelled);
        let is_silent = self.silence_counts_from(incident, reason).is_some_and(|from| from <= now);
        !(incident.is_switched_off()
            || was_cancelled
            || self.was_aboard_at(incident, now)
            || is_silent)
    }

    /// From when its silence counts as evidence, if it ever does.
    fn silence_counts_from(&self, incident: &Incident, reason: CloseReason) -> Option<Mono> {
        if reason != CloseReason::Recovered && !incident.is_own_crew(&self.settings) {
            return None;
        }
        if incident.lost {
            return Some(incident.last_heard);
        }
        let silence = if incident.last_ais.is_some() { AIS_RELEASE_SILENCE } else { LOST_TIMEOUT };
        Some(incident.last_heard.max(self.listening_since) + silence)
    }

    /// Own vessel's radio is always aboard.
    fn was_aboard_at(&self, incident: &Incident, time: Mono) -> bool {
        incident.subject.mmsi() == Some(self.settings.vessel)
            || incident.location.is_aboard(&self.own, time)
    }

    /// The incidents of this subject that are, or have been, alerts.
    fn alerts_of(&self, signal: &Signal, now: Mono) -> Vec<usize> {
        let incidents = self.with_subject(signal.subject, now);
        incidents
            .filter(|(_, incident)| incident.origin.is_some())
            .map(|(index, _)| index)
            .collect()
    }
}
