//! Keeps the part `gnss` of `status`, from what the rules believe of own ship.

use std::time::Duration;

use jiff::Timestamp;
use mobridge_model::clock::earliest_plausible;
use mobridge_model::health::{Cause, Health, Part, details};
use mobridge_protocols::Position;
use mobridge_protocols::nmea::OwnShip;
use mobridge_rules::time::Mono;

/// How long the lack of a position lasts before it is a fault. A cold start takes under a minute
/// with a clear sky.
const FIX_TIMEOUT: Duration = Duration::from_secs(90);
/// How soon it shows that silence has ended a position.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) struct Gnss {
    part: Part<details::Gnss>,
    shown: Option<Position>,
    /// When the lack of a position becomes a fault; `None` once it has.
    fix_deadline: Option<Mono>,
    date_refused: bool,
}

impl Gnss {
    pub(crate) fn new(health: &Health, now: Mono) -> Self {
        let part = health.register(details::Gnss::default());
        Self { part, shown: None, fix_deadline: Some(now + FIX_TIMEOUT), date_refused: false }
    }

    /// Warns of a receiver whose dates are too early to be true.
    pub(crate) fn check_date(&mut self, utc: Timestamp) {
        let refused = utc < earliest_plausible();
        if self.date_refused != refused {
            self.date_refused = refused;
            let warning =
                format!("its date, {utc}, is before this program was built and is not used");
            self.part.update(|gnss| gnss.warning = refused.then_some(warning));
        }
    }

    /// Takes what has been believed of a reading.
    pub(crate) fn update(&mut self, believed: &OwnShip, now: Mono) {
        if believed.position.is_some() {
            self.fix_deadline = Some(now + FIX_TIMEOUT);
            self.part.ok();
        }
    }

    /// When to call [`Self::show`] again.
    pub(crate) fn deadline(&self, now: Mono) -> Option<Mono> {
        if self.shown.is_some() { Some(now + CHECK_INTERVAL) } else { self.fix_deadline }
    }

    /// Shows where own ship is believed to be now.
    pub(crate) fn show(&mut self, position: Option<Position>, now: Mono) {
        if self.shown != position {
            self.shown = position;
            self.part.update(|gnss| gnss.position = position);
        }
        if position.is_none() && self.fix_deadline.take_if(|deadline| *deadline <= now).is_some() {
            self.part.fail(Cause::GnssNoFix);
        }
    }
}
