//! How an incident ends, and what does not end it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::record::{Closing, Incident, Standing, State};
use super::signal::{Doubt, Signal};
use super::{EventKind, Watch};
use crate::incident::{CloseReason, IncidentId};
use crate::time::{Mono, Now};

/// A class M device on DSC alone calls every 10 minutes.
pub const LOST_AFTER: Duration = Duration::from_secs(11 * 60);
/// A beacon sends an AIS burst every minute, give or take 6 s.
pub const AIS_SILENCE: Duration = Duration::from_secs(75);
const NOTICE_KEPT: Duration = Duration::from_secs(10 * 60);
const CLOSED_KEPT: Duration = Duration::from_secs(24 * 3600);
const URGENT_UPDATE: Duration = Duration::from_secs(60);
const ROUTINE_UPDATE: Duration = Duration::from_secs(10 * 60);

/// Why an order was not carried out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum Refusal {
    #[error("there is no incident {0:?}; `mobridge status` lists them")]
    NoSuchIncident(String),
    #[error("incident {0} is not a closed alert, so it cannot be reopened")]
    NotClosed(IncidentId),
    #[error("reopening {0} would turn a drill into a real alert, or the reverse")]
    AcrossDrill(IncidentId),
    #[error("{0} is in a real alert; close that incident before using the beacon in a drill")]
    InRealAlert(String),
    #[error("a drill lasts from 3 minutes to 4 hours")]
    DrillLength,
    #[error("name the beacons that the drill will use; it covers no others")]
    DrillWithoutBeacons,
    #[error("no drill is running")]
    NoDrill,
}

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
        let fresh = !std::mem::replace(&mut self.incidents[index].acknowledged, true);
        self.conclude(index, fresh.then_some(EventKind::Acknowledged), now);
        Ok(())
    }

    /// A closed incident can be closed again, to correct the reason.
    pub fn close(&mut self, id: &IncidentId, reason: CloseReason, now: Now) -> Result<(), Refusal> {
        let index = self.index_of(id)?;
        let incident = &mut self.incidents[index];
        let last_seen_aboard =
            incident.whereabouts.report.and_then(|report| self.own.is_aboard(report));
        let aboard = reason == CloseReason::Recovered && last_seen_aboard != Some(false);
        let before = incident.closing;
        incident.shut(reason, now.mono).aboard = aboard;
        let fresh = before.is_none_or(|before| before.reason != reason);
        // The relay is told afresh: what held back its cancel may have gone since.
        incident.standing = Standing::Never;
        self.conclude(index, fresh.then_some(EventKind::Closed), now);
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
            return self.hear_caution(signal, Doubt::AlertNotHeard, now);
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
            let fresh = match &mut incident.closing {
                Some(closing) => closing.rearm(),
                None if incident.state == State::Cancelled => false,
                None if fits_one => incident.cancel_heard.replace(now.mono).is_none(),
                None => !signal.provisional,
            };
            if self.cancel_due(&self.incidents[index]).is_some_and(|due| due <= now.mono) {
                self.fire(index, Timer::Cancel, now);
            } else {
                self.conclude(index, fresh.then_some(EventKind::CancelHeard), now);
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
        let fresh = !std::mem::replace(&mut incident.off, true);
        self.conclude(index, (fresh || rearmed).then_some(EventKind::Off), now);
    }

    pub(super) fn next_timer(&self, incident: &Incident) -> Option<(Mono, Timer)> {
        let by_silence = match (incident.state, incident.closing) {
            (State::Active, _) if !incident.lost => {
                Some((incident.last_heard + LOST_AFTER, Timer::Lost))
            }
            (State::Test | State::Caution, _) => {
                Some((incident.last_heard + NOTICE_KEPT, Timer::Expire))
            }
            (_, Some(closing)) => {
                Some((closing.at.max(incident.last_heard) + CLOSED_KEPT, Timer::Forget))
            }
            _ => None,
        };
        let urgent = matches!(incident.state, State::Active | State::Test);
        let spacing = if urgent { URGENT_UPDATE } else { ROUTINE_UPDATE };
        let update = incident.untold.then_some((incident.told.at + spacing, Timer::Update));
        let cancel = self.cancel_due(incident).map(|due| (due, Timer::Cancel));
        [by_silence, update, cancel].into_iter().flatten().min()
    }

    pub(super) fn fire(&mut self, index: usize, timer: Timer, now: Now) {
        let incident = &mut self.incidents[index];
        let news = match timer {
            Timer::Cancel => {
                (incident.state, incident.cancel_heard) = (State::Cancelled, None);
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
        self.conclude(index, news, now);
        if matches!(timer, Timer::Expire | Timer::Forget) {
            self.forget(index);
        }
    }

    fn cancel_due(&self, incident: &Incident) -> Option<Mono> {
        let heard = incident.cancel_heard?;
        Some(incident.last_ais.map_or(heard, |last| last.max(self.listening_since) + AIS_SILENCE))
    }

    /// The incidents of this subject that are, or have been, alerts.
    fn alerts_of(&self, signal: &Signal, now: Mono) -> Vec<usize> {
        let incidents = self.namesakes(signal.subject, now);
        incidents
            .filter(|(_, incident)| incident.origin.is_some())
            .map(|(index, _)| index)
            .collect()
    }
}

impl Incident {
    pub(super) fn shut(&mut self, reason: CloseReason, now: Mono) -> &mut Closing {
        let switched_off =
            self.state == State::Cancelled || self.cancel_heard.is_some() || self.off;
        let (still_sending, rearmed) = self
            .closing
            .map_or((false, switched_off), |before| (before.still_sending, before.rearmed));
        (self.state, self.cancel_heard) = (State::Closed, None);
        self.closing.insert(Closing { reason, at: now, aboard: false, still_sending, rearmed })
    }
}

impl Closing {
    /// Returns whether that is a change.
    fn rearm(&mut self) -> bool {
        self.still_sending = false;
        !std::mem::replace(&mut self.rearmed, true)
    }

    /// A recovered beacon that turns up on own ship is aboard, wherever it was last seen.
    pub(super) fn note_whether_aboard(&mut self, seen_aboard: Option<bool>) {
        self.aboard |= self.reason == CloseReason::Recovered && seen_aboard == Some(true);
    }
}
