//! Sets the clock from GNSS, and keeps the part `gnss` of `status`.

use std::time::Duration;

use mobridge_model::clock::Clock;
use mobridge_model::health::{Cause, Health, Part, details};
use mobridge_protocols::nmea::OwnShip;
use mobridge_rules::time::Mono;

/// How long the lack of a position lasts before it is a fault. A cold start takes under a minute
/// with a clear sky.
const FIX_TIMEOUT: Duration = Duration::from_secs(90);

pub(crate) struct Gnss {
    part: Part<details::Gnss>,
    /// When the lack of a position becomes a fault; `None` once it has.
    fix_deadline: Option<Mono>,
    date_refused: bool,
}

impl Gnss {
    pub(crate) fn new(health: &Health, now: Mono) -> Self {
        let part = health.register(details::Gnss::default());
        Self { part, fix_deadline: Some(now + FIX_TIMEOUT), date_refused: false }
    }

    pub(crate) fn update(&mut self, own: &OwnShip, clock: &Clock) {
        if let Some(utc) = own.utc {
            let refused = !clock.set_from_gnss(utc);
            if self.date_refused != refused {
                self.date_refused = refused;
                let warning =
                    format!("its date, {utc}, is before this program was built and is not used");
                self.part.update(|gnss| gnss.warning = refused.then_some(warning));
            }
        }
        if let Some(position) = own.position {
            self.fix_deadline = Some(clock.now().mono + FIX_TIMEOUT);
            self.part.ok();
            self.part.update(|gnss| gnss.position = Some(position));
        }
    }

    pub(crate) fn deadline(&self) -> Option<Mono> {
        self.fix_deadline
    }

    pub(crate) fn tick(&mut self, now: Mono) {
        if self.fix_deadline.is_some_and(|fix_deadline| fix_deadline <= now) {
            self.fix_deadline = None;
            self.part.update(|gnss| gnss.position = None);
            self.part.fail(Cause::GnssNoFix);
        }
    }
}
