//! Own ship's latest state, put together from sentences that each give a part.

use std::time::Duration;

use mobridge_protocols::nmea::OwnShip;
use mobridge_protocols::{Motion, Position};

use crate::time::Mono;

/// How long a speed, course or heading is used. A boat turns right round in less than this.
const MAX_MOTION_AGE: Duration = Duration::from_secs(15);
/// How long a position is used. A bearing from an older one would steer the boat wrong.
const MAX_FIX_AGE: Duration = Duration::from_secs(60);

/// The latest value of each quantity, and when it came.
#[derive(Debug, Default)]
pub struct OwnShipState {
    position: Option<(Position, Mono)>,
    speed: Option<(f64, Mono)>,
    course: Option<(f64, Mono)>,
    heading: Option<(f64, Mono)>,
}

impl OwnShipState {
    pub fn update(&mut self, own: &OwnShip, now: Mono) {
        keep_latest(&mut self.position, own.position, now);
        keep_latest(&mut self.speed, own.speed, now);
        keep_latest(&mut self.course, own.course, now);
        keep_latest(&mut self.heading, own.heading, now);
    }

    pub fn position(&self, now: Mono) -> Option<Position> {
        fresh(self.position, MAX_FIX_AGE, now)
    }

    pub fn motion(&self, now: Mono) -> Motion {
        Motion {
            speed: fresh(self.speed, MAX_MOTION_AGE, now),
            course: fresh(self.course, MAX_MOTION_AGE, now),
            heading: fresh(self.heading, MAX_MOTION_AGE, now),
        }
    }
}

fn keep_latest<T>(latest: &mut Option<(T, Mono)>, new: Option<T>, now: Mono) {
    if let Some(value) = new {
        *latest = Some((value, now));
    }
}

fn fresh<T>(latest: Option<(T, Mono)>, max_age: Duration, now: Mono) -> Option<T> {
    latest.filter(|(_, at)| now - *at <= max_age).map(|(value, _)| value)
}
