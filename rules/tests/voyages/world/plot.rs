//! Draws from a seed who is at sea, what befalls them, and what goes wrong with the equipment.

use std::collections::VecDeque;
use std::ops::Range;

use fastrand::Rng;
use mobridge_protocols::Mmsi;

use super::beacon::{Beacon, Device};
use super::gnss::{GnssFault, ROLLOVER};
use super::party::Step::*;
use super::party::{Party, Place, Role, Step};
use super::sea::{DAY, HOUR, MINUTE, Point, Second, VESSEL};

#[derive(Clone, Copy, Debug)]
pub enum Trouble {
    Gnss(GnssFault, Second),
    Module(ModuleFault, Second),
    PowerFails(Second),
    /// The shore sends a text about the weather.
    WeatherText,
    /// The crew test the BeiDou link.
    LinkTest,
    /// Another ship's position report comes on own transponder's wire.
    OtherShipsReport,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ModuleFault {
    Unplugged,
    /// It transmits, and prints nothing.
    Mute,
    NoSky,
    Refuses(u8),
}

/// What the system clock says when the box starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SystemClock {
    Right,
    /// It goes on from where it stopped.
    Stale,
    BeijingTime,
    Unset,
}

pub fn parties(random: &mut Rng) -> Vec<Party> {
    use Device::*;
    let mut parties: Vec<Party> = Vec::new();
    let crew = random.choice([0, 1, 1, 1, 1, 1, 2, 2, 3]).unwrap();
    let others = random.choice([0, 0, 0, 0, 0, 0, 1, 1, 1, 2, 5]).unwrap().max(1 - crew.min(1));
    for number in 0..crew + others {
        let roles = [Role::Stranger, Role::Stranger, Role::Stranger, Role::Far, Role::Old];
        let role = if number < crew { Role::Crew } else { random.choice(roles).unwrap() };
        let devices: &[Device] = match role {
            Role::Crew => {
                &[AisMob, AisMob, AisMob, ClassMOpenLoop, ClassMClosedLoop, Sart, BdsMob, RadioMob]
            }
            Role::Stranger => {
                &[AisMob, ClassMOpenLoop, Sart, Epirb, BdsMob, RadioMob, RadioSinking]
            }
            Role::Far | Role::Old => &[AisMob, Sart, Epirb],
        };
        let mut device = *random.choice(devices).unwrap();
        // Own vessel has one radio, and a relayed frame does not say which BeiDou beacon it is for.
        if matches!(device, BdsMob | RadioMob)
            && parties.iter().any(|it| it.beacon.device == device)
        {
            device = AisMob;
        }
        parties.push(party(number, role, device, random));
    }
    parties
}

fn party(number: u32, role: Role, device: Device, random: &mut Rng) -> Party {
    let mmsi = match device {
        Device::RadioMob if role == Role::Crew => VESSEL,
        Device::RadioMob | Device::RadioSinking => Mmsi(413_000_000 + number),
        Device::Sart => Mmsi(970_120_000 + number),
        Device::Epirb => Mmsi(974_120_000 + number),
        _ => Mmsi(972_120_000 + number),
    };
    let range = match role {
        Role::Far => 600_000.0,
        _ if device.is_radio() => 30_000.0,
        _ => 500.0 + random.f64() * 5000.0,
    };
    let is_wild = !device.is_radio() && random.u8(..4) == 0;
    let beacon = Beacon {
        device,
        mmsi,
        activation: None,
        is_indoors: false,
        wild_share: if is_wild { 0.1 } else { 0.0 },
        says_off: random.u8(..3) > 0,
        delay: if role == Role::Old { random.choice([HOUR, 3 * DAY]).unwrap() } else { 0 },
    };
    Party {
        role,
        steps: steps(role, device, random),
        beacon,
        place: if role == Role::Crew { Place::OwnDeck } else { Place::OtherDeck },
        at: Point::default().scattered(range, random),
        fell: None,
        faint_until: 0,
        is_sought: false,
        is_closed: false,
        step_began: 0,
    }
}

pub fn steps(role: Role, device: Device, random: &mut Rng) -> VecDeque<Step> {
    let mut script = Script { random, device, steps: VecDeque::new() };
    script.wait(1..8 * MINUTE);
    match role {
        Role::Crew if device == Device::RadioMob => script.fall_without_beacon(),
        Role::Crew => {
            for _ in 0..script.random.choice([1, 1, 2, 2, 3]).unwrap() {
                script.episode();
            }
        }
        Role::Stranger => script.stranger(),
        Role::Far | Role::Old => script.add([SwitchOn, Wait(3 * MINUTE), SwitchOff]),
    }
    script.steps
}

/// The troubles, each with its second of the voyage, the last first. A third of voyages have none.
pub fn troubles(gnss_interval: Second, random: &mut Rng) -> Vec<(Second, Trouble)> {
    let count = random.choice([0, 0, 0, 1, 2, 3, 4, 6, 9]).unwrap();
    let mut troubles: Vec<_> =
        (0..count).map(|_| (random.i64(0..40 * MINUTE), trouble(gnss_interval, random))).collect();
    troubles.sort_by_key(|(at, _)| -at);
    troubles
}

fn trouble(gnss_interval: Second, random: &mut Rng) -> Trouble {
    let spell = random.choice([10, 40, 3 * MINUTE, 15 * MINUTE]).unwrap();
    let stray = gnss_interval * random.i64(1..=2);
    let metres = random.choice([1500.0, 8000.0, 500_000.0]).unwrap();
    let displaced = GnssFault::Displaced(Point::default().scattered(metres, random));
    let misdated = GnssFault::Misdated(random.choice([ROLLOVER, 8 * HOUR, -DAY]).unwrap());
    let refuses = ModuleFault::Refuses(random.choice([2, 3, 5, 6, 11, 99]).unwrap());
    let troubles = [
        Trouble::Gnss(GnssFault::Frozen, spell),
        Trouble::Gnss(GnssFault::NoFix, spell),
        Trouble::Gnss(GnssFault::Silent, spell),
        Trouble::Gnss(displaced, stray),
        Trouble::Gnss(displaced, spell.min(3 * MINUTE)),
        Trouble::Gnss(misdated, stray),
        Trouble::Gnss(GnssFault::Misdated(-ROLLOVER), spell),
        Trouble::Module(ModuleFault::Unplugged, spell),
        Trouble::Module(ModuleFault::Mute, spell),
        Trouble::Module(ModuleFault::NoSky, spell),
        Trouble::Module(refuses, spell),
        Trouble::PowerFails(random.i64(2..30)),
        Trouble::PowerFails(spell),
        Trouble::PowerFails(random.choice([3 * HOUR, 3 * DAY, 21 * DAY]).unwrap()),
        Trouble::WeatherText,
        Trouble::LinkTest,
        Trouble::OtherShipsReport,
    ];
    random.choice(troubles).unwrap()
}

struct Script<'a> {
    random: &'a mut Rng,
    device: Device,
    steps: VecDeque<Step>,
}

impl Script<'_> {
    /// It begins and ends on deck with the beacon off.
    fn episode(&mut self) {
        match self.random.u8(..10) {
            0..4 => self.fall(),
            4..7 => self.trip(),
            7 => self.add([Test]),
            _ => self.drill(),
        }
        self.add([SwitchOff]);
        let pause = self.random.choice([MINUTE, 4 * MINUTE, 4 * MINUTE, 25 * MINUTE]).unwrap();
        self.wait(20..pause);
    }

    fn fall(&mut self) {
        self.add([Fall]);
        self.wait(0..10);
        self.add([SwitchOn]);
        self.mishaps_in_the_water();
        self.add([AwaitPickUp]);
        if self.one_in(4) {
            self.lie_on_deck();
        } else {
            self.wait(5..90);
        }
    }

    fn mishaps_in_the_water(&mut self) {
        if self.one_in(5) {
            self.wait(0..4 * MINUTE);
            self.go_faint();
        }
        if self.one_in(8) && self.device != Device::BdsMob && !self.device.is_radio() {
            self.wait(0..MINUTE);
            self.add([RelayedByNeighbour]);
        }
        if self.one_in(8) {
            self.wait(30..5 * MINUTE);
            self.add([SwitchOff]);
            if self.one_in(2) {
                self.wait(20..3 * MINUTE);
                self.add([SwitchOn]);
            }
        }
    }

    fn trip(&mut self) {
        if self.one_in(4) {
            self.add([GoIndoors]);
        }
        self.add([SwitchOn]);
        if self.one_in(2) {
            self.lie_on_deck();
        } else {
            self.wait(30..3 * MINUTE);
        }
    }

    /// The beacon is left on, and its wearer may fall with it.
    fn lie_on_deck(&mut self) {
        self.add([AwaitClosing(5 * MINUTE)]);
        self.wait(10..8 * MINUTE);
        if self.one_in(4) {
            self.go_faint();
            self.wait(0..10 * MINUTE);
        }
        if self.one_in(2) {
            self.add([Fall, AwaitPickUp]);
            self.wait(5..90);
        }
    }

    fn drill(&mut self) {
        let length = self.random.choice([5 * MINUTE, 15 * MINUTE, 30 * MINUTE]).unwrap();
        self.add([StartDrill(length)]);
        self.wait(5..MINUTE);
        self.add([SwitchOn]);
        self.wait(1..2 * MINUTE);
        match self.random.u8(..6) {
            0 => self.add([Fall, AwaitPickUp]),
            1 => self.add([Wait(2 * MINUTE), StartDrill(length), Wait(3 * MINUTE)]),
            2 => self.wait(MINUTE..8 * MINUTE),
            _ => self.add([ThrowDummy, AwaitPickUp]),
        }
        self.wait(5..MINUTE);
        self.add([SwitchOff]);
        if !self.one_in(3) {
            self.wait(5..MINUTE);
            self.add([EndDrill]);
        }
    }

    fn fall_without_beacon(&mut self) {
        self.add([Fall]);
        self.wait(10..MINUTE);
        self.add([SwitchOn, Wait(5 * MINUTE), AwaitPickUp, Wait(30), SwitchOff]);
    }

    fn stranger(&mut self) {
        if self.one_in(8) && !self.device.is_radio() {
            self.add([Test, Wait(MINUTE)]);
        }
        if !self.one_in(6) {
            self.add([Fall]);
        }
        self.add([SwitchOn]);
        self.mishaps_in_the_water();
        let longest = if self.one_in(20) { 80 * MINUTE } else { 15 * MINUTE };
        self.wait(2 * MINUTE..longest);
        self.add([PickedUpByOthers]);
        self.wait(5..3 * MINUTE);
        self.add([SwitchOff]);
    }

    fn go_faint(&mut self) {
        let time = self.random.choice([2 * MINUTE, 5 * MINUTE, 13 * MINUTE, 25 * MINUTE]).unwrap();
        self.add([GoFaint(time)]);
    }

    fn one_in(&mut self, count: u8) -> bool {
        self.random.u8(..count) == 0
    }

    fn wait(&mut self, range: Range<Second>) {
        let time = self.random.i64(range);
        self.add([Wait(time)]);
    }

    fn add<const N: usize>(&mut self, steps: [Step; N]) {
        self.steps.extend(steps);
    }
}
