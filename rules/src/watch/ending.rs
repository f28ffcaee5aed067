//! How an incident ends, and what does not end it.

use std::time::Duration;

use super::event_kind::EventKind;
use super::record::{Closing, Incident, RelayState, State};
use super::refusal::Refusal;
use super::signal::{CautionReason, Signal};
use super::state::Watch;
use super::timing::AIS_SILENCE_TIMEOUT;
use crate::incident::{CloseReason, IncidentId};
use crate::time::{Mono, Now};

/// The silence after which a signal is lost. A class M device on DSC alone calls every 10 minutes.
const LOST_TIMEOUT: Duration = Duration::from_secs(11 * 60);
/// How long a silent test or caution is kept.
const NOTICE_RETENTION: Duration = Duration::from_secs(10 * 60);
const CLOSED_RETENTION: Duration = Duration::from_secs(24 * 3600);
/// The time between events for small changes to an active incident or a test.
const URGENT_UPDATE_INTERVAL: Duration = Duration::from_secs(60);
const ROUTINE_UPDATE_INTERVAL: Duration = Duration::from_secs(10 * 60);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Timer {
    Cancel,
    Lost,
    Update,
    Expire,
    Forget,
}

impl Watch {
    /// Stops the siren for this incident.
    pub fn acknowledge(&mut self, id: &IncidentId, now: Now) -> Result<(), Refusal> {
        let index = self.index_of(id)?;
        let is_new = !self.incidents[index].acknowledged;
        self.incidents[index].acknowledged = true;
        self.conclude(index, is_new.then_some(EventKind::Acknowledged), now);
        Ok(())
    }

    /// Closes an incident. A closed one can be closed again, to correct the reason.
    pub fn close(&mut self, id: &IncidentId, reason: CloseReason, now: Now) -> Result<(), Refusal> {
        let index = self.index_of(id)?;
        let incident = &mut self.incidents[index];
        let last_seen_aboard =
            incident.location.report.and_then(|report| self.own.is_aboard(report));
        let aboard = reason == CloseReason::Recovered && last_seen_aboard != Some(false);
        let before = incident.closing;
        incident.close(reason, now.mono).aboard = aboard;
        let is_new = before.is_none_or(|before| before.reason != reason);
        // The relay is told afresh: what held back its cancel may have gone since.
        incident.relay_state = RelayState::Never;
        self.conclude(index, is_new.then_some(EventKind::Closed), now);
        Ok(())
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
            let incident = &mut self.incidents[index];
            let is_new = match &mut incident.closing {
                Some(closing) => closing.rearm(),
                None if incident.state == State::Cancelled => false,
                None if fits_one => incident.cancel_heard.replace(now.mono).is_none(),
                None => !signal.provisional,
            };
            if self.cancel_due(&self.incidents[index]).is_some_and(|due| due <= now.mono) {
                self.fire(index, Timer::Cancel, now);
            } else {
                self.conclude(index, is_new.then_some(EventKind::CancelHeard), now);
            }
        }
    }

    pub(super) fn hear_off(&mut self, signal: &Signal, now: Now) {
        let found = self.find(signal, now.mono);
        let Some(index) = found.filter(|&index| self.incidents[index].origin.is_some()) else {
            return;
        };
        let incident = &mut self.incidents[index];
        let rearmed = incident.closing.as_mut().is_some_and(Closing::rearm);
        let is_new = !incident.off;
        incident.off = true;
        self.conclude(index, (is_new || rearmed).then_some(EventKind::Off), now);
    }

    pub(super) fn next_timer(&self, incident: &Incident) -> Option<(Mono, Timer)> {
        let by_silence = match (incident.state, incident.closing) {
            (State::Active, _) if !incident.lost => {
                Some((incident.last_heard + LOST_TIMEOUT, Timer::Lost))
            }
            (State::Test | State::Caution, _) => {
                Some((incident.last_heard + NOTICE_RETENTION, Timer::Expire))
            }
            (_, Some(closing)) => {
                Some((closing.at.max(incident.last_heard) + CLOSED_RETENTION, Timer::Forget))
            }
            _ => None,
        };
        let urgent = matches!(incident.state, State::Active | State::Test);
        let spacing = if urgent { URGENT_UPDATE_INTERVAL } else { ROUTINE_UPDATE_INTERVAL };
        let update = incident.dirty.then_some((incident.last_event.at + spacing, Timer::Update));
        let cancel = self.cancel_due(incident).map(|due| (due, Timer::Cancel));
        [by_silence, update, cancel].into_iter().flatten().min()
    }

    pub(super) fn fire(&mut self, index: usize, timer: Timer, now: Now) {
        let incident = &mut self.incidents[index];
        let event_kind = match timer {
            Timer::Cancel => {
                incident.state = State::Cancelled;
                incident.cancel_heard = None;
                Some(EventKind::Cancelled)
            }
            Timer::Lost => {
                incident.lost = true;
                Some(EventKind::Lost)
            }
            Timer::Update => Some(EventKind::Heard),
            Timer::Expire => Some(EventKind::Expired),
            Timer::Forget => None,
        };
        self.conclude(index, event_kind, now);
        if matches!(timer, Timer::Expire | Timer::Forget) {
            self.forget(index);
        }
    }

    /// When a pending self-cancel takes effect: once AIS has fallen silent.
    fn cancel_due(&self, incident: &Incident) -> Option<Mono> {
        let heard = incident.cancel_heard?;
        Some(
            incident
                .last_ais
                .map_or(heard, |last| last.max(self.listening_since) + AIS_SILENCE_TIMEOUT),
        )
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
