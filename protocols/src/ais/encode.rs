//! The messages that simulated stations send. Each struct's default is "not available".

use super::units::Scale;
use super::{Message, PositionReport, header};
use crate::{Mmsi, Payload, Position};

pub(crate) const SECOND_UNKNOWN: u8 = 60;
const TURN_UNKNOWN: u8 = 0x80;
const GPS: u8 = 1;
/// What every carrier-sense class B unit sends as its communication state.
const CARRIER_SENSE_STATE: u32 = 0b1110_0000_0000_0000_0110;

/// Metres from the position antenna.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dimensions {
    pub to_bow: u16,
    pub to_stern: u16,
    pub to_port: u8,
    pub to_starboard: u8,
}

impl Payload {
    fn push_dimensions(&mut self, size: Dimensions) -> &mut Self {
        self.push(9, size.to_bow.min(511)).push(9, size.to_stern.min(511));
        self.push(6, size.to_port.min(63)).push(6, size.to_starboard.min(63))
    }

    /// The run of fields that class A and class B position reports share.
    fn push_fix(&mut self, fix: &ClassBReport) -> &mut Self {
        self.push_measure(&Scale::SPEED, fix.speed).push(1, fix.accuracy);
        self.push_position(fix.position).push_angle(&Scale::COURSE, fix.course);
        self.push_angle(&Scale::HEADING, fix.heading).push(6, fix.second)
    }
}

impl Default for PositionReport {
    fn default() -> Self {
        Self {
            status: Self::UNDEFINED,
            position: None,
            accuracy: false,
            second: SECOND_UNKNOWN,
            speed: None,
            course: None,
            heading: None,
            radio: 0,
        }
    }
}

impl PositionReport {
    /// Encodes the report as message 1.
    pub fn encode(&self, mmsi: Mmsi) -> Message {
        let Self { position, accuracy, second, speed, course, heading, .. } = *self;
        let mut bits = header(1, mmsi);
        bits.push(4, self.status).push(8, TURN_UNKNOWN);
        bits.push_fix(&ClassBReport { position, accuracy, second, speed, course, heading });
        bits.spare(6).push(19, self.radio);
        Message::new(bits)
    }
}

/// Message 5, with no time of arrival.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct VoyageData {
    pub imo: u32,
    pub callsign: String,
    pub name: String,
    pub ship_type: u8,
    pub dimensions: Dimensions,
    /// Metres.
    pub draught: Option<f64>,
    pub destination: String,
}

impl VoyageData {
    pub fn encode(&self, mmsi: Mmsi) -> Message {
        let mut bits = header(5, mmsi);
        bits.spare(2).push(30, self.imo).push_text(7, &self.callsign).push_text(20, &self.name);
        bits.push(8, self.ship_type).push_dimensions(self.dimensions).push(4, GPS);
        // Month 0, day 0, hour 24, minute 60.
        bits.spare(9).push(5, 24u8).push(6, 60u8);
        bits.push_measure(&Scale::DRAUGHT, self.draught).push_text(20, &self.destination).spare(2);
        Message::new(bits)
    }
}

/// Message 14.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SafetyText {
    pub text: String,
}

impl SafetyText {
    /// The characters that fit in five slots.
    pub(super) const LONGEST: usize = 161;

    pub fn encode(&self, mmsi: Mmsi) -> Message {
        let mut bits = header(14, mmsi);
        bits.spare(2).push_text(self.text.chars().count().min(Self::LONGEST), &self.text).align();
        Message::new(bits)
    }
}

/// Message 18, from a carrier-sense unit. The fields are those of [`PositionReport`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ClassBReport {
    pub position: Option<Position>,
    pub accuracy: bool,
    pub second: u8,
    pub speed: Option<f64>,
    pub course: Option<f64>,
    pub heading: Option<f64>,
}

impl Default for ClassBReport {
    fn default() -> Self {
        let PositionReport { position, accuracy, second, speed, course, heading, .. } =
            PositionReport::default();
        Self { position, accuracy, second, speed, course, heading }
    }
}

impl ClassBReport {
    pub fn encode(&self, mmsi: Mmsi) -> Message {
        let mut bits = header(18, mmsi);
        bits.spare(8).push_fix(self).spare(2).push(1, true).spare(6).push(20, CARRIER_SENSE_STATE);
        Message::new(bits)
    }
}

/// Message 19, which net buoys still send.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ExtendedClassBReport {
    pub report: ClassBReport,
    pub name: String,
    pub ship_type: u8,
    pub dimensions: Dimensions,
}

impl ExtendedClassBReport {
    pub fn encode(&self, mmsi: Mmsi) -> Message {
        let mut bits = header(19, mmsi);
        bits.spare(8).push_fix(&self.report).spare(4).push_text(20, &self.name);
        bits.push(8, self.ship_type).push_dimensions(self.dimensions).push(4, GPS).spare(7);
        Message::new(bits)
    }
}

/// Message 21.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AidReport {
    pub aid_type: u8,
    /// Up to 34 characters.
    pub name: String,
    pub position: Option<Position>,
    pub dimensions: Dimensions,
    pub second: Option<u8>,
    pub off_position: bool,
    pub virtual_aid: bool,
}

impl AidReport {
    pub fn encode(&self, mmsi: Mmsi) -> Message {
        let extension: String = self.name.chars().skip(20).take(14).collect();
        let mut bits = header(21, mmsi);
        bits.push(5, self.aid_type).push_text(20, &self.name).spare(1);
        bits.push_position(self.position).push_dimensions(self.dimensions).push(4, GPS);
        bits.push(6, self.second.unwrap_or(SECOND_UNKNOWN)).push(1, self.off_position);
        bits.spare(9).push(1, self.virtual_aid).spare(2);
        bits.push_text(extension.chars().count(), &extension).align();
        Message::new(bits)
    }
}

/// Message 24, part A.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StaticName {
    pub name: String,
}

impl StaticName {
    pub fn encode(&self, mmsi: Mmsi) -> Message {
        let mut bits = header(24, mmsi);
        bits.push(2, 0u8).push_text(20, &self.name);
        Message::new(bits)
    }
}

/// Message 24, part B, of a vessel that is not a daughter craft.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StaticDetails {
    pub ship_type: u8,
    /// The maker's three letters.
    pub vendor: String,
    pub model: u8,
    pub serial: u32,
    pub callsign: String,
    pub dimensions: Dimensions,
}

impl StaticDetails {
    pub fn encode(&self, mmsi: Mmsi) -> Message {
        let mut bits = header(24, mmsi);
        bits.push(2, 1u8).push(8, self.ship_type);
        bits.push_text(3, &self.vendor).push(4, self.model).push(20, self.serial);
        bits.push_text(7, &self.callsign).push_dimensions(self.dimensions).push(4, GPS).spare(2);
        Message::new(bits)
    }
}

/// Message 28, with no dimensions.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ShortAidReport {
    pub position: Option<Position>,
    pub second: Option<u8>,
    /// 0 floating, 1 fixed, 2 and 3 synthetic, 4 virtual, 5 mobile.
    pub station_type: u8,
    pub aid_type: u8,
    pub iala_mrn: u32,
    pub on_station: u8,
}

impl ShortAidReport {
    pub fn encode(&self, mmsi: Mmsi) -> Message {
        let mut bits = header(28, mmsi);
        bits.push(6, self.second.unwrap_or(SECOND_UNKNOWN)).push_position(self.position).spare(2);
        bits.push(3, self.station_type).push(7, self.aid_type).push(17, self.iala_mrn);
        bits.spare(26).push(4, self.on_station).spare(10);
        Message::new(bits)
    }
}
