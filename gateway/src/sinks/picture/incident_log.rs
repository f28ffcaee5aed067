//! What happened in each incident, kept after the watch has forgotten it.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use mobridge_rules::incident::PositionSource;
use mobridge_rules::progress::{Stage, Withheld};
use mobridge_rules::saved;
use mobridge_rules::saved::Change;
use mobridge_rules::time::{Mono, Now};
use mobridge_rules::watch::{Event, EventKind, HoldReason, PositionDoubt, State};
use serde::{Deserialize, Serialize};

use super::redate;

const KEY_PREFIX: &str = "log/";
const MAX_INCIDENTS: usize = 100;
const MAX_ENTRIES: usize = 120;
/// How long a mere new position may wait to be saved.
const SAVE_INTERVAL: Duration = Duration::from_secs(10 * 60);

#[derive(Debug)]
pub(crate) struct IncidentLog {
    /// Oldest first.
    incidents: Vec<LoggedIncident>,
    deleted: Vec<Change>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LoggedIncident {
    /// Its last event.
    pub incident: Event,
    pub entries: Vec<Entry>,
    #[serde(skip)]
    due: Option<Mono>,
    #[serde(skip)]
    stored: bool,
    /// When `incident` came, if in this run.
    #[serde(skip)]
    written: Option<Mono>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub time: Timestamp,
    pub time_trusted: bool,
    pub event: EventKind,
    pub state: State,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub position_source: PositionSource,
    pub relay: Option<Stage>,
    #[serde(default)]
    pub position_doubt: Option<PositionDoubt>,
    #[serde(default)]
    pub held: Option<HoldReason>,
    #[serde(default)]
    pub cancel_withheld: Option<Withheld>,
    /// The event is the shore's acknowledgement.
    #[serde(default)]
    pub from_shore: bool,
    /// When it was written, if in this run.
    #[serde(skip)]
    written: Option<Mono>,
}

impl IncidentLog {
    pub(crate) fn new(state: &BTreeMap<String, Vec<u8>>) -> Self {
        let stored = state.iter().filter(|(key, _)| key.starts_with(KEY_PREFIX));
        let read = stored.filter_map(|(_, bytes)| saved::decode(bytes));
        let mut incidents: Vec<_> =
            read.map(|logged| LoggedIncident { stored: true, ..logged }).collect();
        incidents.sort_by_key(|logged| logged.incident.first_heard);
        Self { incidents, deleted: Vec::new() }
    }

    pub(crate) fn all(&self) -> &[LoggedIncident] {
        &self.incidents
    }

    pub(crate) fn add(&mut self, event: &Event, now: Mono) {
        if !self.incidents.iter().any(|logged| logged.incident.id == event.id) {
            self.make_room();
            self.incidents.push(LoggedIncident {
                incident: event.clone(),
                entries: Vec::new(),
                due: None,
                stored: false,
                written: None,
            });
        }
        for logged in &mut self.incidents {
            if logged.incident.id == event.id {
                logged.add(event, now);
            }
        }
    }

    /// Corrects what this run has logged by a date that has since stepped.
    pub(crate) fn redate(&mut self, now: Now) {
        for logged in self.incidents.iter_mut().filter(|logged| logged.written.is_some()) {
            logged.redate(now);
        }
    }

    pub(crate) fn changes(&mut self, now: Mono, stopping: bool) -> Vec<Change> {
        let mut changes = std::mem::take(&mut self.deleted);
        for logged in &mut self.incidents {
            if logged.due.take_if(|due| stopping || *due <= now).is_some() {
                logged.stored = true;
                changes.push((logged.key(), Some(saved::encode(&logged))));
            }
        }
        changes
    }

    /// Drops the oldest of the least important incidents if the log is full: tests and cautions,
    /// then strangers, then own crew.
    fn make_room(&mut self) {
        let importance = |logged: &LoggedIncident| {
            let event = &logged.incident;
            let was_alert = event.was_alert && !event.drill;
            (
                was_alert,
                was_alert && event.own_crew,
                was_alert && (event.acknowledged || event.closed_reason.is_some()),
            )
        };
        let least =
            (0..self.incidents.len()).min_by_key(|&index| importance(&self.incidents[index]));
        if let Some(index) = least.filter(|_| self.incidents.len() >= MAX_INCIDENTS) {
            let gone = self.incidents.remove(index);
            if gone.stored {
                self.deleted.push((gone.key(), None));
            }
        }
    }
}

impl LoggedIncident {
    fn key(&self) -> String {
        format!("{KEY_PREFIX}{}", self.incident.id)
    }

    fn add(&mut self, event: &Event, now: Mono) {
        let entry = Entry {
            time: event.time,
            time_trusted: event.time_trusted,
            event: event.event,
            state: event.state,
            lat: event.lat,
            lon: event.lon,
            position_source: event.position_source,
            relay: event.relay.as_ref().map(|progress| progress.state),
            position_doubt: event.position_doubt,
            held: event.held,
            cancel_withheld: event.cancel_withheld,
            from_shore: event.event == EventKind::Acknowledged
                && event.acknowledged_ashore
                && !self.incident.acknowledged_ashore,
            written: Some(now),
        };
        self.written = Some(now);
        self.incident = event.clone();
        let repeats = self.entries.last().is_some_and(|last| {
            matches!(entry.event, EventKind::Heard | EventKind::Relay)
                && (last.relay, last.lat, last.lon) == (entry.relay, entry.lat, entry.lon)
                && (last.held, last.cancel_withheld) == (entry.held, entry.cancel_withheld)
        });
        let due = if repeats || entry.is_routine() { now + SAVE_INTERVAL } else { now };
        self.due = Some(self.due.map_or(due, |earlier| earlier.min(due)));
        if !repeats {
            self.entries.push(entry);
            self.trim_entries();
        }
    }

    fn redate(&mut self, now: Now) {
        for entry in &mut self.entries {
            if let Some(by) = redate::correction(entry.time, entry.time_trusted, entry.written, now)
            {
                redate::shift(&mut entry.time, by);
                entry.time_trusted = true;
                self.due = Some(now.mono);
            }
        }
        let event = &mut self.incident;
        let Some(by) = redate::correction(event.time, event.time_trusted, self.written, now) else {
            return;
        };
        event.time_trusted = true;
        redate::shift(&mut event.time, by);
        // Its other times may be from an earlier run, and right.
        if self.entries.first().is_some_and(|first| first.written.is_some()) {
            let heard = [&mut event.first_heard, &mut event.last_heard];
            let others = [&mut event.fix_time, &mut event.closed_time].into_iter().flatten();
            let track = event.track.iter_mut().flatten().map(|point| &mut point.time);
            for time in heard.into_iter().chain(others).chain(track) {
                redate::shift(time, by);
            }
        }
        self.due = Some(now.mono);
    }

    /// Drops the routine entry whose neighbours are closest in time. The first and last stay.
    fn trim_entries(&mut self) {
        let entries = &self.entries;
        let loss = |&index: &usize| {
            (
                !entries[index].is_routine(),
                entries[index + 1].time.duration_since(entries[index - 1].time),
            )
        };
        if entries.len() > MAX_ENTRIES
            && let Some(index) = (1..entries.len() - 1).min_by_key(loss)
        {
            self.entries.remove(index);
        }
    }
}

impl Entry {
    pub(crate) fn is_routine(&self) -> bool {
        matches!(self.event, EventKind::Position | EventKind::Heard)
    }
}
