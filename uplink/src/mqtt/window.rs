//! How much may be on its way at once, and how fast it may leave.
//!
//! What the network has taken cannot be overtaken. So the window is what the link has lately
//! carried in one round trip and a second: enough to keep it full, and a second's wait for an alert.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

const QUEUEING: Duration = Duration::from_secs(1);
const LEAST_BYTES: usize = 512;
/// Bounds the wait on a link that has just turned slow.
const MOST_BYTES: usize = 16 << 10;
/// The rate limit catches up this much, since timers are coarser than its steps.
const BURST: Duration = Duration::from_millis(10);

#[derive(Debug)]
pub struct Window {
    acknowledged: VecDeque<(Instant, usize)>,
    acknowledged_bytes: usize,
    round_trip: Option<Duration>,
    spacing: Duration,
    next_send: Instant,
}

impl Window {
    pub fn new(messages_per_s: u32, now: Instant) -> Self {
        Self {
            acknowledged: VecDeque::new(),
            acknowledged_bytes: 0,
            round_trip: None,
            spacing: Duration::from_secs(1) / messages_per_s.max(1),
            next_send: now,
        }
    }

    /// When the rate limit allows the next message.
    pub fn next_send(&self) -> Instant {
        self.next_send
    }

    pub fn sent(&mut self, now: Instant) {
        self.next_send = self.next_send.max(now.checked_sub(BURST).unwrap_or(now)) + self.spacing;
    }

    pub fn acknowledged(&mut self, bytes: usize, sent: Instant, now: Instant) {
        self.round_trip = Some(self.round_trip.unwrap_or(Duration::MAX).min(now - sent));
        self.acknowledged.push_back((now, bytes));
        self.acknowledged_bytes += bytes;
        self.forget(now);
    }

    pub fn has_room(&mut self, bytes_in_flight: usize, now: Instant) -> bool {
        self.forget(now);
        bytes_in_flight < self.acknowledged_bytes.clamp(LEAST_BYTES, MOST_BYTES)
    }

    fn forget(&mut self, now: Instant) {
        let horizon = self.round_trip.unwrap_or_default() + QUEUEING;
        while let Some((_, bytes)) = self.acknowledged.pop_front_if(|(at, _)| now - *at > horizon) {
            self.acknowledged_bytes -= bytes;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: usize = 400;

    /// Drains a backlog over a link for a minute: the bytes a second, and the longest queueing.
    fn drain(bytes_per_s: u32, round_trip: Duration, limit: u32) -> (usize, Duration) {
        let start = Instant::now();
        let mut window = Window::new(limit, start);
        let (mut link_free, mut longest, mut carried) = (start, Duration::ZERO, 0);
        let mut in_flight = VecDeque::new();
        for now in (0..60_000).map(|ms| start + Duration::from_millis(ms)) {
            while let Some((sent, _)) = in_flight.pop_front_if(|(_, answered)| *answered <= now) {
                window.acknowledged(SIZE, sent, now);
                carried += SIZE;
            }
            while window.next_send() <= now && window.has_room(in_flight.len() * SIZE, now) {
                window.sent(now);
                link_free = link_free.max(now) + Duration::from_secs(SIZE as u64) / bytes_per_s;
                longest = longest.max(link_free - now);
                in_flight.push_back((now, link_free + round_trip));
            }
        }
        (carried / 60, longest)
    }

    #[test]
    fn a_slow_link_is_kept_full_with_little_queued() {
        for round_trip in [0, 600, 2000].map(Duration::from_millis) {
            let (rate, queueing) = drain(1200, round_trip, 2000);
            assert!(rate > 1000, "{rate} B/s at {round_trip:?}");
            assert!(queueing < Duration::from_millis(2500), "{queueing:?} at {round_trip:?}");
        }
    }

    #[test]
    fn a_fast_link_with_a_long_round_trip_gets_the_whole_window() {
        assert!(drain(1_000_000, Duration::from_millis(300), 2000).0 > 100 * SIZE);
    }

    #[test]
    fn the_rate_limit_holds() {
        assert_eq!(drain(1_000_000, Duration::ZERO, 10).0, 10 * SIZE);
    }
}
