//! The thread that combines damaged copies of a frame from all the chips.
//!
//! A search can take longer than a chip's FIFO lasts, so no reader ever waits for one.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, SyncSender, TryRecvError};
use std::thread::{self, Thread};
use std::time::Duration;

use mobridge_model::health::{Part, details};
use mobridge_model::input::{Heard, Input};
use mobridge_modem::{Combiner, Trace};

use crate::sources::intake::Intake;

/// The most frames that may wait: several seconds of three full channels.
const QUEUE_LENGTH: usize = 512;
/// The error allowed in a frame's time. Bits are dated when their FIFO is read, which a busy
/// machine does a little late.
const MAX_TIME_SKEW: Duration = Duration::from_millis(12);
/// How often the idle thread looks at its queue. A clean frame can complete nothing, so it does not
/// wake the thread.
const IDLE_POLL_INTERVAL: Duration = Duration::from_millis(250);

/// A reader's handle on the thread, which ends when the last handle is dropped.
#[derive(Clone)]
pub(super) struct CombinerHandle {
    jobs: SyncSender<Job>,
    thread: Option<Thread>,
}

struct Job {
    trace: Trace,
    radio: Part<details::Radio>,
    rssi_dbm: Option<f32>,
}

impl CombinerHandle {
    pub(super) fn start(intake: Intake) -> Self {
        let (jobs, queue) = mpsc::sync_channel(QUEUE_LENGTH);
        let thread = thread::Builder::new().name("combiner".into());
        let started =
            thread.spawn(move || combine_and_restart(&queue, &intake)).inspect_err(|error| {
                tracing::error!("weak beacons will go unheard: cannot start their thread: {error}");
            });
        Self { jobs, thread: started.ok().map(|handle| handle.thread().clone()) }
    }

    pub(super) fn offer(&self, trace: Trace, radio: &Part<details::Radio>, rssi_dbm: Option<f32>) {
        let is_damaged = trace.is_damaged();
        let job = Job { trace, radio: radio.clone(), rssi_dbm };
        if self.jobs.try_send(job).is_err() {
            radio.update(|details| details.unexamined += 1);
        }
        if is_damaged && let Some(thread) = &self.thread {
            thread.unpark();
        }
    }
}

fn combine_and_restart(queue: &Receiver<Job>, intake: &Intake) {
    while catch_unwind(AssertUnwindSafe(|| combine(queue, intake))).is_err() {
        tracing::error!("the search for weak beacons crashed and starts again: report the log");
    }
}

fn combine(queue: &Receiver<Job>, intake: &Intake) {
    let mut combiner = Combiner::default();
    let mut heard = Vec::new();
    combiner.allow_skew(MAX_TIME_SKEW);
    while let Some(Job { trace, radio, rssi_dbm }) = next_job(queue) {
        combiner.push(trace, &mut heard);
        for reception in heard.drain(..) {
            radio.update(|details| details.messages += 1);
            let receiver = radio.name().clone();
            intake.offer_blocking(Input::Heard(Heard { reception, receiver, rssi_dbm }));
        }
    }
}

fn next_job(queue: &Receiver<Job>) -> Option<Job> {
    loop {
        match queue.try_recv() {
            Err(TryRecvError::Empty) => thread::park_timeout(IDLE_POLL_INTERVAL),
            outcome => return outcome.ok(),
        }
    }
}
