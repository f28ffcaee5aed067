//! The casualty's track, its drift, and where that puts it once the beacon falls silent.

use std::time::Duration;

use mobridge_protocols::{Metres, Position};
use serde::{Deserialize, Serialize};

use crate::incident::Fix;
use crate::time::Mono;

const MAX_POINTS: usize = 48;
/// The least time between points, so that the reports of one burst make one point.
const MIN_POINT_INTERVAL: Duration = Duration::from_secs(30);
/// How much of the track's end gives the drift, since the tide turns.
const DRIFT_WINDOW: Duration = Duration::from_secs(30 * 60);
/// The least time that gives a drift. Over less, GNSS noise is as large as the drift.
const MIN_DRIFT_SPAN: Duration = Duration::from_secs(2 * 60);

const FIX_ERROR: Metres = Metres(50.0);
/// The diagonal of one minute of latitude and longitude.
const WHOLE_MINUTE_ERROR: Metres = Metres(2620.0);
/// The radius grows by this share of the drift, plus `MIN_SPREAD_RATE`.
const DRIFT_ERROR: f64 = 0.3;
/// The least growth of the radius, in metres a second.
const MIN_SPREAD_RATE: f64 = 0.1;
/// The radius's growth when the drift is unknown, in metres a second: about 2 knots.
const UNKNOWN_DRIFT_SPREAD_RATE: f64 = 1.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Track(Vec<(Mono, Position)>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Velocity {
    pub metres_a_second: f64,
    /// The direction it moves towards, in degrees true.
    pub course: f64,
}

impl Track {
    pub(super) fn points(&self) -> &[(Mono, Position)] {
        &self.0
    }

    pub(super) fn push(&mut self, time: Mono, position: Position) {
        if self.0.last().is_some_and(|&(last, _)| time - last < MIN_POINT_INTERVAL) {
            return;
        }
        self.0.push((time, position));
        if self.0.len() > MAX_POINTS {
            // Keeps both ends, and the recent part densest.
            let loss = |index: usize| {
                let (before, after) = (self.0[index - 1].0, self.0[index + 1].0);
                (after - before).as_secs_f64() / (time - before).as_secs_f64()
            };
            let cheapest = (1..MAX_POINTS).min_by(|&a, &b| loss(a).total_cmp(&loss(b)));
            self.0.remove(cheapest.unwrap_or(1));
        }
    }

    /// Drops the points from `time` on.
    pub(super) fn cut(&mut self, time: Mono) {
        self.0.retain(|&(at, _)| at < time);
    }

    pub(super) fn drift(&self) -> Option<Velocity> {
        let &(end, to) = self.0.last()?;
        let &(start, from) = self.0.iter().find(|&&(at, _)| end - at <= DRIFT_WINDOW)?;
        (end - start >= MIN_DRIFT_SPAN).then(|| Velocity {
            metres_a_second: from.range_to(to).0 / (end - start).as_secs_f64(),
            course: from.bearing_to(to),
        })
    }

    /// The centre and radius of the area to search, carried on from the last fix.
    pub(super) fn estimate(&self, last: Fix, whole_minutes: bool, now: Mono) -> (Position, Metres) {
        let seconds = (now - last.at).as_secs_f64();
        let error = if whole_minutes { WHOLE_MINUTE_ERROR } else { FIX_ERROR };
        let (centre, spread) =
            self.drift().map_or((last.position, UNKNOWN_DRIFT_SPREAD_RATE), |drift| {
                let centre =
                    last.position.moved(drift.course, Metres(drift.metres_a_second * seconds));
                (centre, drift.metres_a_second * DRIFT_ERROR + MIN_SPREAD_RATE)
            });
        (centre, Metres(error.0 + spread * seconds))
    }

    pub(super) fn times(&mut self) -> impl Iterator<Item = &mut Mono> {
        self.0.iter_mut().map(|(time, _)| time)
    }
}
