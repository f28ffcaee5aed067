//! Where the casualty is: which of two positions to believe.

use std::time::Duration;

use mobridge_protocols::{Metres, Position, ais, dsc};
use serde::{Deserialize, Serialize};

use super::track::Track;
use crate::incident::{Fix, FixSource};
use crate::time::{Mono, Now};

/// A fix heard longer ago than this gives way to a coarser or second-hand one.
pub const STALE: Duration = Duration::from_secs(5 * 60);
const MINUTE: Duration = Duration::from_secs(60);
/// No GNSS error and no drift, in metres and metres a second, come near these.
const JUMP: (Metres, f64) = (Metres(100.0), 3.0);
const SECONDS_A_DAY: i64 = 24 * 3600;

/// A position as one message gives it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub position: Position,
    pub taken: Taken,
    pub heard: Mono,
    pub whole_minutes: bool,
    pub second_hand: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Taken {
    At(Mono),
    /// The message does not say, or our clock cannot place it.
    Unknown,
    /// Time stamp 61 to 63: the beacon repeats the last fix that it had.
    Earlier,
}

impl Report {
    pub fn from_ais(report: &ais::PositionReport, now: Now) -> Option<Self> {
        let taken = match report.second {
            0..60 => latest(i64::from(report.second), 60, 3, now),
            60 => Taken::Unknown,
            _ => Taken::Earlier,
        };
        let position = report.position.filter(|position| !position.is_placeholder())?;
        Some(Self { position, taken, heard: now.mono, whole_minutes: false, second_hand: false })
    }

    pub fn from_dsc(call: &dsc::Call, now: Now) -> Option<Self> {
        let taken = call.utc.map_or(Taken::Unknown, |time| {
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

    pub fn time(self) -> Mono {
        match self.taken {
            Taken::At(time) => time,
            Taken::Unknown | Taken::Earlier => self.heard,
        }
    }

    /// A present fix from the casualty itself, to a few metres.
    pub fn is_sharp(self) -> bool {
        !self.whole_minutes && !self.second_hand && self.taken != Taken::Earlier
    }

    /// Whether it is too far from `held` to be the same person in the water.
    pub fn jumps_from(self, held: Self) -> bool {
        let reach = Metres(JUMP.0.0 + JUMP.1 * (self.heard - held.heard).as_secs_f64());
        self.is_sharp() && held.is_sharp() && held.position.range_to(self.position) > reach
    }

    fn replaces(self, held: Self) -> bool {
        let stale = self.heard - held.heard > STALE;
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
fn latest(second: i64, period: i64, lead: i64, now: Now) -> Taken {
    if !now.trusted {
        return Taken::Unknown;
    }
    let age = (now.utc.as_second() - second + lead).rem_euclid(period) - lead;
    let Ok(age) = u64::try_from(age) else { return Taken::At(now.mono) };
    let fraction = Duration::from_millis(now.utc.subsec_millisecond().unsigned_abs().into());
    Taken::At(now.mono - (Duration::from_secs(age) + fraction))
}

/// By more than cutting to whole minutes explains.
fn disagree(a: Position, b: Position) -> bool {
    let east = (a.lon - b.lon + 180.0).rem_euclid(360.0) - 180.0;
    (a.lat - b.lat).abs().max(east.abs()) * 60.0 >= 1.0
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Whereabouts {
    /// The best position that the casualty has given.
    pub report: Option<Report>,
    /// Own ship's position at first hearing.
    pub stand_in: Option<Fix>,
    pub track: Track,
}

impl Whereabouts {
    pub fn fix(&self) -> Option<Fix> {
        let from_beacon = |report: Report| Fix {
            position: report.position,
            source: FixSource::Beacon,
            at: report.time(),
        };
        self.report.map(from_beacon).or(self.stand_in)
    }

    pub fn offer(&mut self, report: Report) {
        match self.report {
            Some(held) if report.taken == Taken::Earlier => {
                let taken = Taken::At(held.time());
                self.report = Some(Report { taken, heard: held.heard, ..report });
            }
            Some(held) if !report.replaces(held) => {}
            _ => {
                self.report = Some(report);
                if report.is_sharp() {
                    self.track.push(report.time(), report.position);
                }
            }
        }
    }

    pub fn times(&mut self) -> impl Iterator<Item = &mut Mono> {
        let reported = self.report.iter_mut().flat_map(|report| {
            let taken = if let Taken::At(time) = &mut report.taken { Some(time) } else { None };
            taken.into_iter().chain([&mut report.heard])
        });
        reported.chain(self.stand_in.iter_mut().map(|fix| &mut fix.at)).chain(self.track.times())
    }
}
