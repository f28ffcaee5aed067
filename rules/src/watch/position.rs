//! Where the casualty is: which of two positions to believe.

use std::time::Duration;

use mobridge_protocols::{Metres, Position, ais, dsc};
use serde::{Deserialize, Serialize};

use super::timing::STALE_FIX_AGE;
use super::track::Track;
use crate::incident::{Fix, FixSource};
use crate::time::{Mono, Now};

const MINUTE: Duration = Duration::from_secs(60);
/// A move of more than this, plus `MAX_DRIFT_SPEED`, is a jump. No GNSS error comes near it.
const MAX_GNSS_ERROR: Metres = Metres(100.0);
/// A speed that no drift comes near, in metres a second.
const MAX_DRIFT_SPEED: f64 = 3.0;
const SECONDS_A_DAY: i64 = 24 * 3600;

/// A position as one message gives it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct ReportedPosition {
    pub position: Position,
    pub taken: FixTime,
    pub heard: Mono,
    pub whole_minutes: bool,
    pub second_hand: bool,
}

/// When a reported position was measured.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum FixTime {
    At(Mono),
    /// The message does not say, or our clock cannot place it.
    Unknown,
    /// Time stamp 61 to 63: the beacon repeats the last fix that it had.
    Earlier,
}

impl ReportedPosition {
    pub(super) fn from_ais(report: &ais::PositionReport, now: Now) -> Option<Self> {
        let taken = match report.second {
            0..60 => latest(i64::from(report.second), 60, 3, now),
            60 => FixTime::Unknown,
            _ => FixTime::Earlier,
        };
        let position = report.position.filter(|position| !position.is_placeholder())?;
        Some(Self { position, taken, heard: now.mono, whole_minutes: false, second_hand: false })
    }

    pub(super) fn from_dsc(call: &dsc::Call, now: Now) -> Option<Self> {
        let taken = call.utc.map_or(FixTime::Unknown, |time| {
            let second = i64::from(time.hour) * 3600 + i64::from(time.minute) * 60;
            // M.493 sends no position older than 23.5 hours.
            latest(second, SECONDS_A_DAY, 1800, now)
        });
        Some(Self {
            position: call.position.filter(|position| !position.is_placeholder())?,
            taken,
            heard: now.mono,
            whole_minutes: call.precision == dsc::Precision::Minute,
            second_hand: call.distress_mmsi != Some(call.mmsi),
        })
    }

    pub(super) fn time(self) -> Mono {
        match self.taken {
            FixTime::At(time) => time,
            FixTime::Unknown | FixTime::Earlier => self.heard,
        }
    }

    /// Whether it is a present fix from the casualty itself, good to a few metres.
    pub(super) fn is_precise(self) -> bool {
        !self.whole_minutes && !self.second_hand && self.taken != FixTime::Earlier
    }

    /// Whether it is too far from `held` to be the same person in the water.
    pub(super) fn jumps_from(self, held: Self) -> bool {
        let reach =
            Metres(MAX_GNSS_ERROR.0 + MAX_DRIFT_SPEED * (self.heard - held.heard).as_secs_f64());
        self.is_precise() && held.is_precise() && held.position.range_to(self.position) > reach
    }

    fn replaces(self, held: Self) -> bool {
        let stale = self.heard - held.heard > STALE_FIX_AGE;
        // DSC gives only the minute of its fix.
        let older = self.time() + MINUTE < held.time();
        let coarser = self.whole_minutes && !held.whole_minutes;
        if coarser && !(stale && disagree(self.position, held.position)) {
            return false;
        }
        if self.second_hand && !held.second_hand { stale && !older } else { stale || !older }
    }
}

/// The last time that UTC stood at `second` of a `period`; the sender may be `lead` seconds ahead.
fn latest(second: i64, period: i64, lead: i64, now: Now) -> FixTime {
    if !now.trusted {
        return FixTime::Unknown;
    }
    let age = (now.utc.as_second() - second + lead).rem_euclid(period) - lead;
    let Ok(age) = u64::try_from(age) else { return FixTime::At(now.mono) };
    let fraction = Duration::from_millis(now.utc.subsec_millisecond().unsigned_abs().into());
    FixTime::At(now.mono - (Duration::from_secs(age) + fraction))
}

/// Whether two positions differ by more than cutting to whole minutes explains.
fn disagree(a: Position, b: Position) -> bool {
    let east = (a.lon - b.lon + 180.0).rem_euclid(360.0) - 180.0;
    (a.lat - b.lat).abs().max(east.abs()) * 60.0 >= 1.0
}

/// All that is known of where the casualty is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Location {
    /// The best position that the casualty has given.
    pub report: Option<ReportedPosition>,
    /// Own ship's position at first hearing.
    #[serde(rename = "stand_in")]
    pub own_ship_fix: Option<Fix>,
    pub track: Track,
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
            Some(held) if report.taken == FixTime::Earlier => {
                let taken = FixTime::At(held.time());
                self.report = Some(ReportedPosition { taken, heard: held.heard, ..report });
            }
            Some(held) if !report.replaces(held) => {}
            _ => {
                self.report = Some(report);
                if report.is_precise() {
                    self.track.push(report.time(), report.position);
                }
            }
        }
    }

    /// Every stored time, for backdating.
    pub(super) fn times(&mut self) -> impl Iterator<Item = &mut Mono> {
        let mut times = Vec::new();
        if let Some(report) = &mut self.report {
            if let FixTime::At(time) = &mut report.taken {
                times.push(time);
            }
            times.push(&mut report.heard);
        }
        if let Some(fix) = &mut self.own_ship_fix {
            times.push(&mut fix.at);
        }
        times.into_iter().chain(self.track.times())
    }
}
