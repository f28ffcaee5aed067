//! What one sentence or message says of own ship, and who says it.

use std::hash::{DefaultHasher, Hash, Hasher};

use jiff::civil::Time;
use mobridge_protocols::ais::PositionReport;
use mobridge_protocols::nmea::OwnShip;

/// One device behind a receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SourceId(u64);

impl SourceId {
    /// `talker` tells apart the devices behind one receiver, such as `GP` and `II`.
    pub fn new(receiver: &str, talker: [u8; 2]) -> Self {
        let mut hasher = DefaultHasher::new();
        (receiver, talker).hash(&mut hasher);
        Self(hasher.finish())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub source: SourceId,
    /// Its `utc` is set only if the sentence itself has a date.
    pub own: OwnShip,
    /// When the fix was taken, if it says.
    pub time: Option<FixStamp>,
    /// The source says that it has no fix.
    pub no_fix: bool,
}

/// A source's own time for a fix. One that repeats shows a frozen receiver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FixStamp {
    TimeOfDay(Time),
    /// The second of the minute, as AIS gives it.
    Second(u8),
}

impl Reading {
    /// From a source that says nothing else of itself.
    pub fn plain(own: OwnShip) -> Self {
        let time =
            own.utc.map(|utc| FixStamp::TimeOfDay(jiff::tz::Offset::UTC.to_datetime(utc).time()));
        Self { source: SourceId(0), own, time, no_fix: false }
    }

    /// From own vessel's transponder.
    pub(crate) fn from_ais(receiver: &str, report: &PositionReport) -> Self {
        // 61 to 63 are manual, estimated and inoperative.
        let position = report.position.filter(|at| report.second <= 60 && !at.is_placeholder());
        Self {
            source: SourceId::new(receiver, *b"AI"),
            own: OwnShip {
                position,
                speed: report.speed,
                course: report.course,
                ..OwnShip::default()
            },
            time: (report.second < 60).then_some(FixStamp::Second(report.second)),
            no_fix: position.is_none(),
        }
    }
}
