//! What a message means to the watch: the table in docs/reference/alarms.md, row by row.

use mobridge_protocols::dsc::symbol::nature;
use mobridge_protocols::identity::BeaconSignal;
use mobridge_protocols::{BeaconKind, Message, Mmsi, Mpp, Reception, ais, dsc};
use serde::{Deserialize, Serialize};

use super::origin::Origin;
use super::position::ReportedPosition;
use super::settings::Settings;
use crate::beacon::AisSignal;
use crate::incident::Kind;
use crate::time::Now;

/// A message, reduced to what the rules need.
#[derive(Clone, Debug)]
pub(super) struct Signal {
    pub subject: Subject,
    pub sender: Mmsi,
    pub meaning: Meaning,
    pub kind: Kind,
    pub bearer: Bearer,
    pub report: Option<ReportedPosition>,
    pub mpp: Option<Mpp>,
    /// The DSC nature of distress.
    pub nature: Option<u8>,
    /// A closed-loop call to own vessel or its group.
    pub calls_us: bool,
    /// A DSC call whose expansion may still come.
    pub provisional: bool,
    /// The frame was repaired. A position may have been withheld, so the lack of one means nothing.
    pub repaired: bool,
}

/// Whom it is about: the key of an incident.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Subject {
    Casualty(Mmsi),
    Unnamed { sender: Mmsi, nature: Option<u8> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    Distress(Origin),
    Test,
    Caution(CautionReason),
    Acknowledgement,
    SelfCancel,
    Off,
}

/// Why something is only a caution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CautionReason {
    NotABeacon,
    AlertNotHeard,
    Repaired,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Bearer {
    Ais,
    Dsc,
}

impl Subject {
    pub(super) fn mmsi(self) -> Option<Mmsi> {
        match self {
            Self::Casualty(mmsi) => Some(mmsi),
            Self::Unnamed { .. } => None,
        }
    }
}

impl Signal {
    /// The signal in a reception; `None` for plain traffic.
    pub(super) fn read(reception: &Reception, settings: &Settings, now: Now) -> Option<Self> {
        let signal = match &reception.message {
            Message::Ais(message) => Self::from_ais(message, now)?,
            Message::Dsc(call) => Self::from_dsc(call, settings, now)?,
            Message::Amrd(_) => return None,
        };
        Some(Self { provisional: reception.provisional, ..signal })
    }

    /// Whether the casualty itself was heard.
    pub(super) fn is_direct(&self) -> bool {
        self.subject == Subject::Casualty(self.sender)
    }

    fn from_ais(message: &ais::Message, now: Now) -> Option<Self> {
        let AisSignal { signal: says, report, mpp } = AisSignal::read(message)?;
        let report = report.and_then(|report| ReportedPosition::from_ais(report, now));
        let meaning = match (message.mmsi.beacon_kind(), says) {
            (Some(_), BeaconSignal::Active) => Meaning::Distress(Origin::Beacon),
            (Some(_), BeaconSignal::Test) => Meaning::Test,
            (Some(_), BeaconSignal::Off) => Meaning::Off,
            (None, BeaconSignal::Active) => Meaning::Caution(CautionReason::NotABeacon),
            (None, _) => return None,
        };
        let subject = Subject::Casualty(message.mmsi);
        Some(Self {
            subject,
            sender: message.mmsi,
            meaning,
            kind: kind_of(subject, None),
            bearer: Bearer::Ais,
            report,
            mpp: mpp.filter(|_| message.mmsi.beacon_kind().is_some()),
            nature: None,
            calls_us: false,
            provisional: false,
            repaired: false,
        })
    }

    fn from_dsc(call: &dsc::Call, settings: &Settings, now: Now) -> Option<Self> {
        let beacon = call.mmsi.beacon_kind();
        let from_casualty = call.distress_mmsi == Some(call.mmsi);
        let from_beacon = beacon.is_some()
            || call.mmsi == settings.vessel
            || matches!(call.nature, Some(nature::MAN_OVERBOARD | nature::EPIRB));
        let meaning = match call.kind {
            dsc::Kind::DistressAlert | dsc::Kind::DistressRelay => {
                Meaning::Distress(match (from_casualty, from_beacon) {
                    (true, true) => Origin::Beacon,
                    (true, false) => Origin::OtherShip,
                    (false, _) => Origin::ThirdParty,
                })
            }
            dsc::Kind::DistressAck | dsc::Kind::DistressRelayAck => Meaning::Acknowledgement,
            dsc::Kind::DistressCancel => Meaning::SelfCancel,
            dsc::Kind::Test if beacon == Some(BeaconKind::Mob) => Meaning::Test,
            _ => return None,
        };
        let unnamed = |sender| Subject::Unnamed { sender, nature: call.nature };
        let subject = match (meaning, call.distress_mmsi) {
            (Meaning::Test, _) => Subject::Casualty(call.mmsi),
            (_, Some(casualty)) if from_casualty || casualty != Mmsi(0) => {
                Subject::Casualty(casualty)
            }
            // It answers the station that sent the relay.
            (Meaning::Acknowledgement, _) => unnamed(call.address.unwrap_or(call.mmsi)),
            _ => unnamed(call.mmsi),
        };
        Some(Self {
            subject,
            sender: call.mmsi,
            meaning,
            kind: kind_of(subject, call.nature),
            bearer: Bearer::Dsc,
            report: ReportedPosition::from_dsc(call, now),
            mpp: None,
            nature: call.nature,
            calls_us: from_casualty
                && from_beacon
                && call.address.is_some_and(|address| settings.answers_to(address)),
            provisional: false,
            repaired: false,
        })
    }
}

fn kind_of(subject: Subject, nature: Option<u8>) -> Kind {
    match (subject.mmsi().and_then(Mmsi::beacon_kind), nature) {
        (Some(BeaconKind::Sart), _) => Kind::Sart,
        (Some(BeaconKind::Mob), _) | (None, Some(nature::MAN_OVERBOARD)) => Kind::Mob,
        (Some(BeaconKind::Epirb), _) | (None, Some(nature::EPIRB)) => Kind::Epirb,
        (None, _) => Kind::Distress,
    }
}
