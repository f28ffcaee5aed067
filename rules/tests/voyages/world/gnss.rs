//! Own ship's GNSS receiver, and the ways in which it fails.

use fastrand::Rng;
use jiff::tz::Offset;
use mobridge_protocols::nmea::OwnShip;
use mobridge_rules::own_ship::{FixStamp, Reading, SourceId};

use super::sea::{DAY, Point, Second, Ship, date};

const KNOTS_IN_A_METRE_A_SECOND: f64 = 3600.0 / 1852.0;
pub const ROLLOVER: Second = 1024 * 7 * DAY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GnssFault {
    /// It repeats its last sentence.
    Frozen,
    NoFix,
    Silent,
    /// Its positions are out by this much.
    Displaced(Point),
    /// Its dates are out by this much.
    Misdated(Second),
}

pub struct Gnss {
    pub interval: Second,
    /// The fault, and when it ends.
    fault: Option<(GnssFault, Second)>,
    last: Option<Reading>,
    /// Since when it has given true positions, but for a stray one or two.
    sound_since: Option<Second>,
    /// When it last gave a false position that nothing contradicted: the first after a gap, or the
    /// third of a run.
    pub misled_at: Option<Second>,
    /// Whether its last sentence said "no fix".
    pub says_no_fix: bool,
    /// Whether it has given the true date several times running since it was switched on.
    pub has_given_date: bool,
    true_dates: u32,
    true_fixes: u32,
    false_fixes: u32,
}

impl Gnss {
    pub fn new(interval: Second) -> Self {
        Self {
            interval,
            fault: None,
            last: None,
            sound_since: None,
            misled_at: None,
            says_no_fix: false,
            has_given_date: false,
            true_dates: 0,
            true_fixes: 0,
            false_fixes: 0,
        }
    }

    /// It shares the box's power, and has no fix until `first_fix`.
    pub fn switch_on(&mut self, first_fix: Second) {
        let fault = Some((GnssFault::NoFix, first_fix));
        *self = Self { fault, misled_at: self.misled_at, ..Self::new(self.interval) };
    }

    pub fn fail(&mut self, fault: GnssFault, until: Second) {
        // Two spells of one wrong date would make a steady one, which no box could doubt.
        if !matches!(
            (fault, self.fault),
            (GnssFault::Misdated(_), Some((GnssFault::Misdated(_), _)))
        ) {
            self.fault = Some((fault, until));
        }
    }

    pub fn has_been_sound_since(&self, time: Second) -> bool {
        self.sound_since.is_some_and(|since| since <= time) && self.false_fixes == 0
    }

    pub fn has_misled_since(&self, time: Second) -> bool {
        self.misled_at.is_some_and(|at| at >= time)
    }

    pub fn has_given_position(&self) -> bool {
        self.last.is_some()
    }

    pub fn read(&mut self, ship: &Ship, now: Second, random: &mut Rng) -> Option<Reading> {
        if now % self.interval != 0 {
            return None;
        }
        self.fault.take_if(|(_, until)| *until <= now);
        let source = SourceId::new("gnss", *b"GP");
        let (mut at, mut time) = (ship.at.scattered(random.f64() * 8.0, random), now);
        match self.fault.map(|(fault, _)| fault) {
            Some(fault @ (GnssFault::Frozen | GnssFault::NoFix | GnssFault::Silent)) => {
                (self.sound_since, self.true_fixes, self.true_dates) = (None, 0, 0);
                self.says_no_fix |= fault == GnssFault::NoFix;
                let no_fix = Reading { source, own: OwnShip::default(), time: None, no_fix: true };
                return match fault {
                    GnssFault::Frozen if !self.says_no_fix => self.last,
                    GnssFault::Silent => None,
                    _ => Some(no_fix),
                };
            }
            Some(GnssFault::Displaced(error)) => {
                at = at.plus(error);
                self.false_fixes += 1;
                if self.false_fixes >= 3 || self.true_fixes < 3 {
                    (self.sound_since, self.misled_at, self.true_fixes) = (None, Some(now), 0);
                }
            }
            fault => {
                if let Some(GnssFault::Misdated(error)) = fault {
                    time += error;
                }
                self.sound_since.get_or_insert(now);
                (self.true_fixes, self.false_fixes) = (self.true_fixes + 1, 0);
            }
        }
        self.says_no_fix = false;
        self.true_dates = if time == now { self.true_dates + 1 } else { 0 };
        self.has_given_date |= self.true_dates >= 3;
        let own = OwnShip {
            position: Some(at.position()),
            utc: Some(date(time)),
            speed: Some(ship.speed * KNOTS_IN_A_METRE_A_SECOND),
            course: Some(ship.course.to_degrees().rem_euclid(360.0)),
            heading: None,
        };
        let stamp = FixStamp::TimeOfDay(Offset::UTC.to_datetime(date(time)).time());
        self.last = Some(Reading { source, own, time: Some(stamp), no_fix: false });
        self.last
    }
}
