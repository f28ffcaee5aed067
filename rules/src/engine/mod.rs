//! The alarm path with no I/O: the watch, the relay, and what they need saved.
//!
//! Tell it what happened, then call [`Engine::turn`] and carry out what it returns.

mod closing;
mod late;
#[cfg(test)]
mod late_tests;
mod settings;
mod state;
#[cfg(test)]
mod tests;
mod turn;

use std::time::Duration;

use jiff::Timestamp;
use mobridge_protocols::beidou::shore;
use mobridge_protocols::nmea::OwnShip;
use mobridge_protocols::{Integrity, Message, Reception};

pub use self::late::Merged;
pub use self::settings::Settings;
pub use self::state::{Engine, StoreDoubt};
pub use self::turn::Turn;
use crate::own_ship::Reading;
use crate::relay;
use crate::time::Now;
use crate::watch::Provenance;

/// The least change of the date that is a step, and no drift or delay.
const MIN_DATE_STEP: Duration = Duration::from_secs(60);

/// What is believed of a reading of own ship.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Believed {
    /// The part that may be shown and reported.
    pub own: Option<OwnShip>,
    /// The date to set the clock to, before the engine is next called.
    pub date: Option<Timestamp>,
}

impl Engine {
    /// [`Self::hear_from`], for a message of unknown provenance.
    pub fn hear(&mut self, reception: &Reception, now: Now) {
        self.hear_from(reception, Provenance::default(), now);
    }

    /// Takes a message. If it is own vessel's position report, it returns what is believed of that.
    pub fn hear_from(
        &mut self,
        reception: &Reception,
        provenance: Provenance,
        now: Now,
    ) -> Option<OwnShip> {
        self.catch_up(now);
        self.watch.hear_from(reception, provenance, now);
        let Message::Ais(message) = &reception.message else { return None };
        let is_own =
            message.mmsi == self.watch.settings().vessel && reception.integrity == Integrity::Clean;
        // A copy that has been round by a repeater or the Internet is not where own ship is now.
        let is_late = || message.is_repeated() || self.watch.excess_age(provenance, now).is_some();
        let report = message.position_report().filter(|_| is_own && !is_late())?;
        self.read_own_ship(&Reading::from_ais(provenance.receiver, report), now).own
    }

    /// [`Self::read_own_ship`], for a source that says nothing else of itself.
    pub fn own_ship(&mut self, own: &OwnShip, now: Now) {
        self.read_own_ship(&Reading::plain(*own), now);
    }

    /// Takes a sentence from GNSS or a compass.
    pub fn read_own_ship(&mut self, reading: &Reading, mut now: Now) -> Believed {
        let date = reading.own.utc.filter(|&utc| self.dates.accept(reading.source, utc, now.mono));
        if let Some(utc) = date {
            if utc.duration_since(now.utc).unsigned_abs() >= MIN_DATE_STEP {
                self.watch.doubt_fix_times();
                // The next start counts its downtime from the saved date.
                self.save_clock_soon(now);
            }
            now = Now { utc, trusted: true, ..now };
            self.watch.has_gnss_date = true;
            let correction = self.downtime.as_mut().and_then(|downtime| downtime.follow_gnss(now));
            self.correct(correction, now);
        }
        self.catch_up(now);
        let own = self.watch.read_own_ship(reading, now);
        if let (Some(position), Some(relay)) = (own.and_then(|own| own.position), &mut self.relay) {
            relay.own_ship(position, now);
        }
        Believed { own, date }
    }

    /// Takes what the BeiDou module reports, which may be a beacon's rescue frame.
    pub fn module_event(&mut self, event: relay::Event, now: Now) {
        self.catch_up(now);
        let Some(relay) = &mut self.relay else { return };
        let frame = match &event {
            relay::Event::Message(message) => shore::decode_message(message).ok(),
            relay::Event::Other(line) => shore::decode_request(line),
            _ => None,
        };
        // A frame that is addressed to own card comes back.
        if let Some(frame) = frame.filter(|frame| frame.sender != relay.card()) {
            self.watch.hear_rescue_frame(&frame, now);
        }
        relay.handle(event, now);
    }
}
