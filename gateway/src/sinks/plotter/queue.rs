//! What one listener has still to be sent. Alerts go first, and stale messages not at all.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mobridge_model::health::{Part, details};
use tokio::sync::Notify;
use tokio::time::Instant;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Urgency {
    Alert,
    Routine,
}

impl Urgency {
    /// How long a message may wait. A plotter takes every position for the present one.
    fn max_age(self) -> Duration {
        Duration::from_secs(if self == Self::Alert { 30 } else { 5 })
    }
}

/// The most messages of each urgency: four seconds at 2,000 messages a second.
const LANE_CAPACITY: usize = 8192;

/// The waiting messages, indexed by urgency, each with the time it was queued.
type Lanes = [VecDeque<(Instant, Arc<[u8]>)>; 2];

pub(super) struct Queue {
    lanes: Mutex<Lanes>,
    added: Notify,
    part: Part<details::Output>,
}

impl Queue {
    pub(super) fn new(part: Part<details::Output>) -> Self {
        Self { lanes: Mutex::default(), added: Notify::new(), part }
    }

    /// Adds one message, whose sentences stay together.
    pub(super) fn push(&self, sentences: Arc<[u8]>, urgency: Urgency) {
        let lane = &mut self.lanes()[urgency as usize];
        if lane.len() == LANE_CAPACITY {
            lane.pop_front();
            self.part.update(|output| output.dropped += 1);
        }
        lane.push_back((Instant::now(), sentences));
        self.added.notify_one();
    }

    /// Waits for the next message. Safe to cancel.
    pub(super) async fn next(&self) -> Arc<[u8]> {
        loop {
            if let Some(sentences) = self.pop(Urgency::Alert).or_else(|| self.pop(Urgency::Routine))
            {
                return sentences;
            }
            self.added.notified().await;
        }
    }

    fn pop(&self, urgency: Urgency) -> Option<Arc<[u8]>> {
        let lane = &mut self.lanes()[urgency as usize];
        let stale = lane.partition_point(|(since, _)| since.elapsed() > urgency.max_age());
        if stale > 0 {
            lane.drain(..stale);
            self.part.update(|output| output.dropped += stale as u64);
        }
        lane.pop_front().map(|(_, sentences)| sentences)
    }

    fn lanes(&self) -> MutexGuard<'_, Lanes> {
        self.lanes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
