//! All that is known of where a casualty is, and whether its beacon is aboard.

use std::time::Duration;

use mobridge_protocols::{Metres, Position};
use serde::{Deserialize, Serialize};

use super::position::{FixTime, ReportedPosition};
use super::track::Track;
use crate::incident::{Fix, FixSource};
use crate::own_ship::{ABOARD_RANGE, OwnShipTracker, Proximity};
use crate::time::{Correction, Mono};

/// The fixes that are remembered so as to know their copies.
const REMEMBERED_FIXES: usize = 3;
/// How long a fix aboard shows that the beacon is aboard: over a class M device's 5 minutes.
const MAX_ABOARD_AGE: Duration = Duration::from_secs(6 * 60);

/// How much older than the last a fix may seem and still be new: DSC gives only its minute.
const MAX_DISORDER: Duration = Duration::from_secs(60);

/// How far a beacon's fixes aboard must lie apart to show that the ship carries it. Nobody drifts
/// so far while a ship under way stays within range.
const MIN_CARRIED_DISTANCE: Metres = Metres(100.0);
/// How far in time own position may be from the moment that it is wanted for.
const MAX_OWN_FIX_GAP: Duration = Duration::from_secs(30);
/// The range that whole minutes, a minute of own ship's run and being aboard cannot explain.
const MIN_COARSE_AWAY_RANGE: Metres = Metres(3500.0);
/// The most that a ship which lies still seems to move between two fixes.
const MAX_STILL_RUN: Metres = Metres(20.0);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Location {
    /// The best position that the casualty has given.
    pub report: Option<ReportedPosition>,
    /// Own ship's position at first hearing.
    #[serde(rename = "stand_in")]
    pub own_ship_fix: Option<Fix>,
    pub track: Track,
    /// When it was first heard from close by, which is the time that the stand-in is for.
    pub first_nearby: Option<Mono>,
    /// The last fix that was aboard or away.
    pub judged: Option<Judged>,
    /// Where the drift begins: its first fix away, since before that it may have moved with the
    /// ship. If the ship lay still, its last fix aboard.
    pub adrift_since: Option<Mono>,
    /// The latest distinct fixes.
    recent: Vec<ReportedPosition>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Judged {
    pub proximity: Proximity,
    pub position: Position,
    pub taken: Mono,
    /// The time of the first of the fixes in a row that were judged alike.
    pub since: Mono,
    /// Where the first of those fixes was.
    #[serde(default)]
    pub first_position: Option<Position>,
}

impl Location {
    pub(super) fn fix(&self) -> Option<Fix> {
        let from_beacon = |report: ReportedPosition| Fix {
            position: report.position,
            source: FixSource::Beacon,
            at: report.time(),
        };
        self.report.map(from_beacon).or(self.own_ship_fix)
    }

    /// Takes the report, unless the one held is better.
    pub(super) fn offer(&mut self, report: ReportedPosition) {
        match self.report {
            // It repeats the fix that we have, whose time we know.
            Some(held) if report.taken == FixTime::Earlier && held.position == report.position => {}
            Some(held) if !report.replaces(held) => {}
            _ => {
                self.report = Some(report);
                if report.is_precise() {
                    self.track.push(report.time(), report.position);
                }
            }
        }
    }

    /// Judges a beacon's own fix, once. `None` for a copy, or if it is unknown where own ship was.
    /// A fix's second places it only if `clock_is_exact`.
    pub(super) fn judge(
        &mut self,
        report: ReportedPosition,
        own: &OwnShipTracker,
        clock_is_exact: bool,
    ) -> Option<Judged> {
        if !report.is_precise() || self.recent.iter().any(|earlier| report.is_copy_of(*earlier)) {
            return None;
        }
        if self.recent.len() == REMEMBERED_FIXES {
            self.recent.remove(0);
        }
        self.recent.push(report);
        let taken = match report.taken {
            FixTime::At(time) if clock_is_exact => Some(time),
            _ => None,
        };
        let proximity = own.judge(report.position, taken, report.heard)?;
        let taken = taken.unwrap_or(report.heard);
        let mut since = taken;
        let mut first_position = Some(report.position);
        match self.judged {
            // A slow feed can bring an older fix after a newer.
            Some(last) if taken + MAX_DISORDER < last.taken => return None,
            Some(last) if last.proximity == proximity => {
                since = last.since;
                first_position = last.first_position.or(Some(last.position));
            }
            Some(last)
                if last.proximity == Proximity::Aboard && lay_still(own, last.taken, taken) =>
            {
                self.adrift_since = Some(last.taken);
            }
            _ if proximity == Proximity::Away => self.adrift_since = Some(taken.min(report.time())),
            _ => {}
        }
        self.judged =
            Some(Judged { proximity, position: report.position, taken, since, first_position });
        self.judged
    }

    pub(super) fn proximity(&self) -> Option<Proximity> {
        self.judged.map(|judged| judged.proximity)
    }

    /// Whether its last fix was aboard, and is still alongside at `time` or is recent and has moved
    /// with the ship. The first fix of someone who falls from a ship under way is aboard too.
    pub(super) fn is_aboard(&self, own: &OwnShipTracker, time: Mono) -> bool {
        let Some(judged) = self.judged.filter(|it| it.proximity == Proximity::Aboard) else {
            return false;
        };
        let is_recent = time - judged.taken <= MAX_ABOARD_AGE;
        let is_carried = judged
            .first_position
            .is_some_and(|first| first.range_to(judged.position) >= MIN_CARRIED_DISTANCE);
        match own_position_at(own, time) {
            Some(own) => own.range_to(judged.position) <= ABOARD_RANGE || is_recent && is_carried,
            None => is_recent,
        }
    }

    /// Corrects every stored time that is from before the restart.
    pub(super) fn correct(&mut self, correction: Correction) {
        for report in self.report.iter_mut().chain(&mut self.recent) {
            report.correct(correction);
        }
        let judged =
            self.judged.iter_mut().flat_map(|judged| [&mut judged.taken, &mut judged.since]);
        let times = judged
            .chain(self.own_ship_fix.iter_mut().map(|fix| &mut fix.at))
            .chain(&mut self.first_nearby)
            .chain(&mut self.adrift_since)
            .chain(self.track.times());
        for time in times {
            correction.apply(time);
        }
    }
}

/// Whether a whole-minute position, taken after `since`, is too far off to be aboard.
pub(super) fn is_coarsely_away(
    report: ReportedPosition,
    since: Mono,
    own: &OwnShipTracker,
) -> bool {
    let FixTime::At(taken) = report.taken else { return false };
    report.whole_minutes
        && taken + MAX_DISORDER > since
        && own_position_at(own, taken)
            .is_some_and(|own| own.range_to(report.position) >= MIN_COARSE_AWAY_RANGE)
}

fn own_position_at(own: &OwnShipTracker, time: Mono) -> Option<Position> {
    let fix = own.stand_in(time, None).filter(|fix| fix.at.distance(time) <= MAX_OWN_FIX_GAP);
    fix.map(|fix| fix.position).or_else(|| own.position(time))
}

/// Whether own ship was in the same place at both times.
fn lay_still(own: &OwnShipTracker, from: Mono, to: Mono) -> bool {
    let ends = own.stand_in(from, None).zip(own.stand_in(to, None));
    ends.is_some_and(|(first, last)| {
        first.at < last.at && first.position.range_to(last.position) <= MAX_STILL_RUN
    })
}
