//! One call, whatever carried it.

use serde::Serialize;

use super::symbol::{category, eos, format, telecommand};
use super::{Area, Details, Frequency, TimeOfFix};
use crate::{Mmsi, Position};

/// A DSC call. Fields of type `u8` hold M.493 symbol values; see [`super::symbol`].
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// The sender. The NMEA sentence of an area call omits it, and it is then 0.
    pub mmsi: Mmsi,
    pub format: u8,
    pub kind: Kind,
    /// The station or group called. NMEA sentences omit it.
    pub address: Option<Mmsi>,
    pub area: Option<Area>,
    pub category: Option<u8>,
    pub telecommand1: Option<u8>,
    pub telecommand2: Option<u8>,
    /// The casualty, which in an alert is the sender. A relay may name none.
    pub distress_mmsi: Option<Mmsi>,
    pub nature: Option<u8>,
    /// The casualty's position in a distress call, else the sender's. 0°N 0°E is passed on as sent.
    pub position: Option<Position>,
    pub precision: Precision,
    pub utc: Option<TimeOfFix>,
    /// The kind of communication that is to follow a distress call.
    pub comms: Option<u8>,
    /// Where the called station is to receive, and where to transmit.
    pub frequencies: [Option<Frequency>; 2],
    /// The telephone number of an automatic-service call.
    pub number: Option<String>,
    pub eos: Option<u8>,
    /// Whether the ECC was right. `None` from an NMEA sentence, which does not say.
    pub ecc_ok: Option<bool>,
    pub details: Details,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    DistressAlert,
    DistressAck,
    /// The casualty acknowledges its own alert.
    DistressCancel,
    /// With `distress_mmsi` equal to `mmsi`, this is a class M device's closed-loop alert.
    DistressRelay,
    DistressRelayAck,
    AllShips,
    Area,
    Group,
    Individual,
    IndividualAck,
    Test,
    TestAck,
    Poll,
    PollAck,
    PositionRequest,
    PositionReply,
    AutomaticService,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Precision {
    /// Cut to whole minutes, so up to 1.4 nautical miles from the place.
    Minute,
    /// To 0.0001 minute, by an M.821 expansion.
    Expanded,
}

impl Kind {
    /// Whether the call speaks of a casualty.
    pub fn is_distress(self) -> bool {
        matches!(
            self,
            Self::DistressAlert
                | Self::DistressAck
                | Self::DistressCancel
                | Self::DistressRelay
                | Self::DistressRelayAck
        )
    }

    /// Whether an M.821 expansion may follow.
    pub fn is_expandable(self) -> bool {
        self.is_distress() || self == Self::PositionReply
    }
}

impl Call {
    /// A call with no optional field.
    pub fn new(mmsi: Mmsi, format: u8, kind: Kind) -> Self {
        Self {
            mmsi,
            format,
            kind,
            address: None,
            area: None,
            category: None,
            telecommand1: None,
            telecommand2: None,
            distress_mmsi: None,
            nature: None,
            position: None,
            precision: Precision::Minute,
            utc: None,
            comms: None,
            frequencies: [None; 2],
            number: None,
            eos: None,
            ecc_ok: None,
            details: Details::default(),
        }
    }

    /// The first VHF channel proposed.
    pub fn channel(&self) -> Option<u16> {
        self.frequencies.iter().find_map(|frequency| match frequency {
            Some(Frequency::VhfChannel(channel)) => Some(*channel),
            _ => None,
        })
    }

    /// The kind that the other fields imply.
    pub(super) fn classify(&self) -> Kind {
        let answer = self.eos == Some(eos::ACK_GIVEN);
        let either = |call, acknowledgement| if answer { acknowledgement } else { call };
        // A sentence may leave the category empty.
        let distress = matches!(self.category, Some(category::DISTRESS) | None);
        match (self.format, self.telecommand1) {
            (format::DISTRESS, _) => Kind::DistressAlert,
            (format::AUTOMATIC, _) => Kind::AutomaticService,
            (_, Some(telecommand::DISTRESS_RELAY)) if distress => {
                either(Kind::DistressRelay, Kind::DistressRelayAck)
            }
            (_, Some(telecommand::DISTRESS_ACK)) if distress => {
                if self.distress_mmsi == Some(self.mmsi) {
                    Kind::DistressCancel
                } else {
                    Kind::DistressAck
                }
            }
            (format::ALL_SHIPS, _) => Kind::AllShips,
            (format::AREA, _) => Kind::Area,
            (format::GROUP, _) => Kind::Group,
            (_, Some(telecommand::TEST)) => either(Kind::Test, Kind::TestAck),
            (_, Some(telecommand::POLLING)) => either(Kind::Poll, Kind::PollAck),
            (_, Some(telecommand::POSITION)) => either(Kind::PositionRequest, Kind::PositionReply),
            _ => either(Kind::Individual, Kind::IndividualAck),
        }
    }
}
