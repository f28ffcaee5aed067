//! What happens on top of the everyday traffic.

use std::ops::Range;
use std::time::Duration;

use jiff::Timestamp;
use mobridge_protocols::Mmsi;
use mobridge_protocols::amrd::Nature;
use mobridge_protocols::beidou::{CardId, Path};

use super::bds_mob::BdsMob;
use super::class_m::{self, End, Loop};
use super::station::{SECOND, Schedule, Station, Transmitter, slot_after};
use super::track::Track;
use super::traffic::COAST_STATION;
use super::{OWN_VESSEL, ais_beacon, dsc_epirb, gear};
use crate::module::{Card, Downlink};

/// The beacons of own crew. Maker 00 is kept for trials (M.585 annex 2).
pub const CREW: [Mmsi; 2] = [Mmsi(972_000_001), Mmsi(972_000_002)];

/// The card of own crew's BeiDou beacon.
pub const CREW_CARD: u32 = 7_654_321;

/// When the scenario's first device starts.
const ONSET: Duration = Duration::from_secs(4);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scenario {
    Overboard,
    AisMob,
    AisMobTest,
    Sart,
    EpirbAis,
    OpenLoop,
    ClosedLoop,
    Acknowledged,
    SelfCancel,
    DscEpirb,
    Amrd,
    MobileAton,
    TwoOverboard,
    Blackout,
    Traffic,
    BdsMob,
}

impl Scenario {
    /// Each with its name, and what happens in it.
    pub const ALL: [(Self, &str, &str); 16] = [
        (
            Self::Overboard,
            "overboard",
            "A deckhand goes overboard, and the link to shore drops out",
        ),
        (Self::AisMob, "ais-mob", "An AIS-MOB is set off, and has no fix for its first minute"),
        (Self::AisMobTest, "ais-mob-test", "An AIS-MOB is tested on deck"),
        (Self::Sart, "sart", "A life raft's AIS-SART is switched on 2 miles away"),
        (Self::EpirbAis, "epirb-ais", "An EPIRB with AIS floats free 3 miles away"),
        (Self::OpenLoop, "open-loop", "A class M beacon calls all ships, and nobody answers"),
        (
            Self::ClosedLoop,
            "closed-loop",
            "A class M beacon calls own ship, and after 12 minutes all ships",
        ),
        (Self::Acknowledged, "acknowledged", "A coast station acknowledges a class M beacon"),
        (
            Self::SelfCancel,
            "self-cancel",
            "A class M beacon is set off by mistake, and switched off",
        ),
        (Self::DscEpirb, "dsc-epirb", "A DSC EPIRB sends bursts of five alerts with no position"),
        (Self::Amrd, "amrd", "A diver's tracker and a device with no format start on channel 2006"),
        (Self::MobileAton, "mobile-aton", "A mobile aid to navigation drifts by"),
        (
            Self::TwoOverboard,
            "two-overboard",
            "Two of the crew go overboard, and share one BeiDou card",
        ),
        (
            Self::Blackout,
            "blackout",
            "A deckhand goes overboard while no BeiDou satellite is in view",
        ),
        (Self::Traffic, "traffic", "Ships and fishing gear, and nothing else"),
        (
            Self::BdsMob,
            "bds-mob",
            "The cook goes overboard with a BeiDou beacon, which calls own ship's card",
        ),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|&(_, known, _)| known == name).map(|(scenario, ..)| scenario)
    }

    pub fn summary(self) -> &'static str {
        Self::ALL[self as usize].2
    }

    /// When the vessel has no Internet.
    pub fn link_outage(self) -> Option<Range<Duration>> {
        (self == Self::Overboard).then_some(SECOND * 9..SECOND * 21)
    }

    /// When the BeiDou antenna sees no satellite.
    pub fn satellite_blackout(self) -> Option<Range<Duration>> {
        (self == Self::Blackout).then_some(Duration::ZERO..SECOND * 45)
    }

    pub(super) fn downlinks(
        self,
        date: Timestamp,
    ) -> impl Iterator<Item = (Duration, Downlink)> + Send {
        let own = Card::default();
        let cards =
            CardId::new(CREW_CARD).zip(CardId::new(own.id)).filter(|_| self == Self::BdsMob);
        cards.into_iter().flat_map(move |(card, recipient)| {
            let beacon = BdsMob {
                card,
                card_interval: own.interval,
                recipient,
                vessel: Some(OWN_VESSEL),
                path: Path::Rescue,
            };
            beacon.overboard(ONSET, date)
        })
    }

    pub(super) fn devices(self, date: Timestamp) -> Vec<Schedule> {
        let station = |mmsi, transmitter, track| Station { mmsi, track, transmitter, date };
        let crew = |who: usize, at| station(CREW[who], Transmitter::PERSONAL, Track::overboard(at));
        let afloat = |mmsi, bearing, miles| {
            station(Mmsi(mmsi), Transmitter::FLOATING, Track::adrift(bearing, miles))
        };
        let class_m = |mode, end| class_m::active(crew(0, ONSET), ONSET, mode, end);
        let with_fix = |beacon| vec![ais_beacon::active(beacon, ONSET, ONSET)];
        match self {
            Self::Overboard | Self::OpenLoop | Self::Blackout => class_m(Loop::Open, End::Never),
            Self::ClosedLoop => class_m(Loop::Closed(OWN_VESSEL), End::Never),
            Self::Acknowledged => {
                let by = station(COAST_STATION, Transmitter::CLASS_A, Track::moored(270.0, 20.0));
                class_m(Loop::Open, End::Acknowledged { at: SECOND * 25, by })
            }
            Self::SelfCancel => class_m(Loop::Open, End::SwitchedOff(SECOND * 12)),
            Self::AisMob => vec![ais_beacon::active(crew(0, ONSET), ONSET, SECOND * 40)],
            Self::AisMobTest => {
                vec![ais_beacon::test(
                    station(CREW[0], Transmitter::PERSONAL, Track::OWN_SHIP),
                    ONSET,
                )]
            }
            Self::Sart => with_fix(afloat(970_000_003, 45.0, 2.0)),
            Self::EpirbAis => with_fix(afloat(974_000_004, 120.0, 3.0)),
            Self::DscEpirb => vec![dsc_epirb::active(afloat(412_000_205, 330.0, 2.5), ONSET)],
            Self::Amrd => {
                const DIVER: Nature = Nature(4);
                let device =
                    |mmsi| station(Mmsi(mmsi), Transmitter::GROUP_B, Track::adrift(90.0, 0.4));
                let mut devices = gear::marker(device(979_000_303), DIVER, slot_after(ONSET));
                devices.push(gear::unformatted(device(979_000_304), slot_after(ONSET) + 10));
                devices
            }
            Self::MobileAton => {
                vec![gear::mobile_aid(afloat(994_128_001, 20.0, 1.2), slot_after(ONSET))]
            }
            Self::TwoOverboard => {
                let (later, mut devices) = (SECOND * 20, class_m(Loop::Open, End::Never));
                devices.push(ais_beacon::active(crew(1, later), later, later));
                devices
            }
            Self::Traffic | Self::BdsMob => Vec::new(),
        }
    }
}
