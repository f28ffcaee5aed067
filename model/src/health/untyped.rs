//! Health by string keys, for programs written against the first release. The daemon does not use
//! it. It is here, and not in the gateway's `compat`, because it adds methods to [`Health`].

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;

use serde::Serialize;
use serde_json::Value;
use tokio::sync::watch;

use super::fault::Cause;
pub use super::fields::PartFields as PartStatus;
use super::kind::{Details, PartDetails};
use super::registry::{self, Health};
use super::{fields, status};

pub type Parts = BTreeMap<Arc<str>, PartStatus>;

#[derive(Clone, Debug)]
pub struct Part {
    name: Arc<str>,
    health: Health,
}

impl Health {
    /// Registers a part by its name, from which its kind is taken.
    pub fn part(&self, name: impl Into<Arc<str>>) -> Part {
        let name = name.into();
        self.change(&name, |status| {
            if status.details == Details::Other {
                status.details =
                    status::PartStatus::from_fields(&name, status.other_fields.clone()).details;
            }
            true
        });
        Part { name, health: self.clone() }
    }

    pub fn snapshot(&self) -> Parts {
        fields::of_parts(&self.parts())
    }

    /// Wakes when a part fails or recovers, and not for details or counters.
    pub fn subscribe(&self) -> watch::Receiver<Parts> {
        self.mirror_changes()
    }
}

impl Part {
    pub fn name(&self) -> &Arc<str> {
        &self.name
    }

    pub fn ok(&self) {
        self.health.set_ok(&self.name);
    }

    pub fn fault(&self, cause: impl Display) {
        self.health.set_fault(&self.name, Cause::Other { message: cause.to_string() });
    }

    pub fn detail(&self, key: &'static str, value: impl Serialize) {
        let value = serde_json::to_value(value).unwrap_or_default();
        self.set(key, |_| value);
    }

    pub fn count(&self, key: &'static str, more: u64) {
        self.set(key, |old| old.and_then(Value::as_u64).unwrap_or(0).saturating_add(more).into());
    }

    /// The typed handle of the same part.
    pub fn typed<D: PartDetails>(self, details: D) -> registry::Part<D> {
        self.health.register_named(self.name, details)
    }

    /// Sets a field: in the typed details if they have a place for it, and otherwise beside them.
    fn set(&self, key: &str, new_value: impl FnOnce(Option<&Value>) -> Value) {
        self.health.change(&self.name, |status| {
            let mut fields = status.fields();
            let value = new_value(fields.get(key));
            fields.insert(key.into(), value.clone());
            let read = status::PartStatus::from_fields(&self.name, fields);
            if read.details == Details::Other {
                status.other_fields.insert(key.into(), value);
            } else {
                status.details = read.details;
                status.other_fields = read.other_fields;
            }
            false
        });
    }
}
