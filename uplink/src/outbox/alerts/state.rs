//! The daemon's saved state, whole in memory, so that a lost database can be filled again.

use std::collections::{BTreeMap, BTreeSet};

use mobridge_rules::engine::StoreDoubt;

use crate::outbox::disk::Edit;
use crate::outbox::disk::format::{Key, Value};

pub type SavedState = BTreeMap<String, Vec<u8>>;

#[derive(Debug, Default)]
pub(crate) struct StateCache {
    values: SavedState,
    /// The keys whose value on the disk differs.
    changed: BTreeSet<String>,
    /// Whether a change is to be written now, and not just with the next.
    pub urgent: bool,
    /// Whether a database has been read yet.
    loaded: bool,
    /// Whether the first database that was read had been damaged.
    pub damaged: bool,
}

impl StateCache {
    pub(crate) fn values(&self) -> &SavedState {
        &self.values
    }

    pub(crate) fn doubt(&self) -> Option<StoreDoubt> {
        if self.loaded {
            self.damaged.then_some(StoreDoubt::Damaged)
        } else {
            Some(StoreDoubt::Unread)
        }
    }

    pub(crate) fn set(&mut self, key: String, value: Option<Vec<u8>>) {
        if self.loaded && self.values.get(&key) == value.as_ref() {
            return;
        }
        self.changed.insert(key.clone());
        match value {
            Some(value) => self.values.insert(key, value),
            None => self.values.remove(&key),
        };
    }

    /// Merges a database that has just been opened. The first fills in the keys not set since the
    /// start. After that memory is authoritative, and every difference is written back.
    pub(crate) fn merge_stored(&mut self, stored: &SavedState) {
        if !self.loaded {
            self.loaded = true;
            let untouched = stored.iter().filter(|(key, _)| !self.changed.contains(*key));
            self.values.extend(untouched.map(|(key, value)| (key.clone(), value.clone())));
        }
        let keys = self.values.keys().chain(stored.keys());
        self.changed = keys.filter(|k| self.values.get(*k) != stored.get(*k)).cloned().collect();
        self.urgent = true;
    }

    /// Takes the changes to write. If the write fails, the next `merge_stored` finds them again.
    pub(crate) fn take_edits(&mut self) -> Vec<Edit> {
        self.urgent = false;
        let edit = |key: String| {
            (Key::State(&key).bytes(), self.values.get(&key).cloned().map(Value::of_bytes))
        };
        std::mem::take(&mut self.changed).into_iter().map(edit).collect()
    }
}
