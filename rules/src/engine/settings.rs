//! The settings of all of the rules.

use jiff::Timestamp;

use crate::{relay, watch};

#[derive(Clone, Debug)]
pub struct Settings {
    pub watch: watch::Settings,
    pub options: watch::Options,
    /// The earliest date that GNSS can truly give.
    pub earliest_date: Timestamp,
    /// `None` on a boat with no BeiDou module.
    pub relay: Option<relay::Settings>,
}

impl Settings {
    /// With the default options, and any date allowed.
    pub fn new(watch: watch::Settings, relay: Option<relay::Settings>) -> Self {
        Self {
            watch,
            options: watch::Options::default(),
            earliest_date: Timestamp::UNIX_EPOCH,
            relay,
        }
    }
}
