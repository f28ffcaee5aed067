//! Sets the clock from GNSS, and keeps the part `gnss` of `status`.

use std::time::Duration;

use mobridge_model::clock::Clock;
use mobridge_model::health::{Cause, Health, Part, details};
use mobridge_protocols::nmea::OwnShip;
use mobridge_rules::time::Mono;

/// A cold start takes under a minute with a clear sky.
const NO_FIX: Duration = Duration::from_secs(90);

pub struct Gnss {
    part: Part<details::Gnss>,
    /// When the lack of a position becomes a fault; `None` once it has.
    overdue: Option<Mono>,
    date_refused: bool,
}

impl Gnss {
    pub fn new(health: &Health, now: Mono) -> Self {
        let part = health.register(details::Gnss::default());
        Self { part, overdue: Some(now + NO_FIX), date_refused: false }
    }

    pub fn take(&mut self, own: &OwnShip, clock: &Clock) {
        if let Some(utc) = own.utc {
            let refused = !clock.set_from_gnss(utc);
            if std::mem::replace(&mut self.date_refused, refused) != refused {
                let warning =
                    format!("its date, {utc}, is before this program was built and is not used");
                self.part.update(|gnss| gnss.warning = refused.then_some(warning));
            }
        }
        if let Some(position) = own.position {
            self.overdue = Some(clock.now().mono + NO_FIX);
            self.part.ok();
            self.part.update(|gnss| gnss.position = Some(position));
        }
    }

    pub fn deadline(&self) -> Option<Mono> {
        self.overdue
    }

    pub fn tick(&mut self, now: Mono) {
        if self.overdue.take_if(|overdue| *overdue <= now).is_some() {
            self.part.update(|gnss| gnss.position = None);
            self.part.fail(Cause::GnssNoFix);
        }
    }
}
