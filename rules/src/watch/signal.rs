//! What a message means to the watch: the table in docs/reference/alarms.md, row by row.

use mobridge_protocols::beidou::Subtype;
use mobridge_protocols::beidou::shore::Received;
use mobridge_protocols::dsc::symbol::nature;
use mobridge_protocols::identity::BeaconSignal;
use mobridge_protocols::{BeaconKind, Message, Mmsi, Mpp, Reception, ais, dsc};
use serde::{Deserialize, Serialize};

use super::origin::Origin;
use super::position::ReportedPosition;
use super::settings::{Policy, Settings};
use super::subject::Subject;
use crate::beacon::AisSignal;
use crate::incident::Kind;
use crate::time::Now;

/// Lower numbers begin with 0, and belong to coast stations and groups (M.585).
const FIRST_SHIP_MMSI: u32 = 100_000_000;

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
    /// The casualty itself sent it.
    pub direct: bool,
    /// It came from close by, so own position can stand in for the casualty's.
    pub nearby: bool,
    /// Own vessel's DSC radio sent it.
    pub own_radio: bool,
    /// It has room for a position, and gives none.
    pub no_fix: bool,
    /// The box's own chips, SDR or BeiDou module heard it, so it is never far or old.
    pub local: bool,
    /// Its stamp is older than the limit.
    pub old: bool,
    /// A BeiDou rescue request whose type we cannot read.
    pub unknown_type: bool,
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
    Beidou,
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

    /// The signal in a rescue frame that the BeiDou module received.
    pub(super) fn from_rescue_frame(frame: &Received, policy: &Policy, now: Now) -> Option<Self> {
        let card = frame.sender.or(frame.card)?;
        let report = ReportedPosition::from_rescue_frame(frame, now);
        let sender = frame.mmsi.unwrap_or(Mmsi(0));
        let Some(named) = frame.casualty else {
            let meaning = match frame.subtype {
                Some(Subtype::Distress) | None => Meaning::Distress(Origin::Beacon),
                Some(Subtype::Cancel) => Meaning::SelfCancel,
                Some(Subtype::Test) => Meaning::Test,
            };
            let calls_us = sender == policy.vessel;
            return Some(Self {
                report,
                calls_us,
                // A satellite hears half the world, but own crew fall from own ship.
                nearby: calls_us || policy.owner_of(card).is_some(),
                no_fix: report.is_none(),
                local: true,
                unknown_type: frame.subtype.is_none(),
                ..Self::new(Subject::Card(card), sender, meaning, Kind::Mob, Bearer::Beidou)
            });
        };
        // Another box's relay. Its cancel speaks for its card, and not for the casualty.
        if sender == policy.vessel || frame.subtype != Some(Subtype::Distress) {
            return None;
        }
        let subject =
            named.mmsi.map_or(Subject::Unnamed { sender, nature: None }, Subject::Casualty);
        let meaning = Meaning::Distress(Origin::ThirdParty);
        Some(Self {
            report,
            mpp: named.mpp,
            direct: false,
            local: true,
            ..Self::new(subject, sender, meaning, named.kind, Bearer::Beidou)
        })
    }

    /// Whether its position is a beacon's. A ship's call gives the ship's.
    pub(super) fn is_from_beacon(&self) -> bool {
        self.sender.beacon_kind().is_some() || self.subject.card().is_some()
    }

    /// Whether it is a ship's man-overboard alert, or its relay that names nobody. The position is
    /// the ship's at the time.
    pub(super) fn is_ships_mob_alert(&self) -> bool {
        let is_from_ship = self.sender.0 >= FIRST_SHIP_MMSI;
        (self.direct || is_from_ship && matches!(self.subject, Subject::Unnamed { .. }))
            && self.bearer == Bearer::Dsc
            && self.kind == Kind::Mob
            && self.sender.beacon_kind().is_none()
    }

    /// A signal from the casualty itself, with nothing else to say.
    fn new(subject: Subject, sender: Mmsi, meaning: Meaning, kind: Kind, bearer: Bearer) -> Self {
        Self {
            subject,
            sender,
            meaning,
            kind,
            bearer,
            report: None,
            mpp: None,
            nature: None,
            calls_us: false,
            provisional: false,
            repaired: false,
            direct: true,
            nearby: false,
            own_radio: false,
            no_fix: false,
            local: false,
            old: false,
            unknown_type: false,
        }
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
            report,
            mpp: mpp.filter(|_| message.mmsi.beacon_kind().is_some()),
            nearby: !message.is_repeated(),
            no_fix: message.position_report().is_some() && report.is_none(),
            ..Self::new(subject, message.mmsi, meaning, kind_of(subject, None), Bearer::Ais)
        })
    }

    fn from_dsc(call: &dsc::Call, settings: &Settings, now: Now) -> Option<Self> {
        let beacon = call.mmsi.beacon_kind();
        // A beacon speaks only of itself, whatever the casualty field says.
        let from_casualty = beacon.is_some() || call.distress_mmsi == Some(call.mmsi);
        let from_own_vessel = call.mmsi == settings.vessel;
        let from_beacon = beacon.is_some()
            || from_own_vessel
            || matches!(call.nature, Some(nature::MAN_OVERBOARD | nature::EPIRB));
        let meaning = match call.kind {
            dsc::Kind::DistressAlert | dsc::Kind::DistressRelay => {
                Meaning::Distress(match (from_casualty, from_beacon) {
                    (true, true) => Origin::Beacon,
                    (true, false) => Origin::OtherShip,
                    (false, _) if from_own_vessel && call.nature == Some(nature::MAN_OVERBOARD) => {
                        Origin::Beacon
                    }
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
            _ if from_casualty => Subject::Casualty(call.mmsi),
            (_, Some(casualty)) if casualty != Mmsi(0) => Subject::Casualty(casualty),
            // It answers the station that sent the relay.
            (Meaning::Acknowledgement, _) => unnamed(call.address.unwrap_or(call.mmsi)),
            _ => unnamed(call.mmsi),
        };
        let report = ReportedPosition::from_dsc(call, !from_casualty, now);
        Some(Self {
            report,
            nature: call.nature,
            calls_us: from_casualty
                && from_beacon
                && call.address.is_some_and(|address| settings.answers_to(address)),
            direct: from_casualty,
            // A beacon is heard for a few miles, and a ship's radio for thirty.
            nearby: from_casualty && (beacon.is_some() || from_own_vessel),
            own_radio: from_own_vessel,
            no_fix: report.is_none(),
            ..Self::new(subject, call.mmsi, meaning, kind_of(subject, call.nature), Bearer::Dsc)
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
