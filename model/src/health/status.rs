//! The parts as their readers see them, and their JSON.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::fault::{Cause, Fault, Impact};
use super::kind::{Details, PartDetails};
use super::metric::Metric;

/// Every part, by its name, such as `radio.ais1`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Parts(pub(super) BTreeMap<Arc<str>, PartStatus>);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PartStatus {
    /// False with no fault while the part is starting.
    pub ok: bool,
    pub fault: Option<Fault>,
    pub details: Details,
    /// Fields that `details` lacks: another version's, or those set through `untyped`.
    pub(super) other_fields: Map<String, Value>,
}

impl Parts {
    /// The part of a kind that a box has only one of.
    pub fn status_of<D: PartDetails>(&self) -> Option<&PartStatus> {
        self.0.get(D::NAME)
    }

    /// Marks that part as working, in this copy only.
    pub fn set_ok<D: PartDetails>(&mut self) {
        if let Some(status) = self.0.get_mut(D::NAME) {
            status.ok = true;
            status.fault = None;
        }
    }

    /// The details of every part of one kind, with its status.
    pub fn of_kind<'a, D: PartDetails + 'a>(
        &'a self,
    ) -> impl Iterator<Item = (&'a D, &'a PartStatus)> {
        self.0.values().filter_map(|status| Some((D::of(&status.details)?, status)))
    }

    /// The details of the part of a kind that a box has only one of.
    pub fn details_of<D: PartDetails>(&self) -> Option<&D> {
        D::of(&self.status_of::<D>()?.details)
    }
}

impl Deref for Parts {
    type Target = BTreeMap<Arc<str>, PartStatus>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl PartStatus {
    /// The fault in words.
    pub fn fault_message(&self) -> Option<String> {
        self.fault.as_ref().map(|fault| fault.cause.to_string())
    }

    /// Its details by their names in JSON, for showing them all.
    pub fn fields(&self) -> Map<String, Value> {
        let mut fields = object(&self.details);
        fields.extend(self.other_fields.clone());
        fields
    }

    pub fn metrics(&self) -> Vec<Metric> {
        let mut metrics = self.details.metrics();
        for (name, value) in &self.other_fields {
            let value = value.as_f64().or(value.as_bool().map(f64::from));
            match metrics.iter_mut().find(|metric| metric.name == *name) {
                Some(metric) => metric.value = value,
                None => metrics.push(Metric::gauge(name, value, "A figure of this part.")),
            }
        }
        metrics
    }

    /// Reads what any version has written, so that a command works with an older daemon.
    pub(super) fn from_fields(name: &str, mut fields: Map<String, Value>) -> Self {
        add_kind(name, &mut fields);
        let json = Value::Object(fields.clone());
        let details = Details::deserialize(&json).unwrap_or_default();
        let fault = json["fault"].as_str().map(|message| {
            let cause = Cause::deserialize(&json)
                .unwrap_or_else(|_| Cause::Other { message: message.into() });
            let impact = Impact::deserialize(&json["fault_impact"])
                .unwrap_or_else(|_| details.impact(&cause));
            Fault { cause, impact }
        });
        let known = object(&details);
        fields
            .retain(|key, _| key != "ok" && !key.starts_with("fault") && !known.contains_key(key));
        Self { ok: json["ok"] == true, fault, details, other_fields: fields }
    }
}

/// Adds the `kind` and `channel` that the first release left out. Its names imply them.
fn add_kind(name: &str, fields: &mut Map<String, Value>) {
    let (prefix, label) = name.split_once('.').unwrap_or((name, ""));
    let kind = match prefix {
        "input" if fields.contains_key("channels") => "sdr",
        "input" => "nmea",
        kind => kind,
    };
    fields.entry("kind").or_insert(kind.into());
    if let ("radio", Ok(channel)) = (kind, mobridge_protocols::Channel::deserialize(json!(label))) {
        fields.entry("channel").or_insert(json!(channel));
    }
}

fn object(value: &impl Serialize) -> Map<String, Value> {
    match serde_json::to_value(value) {
        Ok(Value::Object(fields)) => fields,
        _ => Map::new(),
    }
}

impl Serialize for PartStatus {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = self.fields();
        fields.insert("ok".into(), self.ok.into());
        fields.insert("fault".into(), self.fault_message().into());
        if let Some(Fault { cause, impact }) = &self.fault {
            fields.extend(object(cause));
            fields.insert("fault_impact".into(), json!(impact));
        }
        fields.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Parts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut parts = Self::default();
        for (name, fields) in BTreeMap::<Arc<str>, _>::deserialize(deserializer)? {
            let status = PartStatus::from_fields(&name, fields);
            parts.0.insert(name, status);
        }
        Ok(parts)
    }
}
