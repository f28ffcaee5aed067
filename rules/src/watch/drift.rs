//! The casualty's drift, and where that puts it once the beacon falls silent.
//!
//! A beacon in the sea gives a wild fix now and then, so outliers are left out.

use std::time::Duration;

use mobridge_protocols::{Metres, Position};

use super::location::Location;
use crate::incident::{Fix, FixSource};
use crate::own_ship::Proximity;
use crate::time::Mono;

/// How much of the track's end gives the drift, since the tide turns.
const DRIFT_WINDOW: Duration = Duration::from_secs(30 * 60);
/// The least time that gives a drift. Over less, GNSS noise is as large as the drift.
const MIN_DRIFT_SPAN: Duration = Duration::from_secs(2 * 60);
/// A speed that no drift comes near, in metres a second.
const MAX_DRIFT_SPEED: f64 = 3.0;
/// A speed at which own ship seldom carries a beacon, in metres a second: about 20 knots.
const MAX_CARRIED_SPEED: f64 = 10.0;
/// Fixes aboard that span less than this may all be of one burst.
const MIN_RECOVERY_SPAN: Duration = Duration::from_secs(30);
/// A point is an outlier beyond this distance from the fitted line, and beyond `OUTLIER_FACTOR`
/// times the median distance.
const MIN_OUTLIER_DISTANCE: f64 = 100.0;
const OUTLIER_FACTOR: f64 = 4.0;
/// The sound points that it takes to keep a later fix from the shore.
const MIN_POINTS_TO_OVERRULE: usize = 3;
const FIX_ERROR: Metres = Metres(50.0);
/// The diagonal of one minute of latitude and longitude.
const WHOLE_MINUTE_ERROR: Metres = Metres(2620.0);
/// How far own ship runs between a fall and the beacon's first burst.
const STAND_IN_ERROR: Metres = Metres(500.0);
/// The radius grows by this share of the drift, plus `MIN_SPREAD_RATE`.
const DRIFT_ERROR: f64 = 0.3;
/// The least growth of the radius, in metres a second.
const MIN_SPREAD_RATE: f64 = 0.1;
/// The radius's growth when the drift is unknown, in metres a second: about 2 knots.
const UNKNOWN_DRIFT_SPREAD_RATE: f64 = 1.0;

type Point = (Mono, Position);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Velocity {
    pub metres_a_second: f64,
    /// The direction it moves towards, in degrees true.
    pub course: f64,
}

/// The end of a track, split by whether each point fits the rest.
pub(super) struct Fit {
    sound: Vec<Point>,
    outliers: Vec<Point>,
}

impl Fit {
    pub(super) fn of(location: &Location) -> Self {
        let all = location.track.points();
        let end = all.last().map_or(Mono::ZERO, |&(at, _)| at);
        let is_used =
            |&(at, _): &Point| end - at <= DRIFT_WINDOW && Some(at) >= location.adrift_since;
        let (earlier, points) = all.split_at(all.partition_point(|point| !is_used(point)));
        // The drift begins where no ship can have brought it, so either fix may be wild.
        if let ([.., before], [only]) = (earlier, points)
            && !earlier.iter().rev().take(2).any(|point| could_be_carried(*point, *only))
        {
            return Self { sound: Vec::new(), outliers: vec![*before, *only] };
        }
        let fits = fits_line(points);
        // Two in a row that agree are no outliers: it has really moved.
        if let ([.., before, last], [.., false, false]) = (points, &fits[..])
            && could_drift(*before, *last)
        {
            return Self { sound: vec![*before, *last], outliers: Vec::new() };
        }
        let mut fit = Self { sound: Vec::new(), outliers: Vec::new() };
        for (point, fits) in points.iter().zip(fits) {
            if fits { fit.sound.push(*point) } else { fit.outliers.push(*point) }
        }
        fit
    }

    pub(super) fn drift(&self) -> Option<Velocity> {
        let (&(start, from), &(end, to)) = self.sound.first().zip(self.sound.last())?;
        (end - start >= MIN_DRIFT_SPAN).then(|| Velocity {
            metres_a_second: from.range_to(to).0 / (end - start).as_secs_f64(),
            course: from.bearing_to(to),
        })
    }

    /// Whether the beacon's latest position disagrees with its track.
    pub(super) fn doubts(&self, location: &Location) -> bool {
        let Some(report) = location.report.filter(|report| report.is_precise()) else {
            return false;
        };
        let latest = (report.time(), report.position);
        if let Some(judged) = location.judged
            && (judged.proximity == Proximity::Aboard && judged.position == report.position)
        {
            // To recover it, own ship must have come to it.
            return judged.taken - judged.since < MIN_RECOVERY_SPAN
                && matches!(self.sound[..], [.., _, sound] if !could_be_carried(sound, latest));
        }
        // With no track to go by, a further fix bears out the last.
        if let ([], [.., last]) = (&self.sound[..], &self.outliers[..])
            && (last.1 != report.position && could_drift(*last, latest))
        {
            return false;
        }
        let is_near_outlier = self.outliers.last().is_some_and(|&(at, position)| {
            self.sound.last().is_none_or(|&(sound, _)| sound < at)
                && position.range_to(report.position).0 <= MIN_OUTLIER_DISTANCE
        });
        is_near_outlier || self.sound.last().is_some_and(|sound| !could_drift(*sound, latest))
    }

    /// The centre and radius of the area to search. It contains the last sound fix, and allows for
    /// own ship having `carried` the beacon so far from a fix aboard.
    pub(super) fn search_circle(
        &self,
        location: &Location,
        carried: Option<Metres>,
        now: Mono,
    ) -> Option<(Position, Metres)> {
        let fix = location.fix()?;
        let overruling = self.sound.last().copied().filter(|_| self.doubts(location));
        let (at, last) = overruling.unwrap_or((fix.at, fix.position));
        let error = match location.report {
            Some(report) if report.whole_minutes => WHOLE_MINUTE_ERROR,
            _ if fix.source == FixSource::OwnVessel => STAND_IN_ERROR,
            _ => FIX_ERROR,
        };
        let seconds = (now - at).as_secs_f64();
        // A beacon that was last aboard has shown only how the ship moves.
        let is_aboard = overruling.is_none() && location.proximity() == Some(Proximity::Aboard);
        let Some(drift) = self.drift().filter(|_| !is_aboard) else {
            let reach = |(at, position): Point| {
                position.range_to(last).0 + UNKNOWN_DRIFT_SPREAD_RATE * (now - at).as_secs_f64()
            };
            let carried = carried.filter(|_| is_aboard).map_or(0.0, |carried| carried.0);
            let rivals = self.rivals(location, (fix.at, fix.position));
            let radius = rivals.into_iter().map(reach).fold(reach((at, last)) + carried, f64::max);
            return Some((last, Metres(error.0 + radius)));
        };
        let run = drift.metres_a_second * seconds;
        let spread = run * DRIFT_ERROR + MIN_SPREAD_RATE * seconds;
        Some((last.moved(drift.course, Metres(run)), Metres(error.0 + spread.max(run))))
    }

    /// The fixes of which any may be the true one, when too little says which.
    fn rivals(&self, location: &Location, latest: Point) -> Vec<Point> {
        let is_lone_fix_aboard = location.judged.is_some_and(|judged| {
            judged.proximity == Proximity::Aboard && judged.taken - judged.since < MIN_RECOVERY_SPAN
        });
        match self.sound[..] {
            [] => self.outliers.clone(),
            [only] if self.doubts(location) => vec![only, latest],
            [.., sound] if is_lone_fix_aboard && !self.doubts(location) => vec![sound, latest],
            _ => Vec::new(),
        }
    }
}

/// The fix to send ashore. A frame cannot mark an outlier, so the fix before a lone one goes in its
/// place, with its own time. A second fix off the track is sent, since a boat may have the beacon.
pub(super) fn fix_to_relay(location: &Location) -> Option<Fix> {
    let fix = location.fix()?;
    let last_two = || location.track.points().iter().rev().take(2);
    if last_two().all(|point| could_drift(*point, (fix.at, fix.position))) {
        return Some(fix);
    }
    let fit = Fit::of(location);
    let before = last_two().find(|(_, position)| *position != fix.position);
    match fit.sound.last() {
        Some(&(at, position))
            if fit.sound.len() >= MIN_POINTS_TO_OVERRULE
                && before == fit.sound.last()
                && fit.doubts(location) =>
        {
            Some(Fix { position, at, ..fix })
        }
        _ => Some(fix),
    }
}

fn could_drift(from: Point, to: Point) -> bool {
    is_within_reach(from, to, MAX_DRIFT_SPEED)
}

fn could_be_carried(from: Point, to: Point) -> bool {
    is_within_reach(from, to, MAX_CARRIED_SPEED)
}

fn is_within_reach((start, from): Point, (end, to): Point, speed: f64) -> bool {
    from.range_to(to).0 <= MIN_OUTLIER_DISTANCE + speed * end.distance(start).as_secs_f64()
}

/// Whether each point lies on a steady drift, fitted by medians (Theil and Sen).
fn fits_line(points: &[Point]) -> Vec<bool> {
    let Some(&(start, origin)) = points.first().filter(|_| points.len() > 1) else {
        return vec![true; points.len()];
    };
    let plane: Vec<_> = points
        .iter()
        .map(|&(at, position)| {
            let (east, north) = origin.bearing_to(position).to_radians().sin_cos();
            let range = origin.range_to(position).0;
            ((at - start).as_secs_f64(), [east * range, north * range])
        })
        .collect();

    let mut velocities = Vec::new();
    for (index, (start, from)) in plane.iter().enumerate() {
        for (end, to) in &plane[index + 1..] {
            let velocity = [0, 1].map(|axis| (to[axis] - from[axis]) / (end - start));
            if velocity[0].hypot(velocity[1]) <= MAX_DRIFT_SPEED {
                velocities.push(velocity);
            }
        }
    }
    if velocities.is_empty() {
        return vec![false; points.len()];
    }
    let velocity = median_vector(&velocities);
    let starts: Vec<_> = plane
        .iter()
        .map(|(time, place)| [0, 1].map(|axis| place[axis] - velocity[axis] * time))
        .collect();
    let centre = median_vector(&starts);
    let misses: Vec<_> =
        starts.iter().map(|it| (it[0] - centre[0]).hypot(it[1] - centre[1])).collect();
    let limit = MIN_OUTLIER_DISTANCE.max(OUTLIER_FACTOR * median(misses.clone()));
    misses.into_iter().map(|miss| miss <= limit).collect()
}

fn median_vector(vectors: &[[f64; 2]]) -> [f64; 2] {
    [0, 1].map(|axis| median(vectors.iter().map(|vector| vector[axis]).collect()))
}

/// There must be at least one value.
fn median(mut values: Vec<f64>) -> f64 {
    let middle = (values.len() - 1) / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}
