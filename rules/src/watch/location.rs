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
        match self.judged {
            // A slow feed can bring an older fix after a newer.
            Some(last) if taken + MAX_DISORDER < last.taken => return None,
            Some(last) if last.proximity == proximity => since = last.since,
            Some(last)
                if last.proximity == Proximity::Aboard && lay_still(own, last.taken, taken) =>
            {
                self.adrift_since = Some(last.taken);
            }
            _ if proximity == Proximity::Away => self.adrift_since = Some(taken.min(report.time())),
            _ => {}
        }
        self.judged = Some(Judged { proximity, position: report.position, taken, since });
        self.judged
    }

    pub(super) fn proximity(&self) -> Option<Proximity> {
        self.judged.map(|judged| judged.proximity)
    }

    /// Whether its last fix was aboard, and is recent or still where own ship is. Someone who has
    /// just fallen in is aboard by this measure too, so an old fix is no evidence.
    pub(super) fn is_aboard(&self, own: &OwnShipTracker, now: Mono) -> bool {
        self.judged.is_some_and(|judged| {
            let is_alongside =
                own.position(now).is_some_and(|own| own.range_to(judged.position) <= ABOARD_RANGE);
            judged.proximity == Proximity::Aboard
                && (now - judged.taken <= MAX_ABOARD_AGE || is_alongside)
        })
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

/// Whether own ship was in the same place at both times.
fn lay_still(own: &OwnShipTracker, from: Mono, to: Mono) -> bool {
    let ends = own.stand_in(from, None).zip(own.stand_in(to, None));
    ends.is_some_and(|(first, last)| {
        first.at < last.at && first.position.range_to(last.position) <= MAX_STILL_RUN
    })
}
