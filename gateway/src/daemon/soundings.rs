//! Numbers each sounding of the siren, so that an acknowledgement covers only the one that was heard.

use std::collections::BTreeMap;

use mobridge_rules::incident::IncidentId;
use mobridge_rules::watch::{Event, EventKind, Watch};

/// The incidents that sound the siren, each with the `seq` of the event that started it.
#[derive(Debug, Default)]
pub(super) struct Soundings(BTreeMap<IncidentId, u64>);

impl Soundings {
    /// Takes one turn's events. An incident that has had none since the start is numbered 0.
    pub(super) fn update(&mut self, events: &[Event], watch: &Watch) {
        for event in events {
            if !event.sounds_siren() {
                self.0.remove(&event.id);
            } else if is_new_alarm(event.event) || !self.0.contains_key(&event.id) {
                self.0.insert(event.id.clone(), event.seq);
            }
        }
        let sounding = watch.open_alerts().filter(|(_, sounds)| *sounds);
        self.0 = sounding.map(|(id, _)| (id.clone(), self.of(id).unwrap_or(0))).collect();
    }

    pub(super) fn of(&self, id: &IncidentId) -> Option<u64> {
        self.0.get(id).copied()
    }

    pub(super) fn all(&self) -> &BTreeMap<IncidentId, u64> {
        &self.0
    }
}

/// Whether the event is a new alarm even for an incident that is still sounding.
fn is_new_alarm(kind: EventKind) -> bool {
    matches!(
        kind,
        EventKind::Raised | EventKind::Revived | EventKind::Regained | EventKind::DrillOverrun
    )
}
