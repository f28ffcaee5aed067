//! A part as a map of plain fields, which is how the first release showed it to Rust programs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use serde::Serialize;
use serde_json::Value;

use super::status::{PartStatus, Parts};

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct PartFields {
    pub ok: bool,
    /// The cause and, where there is one, the remedy.
    pub fault: Option<String>,
    #[serde(flatten)]
    pub details: BTreeMap<&'static str, Value>,
}

pub(super) fn of_parts(parts: &Parts) -> BTreeMap<Arc<str>, PartFields> {
    parts.iter().map(|(name, status)| (name.clone(), status.into())).collect()
}

impl From<&PartStatus> for PartFields {
    fn from(status: &PartStatus) -> Self {
        let details = status.fields().into_iter().map(|(key, value)| (intern(key), value));
        Self { ok: status.ok, fault: status.fault_message(), details: details.collect() }
    }
}

/// Makes a key `'static`, once. The keys are names in the program, so they are few.
fn intern(key: String) -> &'static str {
    static KEYS: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut keys = KEYS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = keys.get(key.as_str()) {
        return known;
    }
    let key = key.leak();
    keys.insert(key);
    key
}
