//! `mobridge::health` as released.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::sync::Arc;

use mobridge::health::{Health, Part, PartStatus, Parts};
use serde::Serialize;
use serde_json::Value;
use tokio::sync::watch;

fn items() {
    same!(Parts, BTreeMap<Arc<str>, PartStatus>);
}

fn health() {
    implements!(Health: Clone, Debug, Default, Send, Sync);
    fn part(it: &Health, name: impl Into<Arc<str>>) -> Part {
        Health::part(it, name)
    }
    let _: fn(&Health) -> Parts = Health::snapshot;
    let _: fn(&Health) -> watch::Receiver<Parts> = Health::subscribe;
}

fn part() {
    implements!(Part: Clone, Debug, Send, Sync);
    let _: fn(&Part) -> &Arc<str> = Part::name;
    let _: fn(&Part) = Part::ok;
    fn fault(it: &Part, cause: impl Display) {
        Part::fault(it, cause)
    }
    fn detail(it: &Part, key: &'static str, value: impl Serialize) {
        Part::detail(it, key, value)
    }
    let _: fn(&Part, &'static str, u64) = Part::count;
}

fn part_status() {
    some_fields! { PartStatus:
        ok: bool,
        fault: Option<String>,
        details: BTreeMap<&'static str, Value>,
    }
    implements!(PartStatus: Clone, Debug, Default, PartialEq, Serialize, Send, Sync);
}
