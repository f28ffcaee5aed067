//! What a restart does to the incidents, once it is known how long the box was off.
//!
//! Until then they stand as if no time had passed, and a signal that is an alarm only by the
//! system clock is held.

use std::time::Duration;

use jiff::SignedDuration;

use super::event_kind::EventKind;
use super::hold_reason::HoldReason;
use super::position::FixTime;
use super::record::{Activation, Incident, State};
use super::signal::Signal;
use super::state::Watch;
use super::timing::{LOST_TIMEOUT, OLD_ALERT_WINDOW};
use crate::incident::IncidentId;
use crate::own_ship::OwnShipTracker;
use crate::time::{Correction, Mono, Now};

/// After a longer downtime, an open incident is held until it is heard again.
const MAX_DOWNTIME: Duration = Duration::from_secs(24 * 3600);
/// A smaller correction gets no event.
const MIN_NOTABLE_CORRECTION: SignedDuration = SignedDuration::from_secs(60);

impl Watch {
    /// Moves every time from before the restart back by `downtime`.
    pub fn backdate(&mut self, saved: Mono, downtime: Duration, now: Now) {
        let longer_by = SignedDuration::try_from(downtime).unwrap_or(SignedDuration::MAX);
        self.settle_downtime(Correction { boundary: saved, longer_by }, downtime, now);
    }

    /// Begins a run whose downtime is unsettled. By the system clock it is `downtime`, which would
    /// take the correction `by_system_clock`.
    pub(crate) fn doubt_downtime(
        &mut self,
        by_system_clock: Correction,
        downtime: Duration,
        now: Now,
    ) {
        self.unsettled = Some(by_system_clock);
        if downtime > MAX_DOWNTIME {
            self.hold_unheard(HoldReason::LongDowntime, now);
        }
    }

    /// Holds every open alert that has not been heard in this run, and sounds the siren for it.
    pub(crate) fn hold_unheard(&mut self, reason: HoldReason, now: Now) {
        let since = now.mono.max(self.listening_since.just_after());
        for index in 0..self.incidents.len() {
            let incident = &mut self.incidents[index];
            let is_unheard =
                incident.heard_before_start.is_some() && incident.heard_after_start.is_none();
            if incident.state == State::Active
                && incident.drill.is_none()
                && is_unheard
                && incident.hold_reason() != Some(reason)
            {
                // A doubt that it already has stays, and the siren sounds all the same.
                incident.hold(incident.hold_reason().unwrap_or(reason), since);
                self.conclude(index, Some(EventKind::Revived), now);
            }
        }
    }

    /// Corrects the times from before the restart, which was `downtime` long, and judges afresh what
    /// has been heard since.
    pub(crate) fn settle_downtime(&mut self, correction: Correction, downtime: Duration, now: Now) {
        self.unsettled = None;
        if let Some(drill) = &mut self.state.drill {
            drill.correct(correction);
        }
        for index in 0..self.incidents.len() {
            let incident = &mut self.incidents[index];
            let is_restored = correction.covers(incident.first_heard);
            incident.correct(correction);
            incident.lost &= now.mono - incident.last_heard >= LOST_TIMEOUT;
            let is_notable = is_restored && correction.longer_by.abs() >= MIN_NOTABLE_CORRECTION;

            let event = self.judge_after_downtime(index, correction, downtime, now.mono);
            self.conclude(index, event.or(is_notable.then_some(EventKind::Redated)), now);
        }
        if downtime > MAX_DOWNTIME {
            self.hold_unheard(HoldReason::LongDowntime, now);
        }
    }

    /// The date has stepped, so the times that messages gave their fixes in this run were misread.
    pub(crate) fn doubt_fix_times(&mut self) {
        for incident in &mut self.incidents {
            if let Some(report) = &mut incident.location.report
                && report.heard >= self.listening_since
                && matches!(report.taken, FixTime::At(_))
            {
                report.taken = FixTime::Unknown;
                incident.dirty = true;
            }
        }
    }

    pub(crate) fn is_heard_after_start(&self, id: &IncidentId) -> bool {
        self.incident(id).is_none_or(|incident| incident.heard_after_start.is_some())
    }

    /// Notes a distress signal, and holds it if it is an alarm by the system clock. Returns whether
    /// it has done that.
    pub(super) fn note_heard_after_start(
        &mut self,
        index: usize,
        signal: &Signal,
        now: Mono,
    ) -> bool {
        let incident = &mut self.incidents[index];
        let is_first_hand = signal.direct || incident.first_direct.is_none();
        if !is_first_hand || incident.heard_after_start.is_some() {
            return false;
        }
        incident.heard_after_start = Some(now);
        let is_in_doubt =
            self.unsettled.is_some_and(|correction| self.is_alarm_after(index, correction));
        if is_in_doubt {
            self.incidents[index].hold(HoldReason::DateUnsettled, now);
        }
        is_in_doubt
    }

    /// What has been heard of an incident since the start, now that its times are corrected.
    fn judge_after_downtime(
        &mut self,
        index: usize,
        correction: Correction,
        downtime: Duration,
        now: Mono,
    ) -> Option<EventKind> {
        let mut boundary = correction.boundary;
        correction.shift(&mut boundary);
        let is_alarm =
            self.is_alarm_after(index, Correction { boundary, longer_by: SignedDuration::ZERO });
        let incident = &mut self.incidents[index];
        let silence = incident
            .heard_after_start
            .zip(incident.heard_before_start)
            .map(|(after, before)| after - before);
        let was_lost = silence.filter(|silence| {
            *silence >= LOST_TIMEOUT && incident.state == State::Active && incident.drill.is_none()
        });
        let reason = incident.hold_reason();
        if is_alarm {
            // It has sounded already if it was held.
            let is_acknowledged =
                incident.acknowledged && reason == Some(HoldReason::DateUnsettled);
            incident.activate();
            incident.acknowledged = is_acknowledged;
            incident.drill = None;
            incident.forget_before(boundary, &self.own, now);
            Some(EventKind::Raised)
        } else if reason == Some(HoldReason::DateUnsettled)
            || reason == Some(HoldReason::LongDowntime)
                && downtime <= MAX_DOWNTIME
                && incident.hold.is_some_and(|hold| hold.since > boundary)
        {
            incident.undo_hold();
            Some(EventKind::Redated)
        } else if let Some(silence) = was_lost {
            incident.acknowledged = false;
            if silence >= OLD_ALERT_WINDOW {
                incident.forget_before(boundary, &self.own, now);
            }
            incident.heard_before_start = None;
            self.request_now(index);
            Some(EventKind::Revived)
        } else {
            None
        }
    }

    /// Whether what has been heard of a closed or drill incident is a real alarm, if the downtime
    /// takes this further correction.
    fn is_alarm_after(&self, index: usize, correction: Correction) -> bool {
        let incident = &self.incidents[index];
        let Some(heard) = incident.heard_after_start.filter(|_| incident.origin.is_some()) else {
            return false;
        };
        let corrected = |mut time| {
            correction.shift(&mut time);
            time
        };
        let was_silent =
            incident.heard_before_start.map(|last| heard - corrected(last) >= OLD_ALERT_WINDOW);
        if incident.drill.is_none() {
            return was_silent == Some(true) && incident.closing.or(incident.suspended).is_some();
        }
        match &self.state.drill {
            Some(drill) => {
                correction.covers(drill.started)
                    && corrected(drill.ends) <= heard
                    && was_silent != Some(false)
            }
            None => was_silent == Some(true),
        }
    }
}

impl Incident {
    /// Drops what is known of its position from before the restart: this is another fall.
    fn forget_before(&mut self, boundary: Mono, own: &OwnShipTracker, now: Mono) {
        let Some(heard) =
            self.heard_after_start.filter(|_| self.heard_before_start.take().is_some())
        else {
            return;
        };
        let report = self.location.report.filter(|report| report.heard > boundary);
        let was_nearby =
            self.location.first_nearby.is_some() || self.location.own_ship_fix.is_some();
        self.forget_position(heard);
        self.first_direct = Some(heard);
        self.activation = Activation::default();
        self.location.first_nearby = was_nearby.then_some(heard);
        if let Some(report) = report {
            self.location.offer(report);
        }
        self.revise_stand_in(own, now);
    }
}
