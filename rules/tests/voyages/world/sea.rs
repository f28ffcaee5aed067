//! Time, places and own ship.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use jiff::Timestamp;
use mobridge_protocols::{Mmsi, Position};

/// True seconds since the voyage began.
pub type Second = i64;

pub const MINUTE: Second = 60;
pub const HOUR: Second = 3600;
pub const DAY: Second = 24 * HOUR;
pub const VESSEL: Mmsi = Mmsi(412_345_678);

/// 2028-12-30 23:40 UTC, shortly before a new day and a new BDT week.
const START: i64 = 1_861_832_400;
const ORIGIN: Position = Position { lat: 29.905, lon: 122.905 };
const METRES_NORTH_IN_A_DEGREE: f64 = 111_195.0;
const METRES_EAST_IN_A_DEGREE: f64 = 96_390.0;
/// In radians a second.
const RATE_OF_TURN: f64 = 0.05;
/// In metres a second each second.
const ACCELERATION: f64 = 0.05;

pub fn date(time: Second) -> Timestamp {
    Timestamp::from_second(START + time).unwrap()
}

/// Metres from the origin, or metres a second.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub east: f64,
    pub north: f64,
}

impl Point {
    pub fn of(position: Position) -> Self {
        Self {
            east: (position.lon - ORIGIN.lon) * METRES_EAST_IN_A_DEGREE,
            north: (position.lat - ORIGIN.lat) * METRES_NORTH_IN_A_DEGREE,
        }
    }

    pub fn position(self) -> Position {
        Position {
            lat: ORIGIN.lat + self.north / METRES_NORTH_IN_A_DEGREE,
            lon: ORIGIN.lon + self.east / METRES_EAST_IN_A_DEGREE,
        }
    }

    pub fn distance(self, other: Self) -> f64 {
        ((self.east - other.east).powi(2) + (self.north - other.north).powi(2)).sqrt()
    }

    pub fn plus(self, other: Self) -> Self {
        Self { east: self.east + other.east, north: self.north + other.north }
    }

    /// `bearing` is in radians.
    pub fn moved(self, bearing: f64, metres: f64) -> Self {
        let (east, north) = bearing.sin_cos();
        self.plus(Self { east: east * metres, north: north * metres })
    }

    /// So far off, in any direction.
    pub fn scattered(self, metres: f64, random: &mut Rng) -> Self {
        self.moved(random.f64() * TAU, metres)
    }
}

pub struct Ship {
    pub at: Point,
    /// In metres a second.
    pub speed: f64,
    /// In radians.
    pub course: f64,
    /// What the tide does in a second to anything in the water.
    pub tide: Point,
    top_speed: f64,
    /// The speed and the course that the skipper wants when nobody is to be picked up.
    passage: (f64, f64),
    track: Vec<(Second, Point)>,
}

impl Ship {
    pub fn new(random: &mut Rng) -> Self {
        let top_speed = 3.0 + random.f64() * 3.0;
        let speed = top_speed * random.choice([0.0, 0.4, 1.0, 1.0]).unwrap();
        let course = random.f64() * TAU;
        Self {
            at: Point::default(),
            speed,
            course,
            tide: Point::default().scattered(random.f64() * 0.9, random),
            top_speed,
            passage: (speed, course),
            track: Vec::new(),
        }
    }

    /// Steams for a second, towards someone in the water if there is a `target`.
    pub fn steam(&mut self, target: Option<Point>, now: Second, random: &mut Rng) {
        if random.u32(..600) == 0 {
            let share = random.choice([0.0, 0.4, 1.0, 1.0]).unwrap();
            self.passage = (self.top_speed * share, random.f64() * TAU);
        }
        let (speed, course) = target.map_or(self.passage, |target| {
            let course = (target.east - self.at.east).atan2(target.north - self.at.north);
            ((self.at.distance(target) / 40.0).clamp(1.2, self.top_speed), course)
        });
        self.speed += (speed - self.speed).clamp(-ACCELERATION, ACCELERATION);
        let turn = (course - self.course + PI).rem_euclid(TAU) - PI;
        self.course += turn.clamp(-RATE_OF_TURN, RATE_OF_TURN);
        self.at = self.at.moved(self.course, self.speed);
        self.track.push((now, self.at));
    }

    /// How close it came to a place between two times.
    pub fn closest(&self, place: Point, from: Second, to: Second) -> f64 {
        let start = self.track.partition_point(|(time, _)| *time < from);
        let passed = self.track[start..].iter().take_while(|(time, _)| *time <= to);
        passed.map(|(_, at)| at.distance(place)).fold(f64::INFINITY, f64::min)
    }
}
