//! The watch: turns what is heard into incidents, one for each casualty.
//!
//! It is a pure state machine. Hand it messages, orders and the time; collect its [`Action`]s.
//! The rules are those of docs/reference/alarms.md, in this order:
//!
//! - `signal`: what a message means; `evidence`: whether a repaired one may be believed
//! - `twins`: which incident it belongs to
//! - `raising`: what it does to that incident; `position` and `track`: where the casualty is
//! - `ending`: silence, cancels and the crew's orders
//! - `drill`, and `room` for the bound on incidents
//!
//! The rules work on the [`Watch`] in `state`, which holds an [`Incident`] (`record`) for each
//! casualty. `describe` makes an [`Event`] of an incident, and `wording` puts that into English.

mod action;
mod describe;
mod drill;
mod drill_plan;
mod ending;
mod event;
mod event_kind;
mod evidence;
mod origin;
mod own_track;
mod position;
mod raising;
mod record;
mod refusal;
mod room;
mod settings;
mod signal;
mod state;
#[cfg(test)]
mod tests;
mod timing;
mod track;
mod twins;
mod wording;

use mobridge_protocols::Reception;

pub use self::action::Action;
pub use self::drill_plan::{Drill, DrillStatus};
pub use self::event::{Event, TrackPoint};
pub use self::event_kind::EventKind;
pub use self::record::{Incident, State};
pub use self::refusal::Refusal;
pub use self::settings::{BeaconId, CrewBeacon, Relayed, Settings};
pub use self::signal::Bearer;
use self::signal::{Meaning, Signal};
pub use self::state::{Watch, WatchState};
use crate::time::{Mono, Now};

impl Watch {
    /// Applies the rules to one received message.
    pub fn hear(&mut self, reception: &Reception, now: Now) {
        let Some(signal) = Signal::read(reception, &self.settings, now) else { return };
        let Some(signal) = self.evidence.weigh(signal, reception.integrity, now.mono) else {
            return;
        };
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
