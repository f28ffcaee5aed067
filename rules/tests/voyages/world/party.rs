//! Someone with a beacon, and what befalls them.

use std::collections::VecDeque;
use std::fmt;

use fastrand::Rng;

use super::beacon::{Beacon, Device, Transmission};
use super::sea::{MINUTE, Point, Second, Ship};
use crate::log::Log;

/// How near own ship must come to pick someone up, in metres.
const PICK_UP_RANGE: f64 = 40.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// On the crew list, or own vessel's radio.
    Crew,
    Stranger,
    /// Heard by a feed, from another sea.
    Far,
    /// Heard by a feed that plays an old log.
    Old,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    OwnDeck,
    InTheWater,
    /// The beacon is in the water on a drill's dummy.
    OnADummy,
    OtherDeck,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Wait(Second),
    /// Until the crew have closed the alarm, or for this long.
    AwaitClosing(Second),
    /// Until own ship has come alongside.
    AwaitPickUp,
    Fall,
    PickedUpByOthers,
    SwitchOn,
    SwitchOff,
    GoIndoors,
    Test,
    /// The box does not hear it for this long.
    GoFaint(Second),
    RelayedByNeighbour,
    /// The crew start or extend a drill of this length. The box must be on.
    StartDrill(Second),
    ThrowDummy,
    EndDrill,
}

pub struct Party {
    pub role: Role,
    pub beacon: Beacon,
    pub place: Place,
    pub at: Point,
    /// When they last fell.
    pub fell: Option<Second>,
    pub faint_until: Second,
    /// The crew know that there is something to pick up.
    pub is_sought: bool,
    /// The crew have closed the alarm since the beacon was switched on.
    pub is_closed: bool,
    pub steps: VecDeque<Step>,
    pub step_began: Second,
}

impl Party {
    pub fn is_in_the_water(&self) -> bool {
        self.place == Place::InTheWater
    }

    pub fn is_adrift(&self) -> bool {
        matches!(self.place, Place::InTheWater | Place::OnADummy)
    }

    /// Lives for a second, and adds what the beacon sends. Returns a step that is the crew's to take.
    pub fn live(
        &mut self,
        ship: &Ship,
        now: Second,
        random: &mut Rng,
        sent: &mut Vec<Transmission>,
        log: &mut Log,
    ) -> Option<Step> {
        match self.place {
            Place::OwnDeck => self.at = ship.at,
            _ => self.at = self.at.plus(ship.tide),
        }
        let is_own_radio = self.role == Role::Crew && self.beacon.device == Device::RadioMob;
        let antenna = if is_own_radio { ship.at } else { self.at };
        let step = self.steps.front().copied().filter(|step| self.is_ready(*step, ship, now));
        if let Some(step) = step {
            self.steps.pop_front();
            self.step_began = now;
            if !matches!(step, Step::Wait(_) | Step::AwaitClosing(_)) {
                log.tell(format_args!("{self}: {step:?}"));
            }
            self.take(step, antenna, now, random, sent, log);
        }
        sent.extend(self.beacon.transmit(antenna, now, random));
        step.filter(|step| matches!(step, Step::StartDrill(_) | Step::EndDrill))
    }

    fn is_ready(&self, step: Step, ship: &Ship, now: Second) -> bool {
        let waited = now - self.step_began;
        match step {
            Step::Wait(time) => waited >= time,
            Step::AwaitClosing(limit) => self.is_closed || waited >= limit,
            Step::AwaitPickUp => {
                !self.is_adrift() || self.is_sought && ship.at.distance(self.at) <= PICK_UP_RANGE
            }
            _ => true,
        }
    }

    fn take(
        &mut self,
        step: Step,
        antenna: Point,
        now: Second,
        random: &mut Rng,
        sent: &mut Vec<Transmission>,
        log: &mut Log,
    ) {
        match step {
            Step::Fall => {
                log.count("world: falls");
                if self.beacon.activation.is_some() {
                    log.count("world: falls with the beacon already on");
                }
                (self.place, self.fell, self.is_sought) = (Place::InTheWater, Some(now), false);
                self.beacon.is_indoors = false;
            }
            Step::ThrowDummy => (self.place, self.is_sought) = (Place::OnADummy, false),
            Step::AwaitPickUp if self.is_adrift() => self.place = Place::OwnDeck,
            Step::PickedUpByOthers => self.place = Place::OtherDeck,
            Step::SwitchOn => {
                self.is_closed = false;
                self.beacon.switch_on(now, random);
            }
            Step::SwitchOff => {
                sent.extend(self.beacon.switch_off(antenna, now, random));
                self.beacon.is_indoors = false;
            }
            Step::GoIndoors => self.beacon.is_indoors = true,
            Step::Test => {
                log.count("world: beacon tests");
                sent.extend(self.beacon.test(antenna, now));
            }
            Step::GoFaint(time) => self.faint_until = now + time,
            Step::RelayedByNeighbour => sent.push(self.beacon.relayed(self.at, now)),
            _ => {}
        }
    }

    /// Whether the crew would have noticed by now without an alarm.
    pub fn is_missed(&self, now: Second) -> bool {
        match self.place {
            Place::InTheWater => self.fell.is_some_and(|fell| now - fell >= 12 * MINUTE),
            Place::OnADummy => now - self.step_began >= 2 * MINUTE,
            _ => false,
        }
    }

    /// Is got out of the water, and has the beacon switched off unheard.
    pub fn stand_down(&mut self) {
        if self.is_adrift() {
            self.place = Place::OtherDeck;
        }
        self.beacon.activation = None;
        self.beacon.is_indoors = false;
        self.steps.clear();
    }
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} {:?} {}", self.role, self.beacon.device, self.beacon.mmsi.0 % 10)
    }
}
