//! The watch: turns what is heard into incidents, one for each casualty.
//!
//! It is a pure state machine. Hand it messages, orders and the time; collect its [`Action`]s.
//! The rules are those of docs/alarms.md, in this order:
//!
//! - `signal`: what a message means; `evidence`: whether a repaired one may be believed
//! - `twins`: which incident it belongs to
//! - `raising`: what it does to that incident; `position` and `track`: where the casualty is
//! - `ending`: silence, cancels and the crew's orders
//! - `drill`, and `room` for the bound on incidents

mod drill;
mod ending;
mod event;
mod evidence;
mod own_track;
mod position;
mod raising;
mod record;
mod room;
mod settings;
mod signal;
#[cfg(test)]
mod tests;
mod track;
mod twins;

use std::time::Duration;

pub use drill::{Drill, DrillStatus};
pub use ending::Refusal;
pub use event::{Event, EventKind, TrackPoint};
use evidence::Evidence;
use mobridge_protocols::{Position, Reception};
use own_track::OwnTrack;
use record::Standing;
pub use record::{Incident, State};
use serde::{Deserialize, Serialize};
pub use settings::{BeaconId, CrewBeacon, Relayed, Settings};
pub use signal::Bearer;
use signal::{Meaning, Signal};

use crate::incident::{Casualty, Ending, IncidentId};
use crate::progress::Progress;
use crate::time::{Mono, Now};

/// More events than can have gone out unsaved before a power cut.
const SEQ_GAP: u64 = 1000;

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Publish this, and save the incident with it.
    Tell(Box<Event>),
    /// Relay this casualty, or go on with these newer details.
    Relay(Casualty),
    EndRelay(IncidentId, Ending),
    /// Delete the saved incident.
    Forget(IncidentId),
}

/// What must survive a restart, beside the incidents.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WatchState {
    seq: u64,
    drill: Option<Drill>,
}

#[derive(Debug)]
pub struct Watch {
    settings: Settings,
    incidents: Vec<Incident>,
    logbook: WatchState,
    evidence: Evidence,
    own: OwnTrack,
    /// Silence counts only while the box is listening.
    listening_since: Mono,
    /// Keeps apart the ids of two runs whose clocks guess the same date.
    salt: u16,
    turned_away: u64,
    actions: Vec<Action>,
}

impl Watch {
    pub fn new(settings: Settings, salt: u16, now: Now) -> Self {
        Self {
            settings,
            incidents: Vec::new(),
            logbook: WatchState::default(),
            evidence: Evidence::default(),
            own: OwnTrack::default(),
            listening_since: now.mono,
            salt,
            turned_away: 0,
            actions: Vec::new(),
        }
    }

    /// Takes up saved incidents without raising them anew. Returns those still to be relayed.
    pub fn restore(&mut self, logbook: WatchState, mut incidents: Vec<Incident>) -> Vec<Casualty> {
        incidents.sort_by_key(|incident| incident.first_heard);
        let told = incidents.iter().map(|incident| incident.told.seq);
        self.logbook = WatchState { seq: told.fold(logbook.seq, u64::max) + SEQ_GAP, ..logbook };
        let mut casualties = Vec::new();
        for incident in &mut incidents {
            incident.standing = incident.standing_now(&self.settings);
            if let Standing::Relayed(casualty) = &incident.standing {
                incident.relay.get_or_insert_with(Progress::queued);
                casualties.push(casualty.clone());
            }
        }
        self.incidents = incidents;
        casualties
    }

    /// Moves every time from before the restart back, once the downtime is known.
    pub fn backdate(&mut self, saved: Mono, downtime: Duration, now: Now) {
        if let Some(drill) = &mut self.logbook.drill {
            drill.backdate(saved, downtime);
        }
        for index in 0..self.incidents.len() {
            let incident = &mut self.incidents[index];
            incident
                .times()
                .filter(|time| **time <= saved)
                .for_each(|time| *time = *time - downtime);
            self.conclude(index, Some(EventKind::Redated), now);
        }
    }

    pub fn hear(&mut self, reception: &Reception, now: Now) {
        let Some(signal) = Signal::read(reception, &self.settings, now) else { return };
        let Some(signal) = self.evidence.weigh(signal, reception.integrity, now.mono) else {
            return;
        };
        match signal.meaning {
            Meaning::Distress(origin) => self.hear_distress(&signal, origin, now),
            Meaning::Test => self.hear_test(&signal, now),
            Meaning::Caution(doubt) => self.hear_caution(&signal, doubt, now),
            Meaning::Acknowledgement => self.hear_acknowledgement(&signal, now),
            Meaning::SelfCancel => self.hear_self_cancel(&signal, now),
            Meaning::Off => self.hear_off(&signal, now),
        }
    }

    pub fn own_position(&mut self, position: Position, now: Now) {
        self.own.push(position, now.mono);
        for index in 0..self.incidents.len() {
            let incident = &mut self.incidents[index];
            if incident.whereabouts.fix().is_none() && incident.stand_in(&self.own, now.mono) {
                self.conclude(index, Some(EventKind::Position), now);
            }
        }
    }

    pub fn relay_progress(&mut self, id: &IncidentId, progress: Progress, now: Now) {
        let Ok(index) = self.index_of(id) else { return };
        if self.incidents[index].relay.replace(progress.clone()) != Some(progress) {
            self.conclude(index, Some(EventKind::Relay), now);
        }
    }

    /// When [`Self::tick`] next has work.
    pub fn deadline(&self) -> Option<Mono> {
        let timers = self.incidents.iter().filter_map(|incident| self.next_timer(incident));
        timers.map(|(due, _)| due).chain(self.logbook.drill.as_ref().map(Drill::deadline)).min()
    }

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

    /// Tells the small changes that were waiting for their turn.
    pub fn flush(&mut self, now: Now) {
        for index in 0..self.incidents.len() {
            if self.incidents[index].untold {
                self.conclude(index, Some(EventKind::Heard), now);
            }
        }
    }

    pub fn take_actions(&mut self) -> Vec<Action> {
        std::mem::take(&mut self.actions)
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn logbook(&self) -> &WatchState {
        &self.logbook
    }

    pub fn incident(&self, id: &IncidentId) -> Option<&Incident> {
        self.incidents.iter().find(|incident| incident.id == *id)
    }

    /// Every incident as it stands, with its track, the most urgent first.
    pub fn snapshot(&self, now: Now) -> Vec<Event> {
        let mut events: Vec<_> = (self.incidents.iter())
            .map(|incident| Event {
                track: Some(event::track(incident, now)),
                ..self.describe(incident, now)
            })
            .collect();
        events.sort_by_key(|event| (event.state, event.drill, !event.own_crew, event.acknowledged));
        events
    }

    /// The alerts that are not yet closed, and whether each sounds the siren.
    pub fn open_alerts(&self) -> impl Iterator<Item = (&IncidentId, bool)> {
        self.incidents.iter().filter_map(|incident| match incident.state {
            State::Active => Some((&incident.id, !incident.acknowledged)),
            State::Cancelled => Some((&incident.id, false)),
            State::Caution | State::Test | State::Closed => None,
        })
    }

    /// How many signals found no room for an incident.
    pub fn turned_away(&self) -> u64 {
        self.turned_away
    }

    fn index_of(&self, id: &IncidentId) -> Result<usize, Refusal> {
        let index = self.incidents.iter().position(|incident| incident.id == *id);
        index.ok_or_else(|| Refusal::NoSuchIncident(id.to_string()))
    }

    /// Ends every change to an incident: the relay is told first, then everyone else.
    fn conclude(&mut self, index: usize, news: Option<EventKind>, now: Now) {
        let incident = &mut self.incidents[index];
        let standing = incident.standing_now(&self.settings);
        if standing != incident.standing {
            match &standing {
                Standing::Relayed(casualty) => {
                    if !matches!(incident.standing, Standing::Relayed(_)) {
                        incident.relay = Some(Progress::queued());
                    }
                    self.actions.push(Action::Relay(casualty.clone()));
                }
                Standing::Ended(ending) => {
                    self.actions.push(Action::EndRelay(incident.id.clone(), *ending));
                }
                Standing::Never => {}
            }
            incident.standing = standing;
        }
        if let Some(news) = news {
            self.logbook.seq += 1;
            incident.mark_told(news, self.logbook.seq, now.mono);
            let event = self.describe(&self.incidents[index], now);
            self.actions.push(Action::Tell(Box::new(event)));
        }
    }

    fn forget(&mut self, index: usize) -> Incident {
        let incident = self.incidents.remove(index);
        self.actions.push(Action::Forget(incident.id.clone()));
        incident
    }
}
