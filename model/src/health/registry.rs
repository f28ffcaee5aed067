//! The register of parts, and the one place where faults are logged.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::Instant;

use super::fault::{Cause, Fault};
use super::fields::{self, PartFields};
use super::kind::PartDetails;
use super::status::{PartStatus, Parts};

/// The least time between two log lines for a part's fault with the same cause.
pub(super) const REPEAT_INTERVAL: Duration = Duration::from_secs(600);
/// The least time before a part's fault with another cause is logged.
const NEW_CAUSE_INTERVAL: Duration = Duration::from_secs(10);

/// The register. Clones share it. It works from any thread and never waits for I/O.
#[derive(Clone, Debug, Default)]
pub struct Health {
    parts: watch::Sender<Parts>,
    /// A copy of `parts` as plain fields, updated only while somebody subscribes to it.
    mirror: watch::Sender<BTreeMap<Arc<str>, PartFields>>,
    pub(super) log: Arc<Mutex<BTreeMap<Arc<str>, LoggedFault>>>,
}

/// The last fault of a part that was logged.
#[derive(Debug)]
pub(super) struct LoggedFault {
    pub at: Instant,
    message: String,
    recovered: bool,
}

/// A part's handle, through which it reports. Clones share it.
#[derive(Debug)]
pub struct Part<D> {
    name: Arc<str>,
    health: Health,
    details: PhantomData<fn(D)>,
}

impl Health {
    /// Registers the only part of its kind. It is not `ok` until it says so.
    pub fn register<D: PartDetails>(&self, details: D) -> Part<D> {
        self.register_named(D::NAME.into(), details)
    }

    /// Registers one part of several, such as `radio.ais1` for the label `ais1`.
    pub fn register_as<D: PartDetails>(&self, label: impl Display, details: D) -> Part<D> {
        self.register_named(format!("{}.{label}", D::NAME).into(), details)
    }

    pub fn parts(&self) -> Parts {
        self.parts.borrow().clone()
    }

    /// Wakes when a part fails or recovers, and not for details or counters.
    pub fn changes(&self) -> watch::Receiver<Parts> {
        self.parts.subscribe()
    }

    pub(super) fn register_named<D: PartDetails>(&self, name: Arc<str>, details: D) -> Part<D> {
        self.change(&name, |status| {
            status.details = details.into();
            true
        });
        Part { name, health: self.clone(), details: PhantomData }
    }

    /// Changes a part's status. `change` returns whether to wake the subscribers.
    pub(super) fn change(&self, name: &Arc<str>, change: impl FnOnce(&mut PartStatus) -> bool) {
        self.parts.send_if_modified(|parts| {
            let status = parts.0.entry(name.clone()).or_default();
            let wake = change(status);
            if self.mirror.receiver_count() > 0 {
                self.mirror.send_if_modified(|mirror| {
                    mirror.insert(name.clone(), (&*status).into());
                    wake
                });
            }
            wake
        });
    }

    /// Subscribes to the mirror. No change can come between its copy and its first update.
    pub(super) fn mirror_changes(&self) -> watch::Receiver<BTreeMap<Arc<str>, PartFields>> {
        let parts = self.parts.borrow();
        self.mirror.send_if_modified(|mirror| {
            *mirror = fields::of_parts(&parts);
            false
        });
        self.mirror.subscribe()
    }

    pub(super) fn set_ok(&self, name: &Arc<str>) {
        self.change(name, |status| {
            let was_ok = status.ok;
            status.ok = true;
            status.fault = None;
            !was_ok
        });
        let mut log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(logged) = log.get_mut(name).filter(|logged| !logged.recovered) {
            logged.recovered = true;
            tracing::info!("{name}: working again");
        }
    }

    pub(super) fn set_fault(&self, name: &Arc<str>, cause: Cause) {
        let message = cause.to_string();
        self.change(name, |status| {
            let is_new = status.fault.is_none();
            status.ok = false;
            status.fault = Some(Fault { impact: status.details.impact(&cause), cause });
            is_new
        });
        let mut log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        let is_due = log.get(name).is_none_or(|logged| {
            let interval =
                if logged.message == message { REPEAT_INTERVAL } else { NEW_CAUSE_INTERVAL };
            logged.at.elapsed() >= interval
        });
        if is_due {
            tracing::warn!("{name}: {message}");
            log.insert(name.clone(), LoggedFault { at: Instant::now(), message, recovered: false });
        }
    }
}

impl<D: PartDetails> Part<D> {
    pub fn name(&self) -> &Arc<str> {
        &self.name
    }

    pub fn ok(&self) {
        self.health.set_ok(&self.name);
    }

    /// Reports a fault. Call it on every failed attempt: the log is rate-limited here. The impact
    /// follows from the details, so update those first.
    pub fn fail(&self, cause: Cause) {
        self.health.set_fault(&self.name, cause);
    }

    /// Changes the details. That wakes no subscriber.
    pub fn update(&self, change: impl FnOnce(&mut D)) {
        self.health.change(&self.name, |status| {
            if let Some(details) = D::of_mut(&mut status.details) {
                change(details);
            }
            false
        });
    }
}

impl<D> Clone for Part<D> {
    fn clone(&self) -> Self {
        Self { name: self.name.clone(), health: self.health.clone(), details: PhantomData }
    }
}
