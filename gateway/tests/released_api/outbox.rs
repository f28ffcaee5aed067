//! `mobridge::outbox` as released.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::Arc;

use mobridge::clock::Mono;
use mobridge::config::store::StoreConfig;
use mobridge::health::Health;
use mobridge::outbox::{Class, Outbox, Publication, SavedState};
use serde::Serialize;

fn items() {
    same!(SavedState, BTreeMap<String, Vec<u8>>);
}

fn class() {
    variants! { Class: Alert, Safety, Track, Routine }
    implements!(Class: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Send, Sync);
}

fn outbox() {
    implements!(Outbox: Clone, Debug, Send, Sync);
    let _: fn(&StoreConfig, &Health) -> (Outbox, SavedState) = Outbox::open;
    let _: fn(&Outbox, Publication) = Outbox::publish;
    let _: fn(&Outbox, Vec<Publication>, Vec<(String, Option<Vec<u8>>)>) = Outbox::record;
    fn keep_pace(it: &Outbox) -> impl Future<Output = ()> + Send {
        Outbox::keep_pace(it)
    }
    fn flush(it: &Outbox) -> impl Future<Output = bool> + Send {
        Outbox::flush(it)
    }
    fn close(it: &Outbox) -> impl Future<Output = ()> + Send {
        Outbox::close(it)
    }
}

fn publication() {
    some_fields! { Publication: class: Class, topic: Arc<str>, payload: Arc<str> }
    implements!(Publication: Clone, Debug, PartialEq, Send, Sync);
    fn new(class: Class, topic: &str, body: &impl Serialize) -> Option<Publication> {
        Publication::new(class, topic, body)
    }
    let _: fn(Publication, Mono) -> Publication = Publication::thinnable;
}
