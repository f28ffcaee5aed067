//! The thread that does a writer's disk work, so that nobody else ever waits for the disk.

use std::io::{self, ErrorKind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use mobridge_model::backoff::Backoff;
use tokio::sync::oneshot;

use super::{Shared, disk, lock};

/// The longest sleep, after which faults and free space are checked again.
pub(super) const POLL_INTERVAL: Duration = Duration::from_secs(1);
const RETRY_BACKOFF: Backoff = Backoff::new(Duration::from_millis(100), Duration::from_secs(5));
const STUCK_TIMEOUT: Duration = Duration::from_secs(20);

/// The result of a round of work: how long the thread may sleep.
pub(super) struct Idle {
    pub max_sleep: Duration,
    /// Why part of the work was left undone.
    pub fault: Option<io::Error>,
}

/// The disk work for one queue.
pub(super) trait Writer: Send + 'static {
    const NAME: &'static str;

    /// Does what is due or, if `flush`, all that is waiting.
    fn work(&mut self, flush: bool) -> io::Result<Idle>;

    /// Drops every handle, so that the next `work` starts afresh.
    fn close(&mut self);
}

/// A handle to a writer's thread. When the last clone is dropped, the writer stores what is waiting
/// and ends.
#[derive(Clone, Debug)]
pub(super) struct Worker {
    name: &'static str,
    wake: mpsc::SyncSender<()>,
    state: Arc<Mutex<WorkerState>>,
}

#[derive(Debug, Default)]
struct WorkerState {
    /// The callers waiting for a flush. Each learns whether everything reached the disk.
    flushes: Vec<oneshot::Sender<bool>>,
    closing: bool,
    ended: bool,
    busy_since: Option<Instant>,
    /// `None` if the thread could not be started.
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub(super) fn spawn<K: Writer>(writer: K, shared: Arc<Shared>) -> Self {
        let (wake, wake_ups) = mpsc::sync_channel(1);
        let worker = Self { name: K::NAME, wake, state: Arc::default() };
        let state = worker.state.clone();
        let thread_shared = shared.clone();
        let thread = std::thread::Builder::new().name(format!("store-{}", K::NAME));
        match thread.spawn(move || run(writer, &thread_shared, &state, &wake_ups)) {
            Ok(thread) => lock(&worker.state).thread = Some(thread),
            Err(error) => {
                shared.health.report(K::NAME, Some(&error));
                lock(&worker.state).ended = true;
            }
        }
        worker
    }

    pub(super) fn wake(&self) {
        // If the channel is full, a wake-up is pending already.
        let _ = self.wake.try_send(());
    }

    /// Its name, if its thread has ended without being closed. One that could not be started is a
    /// fault, since the alarm works without it and a restart would fare no better.
    pub(super) fn name_if_dead(&self) -> Option<&'static str> {
        let mut state = lock(&self.state);
        let is_dead = !state.closing && state.thread.as_ref().is_some_and(JoinHandle::is_finished);
        if is_dead {
            state.ended = true;
            state.flushes.clear();
        }
        is_dead.then_some(self.name)
    }

    /// Reports a timeout for a thread that hangs in the kernel, and so cannot report that itself.
    pub(super) fn report_if_stuck(&self, shared: &Shared) {
        if lock(&self.state).busy_since.is_some_and(|since| since.elapsed() > STUCK_TIMEOUT) {
            shared.health.report(self.name, Some(&ErrorKind::TimedOut.into()));
        }
    }

    pub(super) async fn flush(&self) -> bool {
        self.request_flush(false).await.unwrap_or(false)
    }

    pub(super) async fn close(&self) -> bool {
        self.request_flush(true).await.unwrap_or(false)
    }

    fn request_flush(&self, closing: bool) -> oneshot::Receiver<bool> {
        let (done, answer) = oneshot::channel();
        let mut state = lock(&self.state);
        if !state.ended {
            state.flushes.push(done);
            state.closing |= closing;
        }
        self.wake();
        answer
    }
}

fn run<K: Writer>(
    mut writer: K,
    shared: &Shared,
    state: &Mutex<WorkerState>,
    wake: &mpsc::Receiver<()>,
) {
    let mut backoff = RETRY_BACKOFF;
    let mut abandoned = false;
    loop {
        let (flushes, closing) = {
            let mut state = lock(state);
            state.busy_since = Some(Instant::now());
            state.ended = state.closing || abandoned;
            (std::mem::take(&mut state.flushes), state.ended)
        };
        let mut outcome = work(&mut writer, shared, closing || !flushes.is_empty());
        if closing && outcome.is_err() {
            // The error may pass, and no later round will come.
            outcome = work(&mut writer, shared, true);
        }
        let fault = outcome.as_ref().map_or_else(Some, |idle| idle.fault.as_ref());
        shared.health.report(K::NAME, fault);
        if closing {
            writer.close();
        }
        lock(state).busy_since = None;
        for flush in flushes {
            let _ = flush.send(fault.is_none());
        }
        if closing {
            return;
        }
        // A failing disk is not tried again for every message, but a flush is answered at once.
        let delay = match &outcome {
            Ok(idle) => {
                backoff.reset();
                idle.max_sleep
            }
            Err(_) => backoff.next_delay(),
        };
        let until = Instant::now() + delay;
        loop {
            let woken = wake.recv_timeout(until.saturating_duration_since(Instant::now()));
            abandoned = woken == Err(RecvTimeoutError::Disconnected);
            if woken.is_err() || outcome.is_ok() || !lock(state).flushes.is_empty() {
                break;
            }
        }
    }
}

/// Runs one round of work. On a full disk, frees the ballast and tries again.
fn work(writer: &mut impl Writer, shared: &Shared, flush: bool) -> io::Result<Idle> {
    loop {
        match writer.work(flush) {
            Ok(idle) => return Ok(idle),
            Err(error) => {
                writer.close();
                if !(disk::is_full(&error) && shared.dir.remove_ballast()) {
                    return Err(error);
                }
            }
        }
    }
}
