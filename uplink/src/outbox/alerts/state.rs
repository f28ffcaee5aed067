//! The daemon's saved state, whole in memory, so that a lost database can be filled again.

use std::collections::{BTreeMap, BTreeSet};

use crate::outbox::disk::Edit;
use crate::outbox::disk::format::{Key, Value};

pub type SavedState = BTreeMap<String, Vec<u8>>;

#[derive(Debug, Default)]
pub struct StateBook {
    values: SavedState,
    /// The keys in which the disk differs.
    changed: BTreeSet<String>,
    /// Whether a change is to be written now, and not just with the next.
    pub urgent: bool,
    adopted: bool,
}

impl StateBook {
    pub fn values(&self) -> &SavedState {
        &self.values
    }

    pub fn set(&mut self, key: String, value: Option<Vec<u8>>) {
        if self.adopted && self.values.get(&key) == value.as_ref() {
            return;
        }
        self.changed.insert(key.clone());
        match value {
            Some(value) => self.values.insert(key, value),
            None => self.values.remove(&key),
        };
    }

    /// Takes in what a database holds. The first time that is news; later, memory is right.
    pub fn adopt(&mut self, stored: &SavedState) {
        if !std::mem::replace(&mut self.adopted, true) {
            let untouched = stored.iter().filter(|(key, _)| !self.changed.contains(*key));
            self.values.extend(untouched.map(|(key, value)| (key.clone(), value.clone())));
        }
        let keys = self.values.keys().chain(stored.keys());
        self.changed = keys.filter(|k| self.values.get(*k) != stored.get(*k)).cloned().collect();
        self.urgent = true;
    }

    /// If they are not written, the next `adopt` finds them again.
    pub fn take_edits(&mut self) -> Vec<Edit> {
        self.urgent = false;
        let edit = |key: String| {
            (Key::State(&key).bytes(), self.values.get(&key).cloned().map(Value::of_bytes))
        };
        std::mem::take(&mut self.changed).into_iter().map(edit).collect()
    }
}
