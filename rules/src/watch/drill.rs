//! Drills: named beacons sound the alarm as usual, and nothing goes by BeiDou.

use std::ops::RangeInclusive;
use std::time::Duration;

use mobridge_protocols::Mmsi;

use super::describe;
use super::drill_plan::{Drill, DrillPhase, DrillStatus};
use super::event_kind::EventKind;
use super::record::{Incident, State};
use super::refusal::Refusal;
use super::settings::BeaconId;
use super::signal::Signal;
use super::state::Watch;
use super::timing::AIS_SILENCE_TIMEOUT;
use crate::incident::CloseReason;
use crate::time::{Mono, Now};

const ALLOWED_LENGTH: RangeInclusive<Duration> =
    Duration::from_secs(3 * 60)..=Duration::from_secs(4 * 3600);
/// The time to switch off a beacon that outlasts the drill.
const OVERRUN_GRACE_PERIOD: Duration = Duration::from_secs(2 * 60);

impl Watch {
    /// Starts a drill, or replaces the one that is running.
    pub fn start_drill(
        &mut self,
        beacons: Vec<BeaconId>,
        length: Duration,
        now: Now,
    ) -> Result<(), Refusal> {
        if beacons.is_empty() {
            return Err(Refusal::DrillWithoutBeacons);
        }
        if !ALLOWED_LENGTH.contains(&length) {
            return Err(Refusal::DrillLength);
        }
        let real = self.incidents.iter().filter(|incident| {
            matches!(incident.state, State::Active | State::Cancelled) && incident.drill.is_none()
        });
        if let Some(beacon) =
            real.filter_map(Incident::beacon).find(|real| beacons.iter().any(|b| b.could_be(*real)))
        {
            return Err(Refusal::InRealAlert(beacon.to_string()));
        }
        self.state.drill =
            Some(Drill { beacons, started: now.mono, ends: now.mono + length, warned: false });
        for index in 0..self.incidents.len() {
            let covered = self.drill_phase(index).is_some();
            match self.incidents[index].drill {
                Some(DrillPhase::Running) if !covered => self.leave_drill(index, now),
                Some(DrillPhase::Overrun { .. }) if covered => {
                    self.incidents[index].drill = Some(DrillPhase::Running);
                    self.conclude(index, Some(EventKind::DrillExtended), now);
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub fn end_drill(&mut self, now: Now) -> Result<(), Refusal> {
        self.state.drill.take().ok_or(Refusal::NoDrill)?;
        for index in self.in_drill() {
            self.leave_drill(index, now);
        }
        Ok(())
    }

    pub fn drill(&self, now: Now) -> Option<DrillStatus> {
        self.state.drill.as_ref().map(|drill| DrillStatus {
            beacons: drill.beacons.iter().map(BeaconId::to_string).collect(),
            ends: describe::date(drill.ends, now),
            ending: drill.warned,
        })
    }

    /// Whether everything that is sending under this number is part of a drill.
    pub fn is_drilling(&self, mmsi: Mmsi) -> bool {
        let mut senders = self
            .incidents
            .iter()
            .filter(|incident| incident.subject.mmsi() == Some(mmsi))
            .peekable();
        mmsi.beacon_kind().is_some()
            && senders.peek().is_some()
            && senders.all(|incident| incident.drill.is_some())
    }

    pub(super) fn tick_drill(&mut self, now: Now) {
        let Some(drill) = self.state.drill.as_mut().filter(|drill| drill.deadline() <= now.mono)
        else {
            return;
        };
        if now.mono < drill.ends {
            drill.warned = true;
            for index in self.in_drill() {
                let active = self.incidents[index].state == State::Active;
                self.conclude(index, active.then_some(EventKind::DrillEnding), now);
            }
            return;
        }
        self.state.drill = None;
        for index in self.in_drill() {
            let incident = &self.incidents[index];
            let sending = now.mono - incident.last_heard <= AIS_SILENCE_TIMEOUT
                && !incident.off
                && incident.cancel_heard.is_none();
            if incident.state == State::Active && sending {
                self.overrun(index, now);
            } else {
                self.leave_drill(index, now);
            }
        }
    }

    /// `Running` if the drill covers this incident's beacon.
    pub(super) fn drill_phase(&self, index: usize) -> Option<DrillPhase> {
        let drill = self.state.drill.as_ref()?;
        let beacon = self.incidents[index].beacon()?;
        // One beacon was named. If another with its digits is already in the drill, this one is
        // real.
        let place_taken = self.incidents.iter().enumerate().any(|(other, twin)| {
            other != index
                && twin.subject.mmsi() == Some(beacon.mmsi)
                && twin.drill == Some(DrillPhase::Running)
        });
        let covers = |named: &BeaconId| {
            named.mpp.is_some() && *named == beacon || named.could_be(beacon) && !place_taken
        };
        drill.beacons.iter().any(covers).then_some(DrillPhase::Running)
    }

    /// Whether the signal makes a drill's incident real: its MPP is not covered, or it is still
    /// sending after the grace period.
    pub(super) fn turns_out_real(&self, index: usize, signal: &Signal, now: Mono) -> bool {
        match self.incidents[index].drill {
            Some(DrillPhase::Running) => signal.mpp.is_some() && self.drill_phase(index).is_none(),
            Some(DrillPhase::Overrun { since }) => {
                signal.is_direct() && now - since >= OVERRUN_GRACE_PERIOD
            }
            Some(DrillPhase::Over) | None => false,
        }
    }

    /// Sounds the siren for a beacon that outlasts its drill.
    pub(super) fn overrun(&mut self, index: usize, now: Now) {
        let phase = self.drill_phase(index);
        let incident = &mut self.incidents[index];
        incident.activate();
        incident.drill = phase.or(Some(DrillPhase::Overrun { since: now.mono }));
        self.conclude(
            index,
            Some(phase.map_or(EventKind::DrillOverrun, |_| EventKind::Raised)),
            now,
        );
    }

    fn leave_drill(&mut self, index: usize, now: Now) {
        let incident = &mut self.incidents[index];
        incident.drill = Some(DrillPhase::Over);
        if incident.state != State::Closed {
            incident.close(CloseReason::FalseAlarm, now.mono);
        }
        self.conclude(index, Some(EventKind::DrillEnded), now);
    }

    fn in_drill(&self) -> Vec<usize> {
        (0..self.incidents.len())
            .filter(|&index| self.incidents[index].drill == Some(DrillPhase::Running))
            .collect()
    }
}
