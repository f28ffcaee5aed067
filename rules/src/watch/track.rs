//! The casualty's track, its drift, and where that puts it once the beacon falls silent.

use std::time::Duration;

use mobridge_protocols::{Metres, Position};
use serde::{Deserialize, Serialize};

use crate::incident::Fix;
use crate::time::Mono;

const MOST_POINTS: usize = 48;
/// The reports of one burst make one point.
const SPACING: Duration = Duration::from_secs(30);
/// The tide turns, so only the end of the track gives the drift.
const DRIFT_WINDOW: Duration = Duration::from_secs(30 * 60);
/// Over less than this, GNSS noise is as large as the drift.
const SHORTEST_BASE: Duration = Duration::from_secs(2 * 60);

const FIX_ERROR: Metres = Metres(50.0);
/// The diagonal of one minute of latitude and longitude.
const WHOLE_MINUTE_ERROR: Metres = Metres(2620.0);
/// The radius grows by this share of the drift, plus `LEAST_SPREAD`.
const DRIFT_ERROR: f64 = 0.3;
/// Metres a second.
const LEAST_SPREAD: f64 = 0.1;
/// Metres a second, about 2 knots: the growth when the drift is unknown.
const BLIND_SPREAD: f64 = 1.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Track(Vec<(Mono, Position)>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drift {
    pub metres_a_second: f64,
    /// Degrees true, towards.
    pub course: f64,
}

impl Track {
    pub fn points(&self) -> &[(Mono, Position)] {
        &self.0
    }

    pub fn push(&mut self, time: Mono, position: Position) {
        if self.0.last().is_some_and(|&(last, _)| time - last < SPACING) {
            return;
        }
        self.0.push((time, position));
        if self.0.len() > MOST_POINTS {
            // Keeps both ends, and the recent part densest.
            let loss = |index: usize| {
                let (before, after) = (self.0[index - 1].0, self.0[index + 1].0);
                (after - before).as_secs_f64() / (time - before).as_secs_f64()
            };
            let cheapest = (1..MOST_POINTS).min_by(|&a, &b| loss(a).total_cmp(&loss(b)));
            self.0.remove(cheapest.unwrap_or(1));
        }
    }

    /// Drops the points from `time` on.
    pub fn cut(&mut self, time: Mono) {
        self.0.retain(|&(at, _)| at < time);
    }

    pub fn drift(&self) -> Option<Drift> {
        let &(end, to) = self.0.last()?;
        let &(start, from) = self.0.iter().find(|&&(at, _)| end - at <= DRIFT_WINDOW)?;
        (end - start >= SHORTEST_BASE).then(|| Drift {
            metres_a_second: from.range_to(to).0 / (end - start).as_secs_f64(),
            course: from.bearing_to(to),
        })
    }

    /// The centre and radius of the area to search, carried on from the last fix.
    pub fn estimate(&self, last: Fix, whole_minutes: bool, now: Mono) -> (Position, Metres) {
        let seconds = (now - last.at).as_secs_f64();
        let error = if whole_minutes { WHOLE_MINUTE_ERROR } else { FIX_ERROR };
        let (centre, spread) = self.drift().map_or((last.position, BLIND_SPREAD), |drift| {
            let centre = last.position.moved(drift.course, Metres(drift.metres_a_second * seconds));
            (centre, drift.metres_a_second * DRIFT_ERROR + LEAST_SPREAD)
        });
        (centre, Metres(error.0 + spread * seconds))
    }

    pub fn times(&mut self) -> impl Iterator<Item = &mut Mono> {
        self.0.iter_mut().map(|(time, _)| time)
    }
}
