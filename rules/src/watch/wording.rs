//! Events in English, for the log and the terminal.

use std::fmt;

use super::event::{Event, PositionDoubt};
use super::event_kind::EventKind;
use super::hold_reason::HoldReason;
use crate::incident::{CloseReason, Kind, PositionSource};

impl Event {
    /// What and who, such as `MAN OVERBOARD Wang Wei (972123456)`.
    pub fn title(&self) -> String {
        let drill = if self.drill { "DRILL " } else { "" };
        let kind = match self.kind {
            Kind::Mob => "MAN OVERBOARD",
            Kind::Sart => "SART",
            Kind::Epirb => "EPIRB",
            Kind::Distress => "DISTRESS",
        };
        let identity = self.identity.clone().or(self.mmsi.map(|mmsi| mmsi.to_string()));
        let identity = identity.or(self.card.map(|card| format!("BeiDou card {card}")));
        let identity = identity.unwrap_or_else(|| "of an unnamed casualty".into());
        match &self.name {
            Some(name) => format!("{drill}{kind} {name} ({identity})"),
            None => format!("{drill}{kind} {identity}"),
        }
    }

    /// Where, such as `at 29°54.123'N 122°54.000'E, 420 m bearing 135°`.
    pub fn place(&self) -> String {
        let doubt = match self.position_doubt {
            Some(PositionDoubt::AgeUnknown) => " (age unknown)",
            Some(PositionDoubt::Outlier) => " (disagrees with its other fixes)",
            Some(PositionDoubt::Coarse) => " (may be over a mile out)",
            None => "",
        };
        let place = match (self.position(), self.position_source, self.range_m.zip(self.bearing)) {
            (None, ..) => "position unknown".into(),
            (Some(at), PositionSource::OwnVessel, _) => {
                format!("near {at} (own ship's position when first heard)")
            }
            (Some(at), _, Some((range, bearing))) => {
                format!("at {at}, {range} m bearing {bearing:03}°")
            }
            (Some(at), _, None) => format!("at {at}"),
        };
        place + doubt
    }

    fn what_happened(&self) -> &'static str {
        match (self.event, self.closed_reason) {
            (EventKind::Raised, _) => "ALARM",
            (EventKind::Test, _) => "test only",
            (EventKind::Caution, _) => "caution, no alarm",
            (EventKind::Position, _) => "new position",
            (EventKind::Heard, _) => "heard again",
            (EventKind::Identified, _) => "full identity heard",
            (EventKind::Lost, _) => "signal lost, still active",
            (EventKind::Regained, _) => "signal regained",
            (EventKind::Acknowledged, _) if !self.acknowledged => {
                "acknowledged ashore, still sounding"
            }
            (EventKind::Acknowledged, _) => "acknowledged",
            (EventKind::DscAcknowledged, _) => "acknowledged on DSC, which ends nothing",
            (EventKind::Off, _) => "beacon says OFF",
            (EventKind::TestHeard, _) => "test signal heard, which ends nothing",
            (EventKind::CancelHeard, _) => "self-cancel heard",
            (EventKind::Cancelled, _) => "cancelled by the beacon",
            (EventKind::Revived, _) => "ALARM, active again",
            (EventKind::Closed, Some(CloseReason::Recovered)) => "closed, recovered",
            (EventKind::Closed, Some(CloseReason::FalseAlarm)) => "closed, false alarm",
            (EventKind::Closed, _) => "closed, no longer relayed",
            (EventKind::Reopened, _) => "reopened",
            (EventKind::StillSending, _) => "closed, but still sending",
            (EventKind::Relay, _) => "BeiDou progress",
            (EventKind::DrillEnding, _) => "drill ends in 2 minutes",
            (EventKind::DrillExtended, _) => "drill extended",
            (EventKind::DrillOverrun, _) => {
                "drill over, SWITCH THE BEACON OFF or it is a real alert in 2 minutes"
            }
            (EventKind::DrillEnded, _) => "drill ended",
            (EventKind::Redated, _) => "times corrected",
            (EventKind::Expired, _) => "no longer heard",
            (EventKind::Evicted, _) => "dropped to make room",
        }
    }
}

/// One line for the log.
impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} {}", self.what_happened(), self.title(), self.place())?;
        self.held.map_or(Ok(()), |reason| write!(f, "; HELD: {reason}"))
    }
}

impl fmt::Display for HoldReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Far => "the beacon is far from own ship",
            Self::Old => "the message is old",
            Self::OneFixAway => "one fix of a closed beacon is away from own ship",
            Self::Returned => "a closed beacon is sending again",
            Self::PossibleTwin => "a closed beacon's number is heard from another place",
            Self::DateUnsettled => "it is not yet known how long the box was off",
            Self::LongDowntime => "the box was off for over a day, and it has not been heard since",
            Self::StoreDamaged => "the store was damaged, and it has not been heard since",
            Self::UnknownType => "the BeiDou request is of an unknown type",
        })
    }
}
