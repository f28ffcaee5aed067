//! The thread that does a keeper's disk work, so that nobody else ever waits for the disk.

use std::io::{self, ErrorKind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use mobridge_model::backoff::Backoff;
use tokio::sync::oneshot;

use super::{Shared, disk, lock};

/// The longest rest, after which faults and free space are looked at again.
pub const TICK: Duration = Duration::from_secs(1);
const RETRY: Backoff = Backoff::new(Duration::from_millis(100), Duration::from_secs(5));
const STUCK_AFTER: Duration = Duration::from_secs(20);

pub struct Rest {
    pub at_most: Duration,
    /// Why part of the work was left undone.
    pub fault: Option<io::Error>,
}

pub trait Keeper: Send + 'static {
    const NAME: &'static str;

    /// Does what is due or, if `flush`, all that is waiting.
    fn work(&mut self, flush: bool) -> io::Result<Rest>;

    /// Drops every handle, so that the next `work` starts afresh.
    fn close(&mut self);
}

/// When the last clone is dropped, the keeper stores what is waiting and ends.
#[derive(Clone, Debug)]
pub struct Worker {
    name: &'static str,
    bell: mpsc::SyncSender<()>,
    desk: Arc<Mutex<Desk>>,
}

#[derive(Debug, Default)]
struct Desk {
    /// Each is told whether everything reached the disk.
    flushes: Vec<oneshot::Sender<bool>>,
    closing: bool,
    ended: bool,
    busy_since: Option<Instant>,
}

impl Worker {
    pub fn spawn<K: Keeper>(keeper: K, shared: Arc<Shared>) -> Self {
        let (bell, rung) = mpsc::sync_channel(1);
        let worker = Self { name: K::NAME, bell, desk: Arc::default() };
        let (desk, theirs) = (worker.desk.clone(), shared.clone());
        let thread = std::thread::Builder::new().name(format!("store-{}", K::NAME));
        if let Err(error) = thread.spawn(move || serve(keeper, &theirs, &desk, &rung)) {
            shared.condition.report(K::NAME, Some(&error));
            lock(&worker.desk).ended = true;
        }
        worker
    }

    pub fn ring(&self) {
        // If the bell is full, it has been rung already.
        let _ = self.bell.try_send(());
    }

    /// A thread that hangs in the kernel, or has died at its work, cannot report that itself.
    pub fn report_if_stuck(&self, shared: &Shared) {
        if lock(&self.desk).busy_since.is_some_and(|since| since.elapsed() > STUCK_AFTER) {
            shared.condition.report(self.name, Some(&ErrorKind::TimedOut.into()));
        }
    }

    pub async fn flush(&self) -> bool {
        self.order(false).await.unwrap_or(false)
    }

    pub async fn close(&self) -> bool {
        self.order(true).await.unwrap_or(false)
    }

    fn order(&self, closing: bool) -> oneshot::Receiver<bool> {
        let (done, answer) = oneshot::channel();
        let mut desk = lock(&self.desk);
        if !desk.ended {
            desk.flushes.push(done);
            desk.closing |= closing;
        }
        self.ring();
        answer
    }
}

fn serve<K: Keeper>(mut keeper: K, shared: &Shared, desk: &Mutex<Desk>, bell: &mpsc::Receiver<()>) {
    let mut backoff = RETRY;
    let mut abandoned = false;
    loop {
        let (flushes, closing) = {
            let mut desk = lock(desk);
            desk.busy_since = Some(Instant::now());
            desk.ended = desk.closing || abandoned;
            (std::mem::take(&mut desk.flushes), desk.ended)
        };
        let outcome = work(&mut keeper, shared, closing || !flushes.is_empty());
        let fault = outcome.as_ref().map_or_else(Some, |rest| rest.fault.as_ref());
        shared.condition.report(K::NAME, fault);
        if closing {
            keeper.close();
        }
        lock(desk).busy_since = None;
        for flush in flushes {
            let _ = flush.send(fault.is_none());
        }
        if closing {
            return;
        }
        // A failing disk is not tried again for every message, but an order is answered at once.
        let delay = match &outcome {
            Ok(rest) => {
                backoff.reset();
                rest.at_most
            }
            Err(_) => backoff.next_delay(),
        };
        let until = Instant::now() + delay;
        loop {
            let woken = bell.recv_timeout(until.saturating_duration_since(Instant::now()));
            abandoned = woken == Err(RecvTimeoutError::Disconnected);
            if woken.is_err() || outcome.is_ok() || !lock(desk).flushes.is_empty() {
                break;
            }
        }
    }
}

fn work(keeper: &mut impl Keeper, shared: &Shared, flush: bool) -> io::Result<Rest> {
    loop {
        match keeper.work(flush) {
            Ok(rest) => return Ok(rest),
            Err(error) => {
                keeper.close();
                if !(disk::is_full(&error) && shared.site.drop_ballast()) {
                    return Err(error);
                }
            }
        }
    }
}
