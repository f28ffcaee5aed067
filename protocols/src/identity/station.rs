//! What nine digits say about the station that uses them.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::{BeaconKind, Mmsi, mid};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Station {
    Ship,
    ShipGroup,
    Coast,
    CoastGroup,
    /// 009990000: every VHF coast station.
    AllCoast,
    Aircraft,
    AircraftGroup,
    AidToNavigation,
    DaughterCraft,
    Handheld,
    Sart,
    Mob,
    Epirb,
    /// AMRD group B.
    Amrd,
    /// The number fits no format.
    Unknown,
}

/// What one more digit says, where the administration follows that optional scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum StationDetail {
    CoastRadio,
    Port,
    Pilot,
    AisRepeater,
    AisBase,
    FixedWing,
    Helicopter,
    Physical,
    Virtual,
    Mobile,
}

impl Mmsi {
    #[inline]
    pub fn station(self) -> Station {
        self.format().0
    }

    #[inline]
    pub fn station_detail(self) -> Option<StationDetail> {
        match (self.station(), self.0 / 1000 % 10, self.0 / 100 % 10) {
            (Station::Coast, 1, _) => Some(StationDetail::CoastRadio),
            (Station::Coast, 2, _) => Some(StationDetail::Port),
            (Station::Coast, 3, _) => Some(StationDetail::Pilot),
            (Station::Coast, 4, _) => Some(StationDetail::AisRepeater),
            (Station::Coast, 5, _) => Some(StationDetail::AisBase),
            (Station::Aircraft, _, 1) => Some(StationDetail::FixedWing),
            (Station::Aircraft, _, 5) => Some(StationDetail::Helicopter),
            (Station::AidToNavigation, 1, _) => Some(StationDetail::Physical),
            (Station::AidToNavigation, 6, _) => Some(StationDetail::Virtual),
            (Station::AidToNavigation, 8, _) => Some(StationDetail::Mobile),
            _ => None,
        }
    }

    /// The ISO 3166 code of the state or territory that its MID is allotted to.
    #[inline]
    pub fn flag(self) -> Option<&'static str> {
        self.format().1.and_then(mid::flag)
    }

    /// The kind of station and its MID (annex 1, sections 1 to 5; annex 2, section 1).
    #[inline]
    fn format(self) -> (Station, Option<u32>) {
        let number = self.0;
        if let 200_000_000..800_000_000 = number {
            return (Station::Ship, Some(number / 1_000_000));
        }
        let (station, digits_after_mid) = match number {
            9_990_000 => return (Station::AllCoast, None),
            0..10_000_000 if number.is_multiple_of(10_000) => (Station::CoastGroup, 4),
            0..10_000_000 => (Station::Coast, 4),
            10_000_000..100_000_000 => (Station::ShipGroup, 5),
            111_000_000..112_000_000 if number.is_multiple_of(1000) => (Station::AircraftGroup, 3),
            111_000_000..112_000_000 => (Station::Aircraft, 3),
            800_000_000..900_000_000 => (Station::Handheld, 5),
            980_000_000..990_000_000 => (Station::DaughterCraft, 4),
            990_000_000..1_000_000_000 => (Station::AidToNavigation, 4),
            _ => return (self.free_form(), None),
        };
        match number / 10u32.pow(digits_after_mid) % 1000 {
            mid @ 200..800 => (station, Some(mid)),
            _ => (Station::Unknown, None),
        }
    }

    /// The kind of station for a free-form identity (annex 2, section 2).
    fn free_form(self) -> Station {
        match self.beacon_kind() {
            Some(BeaconKind::Sart) => Station::Sart,
            Some(BeaconKind::Mob) => Station::Mob,
            Some(BeaconKind::Epirb) => Station::Epirb,
            None if self.0 / 1_000_000 == 979 => Station::Amrd,
            None => Station::Unknown,
        }
    }
}

/// The JSON keys that describe the sender of any message.
pub(crate) struct Sender(pub Mmsi);

impl Serialize for Sender {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        self.serialize_entries(&mut map)?;
        map.end()
    }
}

impl Sender {
    pub(crate) fn serialize_entries<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let Self(mmsi) = self;
        map.serialize_entry("station", &mmsi.station())?;
        if let Some(detail) = mmsi.station_detail() {
            map.serialize_entry("station_detail", &detail)?;
        }
        map.serialize_entry("flag", &mmsi.flag())?;
        if mmsi.beacon_kind().is_some() {
            map.serialize_entry("beacon_maker", &(mmsi.0 / 10_000 % 100))?;
            map.serialize_entry("beacon_serial", &(mmsi.0 % 10_000))?;
        }
        Ok(())
    }
}
