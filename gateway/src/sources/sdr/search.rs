//! The thread that searches an SDR's channels for weak and buried frames.
//!
//! The reader never waits for it while the dongle is live. When it falls behind it stops
//! cancelling, and when its queue is full it misses samples.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::thread::Scope;

use mobridge_modem::{AirReport, IqSearch, SearchJob};
use mobridge_protocols::Reception;

/// The most jobs that may wait. One holds 10 to 340 ms of signal, and at most some 300 kB.
const QUEUE_LENGTH: usize = 256;
/// The most signal that may wait, in samples of all channels together: 4 MB, or 3 s of three.
const MOST_WAITING: usize = 500_000;
/// The waiting samples from which the search does not cancel.
const SHEDDING_FROM: usize = MOST_WAITING / 2;

/// Where the search's results go.
pub(super) trait Results: Sync {
    fn deliver(&self, heard: &mut Vec<Reception>);
    fn report_air(&self, report: &AirReport);
    /// A stretch of signal was not searched in full.
    fn count_unexamined(&self);
}

enum Work {
    /// A job, and whether the stream is live.
    Search(SearchJob, bool),
    Report(AirReport),
}

/// The reader's handle on the thread, which finishes its work and ends when this is dropped.
pub(super) struct SearchHandle<'a> {
    queue: SyncSender<Work>,
    waiting: Arc<AtomicUsize>,
    results: &'a dyn Results,
}

impl<'a> SearchHandle<'a> {
    pub(super) fn start(
        scope: &'a Scope<'a, '_>,
        results: &'a dyn Results,
    ) -> std::io::Result<Self> {
        let (queue, work) = mpsc::sync_channel(QUEUE_LENGTH);
        let waiting = Arc::new(AtomicUsize::new(0));
        let shared = Arc::clone(&waiting);
        let thread = std::thread::Builder::new().name("sdr-search".into());
        thread.spawn_scoped(scope, move || search(&work, &shared, results))?;
        Ok(Self { queue, waiting, results })
    }

    /// Queues a job, or drops it if there is no room. A stream that comes faster than it was
    /// sampled is no dongle's, so it can wait for room.
    pub(super) fn offer(&self, job: SearchJob, is_live: bool) {
        /// How often a stream that waits looks for room.
        const POLL: std::time::Duration = std::time::Duration::from_millis(2);
        /// How many times it looks, in case the thread has died.
        const MOST_POLLS: usize = 2500;
        let is_full = || self.waiting.load(Ordering::Relaxed) >= MOST_WAITING;
        if job.is_empty() {
            return;
        }
        for _ in (0..MOST_POLLS).take_while(|_| !is_live && is_full()) {
            std::thread::sleep(POLL);
        }
        if is_full() {
            return self.results.count_unexamined();
        }
        let samples = job.samples();
        self.waiting.fetch_add(samples, Ordering::Relaxed);
        let work = Work::Search(job, is_live);
        let outcome = if is_live {
            self.queue.try_send(work)
        } else {
            self.queue.send(work).map_err(|error| TrySendError::Disconnected(error.0))
        };
        assert!(!matches!(outcome, Err(TrySendError::Disconnected(_))), "an SDR's search died");
        if outcome.is_err() {
            self.waiting.fetch_sub(samples, Ordering::Relaxed);
            self.results.count_unexamined();
        }
    }

    /// Has the report completed and shown. If the queue is full, it is shown as it is.
    pub(super) fn report(&self, report: AirReport) {
        if let Err(TrySendError::Full(Work::Report(report))) =
            self.queue.try_send(Work::Report(report))
        {
            self.results.report_air(&report);
        }
    }
}

fn search(queue: &Receiver<Work>, waiting: &AtomicUsize, results: &dyn Results) {
    let mut search = IqSearch::default();
    let mut heard = Vec::new();
    for work in queue {
        match work {
            Work::Search(job, is_live) => {
                let backlog = waiting.fetch_sub(job.samples(), Ordering::Relaxed);
                let is_shedding = is_live && backlog >= SHEDDING_FROM;
                if is_shedding {
                    results.count_unexamined();
                }
                search.shed(is_shedding);
                search.push(job, &mut heard);
                results.deliver(&mut heard);
            }
            Work::Report(mut report) => {
                search.add_losses(&mut report);
                results.report_air(&report);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use mobridge_modem::{Band, IqReceiver, SampleFormat};

    use super::*;

    /// Results that cannot be delivered while the test holds the lock.
    #[derive(Default)]
    struct Blocked {
        lock: Mutex<()>,
        unexamined: AtomicUsize,
    }

    impl Results for Blocked {
        fn deliver(&self, _: &mut Vec<Reception>) {
            drop(self.lock.lock());
        }

        fn report_air(&self, _: &AirReport) {}

        fn count_unexamined(&self) {
            self.unexamined.fetch_add(1, Ordering::Relaxed);
        }
    }

    #[test]
    fn a_live_stream_never_waits_for_a_search_that_is_stuck_and_what_waits_is_bounded() {
        let results = Blocked::default();
        let band = Band::new(96_000, 162_000_000).unwrap();
        let mut receiver = IqReceiver::without_search(band, SampleFormat::U8);
        std::thread::scope(|scope| {
            let stuck = results.lock.lock();
            let handle = SearchHandle::start(scope, &results).unwrap();
            for _ in 0..8 {
                receiver.push(&[127; 192_000], &mut Vec::new());
                handle.offer(receiver.take_job(), true);
            }
            assert!(handle.waiting.load(Ordering::Relaxed) < MOST_WAITING + 96_000);
            assert!(results.unexamined.load(Ordering::Relaxed) >= 1);
            drop(stuck);
        });
    }
}
