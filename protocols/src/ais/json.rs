//! A message's JSON: its fields, then what we make of them.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::field::Fields;
use super::layout::{CLASS_A_POSITION, CLASS_B_POSITION, TIME_AND_POSITION};
use super::{Body, Message, PositionReport};
use crate::identity::{BeaconKind, BeaconSignal, BeaconText, NetBuoy, StationDetail};

/// Message 28's station type for a mobile aid to navigation.
const MOBILE_STATION: u32 = 5;

impl Serialize for Message {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        self.serialize_entries(&mut map)?;
        map.end()
    }
}

impl Message {
    pub(crate) fn serialize_entries<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let fields = self.fields();
        match self.message_type() {
            1..=3 => Fields { layout: CLASS_A_POSITION, ..fields }.serialize_unrolled(map)?,
            4 => Fields { layout: TIME_AND_POSITION, ..fields }.serialize_unrolled(map)?,
            18 => Fields { layout: CLASS_B_POSITION, ..fields }.serialize_unrolled(map)?,
            _ => fields.serialize(map)?,
        }
        if let Some(text) = self.safety_text() {
            map.serialize_entry("text", text)?;
            self.serialize_beacon_text(text, map)?;
        }
        if matches!(self.message_type(), 21 | 28) {
            map.serialize_entry("mobile", &self.is_mobile_aid())?;
        }
        if matches!(self.message_type(), 5 | 19 | 21 | 24)
            && let Some(buoy) = fields.name().as_deref().and_then(NetBuoy::from_name)
        {
            map.serialize_entry("net_buoy", &true)?;
            map.serialize_entry("battery_percent", &buoy.battery_percent)?;
            map.serialize_entry("battery_volts", &buoy.battery_volts)?;
        }
        if self.is_suspect() {
            map.serialize_entry("suspect", &true)?;
        }
        Ok(())
    }

    fn serialize_beacon_text<M: SerializeMap>(
        &self,
        text: &str,
        map: &mut M,
    ) -> Result<(), M::Error> {
        if self.is_hex_id(text) {
            return map.serialize_entry("hex_id", text);
        }
        let Some(beacon) = self.mmsi.beacon_kind().and_then(|_| BeaconText::parse(text)) else {
            return Ok(());
        };
        map.serialize_entry("signal", &beacon.signal)?;
        map.serialize_entry("mpp", &beacon.mpp)?;
        map.serialize_entry("identity", &beacon.mpp.map(|mpp| mpp.full_identity(self.mmsi)))
    }

    /// Whether the text is an EPIRB's 406 MHz identity, by which a rescue centre finds the owner.
    fn is_hex_id(&self, text: &str) -> bool {
        self.mmsi.beacon_kind() == Some(BeaconKind::Epirb)
            && text.len() == 15
            && text.bytes().all(|character| character.is_ascii_hexdigit())
    }

    /// Whether the sender is in AMRD group A (M.2135 A2-2). Message 21 has no field for it, so
    /// there only the identity tells.
    fn is_mobile_aid(&self) -> bool {
        self.mmsi.station_detail() == Some(StationDetail::Mobile)
            || (self.message_type() == 28 && self.payload.uint(101, 3) == MOBILE_STATION)
    }

    /// Whether a beacon's identity is on something that no beacon sends, or the reverse.
    fn is_suspect(&self) -> bool {
        match (&self.body, self.mmsi.beacon_kind()) {
            (Body::Position(report), None) => report.status == PositionReport::ACTIVE,
            (Body::Position(report), Some(_)) => report.status < PositionReport::ACTIVE,
            (Body::Safety(text), Some(_)) => {
                BeaconText::parse(text).is_none() && !self.is_hex_id(text)
            }
            (Body::Safety(text), None) => BeaconText::parse(text)
                .is_some_and(|text| text.kind.is_some() && text.signal == BeaconSignal::Active),
            (Body::Other, kind) => kind.is_some(),
        }
    }
}
