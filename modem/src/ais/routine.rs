//! Which messages are harmless if they are wrong.

use mobridge_protocols::Message;
use mobridge_protocols::ais::PositionReport;

/// Whether the message can raise neither an alarm nor a caution.
pub(super) fn is_routine(message: &Message) -> bool {
    let Message::Ais(ais) = message else { return true };
    let active =
        ais.position_report().is_some_and(|report| report.status == PositionReport::ACTIVE);
    ais.mmsi.beacon_kind().is_none() && ais.safety_text().is_none() && !active
}
