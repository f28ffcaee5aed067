//! What time alone does to an incident.

use std::time::Duration;

use super::event_kind::EventKind;
use super::record::{Incident, State};
use super::state::Watch;
use super::timing::LOST_TIMEOUT;
use crate::time::{Mono, Now};

/// How long a silent test or caution is kept.
const NOTICE_RETENTION: Duration = Duration::from_secs(10 * 60);
const CLOSED_RETENTION: Duration = Duration::from_secs(24 * 3600);
/// How long a closed incident is kept while its request stands: over the 7 days for which it can
/// withhold a cancel.
const STANDING_RETENTION: Duration = Duration::from_secs(8 * 24 * 3600);
/// The time between events for small changes to an active incident or a test.
const URGENT_UPDATE_INTERVAL: Duration = Duration::from_secs(60);
const ROUTINE_UPDATE_INTERVAL: Duration = Duration::from_secs(10 * 60);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Timer {
    SelfCancel,
    ReleaseCancel,
    Lost,
    Update,
    Expire,
    Forget,
}

impl Watch {
    pub(super) fn next_timer(&self, incident: &Incident) -> Option<(Mono, Timer)> {
        let by_silence = match (incident.state, incident.closing) {
            (State::Active, _) if !incident.lost => {
                Some((incident.last_heard + LOST_TIMEOUT, Timer::Lost))
            }
            (State::Test | State::Caution, _) => {
                Some((incident.last_heard + NOTICE_RETENTION, Timer::Expire))
            }
            // Silence is still to release its cancel, however long the box has been off.
            _ if self.release_due(incident).is_some() => None,
            (_, Some(closing)) => {
                let kept =
                    if incident.request_stands() { STANDING_RETENTION } else { CLOSED_RETENTION };
                Some((closing.at.max(incident.last_heard) + kept, Timer::Forget))
            }
            _ => None,
        };
        let urgent = matches!(incident.state, State::Active | State::Test);
        let spacing = if urgent { URGENT_UPDATE_INTERVAL } else { ROUTINE_UPDATE_INTERVAL };
        let update = incident.dirty.then_some((incident.last_event.at + spacing, Timer::Update));
        let self_cancel = self.self_cancel_due(incident).map(|due| (due, Timer::SelfCancel));
        let release = self.release_due(incident).map(|due| (due, Timer::ReleaseCancel));
        [by_silence, update, self_cancel, release].into_iter().flatten().min()
    }

    pub(super) fn fire(&mut self, index: usize, timer: Timer, now: Now) {
        let incident = &mut self.incidents[index];
        let event_kind = match timer {
            Timer::SelfCancel => {
                incident.take_self_cancel();
                Some(EventKind::Cancelled)
            }
            Timer::ReleaseCancel => {
                if let Some(closing) = &mut incident.closing {
                    closing.awaits_evidence = false;
                    closing.still_sending = false;
                }
                incident.request_stands().then_some(EventKind::Relay)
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
}
