//! The slow part of an SDR's work: frames beneath other frames, and bursts too weak to read alone.

use std::time::Duration;

use mobridge_protocols::{Channel, Reception};

use super::air::AirReport;
use super::ghosts::LateGhosts;
use crate::ais::{Canceller, Combiner, Handover};

/// What an [`IqReceiver`](super::IqReceiver) leaves for its [`IqSearch`]: a moment of each AIS
/// channel, and the frames that were read in it.
#[derive(Debug, Default)]
pub struct SearchJob {
    /// Each with the time of its last sample.
    pub(super) handovers: Vec<(Channel, Duration, Handover)>,
    /// The messages that have been given already, with their times.
    pub(super) given: Vec<(Duration, Reception)>,
}

impl SearchJob {
    pub fn is_empty(&self) -> bool {
        self.handovers.is_empty() && self.given.is_empty()
    }

    /// The samples that it holds, of all channels together.
    pub fn samples(&self) -> usize {
        self.handovers.iter().map(|(.., handover)| handover.samples.len()).sum()
    }
}

/// Cancels and combines. It can run on a thread of its own, so that no clean frame waits for it.
#[derive(Debug, Default)]
pub struct IqSearch {
    cancellers: Vec<(Channel, Canceller)>,
    combiner: Combiner,
    ghosts: LateGhosts,
    is_shedding: bool,
}

impl IqSearch {
    /// Appends what this job completes. Jobs must come in order, but some may be left out.
    pub fn push(&mut self, job: SearchJob, heard: &mut Vec<Reception>) {
        for (at, reception) in job.given {
            self.ghosts.note(reception, at);
        }
        for (channel, now, handover) in job.handovers {
            let known = self.cancellers.iter().position(|(its, _)| *its == channel);
            let index = known.unwrap_or_else(|| {
                self.cancellers.push((channel, Canceller::new(channel)));
                self.cancellers.len() - 1
            });
            let (_, canceller) = &mut self.cancellers[index];
            let mut fresh = Vec::new();
            canceller.is_shedding = self.is_shedding;
            canceller.push(handover, &mut fresh);
            for trace in canceller.traces(now) {
                self.combiner.push(trace, &mut fresh);
            }
            heard.extend(fresh.into_iter().filter(|it| self.ghosts.admit(it, now)));
        }
    }

    /// Stops or resumes cancelling, which is most of the work. Weak bursts are still combined.
    pub fn shed(&mut self, is_shedding: bool) {
        self.is_shedding = is_shedding;
    }

    /// Adds to each channel's loss that of the traffic which could not be cancelled.
    pub fn add_losses(&self, report: &mut AirReport) {
        for (channel, canceller) in &self.cancellers {
            for air in report.channels.iter_mut().filter(|air| air.channel == *channel) {
                air.loss_db -= 10.0 * canceller.occupancy.usable().log10();
            }
        }
    }
}
