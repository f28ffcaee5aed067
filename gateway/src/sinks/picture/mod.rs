//! What the page shows beside the incidents: who is around, our gear, and the logs.
//!
//! It is fed a copy of what the hub hears, and has no say in any alarm.

mod beacon_checks;
mod feed;
mod gear;
mod incident_log;
mod redate;
mod targets;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub(crate) use incident_log::{Entry, LoggedIncident};
use mobridge_model::clock::Clock;
use mobridge_rules::beacon::may_be_alert;
use mobridge_rules::saved;
use mobridge_rules::saved::Change;
use mobridge_rules::time::Now;
use mobridge_uplink::outbox::Outbox;
use tokio::sync::{mpsc, watch};

use self::beacon_checks::BeaconChecks;
pub(crate) use self::feed::Feed;
use self::feed::Update;
use self::gear::GearList;
use self::incident_log::IncidentLog;
use self::targets::Targets;
use super::sink::OwnShipView;
use crate::config::Config;

const TICK_INTERVAL: Duration = Duration::from_secs(5);
/// How long routine traffic gathers, since waking for a message costs more than handling it.
const BATCH_DELAY: Duration = Duration::from_millis(100);
/// The most updates handled at once. No delay follows a full batch: it may be a recording poured
/// in, which would overflow the queue meanwhile.
const MAX_BATCH: usize = 256;

pub(crate) struct Picture {
    pub own: OwnShipView,
    pub targets: Targets,
    pub gear: GearList,
    pub beacon_checks: BeaconChecks,
    pub log: IncidentLog,
}

impl Picture {
    pub(crate) fn new(config: &Config, state: &BTreeMap<String, Vec<u8>>) -> Self {
        Self {
            own: OwnShipView::default(),
            targets: Targets::default(),
            gear: GearList::new(config, state),
            beacon_checks: BeaconChecks::new(config, state),
            log: IncidentLog::new(state),
        }
    }

    pub(crate) fn apply(&mut self, update: &Update, now: Now) {
        match update {
            Update::Own(own) => self.own = *own,
            Update::Downtime(correction) => self.gear.correct_downtime(*correction, now.mono),
            Update::Incident(event) => {
                self.log.add(event, now.mono);
                self.beacon_checks.note_beidou_test(event, now);
            }
            Update::Heard(heard) => {
                let own = self.own.position;
                self.beacon_checks.hear(heard, own, now);
                if let Some(target) = self.targets.hear(&heard.reception, now.mono) {
                    self.gear.update(target, own, now.mono);
                }
            }
        }
    }

    /// Expires targets, and returns what is due to be saved. Small changes wait, to spare the
    /// flash, unless the daemon is `stopping`.
    pub(crate) fn tick(&mut self, now: Now, stopping: bool) -> Vec<Change> {
        self.targets.expire(now.mono);
        self.log.redate(now);
        self.beacon_checks.redate(now);
        let mut changes = self.log.changes(now.mono, stopping);
        if let Some(change) = self.gear.due_change(now.mono, stopping) {
            changes.push(change);
        }
        changes.extend(self.beacon_checks.due_changes(now.mono, stopping));
        changes
    }
}

/// The picture, between the task that keeps it and the web server. The hub never takes this lock.
#[derive(Clone)]
pub(crate) struct SharedPicture {
    picture: Arc<Mutex<Picture>>,
    /// The `seq` of the latest incident event.
    pub latest_seq: watch::Sender<u64>,
    pub clock: Clock,
    outbox: Outbox,
}

impl SharedPicture {
    pub(crate) fn new(picture: Picture, clock: Clock, outbox: Outbox) -> Self {
        Self {
            picture: Arc::new(Mutex::new(picture)),
            latest_seq: watch::Sender::new(0),
            clock,
            outbox,
        }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Picture> {
        self.picture.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Applies updates and saves what is due, until the hub has gone.
    pub(crate) async fn run(self, updates: mpsc::Receiver<Update>) {
        let mut inbox = DrainOnDrop { updates, picture: &self };
        let mut ticks = tokio::time::interval(TICK_INTERVAL.div_f64(self.clock.speed()));
        let mut batch = Vec::new();
        loop {
            tokio::select! {
                count = inbox.updates.recv_many(&mut batch, MAX_BATCH) => {
                    if count == 0 {
                        return;
                    }
                    let may_wait = count < MAX_BATCH && batch.iter().all(is_routine);
                    for update in batch.drain(..) {
                        self.apply(&update);
                    }
                    if may_wait {
                        tokio::time::sleep(BATCH_DELAY.div_f64(self.clock.speed())).await;
                    }
                }
                _ = ticks.tick() => self.save(false),
            }
        }
    }

    fn apply(&self, update: &Update) {
        self.lock().apply(update, self.clock.now());
        match update {
            Update::Incident(event) => {
                self.latest_seq.send_replace(event.seq);
            }
            // The rules have saved the clock that the corrected times go with.
            Update::Downtime(_) => self.save(false),
            Update::Heard(_) | Update::Own(_) => {}
        }
    }

    pub(crate) fn save(&self, stopping: bool) {
        let now = self.clock.now();
        let mut changes = self.lock().tick(now, stopping);
        if !changes.is_empty() {
            changes.push(saved::clock(self.clock.to_save()));
            self.outbox.record(Vec::new(), changes);
        }
    }
}

/// The queue of updates. When the task is stopped, what still waits goes into the picture, to be
/// saved.
struct DrainOnDrop<'a> {
    updates: mpsc::Receiver<Update>,
    picture: &'a SharedPicture,
}

impl Drop for DrainOnDrop<'_> {
    fn drop(&mut self) {
        while !std::thread::panicking()
            && let Ok(update) = self.updates.try_recv()
        {
            self.picture.apply(&update);
        }
    }
}

fn is_routine(update: &Update) -> bool {
    matches!(update, Update::Heard(heard) if !may_be_alert(&heard.reception.message))
}
