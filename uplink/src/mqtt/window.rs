//! How much may be on its way at once, and how fast it may leave.
//!
//! What the network has taken cannot be overtaken. So the window is what the link has lately
//! carried in one round trip and a second: enough to keep it full, and a second's wait for an
//! alert.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use tokio::time::Instant;

const MAX_QUEUE_DELAY: Duration = Duration::from_secs(1);
const MIN_WINDOW_BYTES: usize = 512;
/// The largest window bounds the wait on a link that has just turned slow. It is what this rate
/// carries in a round trip, within the limits below.
const MAX_BYTES_PER_S: f64 = 100_000.0;
const MAX_WINDOW_BYTES: RangeInclusive<f64> = 16_384.0..=131_072.0;
/// How long an answer may take on a sound link, beyond two round trips.
const ANSWER_MARGIN: Duration = Duration::from_secs(3);
/// How far the rate limit may catch up, since timers are coarser than its steps.
const MAX_CATCH_UP: Duration = Duration::from_millis(10);

#[derive(Debug)]
pub(super) struct Window {
    acknowledged: VecDeque<(Instant, usize)>,
    acknowledged_bytes: usize,
    round_trip: Option<Duration>,
    spacing: Duration,
    next_send: Instant,
}

impl Window {
    pub(super) fn new(messages_per_s: u32, now: Instant) -> Self {
        Self {
            acknowledged: VecDeque::new(),
            acknowledged_bytes: 0,
            round_trip: None,
            spacing: Duration::from_secs(1) / messages_per_s.max(1),
            next_send: now,
        }
    }

    /// When the rate limit allows the next message.
    pub(super) fn next_send(&self) -> Instant {
        self.next_send
    }

    /// The shortest time in which a message has been answered.
    pub(super) fn round_trip(&self) -> Option<Duration> {
        self.round_trip
    }

    /// How long an answer may take before something is done about it.
    pub(super) fn patience(&self) -> Duration {
        ANSWER_MARGIN + self.round_trip.unwrap_or_default() * 2
    }

    pub(super) fn sent(&mut self, now: Instant) {
        self.next_send =
            self.next_send.max(now.checked_sub(MAX_CATCH_UP).unwrap_or(now)) + self.spacing;
    }

    pub(super) fn acknowledged(&mut self, bytes: usize, sent: Instant, now: Instant) {
        self.round_trip = Some(self.round_trip.unwrap_or(Duration::MAX).min(now - sent));
        self.acknowledged.push_back((now, bytes));
        self.acknowledged_bytes += bytes;
        self.drop_expired(now);
    }

    pub(super) fn has_room(&mut self, bytes_in_flight: usize, now: Instant) -> bool {
        self.drop_expired(now);
        let largest = self.round_trip.unwrap_or_default().as_secs_f64() * MAX_BYTES_PER_S;
        let largest = largest.clamp(*MAX_WINDOW_BYTES.start(), *MAX_WINDOW_BYTES.end());
        bytes_in_flight < self.acknowledged_bytes.clamp(MIN_WINDOW_BYTES, largest as usize)
    }

    fn drop_expired(&mut self, now: Instant) {
        let horizon = self.round_trip.unwrap_or_default() + MAX_QUEUE_DELAY;
        while let Some((_, bytes)) = self.acknowledged.pop_front_if(|(at, _)| now - *at > horizon) {
            self.acknowledged_bytes -= bytes;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MESSAGE_BYTES: usize = 400;

    /// Drains a backlog over a link for a minute: the bytes a second, and the longest queueing.
    fn drain(bytes_per_s: u32, round_trip: Duration, limit: u32) -> (usize, Duration) {
        let start = Instant::now();
        let mut window = Window::new(limit, start);
        let mut link_free = start;
        let mut longest = Duration::ZERO;
        let mut carried = 0;
        let mut in_flight = VecDeque::new();
        for now in (0..60_000).map(|ms| start + Duration::from_millis(ms)) {
            while let Some((sent, _)) = in_flight.pop_front_if(|(_, answered)| *answered <= now) {
                window.acknowledged(MESSAGE_BYTES, sent, now);
                carried += MESSAGE_BYTES;
            }
            while window.next_send() <= now && window.has_room(in_flight.len() * MESSAGE_BYTES, now)
            {
                window.sent(now);
                link_free =
                    link_free.max(now) + Duration::from_secs(MESSAGE_BYTES as u64) / bytes_per_s;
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
        assert!(drain(1_000_000, Duration::from_millis(600), 2000).0 > 200 * MESSAGE_BYTES);
    }

    #[test]
    fn the_rate_limit_holds() {
        assert_eq!(drain(1_000_000, Duration::ZERO, 10).0, 10 * MESSAGE_BYTES);
    }
}
