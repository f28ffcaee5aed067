//! Writes traffic in batches, keeps it within the quota, and reads it back for the sender.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use mobridge_rules::time::Mono;

use super::volumes::{Volumes, edit};
use crate::outbox::worker::{Idle, POLL_INTERVAL, Writer};
use crate::outbox::{Class, Publication, Shared, lock};

/// How long traffic waits to be written. It leaves a second of the promised five for the write.
/// What is delivered sooner is never written.
const BATCH_DELAY: Duration = Duration::from_secs(4);
/// From each percentage of the quota on, a target's positions are stored this many minutes apart.
const THINNING_STEPS: [(u64, u32); 2] = [(75, 60), (50, 15)];
const MAX_TARGETS: usize = 16_384;

pub(crate) struct TrafficWriter {
    shared: Arc<Shared>,
    volumes: Option<Volumes>,
    next_number: u64,
    last_stored: HashMap<Arc<str>, Mono>,
}

impl TrafficWriter {
    pub(crate) fn new(shared: Arc<Shared>) -> Self {
        Self { shared, volumes: None, next_number: 0, last_stored: HashMap::new() }
    }

    fn open(&mut self) -> io::Result<Volumes> {
        let volumes = Volumes::load(self.shared.clone())?;
        self.next_number = self.next_number.max(volumes.next_number());
        lock(&self.shared.traffic).rewind();
        self.shared.changed.notify_one();
        Ok(volumes)
    }

    fn write(&mut self, volumes: &mut Volumes) -> io::Result<()> {
        let used = volumes.bytes() * 100 / self.shared.dir.quota;
        let spacing = THINNING_STEPS.iter().find(|(from, _)| used >= *from);
        let spacing = spacing.map(|(_, minutes)| Duration::from_secs(60) * *minutes);
        let first_number = self.next_number;
        let mut thinned = 0;
        let changes = lock(&self.shared.traffic).seal(&mut self.next_number, |message| {
            let thin = spacing.is_some_and(|gap| too_soon(&mut self.last_stored, message, gap));
            thinned += u64::from(thin);
            thin
        });
        self.shared.health.part.update(|store| store.thinned += thinned);
        if changes.is_empty() {
            return Ok(());
        }
        let written = volumes.append(&changes.iter().map(edit).collect::<Vec<_>>(), first_number);
        let mut queue = lock(&self.shared.traffic);
        match written {
            Ok(()) => queue.written(&changes),
            Err(_) => queue.not_written(),
        }
        self.shared.changed.notify_one();
        written
    }

    fn remove_delivered(&self, volumes: &mut Volumes) -> io::Result<()> {
        let changes = lock(&self.shared.traffic).retired();
        volumes.apply(&changes)?;
        lock(&self.shared.traffic).applied(&changes);
        Ok(())
    }

    /// Makes room by the quota, and on a full disk for alerts or before memory overflows.
    fn make_room(&mut self, volumes: &mut Volumes, has_room: bool, added: bool) -> io::Result<()> {
        let part = &self.shared.health.part;
        let for_alerts = self.shared.alerts_need_room.swap(false, Ordering::Relaxed);
        if !has_room && (for_alerts || lock(&self.shared.traffic).is_nearly_full()) {
            let dropped = volumes.drop_oldest(None)?.unwrap_or(0);
            part.update(|store| store.dropped += dropped);
        }
        // Opening and emptying a volume make it grow too. That is what the margin is for.
        let margin = if added { volumes.full_size() } else { 0 };
        while volumes.bytes() + margin > self.shared.dir.quota {
            let carry = has_room.then_some(&mut self.next_number);
            let Some(dropped) = volumes.drop_oldest(carry)? else { break };
            part.update(|store| store.dropped += dropped);
            lock(&self.shared.traffic).mark_unread();
            self.shared.changed.notify_one();
        }
        Ok(())
    }

    fn read(&self, volumes: &mut Volumes) -> io::Result<()> {
        for _ in Class::TRAFFIC {
            let Some(from) = lock(&self.shared.traffic).wanted() else { break };
            let chunks = volumes.read(from)?;
            lock(&self.shared.traffic).load(from, chunks);
            self.shared.changed.notify_one();
        }
        Ok(())
    }

    fn due_in(&self) -> Duration {
        let queue = lock(&self.shared.traffic);
        match queue.behind_since() {
            _ if queue.has_full_batch() => Duration::ZERO,
            Some(since) => BATCH_DELAY.saturating_sub(since.elapsed()),
            None => POLL_INTERVAL,
        }
    }
}

impl Writer for TrafficWriter {
    const NAME: &'static str = "traffic";

    fn work(&mut self, flush: bool) -> io::Result<Idle> {
        let mut volumes = self.volumes.take().map_or_else(|| self.open(), Ok)?;
        self.shared.dir.create_ballast();
        let has_room = self.shared.dir.has_room_for_traffic()?;
        let number_before = self.next_number;
        if flush || self.due_in().is_zero() {
            if has_room {
                self.write(&mut volumes)?;
            }
            if flush {
                lock(&self.shared.traffic).retire_idle();
                self.shared.changed.notify_one();
            }
            self.remove_delivered(&mut volumes)?;
        }
        self.make_room(&mut volumes, has_room, self.next_number > number_before)?;
        self.read(&mut volumes)?;
        self.shared.health.part.update(|store| store.queued = volumes.messages());
        self.shared.health.part.update(|store| store.bytes = Some(volumes.bytes()));
        self.volumes = Some(volumes);
        // The backlog can still be sent from a full disk, which is also how room is made.
        Ok(match has_room {
            true => Idle { max_sleep: self.due_in().min(POLL_INTERVAL), fault: None },
            false => Idle { max_sleep: POLL_INTERVAL, fault: Some(ErrorKind::StorageFull.into()) },
        })
    }

    fn close(&mut self) {
        self.volumes = None;
    }
}

/// Whether a position follows its target's last stored one within `gap`. If not, it is recorded as
/// the last.
fn too_soon(last: &mut HashMap<Arc<str>, Mono>, message: &Publication, gap: Duration) -> bool {
    let Some(at) = message.position_at else { return false };
    // The same time is the same message, after a write that failed.
    if last.get(&message.topic).is_some_and(|last| at != *last && at - *last < gap) {
        return true;
    }
    if last.len() >= MAX_TARGETS {
        last.clear();
    }
    last.insert(message.topic.clone(), at);
    false
}
