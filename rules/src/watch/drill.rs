//! Drills: named beacons sound the alarm as usual, and nothing goes by BeiDou.

use std::ops::RangeInclusive;
use std::time::Duration;

use mobridge_protocols::Mmsi;
use mobridge_protocols::beidou::CardId;

use super::describe;
use super::drill_plan::{Drill, DrillBeacons, DrillPhase, DrillStatus, Inherited};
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

/// How a BeiDou beacon is named in a drill, before its card's number.
const CARD_PREFIX: &str = "card:";

impl Watch {
    /// [`Self::start_drill_with`], for AIS and DSC beacons alone.
    pub fn start_drill(
        &mut self,
        beacons: Vec<BeaconId>,
        length: Duration,
        now: Now,
    ) -> Result<(), Refusal> {
        self.start_drill_with(DrillBeacons { beacons, cards: Vec::new() }, length, now)
    }

    /// The beacons meant by crew members' names, identities, and `card:NUMBER`. The error says what
    /// is wrong with a name.
    pub fn beacons_named(&self, names: &[String]) -> Result<DrillBeacons, String> {
        let mut named = DrillBeacons::default();
        for name in names {
            let members = self.settings.options.crew_cards.iter();
            let owned =
                members.filter(|member| member.name.to_lowercase() == name.trim().to_lowercase());
            let number = name
                .trim()
                .strip_prefix(CARD_PREFIX)
                .and_then(|number| CardId::new(number.parse().ok()?));
            let cards: Vec<_> = owned.map(|member| member.card).chain(number).collect();
            match self.settings.beacons_called(name) {
                Ok(beacons) => named.beacons.extend(beacons),
                Err(error) if cards.is_empty() => return Err(error),
                Err(_) => {}
            }
            named.cards.extend(cards);
        }
        Ok(named)
    }

    /// Starts a drill, or extends the one that is running. Extending drops no beacon.
    pub fn start_drill_with(
        &mut self,
        named: DrillBeacons,
        length: Duration,
        now: Now,
    ) -> Result<(), Refusal> {
        if named == DrillBeacons::default() {
            return Err(Refusal::DrillWithoutBeacons);
        }
        if !ALLOWED_LENGTH.contains(&length) {
            return Err(Refusal::DrillLength);
        }
        let named = self.with_owners_other_beacons(named);
        let is_real = |incident: &&Incident| {
            matches!(incident.state, State::Active | State::Cancelled) && incident.drill.is_none()
        };
        for real in self.incidents.iter().filter(is_real) {
            if let Some(beacon) =
                real.beacon().filter(|real| named.beacons.iter().any(|it| it.could_be(*real)))
            {
                return Err(Refusal::InRealAlert(beacon.to_string()));
            }
            if let Some(card) = real.subject.card().filter(|card| named.cards.contains(card)) {
                return Err(Refusal::InRealAlert(format!("{CARD_PREFIX}{card}")));
            }
        }

        let running = self.state.drill.take();
        let inherited = running.as_ref().and_then(|running| self.inherit(running, &named));
        let (mut beacons, mut cards) =
            running.map(|drill| (drill.beacons, drill.cards)).unwrap_or_default();
        let overrunning = self.incidents.iter().filter(|incident| {
            incident.state == State::Active
                && matches!(incident.drill, Some(DrillPhase::Overrun { .. }))
        });
        add_new(&mut beacons, named.beacons);
        add_new(&mut cards, named.cards);
        for incident in overrunning {
            let is_named = |beacon: &BeaconId| beacons.iter().any(|it| it.could_be(*beacon));
            let unnamed = incident.beacon().filter(|beacon| !is_named(beacon));
            beacons.extend(unnamed);
            add_new(&mut cards, incident.subject.card());
        }
        self.state.drill = Some(Drill {
            beacons,
            cards,
            started: now.mono,
            ends: now.mono + length,
            warned: false,
            inherited,
        });
        for index in 0..self.incidents.len() {
            if matches!(self.incidents[index].drill, Some(DrillPhase::Overrun { .. }))
                && self.drill_phase(index).is_some()
            {
                self.incidents[index].drill = Some(DrillPhase::Running);
                self.conclude(index, Some(EventKind::DrillExtended), now);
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
            beacons: drill
                .beacons
                .iter()
                .map(BeaconId::to_string)
                .chain(drill.cards.iter().map(|card| format!("{CARD_PREFIX}{card}")))
                .collect(),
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
        self.end_drill_for_uncovered(now);
    }

    /// Ends the drill of each incident that no drill covers any longer.
    pub(super) fn end_drill_for_uncovered(&mut self, now: Now) {
        for index in self.in_drill() {
            if self.drill_phase(index).is_some() {
                continue;
            }
            let incident = &self.incidents[index];
            let sending = now.mono - incident.last_heard <= AIS_SILENCE_TIMEOUT
                && !incident.is_switched_off();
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
        if let Some(card) = self.incidents[index].subject.card() {
            return drill.cards.contains(&card).then_some(DrillPhase::Running);
        }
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
                signal.direct && now - since >= OVERRUN_GRACE_PERIOD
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

    /// Makes a drill's incident real, and its beacon no longer part of the drill.
    pub(super) fn remove_from_drill(&mut self, index: usize) {
        let incident = &mut self.incidents[index];
        incident.drill = None;
        if let Some(drill) = &mut self.state.drill {
            drill
                .beacons
                .retain(|named| incident.beacon().is_none_or(|real| !named.could_be(real)));
            drill.cards.retain(|card| Some(*card) != incident.subject.card());
        }
        self.state.drill.take_if(|drill| drill.beacons.is_empty() && drill.cards.is_empty());
    }

    /// Adds the card of a crew member whose beacon is named, and the reverse.
    fn with_owners_other_beacons(&self, mut named: DrillBeacons) -> DrillBeacons {
        for (beacon, card) in self.settings.beacons_with_cards() {
            // Nine digits that two people share do not say whose card is meant.
            let is_only_his = |id: &BeaconId| {
                let owners = self.settings.crew.iter().filter(|it| it.beacon.could_be(*id));
                id.could_be(beacon) && owners.count() == 1
            };
            if named.beacons.iter().any(is_only_his) {
                add_new(&mut named.cards, [card]);
            } else if named.cards.contains(&card) {
                add_new(&mut named.beacons, [beacon]);
            }
        }
        named
    }

    /// What a new drill for `named` takes over from one that may have ended while the box was off.
    fn inherit(&self, running: &Drill, named: &DrillBeacons) -> Option<Inherited> {
        let mut inherited = if self.unsettled?.covers(running.started) {
            let (beacons, cards) = (running.beacons.clone(), running.cards.clone());
            Inherited { named: DrillBeacons { beacons, cards }, ends: running.ends }
        } else {
            running.inherited.clone()?
        };
        inherited.named.beacons.retain(|beacon| !named.beacons.contains(beacon));
        inherited.named.cards.retain(|card| !named.cards.contains(card));
        Some(inherited)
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

fn add_new<T: PartialEq>(list: &mut Vec<T>, more: impl IntoIterator<Item = T>) {
    for item in more {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
