//! Notices another client with our client id. The broker closes each one's connection when the
//! other connects, and few brokers say why, so it is told by the pattern.

use std::time::Duration;

use mobridge_model::backoff::Backoff;

/// The points of evidence at which a twin is reported.
const THRESHOLD: u32 = 6;
const FIRST_DELAY: Duration = Duration::from_secs(8);
/// How long a twin may take to connect, beyond its longest wait.
const CONNECT_MARGIN: Duration = Duration::from_secs(10);

/// How a connection that had worked was closed, with its points of evidence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Closing {
    /// With messages in flight, as a failing link also does.
    Busy = 1,
    Idle = 2,
    /// The broker said that another client has taken the session over.
    TakenOver = 3,
}

#[derive(Debug)]
pub(super) struct TwinDetector {
    points: u32,
    backoff: Backoff,
    longest_wait: Duration,
}

impl TwinDetector {
    pub(super) fn new(longest_wait: Duration) -> Self {
        let backoff = Backoff::new(FIRST_DELAY.min(longest_wait), longest_wait);
        Self { points: 0, backoff, longest_wait }
    }

    pub(super) fn is_suspected(&self) -> bool {
        self.points >= THRESHOLD
    }

    /// How long a connection must last to show that there is no twin.
    pub(super) fn proof_time(&self) -> Duration {
        self.longest_wait + CONNECT_MARGIN
    }

    pub(super) fn closed(&mut self, closing: Closing) {
        self.points = self.points.saturating_add(closing as u32);
    }

    /// A connection has lasted, or has failed in a way that no twin causes.
    pub(super) fn clear(&mut self) {
        self.points = 0;
        self.backoff.reset();
    }

    /// The longest wait before connecting again, if there is a twin.
    pub(super) fn next_delay(&mut self) -> Option<Duration> {
        self.is_suspected().then(|| self.backoff.next_delay())
    }
}
