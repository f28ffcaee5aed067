//! The one owner of the saved state. It is whole in memory, so that a lost database can be filled
//! again.
//!
//! Nothing is overwritten unread. What is set before the disk has been read gives way to what the
//! disk holds, and a value that cannot be read keeps its key.

use std::collections::{BTreeMap, BTreeSet};

use mobridge_rules::saved::{self, Change, Saved};
use serde::de::DeserializeOwned;

use crate::outbox::disk::format::{Key, Value};
use crate::outbox::disk::{Edit, StateLoss};

/// Before the key of an unreadable value, this gives the key that this version uses in its place.
const FALLBACK_PREFIX: &str = "fallback/";

pub type SavedState = BTreeMap<String, Vec<u8>>;

/// What is saved under one key.
#[derive(Clone, Debug, PartialEq)]
pub enum Slot<T> {
    /// The disk has not been read yet, so there may be a value.
    NotLoaded,
    Absent,
    /// There is a value that this version cannot read. It is kept.
    Unreadable,
    Loaded(T),
}

impl<T> Slot<T> {
    pub fn value(self) -> Option<T> {
        match self {
            Self::Loaded(value) => Some(value),
            Self::NotLoaded | Self::Absent | Self::Unreadable => None,
        }
    }
}

#[derive(Debug, Default)]
pub struct StateStore {
    values: SavedState,
    /// The keys whose value on the disk differs.
    changed: BTreeSet<String>,
    /// The keys that the disk has. One that comes and goes between two writes costs nothing.
    stored: BTreeSet<String>,
    unreadable: BTreeSet<String>,
    /// Whether a change is to be written now, and not just with the next.
    pub(crate) urgent: bool,
    /// Whether a database has been read yet.
    loaded: bool,
}

impl From<SavedState> for StateStore {
    fn from(values: SavedState) -> Self {
        Self { values, loaded: true, ..Self::default() }
    }
}

impl StateStore {
    pub fn is_loaded(&self) -> bool {
        self.loaded
    }

    /// Reads a value that [`saved::encode`] wrote.
    pub fn load<T: DeserializeOwned>(&mut self, key: &str) -> Slot<T> {
        self.load_with(key, saved::decode)
    }

    /// Reads the values of all keys that begin with `prefix`.
    pub fn load_all<T: DeserializeOwned>(&mut self, prefix: &str) -> Vec<T> {
        let keys: Vec<_> = self.values.keys().filter(|k| k.starts_with(prefix)).cloned().collect();
        keys.iter().filter_map(|key| self.load(key).value()).collect()
    }

    /// The rules' state; `None` while it is not loaded.
    pub fn load_rules(&mut self) -> Option<Saved> {
        let saved = self.loaded.then(|| Saved::read(&self.values))?;
        if saved.unreadable.is_empty() {
            return Some(saved);
        }
        let mut values = self.values.clone();
        for key in &saved.unreadable {
            if let Some(fallback) = values.remove(&fallback_key(key)) {
                values.insert(key.clone(), fallback);
            }
        }
        self.unreadable.extend(saved.unreadable.iter().cloned());
        let mut with_fallbacks = Saved::read(&values);
        with_fallbacks.unreadable = saved.unreadable;
        Some(with_fallbacks)
    }

    /// What damage has cost, and the change that clears the record. Store that together with what
    /// the rules have done about it, so that a power cut cannot lose the news.
    pub fn loss(&self) -> Option<(StateLoss, Change)> {
        let loss = saved::decode(self.values.get(StateLoss::KEY)?).unwrap_or_default();
        Some((loss, (StateLoss::KEY.into(), None)))
    }

    /// Records as a loss that an earlier run could not save these keys.
    pub(crate) fn add_loss(&mut self, unsaved: &BTreeSet<String>) {
        let mut loss = self.loss().map(|(loss, _)| loss).unwrap_or_default();
        loss.add_unsaved(unsaved);
        self.put(StateLoss::KEY.into(), Some(saved::encode(loss)));
    }

    /// Whether losing this change could cost a rescue, or repeat a distress.
    pub(crate) fn is_vital(&self, key: &str, value: Option<&Vec<u8>>) -> bool {
        let has_incident = || self.values.keys().any(|key| saved::is_incident_key(key));
        (saved::is_incident_key(key) || saved::is_relay_key(key) && has_incident())
            && value.is_some_and(|value| self.values.get(key) != Some(value))
    }

    /// The keys that have been found unreadable.
    pub fn unreadable(&self) -> Vec<String> {
        self.unreadable.iter().cloned().collect()
    }

    pub(crate) fn load_with<T>(&mut self, key: &str, decode: fn(&[u8]) -> Option<T>) -> Slot<T> {
        if !self.loaded {
            return Slot::NotLoaded;
        }
        let Some(bytes) = self.values.get(key) else { return Slot::Absent };
        if let Some(value) = decode(bytes) {
            return Slot::Loaded(value);
        }
        self.unreadable.insert(key.into());
        let fallback = self.values.get(&fallback_key(key)).and_then(|bytes| decode(bytes));
        fallback.map_or(Slot::Unreadable, Slot::Loaded)
    }

    pub(crate) fn values(&self) -> &SavedState {
        &self.values
    }

    pub(crate) fn set(&mut self, key: String, value: Option<Vec<u8>>) {
        if self.unreadable.contains(&key) {
            self.put(fallback_key(&key), value);
        } else {
            self.put(fallback_key(&key), None);
            self.put(key, value);
        }
    }

    /// Merges a database that has just been opened. The first is authoritative. After that memory
    /// is, and every difference is written back.
    pub(crate) fn merge_stored(&mut self, stored: &SavedState) {
        if !self.loaded {
            self.loaded = true;
            self.values.extend(stored.clone());
        }
        let keys = self.values.keys().chain(stored.keys());
        self.changed = keys.filter(|k| self.values.get(*k) != stored.get(*k)).cloned().collect();
        self.stored = stored.keys().cloned().collect();
        self.urgent = true;
    }

    /// Takes the changes to write. If the write fails, the next `merge_stored` finds them again.
    pub(crate) fn take_edits(&mut self) -> Vec<Edit> {
        self.urgent = false;
        let mut edits = Vec::new();
        for key in std::mem::take(&mut self.changed) {
            let value = self.values.get(&key).cloned().map(Value::of_bytes);
            let is_removed = value.is_none();
            edits.push((Key::State(&key).bytes(), value));
            if is_removed {
                self.stored.remove(&key);
            } else {
                self.stored.insert(key);
            }
        }
        edits
    }

    fn put(&mut self, key: String, value: Option<Vec<u8>>) {
        if self.values.get(&key) == value.as_ref() {
            return;
        }
        match value {
            Some(value) => self.values.insert(key.clone(), value),
            None => self.values.remove(&key),
        };
        if self.values.contains_key(&key) || self.stored.contains(&key) {
            self.changed.insert(key);
        } else {
            self.changed.remove(&key);
        }
    }
}

fn fallback_key(key: &str) -> String {
    format!("{FALLBACK_PREFIX}{key}")
}
