//! Where the relay's frames go, and how.

use mobridge_protocols::beidou::{CardId, Dialect, Path, time};

/// The keys of `[beidou]` that bear on the rules.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub recipient: CardId,
    /// `None` goes by what the module says.
    pub dialect: Option<Dialect>,
    /// The path to prefer.
    pub path: Path,
    /// The maker's code in each frame.
    pub maker: u16,
    /// False sends the frame's spare bits as zeros.
    pub extension: bool,
    /// Whether to ask for receipts.
    pub receipts: bool,
    /// BDT minus UTC.
    pub leap_seconds: i8,
    /// How often to report own position by BeiDou while MQTT is down.
    pub position_report_minutes: Option<u16>,
    /// Where those reports go, if not to `recipient`.
    pub position_report_recipient: Option<CardId>,
}

impl Settings {
    /// The defaults.
    pub fn new(recipient: CardId) -> Self {
        Self {
            recipient,
            dialect: None,
            path: Path::Rescue,
            maker: 0,
            extension: true,
            receipts: true,
            leap_seconds: time::BDT_MINUS_UTC,
            position_report_minutes: None,
            position_report_recipient: None,
        }
    }
}
