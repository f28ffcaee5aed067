//! A position as a message gives it, and which of two to believe.

use std::time::Duration;

use mobridge_protocols::beidou::shore::Received;
use mobridge_protocols::{Metres, Position, ais, dsc};
use serde::{Deserialize, Serialize};

use super::timing::STALE_FIX_AGE;
use crate::incident::PositionSource;
use crate::time::{Correction, Mono, Now};

const MINUTE: Duration = Duration::from_secs(60);
/// A move of more than this, plus `MAX_DRIFT_SPEED`, is a jump. No GNSS error comes near it.
const MAX_GNSS_ERROR: Metres = Metres(100.0);
/// A speed that no drift comes near, in metres a second.
const MAX_DRIFT_SPEED: f64 = 3.0;
/// What no boat exceeds, in metres a second.
const MAX_BOAT_SPEED: f64 = 30.0;
/// A jump of less than this, beyond a boat's run, is taken for a wild fix.
const MIN_TWIN_DISTANCE: Metres = Metres(1000.0);
/// How late a slow feed's copy of a fix may come. The next burst comes no sooner.
const MAX_COPY_DELAY: Duration = Duration::from_secs(45);
/// Two fixes' times that differ by less than this are the same second.
const SAME_TIME: Duration = Duration::from_millis(900);
/// The most by which two formats give one position differently.
const ROUNDING_ERROR: Metres = Metres(1.0);
const SECONDS_A_DAY: i64 = 24 * 3600;

/// A position as one message gives it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct ReportedPosition {
    pub position: Position,
    pub taken: FixTime,
    pub heard: Mono,
    pub whole_minutes: bool,
    pub second_hand: bool,
    /// The AIS time stamp, which tells a copy even when our clock is wrong.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    second: Option<u8>,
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
        Some(Self {
            position,
            taken,
            heard: now.mono,
            whole_minutes: false,
            second_hand: false,
            second: Some(report.second),
        })
    }

    pub(super) fn from_dsc(call: &dsc::Call, second_hand: bool, now: Now) -> Option<Self> {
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
            second_hand,
            second: None,
        })
    }

    pub(super) fn from_rescue_frame(frame: &Received, now: Now) -> Option<Self> {
        let age =
            frame.fix_time.and_then(|time| Duration::try_from(now.utc.duration_since(time)).ok());
        let age = age.filter(|age| now.trusted && age.as_secs() < SECONDS_A_DAY.unsigned_abs());
        Some(Self {
            position: Position::new(frame.lat?, frame.lon?)?,
            taken: age.map_or(FixTime::Unknown, |age| FixTime::At(now.mono - age)),
            heard: now.mono,
            // Another box's stand-in is no better than whole minutes.
            whole_minutes: frame
                .casualty
                .is_some_and(|it| it.position_source != PositionSource::Beacon),
            second_hand: frame.casualty.is_some(),
            second: None,
        })
    }

    /// Whether both are copies of one fix.
    pub(super) fn is_copy_of(self, earlier: Self) -> bool {
        let soon_after = self.heard - earlier.heard <= MAX_COPY_DELAY;
        // A class M beacon sends one fix by AIS and by DSC, which gives only its minute.
        let is_other_bearer = self.second.is_some() != earlier.second.is_some();
        if soon_after && is_other_bearer {
            return self.position.range_to(earlier.position) <= ROUNDING_ERROR;
        }
        self.position == earlier.position
            && match (self.taken, earlier.taken) {
                _ if soon_after && self.second.is_some() && self.second == earlier.second => true,
                (FixTime::At(one), FixTime::At(other)) => {
                    // An AIS second is read as the next minute's once the fix is a minute old.
                    let gap = one.distance(other);
                    gap < SAME_TIME || soon_after && gap.abs_diff(MINUTE) < SAME_TIME
                }
                _ => soon_after,
            }
    }

    /// Whether no boat could have carried the beacon here from `held`.
    pub(super) fn is_out_of_reach_of(self, held: Self) -> bool {
        let reach = MIN_TWIN_DISTANCE.0 + MAX_BOAT_SPEED * (self.heard - held.heard).as_secs_f64();
        self.is_precise() && held.is_precise() && held.position.range_to(self.position).0 > reach
    }

    /// Corrects it, if it was heard before the restart.
    pub(super) fn correct(&mut self, correction: Correction) {
        if correction.covers(self.heard) {
            correction.shift(&mut self.heard);
            if let FixTime::At(time) = &mut self.taken {
                correction.shift(time);
            }
        }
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

    pub(super) fn replaces(self, held: Self) -> bool {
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
