//! Which messages are a beacon's signals. Every part of the program asks here.

use mobridge_protocols::ais::{self, PositionReport};
use mobridge_protocols::dsc::symbol::category;
use mobridge_protocols::identity::{BeaconSignal, BeaconText};
use mobridge_protocols::{Content, Message, Mpp};

/// What an AIS message says in a beacon's terms, whoever sent it.
#[derive(Clone, Copy, Debug)]
pub struct AisSignal<'a> {
    pub signal: BeaconSignal,
    /// `None` for a safety text.
    pub report: Option<&'a PositionReport>,
    /// Only a safety text carries one.
    pub mpp: Option<Mpp>,
}

impl<'a> AisSignal<'a> {
    /// `None` unless it has a beacon's navigational status or a beacon's text.
    pub fn read(message: &'a ais::Message) -> Option<Self> {
        if let Some(report) = message.position_report() {
            let signal = match report.status {
                PositionReport::ACTIVE => BeaconSignal::Active,
                PositionReport::UNDEFINED => BeaconSignal::Test,
                _ => return None,
            };
            return Some(Self { signal, report: Some(report), mpp: None });
        }
        let text = BeaconText::parse(message.safety_text()?)?;
        // A station's notice such as FIRING RANGE ACTIVE names no beacon.
        text.kind.or(message.mmsi.beacon_kind())?;
        Some(Self { signal: text.signal, report: None, mpp: text.mpp })
    }
}

/// Whether it could raise, change or end an incident, a test or a caution. It errs towards yes.
pub fn may_be_alert(message: &Message) -> bool {
    has_beacon_identity(message)
        || match message {
            Message::Ais(ais) => {
                let active = |report: &PositionReport| report.status == PositionReport::ACTIVE;
                ais.safety_text().is_some() || ais.position_report().is_some_and(active)
            }
            Message::Dsc(call) => call.kind.is_distress(),
            Message::Amrd(_) => false,
        }
}

/// Whether it is a beacon's AIS report or text, and not a ship or net buoy using a 97x number.
pub fn is_from_ais_beacon(message: &Message) -> bool {
    let Message::Ais(ais) = message else { return false };
    has_beacon_identity(message) && (ais.safety_text().is_some() || AisSignal::read(ais).is_some())
}

/// Whether it goes ashore before routine traffic: a beacon's, a safety text or an urgent call.
pub fn is_safety_traffic(message: &Message) -> bool {
    has_beacon_identity(message)
        || match message {
            Message::Dsc(call) => {
                let urgent = [category::DISTRESS, category::URGENCY, category::SAFETY];
                call.kind.is_distress() || call.category.is_some_and(|it| urgent.contains(&it))
            }
            _ => message.content() == Content::Safety,
        }
}

fn has_beacon_identity(message: &Message) -> bool {
    message.mmsi().beacon_kind().is_some()
}
