//! The watch's state, and the steps that every rule shares.

use serde::{Deserialize, Serialize};

use super::absorb::Absorbed;
use super::action::Action;
use super::describe;
use super::drill_plan::Drill;
use super::event::Event;
use super::event_kind::EventKind;
use super::evidence::Evidence;
use super::record::{Incident, RelayState, State};
use super::refusal::Refusal;
use super::settings::{Options, Policy, Settings};
use super::signal::Signal;
use crate::incident::{Casualty, IncidentId};
use crate::own_ship::OwnShipTracker;
use crate::progress::Progress;
use crate::time::{Correction, Mono, Now};

/// How far the event number jumps at a restart: more events than can have gone out unsaved before a
/// power cut.
const SEQ_GAP: u64 = 1000;

/// What must survive a restart, beside the incidents.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WatchState {
    pub(super) seq: u64,
    pub(super) drill: Option<Drill>,
}

#[derive(Debug)]
pub struct Watch {
    pub(super) settings: Policy,
    pub(super) incidents: Vec<Incident>,
    pub(super) state: WatchState,
    pub(super) evidence: Evidence,
    pub(super) own: OwnShipTracker,
    /// GNSS has settled the date, so stamps and the seconds of fixes can be judged by it.
    pub(crate) has_gnss_date: bool,
    /// What the system clock says of the downtime, while that is not settled.
    pub(super) unsettled: Option<Correction>,
    /// Saved state is unread or damaged, so the relay sends no cancel.
    pub(crate) store_withholds_cancel: bool,
    /// When this run began. Silence counts only while the box is listening.
    pub(super) listening_since: Mono,
    /// Keeps apart the ids of two runs whose clocks guess the same date.
    pub(super) salt: u16,
    pub(super) turned_away: u64,
    pub(super) actions: Vec<Action>,
    /// The incidents whose next request is not to wait for the schedule.
    pub(super) due_now: Vec<IncidentId>,
}

impl Watch {
    /// With the default [`Options`].
    pub fn new(settings: Settings, salt: u16, now: Now) -> Self {
        Self::with_options(settings, Options::default(), salt, now)
    }

    pub fn with_options(settings: Settings, options: Options, salt: u16, now: Now) -> Self {
        Self {
            settings: Policy { settings, options },
            incidents: Vec::new(),
            state: WatchState::default(),
            evidence: Evidence::default(),
            own: OwnShipTracker::default(),
            has_gnss_date: false,
            unsettled: None,
            store_withholds_cancel: false,
            listening_since: now.mono,
            salt,
            turned_away: 0,
            actions: Vec::new(),
            due_now: Vec::new(),
        }
    }

    /// Takes up saved incidents without raising them anew. Returns those still to be relayed.
    pub fn restore(&mut self, state: WatchState, mut incidents: Vec<Incident>) -> Vec<Casualty> {
        incidents.sort_by_key(|incident| incident.first_heard);
        let seqs = incidents.iter().map(|incident| incident.last_event.seq);
        self.state = WatchState { seq: seqs.fold(state.seq, u64::max) + SEQ_GAP, ..state };
        let mut casualties = Vec::new();
        for incident in &mut incidents {
            incident.heard_before_start = Some(incident.last_heard);
            incident.relay_state = incident.wanted_relay_state(&self.settings);
            if let RelayState::Relayed(casualty) = &incident.relay_state {
                incident.relay.get_or_insert_with(Progress::queued);
                casualties.push(casualty.clone());
            }
        }
        self.incidents = incidents;
        casualties
    }

    pub fn own_ship(&self) -> &OwnShipTracker {
        &self.own
    }

    pub fn relay_progress(&mut self, id: &IncidentId, progress: Progress, now: Now) {
        let Ok(index) = self.index_of(id) else { return };
        if self.incidents[index].relay.as_ref() != Some(&progress) {
            self.incidents[index].relay = Some(progress);
            self.conclude(index, Some(EventKind::Relay), now);
        }
    }

    /// Publishes the small changes that were waiting for their turn.
    pub fn flush(&mut self, now: Now) {
        for index in 0..self.incidents.len() {
            if self.incidents[index].dirty {
                self.conclude(index, Some(EventKind::Heard), now);
            }
        }
    }

    pub fn take_actions(&mut self) -> Vec<Action> {
        std::mem::take(&mut self.actions)
    }

    pub fn settings(&self) -> &Settings {
        &self.settings.settings
    }

    pub(crate) fn take_due_now(&mut self) -> Vec<IncidentId> {
        std::mem::take(&mut self.due_now)
    }

    pub fn logbook(&self) -> &WatchState {
        &self.state
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = &IncidentId> {
        self.incidents.iter().map(|incident| &incident.id)
    }

    pub(crate) fn was_relayed(&self, id: &IncidentId) -> bool {
        self.incident(id).is_some_and(|incident| incident.relay.is_some())
    }

    pub fn incident(&self, id: &IncidentId) -> Option<&Incident> {
        self.incidents.iter().find(|incident| incident.id == *id)
    }

    /// Every incident as it stands, with its track, the most urgent first.
    pub fn snapshot(&self, now: Now) -> Vec<Event> {
        let mut events: Vec<_> = (self.incidents.iter())
            .map(|incident| Event {
                track: Some(describe::track(incident, now)),
                ..self.describe(incident, now)
            })
            .collect();
        events.sort_by_key(|event| (event.state, event.drill, !event.own_crew, event.acknowledged));
        events
    }

    /// The alerts that are not yet closed, and whether each sounds the siren.
    pub fn open_alerts(&self) -> impl Iterator<Item = (&IncidentId, bool)> {
        let open = self
            .incidents
            .iter()
            .filter(|incident| matches!(incident.state, State::Active | State::Cancelled));
        open.map(|incident| (&incident.id, incident.sounds_siren(&self.settings)))
    }

    /// How many signals found no room for an incident.
    pub fn turned_away(&self) -> u64 {
        self.turned_away
    }

    pub(super) fn index_of(&self, id: &IncidentId) -> Result<usize, Refusal> {
        let index = self.incidents.iter().position(|incident| incident.id == *id);
        index.ok_or_else(|| Refusal::NoSuchIncident(id.to_string()))
    }

    /// Ends every change to an incident: the relay is told first, then everyone else.
    pub(super) fn conclude(&mut self, index: usize, event_kind: Option<EventKind>, now: Now) {
        let incident = &mut self.incidents[index];
        let relay_state = incident.wanted_relay_state(&self.settings);
        if relay_state != incident.relay_state {
            match &relay_state {
                RelayState::Relayed(casualty) => {
                    if !matches!(incident.relay_state, RelayState::Relayed(_)) {
                        incident.relay = Some(Progress::queued());
                    }
                    self.actions.push(Action::Relay(casualty.clone()));
                }
                RelayState::Ended(ending) => {
                    self.actions.push(Action::EndRelay(incident.id.clone(), *ending));
                }
                RelayState::Never => {}
            }
            incident.relay_state = relay_state;
        }
        if let Some(event_kind) = event_kind {
            self.state.seq += 1;
            incident.record_event(event_kind, self.state.seq, now.mono);
            let event = self.describe(&self.incidents[index], now);
            self.actions.push(Action::Tell(Box::new(event)));
        }
    }

    /// Has an incident take in a signal's facts.
    pub(super) fn absorb(&mut self, index: usize, signal: &Signal, now: Now) -> Absorbed {
        self.incidents[index].absorb(signal, &self.own, self.has_gnss_date, now.mono)
    }

    /// Makes the incident's next request due at once.
    pub(super) fn request_now(&mut self, index: usize) {
        let id = &self.incidents[index].id;
        if !self.due_now.contains(id) {
            self.due_now.retain(|id| self.incidents.iter().any(|incident| incident.id == *id));
            self.due_now.push(id.clone());
        }
    }

    fn describe(&self, incident: &Incident, now: Now) -> Event {
        let Self { settings, own, store_withholds_cancel, has_gnss_date, .. } = self;
        describe::event(incident, settings, own, *store_withholds_cancel, *has_gnss_date, now)
    }

    /// Removes an incident, and has its saved copy deleted.
    pub(super) fn forget(&mut self, index: usize) -> Incident {
        let incident = self.incidents.remove(index);
        self.actions.push(Action::Forget(incident.id.clone()));
        incident
    }
}
