//! How things move. Everything goes round a circle, so a run of any length stays within range.

use std::f64::consts::TAU;
use std::time::Duration;

use mobridge_protocols::{Metres, Position};

const HOUR: f64 = 3600.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Track {
    pub knots: f64,
    /// Where it is at `since`, and its course then.
    from: Position,
    since: Duration,
    first_course: f64,
    /// For one turn to starboard.
    hours: f64,
}

impl Track {
    /// Towing, some 25 miles east of Zhujiajian.
    pub(super) const OWN_SHIP: Self = Self {
        knots: 4.0,
        from: Position { lat: 29.9, lon: 122.9 },
        since: Duration::ZERO,
        first_course: 70.0,
        hours: 1.0,
    };

    /// A vessel that starts at this bearing and range from own ship.
    pub(super) fn vessel(bearing: f64, miles: f64, course: f64, knots: f64) -> Self {
        Self { knots, first_course: course, ..Self::moored(bearing, miles) }
    }

    pub(super) fn moored(bearing: f64, miles: f64) -> Self {
        let from = Self::OWN_SHIP.from.moved(bearing, nautical(miles));
        Self { knots: 0.0, from, ..Self::OWN_SHIP }
    }

    /// On the tidal stream, which here turns full circle with each tide.
    pub(super) fn adrift(bearing: f64, miles: f64) -> Self {
        Self { hours: 12.42, ..Self::vessel(bearing, miles, 160.0, 0.8) }
    }

    /// Adrift from where own ship is at `since`.
    pub(super) fn overboard(since: Duration) -> Self {
        Self { from: Self::OWN_SHIP.position(since), since, ..Self::adrift(0.0, 0.0) }
    }

    pub(super) fn position(self, at: Duration) -> Position {
        let (turned, radius) = (self.turned(at), self.knots * self.hours / TAU);
        let chord = 2.0 * radius * (turned / 2.0).to_radians().sin();
        self.from.moved(self.first_course + turned / 2.0, nautical(chord))
    }

    pub(super) fn course(self, at: Duration) -> f64 {
        (self.first_course + self.turned(at)) % 360.0
    }

    fn turned(self, at: Duration) -> f64 {
        (at.saturating_sub(self.since).as_secs_f64() / (self.hours * HOUR)).fract() * 360.0
    }
}

fn nautical(miles: f64) -> Metres {
    Metres(miles * Metres::NAUTICAL_MILE.0)
}
