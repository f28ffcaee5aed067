//! The watch: turns what is heard into incidents, one for each casualty.
//!
//! It is a pure state machine. Hand it messages, commands and the time; collect its [`Action`]s.
//! The rules are those of docs/reference/alarms.md:
//!
//! - `signal`: what a message means; `evidence`: whether a repaired one may be believed
//! - `twins`: which incident it belongs to; `raising`: how that begins
//! - `alarm_again`: a person's word covers only what that person saw
//! - `ending`: only evidence or a person ends a rescue
//! - `holding` and `restart`: doubt costs a request, never the siren
//! - `location` and `drift`: where the casualty is, and whether aboard
//! - `drill`, `timers`, and `room` for the bound on incidents
//! - `flood`: own people first; `late`: saved incidents that are read after the start
//!
//! They work on the [`Watch`] in `state`, which holds an [`Incident`] (`record`) for each casualty.
//! `absorb` takes a signal into it, `transitions` changes its state, and `relaying` says what the
//! relay is to do with it. `describe` makes an [`Event`] of it, and `wording` puts that into
//! English.

mod absorb;
mod action;
mod alarm_again;
mod closing;
mod describe;
mod drift;
mod drill;
mod drill_plan;
mod ending;
mod event;
mod event_kind;
mod evidence;
mod flood;
mod hold_reason;
mod holding;
mod late;
mod location;
mod origin;
mod position;
mod raising;
mod record;
mod refusal;
mod relaying;
mod restart;
mod room;
mod settings;
mod signal;
mod state;
mod subject;
#[cfg(test)]
mod tests;
mod timers;
mod timing;
mod track;
mod transitions;
mod twins;
mod wording;

use std::time::Duration;

use jiff::Timestamp;
use mobridge_protocols::beidou::shore::Received;
use mobridge_protocols::nmea::OwnShip;
use mobridge_protocols::{Integrity, Position, Reception};

pub use self::action::Action;
pub use self::drill_plan::{Drill, DrillBeacons, DrillStatus};
pub use self::event::{Event, PositionDoubt, TrackPoint};
pub use self::event_kind::EventKind;
pub use self::hold_reason::HoldReason;
use self::position::FixTime;
pub use self::record::{Incident, State};
pub use self::refusal::{Refusal, SendRefusal};
pub use self::settings::{BeaconId, CrewBeacon, CrewCard, Options, Relayed, Settings};
pub use self::signal::Bearer;
use self::signal::{Meaning, Signal};
pub use self::state::{Watch, WatchState};
use crate::own_ship::Reading;
use crate::time::{Mono, Now};

/// Where a message came from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Provenance<'a> {
    /// The receiver's name.
    pub receiver: &'a str,
    /// The box's own chips or SDR heard it, so it is never far or old.
    pub local: bool,
    /// The full date in its tag block or trailer.
    pub stamp: Option<Timestamp>,
}

impl Watch {
    /// [`Self::hear_from`], for a message of unknown provenance.
    pub fn hear(&mut self, reception: &Reception, now: Now) {
        self.hear_from(reception, Provenance::default(), now);
    }

    /// Applies the rules to one received message.
    pub fn hear_from(&mut self, reception: &Reception, provenance: Provenance, now: Now) {
        let Some(mut signal) = Signal::read(reception, &self.settings, now) else { return };
        signal.local = provenance.local;
        let is_ours = self.is_about_us(&signal, now);
        if let Some(age) = self.excess_age(provenance, now).filter(|_| !is_ours) {
            signal.old = true;
            if let Some(report) = &mut signal.report {
                report.taken = FixTime::At(now.mono - age);
            }
        }
        self.apply(signal, reception.integrity, now);
    }

    /// Applies the rules to a rescue frame that the BeiDou module received.
    pub fn hear_rescue_frame(&mut self, frame: &Received, now: Now) {
        if let Some(signal) = Signal::from_rescue_frame(frame, &self.settings, now) {
            self.apply(signal, Integrity::Clean, now);
        }
    }

    /// [`Self::read_own_ship`], for a fix with no time and no source.
    pub fn own_position(&mut self, position: Position, now: Now) {
        self.read_own_ship(
            &Reading::plain(OwnShip { position: Some(position), ..OwnShip::default() }),
            now,
        );
    }

    /// Takes a reading of own ship, and returns the part of it that is believed.
    pub fn read_own_ship(&mut self, reading: &Reading, now: Now) -> Option<OwnShip> {
        let believed = self.own.take(reading, now.mono)?;
        for index in (0..self.incidents.len()).filter(|_| believed.position.is_some()) {
            // A restored incident's time of first hearing is unsure until the downtime is settled.
            let incident = &mut self.incidents[index];
            let may_revise = self.unsettled.is_none() || incident.heard_before_start.is_none();
            if may_revise && incident.revise_stand_in(&self.own, now.mono) {
                incident.dirty = true;
                let event = incident.position_needs_event().then_some(EventKind::Position);
                self.conclude(index, event, now);
            }
            if self.review_range(index, now.mono) {
                self.conclude(index, Some(EventKind::Relay), now);
            }
        }
        Some(believed)
    }

    /// The age of a message whose stamp is over the limit, by a date that GNSS has settled.
    pub fn excess_age(&self, provenance: Provenance, now: Now) -> Option<Duration> {
        let limit =
            self.settings.options.max_age.filter(|_| self.has_gnss_date && !provenance.local)?;
        Duration::try_from(now.utc.duration_since(provenance.stamp?))
            .ok()
            .filter(|age| *age > limit)
    }

    fn apply(&mut self, signal: Signal, integrity: Integrity, now: Now) {
        let Some(signal) = self.evidence.weigh(signal, integrity, now.mono) else { return };
        match signal.meaning {
            Meaning::Distress(origin) => self.hear_distress(&signal, origin, now),
            Meaning::Test => self.hear_test(&signal, now),
            Meaning::Caution(caution) => self.hear_caution(&signal, caution, now),
            Meaning::Acknowledgement => self.hear_acknowledgement(&signal, now),
            Meaning::SelfCancel => self.hear_self_cancel(&signal, now),
            Meaning::Off => self.hear_off(&signal, now),
        }
    }

    /// When [`Self::tick`] next has work.
    pub fn deadline(&self) -> Option<Mono> {
        let timers = self.incidents.iter().filter_map(|incident| self.next_timer(incident));
        timers.map(|(due, _)| due).chain(self.state.drill.as_ref().map(Drill::deadline)).min()
    }

    /// Fires every timer that is due.
    pub fn tick(&mut self, now: Now) {
        self.tick_drill(now);
        let mut index = 0;
        while let Some(incident) = self.incidents.get(index) {
            match self.next_timer(incident) {
                Some((due, timer)) if due <= now.mono => self.fire(index, timer, now),
                _ => index += 1,
            }
        }
    }
}
