//! A chip's FIFO stream to messages.

use std::time::Duration;

use mobridge_protocols::{Channel, Reception};

use crate::ais::AisLevels;
use crate::{DscAudio, Trace};

/// Reads one channel's stream, in which the earliest bit of each byte is bit 7.
#[derive(Debug)]
pub struct Receiver(Bearer);

#[derive(Debug)]
enum Bearer {
    Ais(AisLevels),
    Dsc(Box<DscAudio>),
}

impl Receiver {
    pub fn new(channel: Channel) -> Self {
        Self(match channel {
            Channel::Dsc => Bearer::Dsc(Box::new(DscAudio::at(channel.stream_rate()))),
            _ => Bearer::Ais(AisLevels::new(channel)),
        })
    }

    /// Appends what these bytes complete. How the stream is cut into pieces makes no difference.
    pub fn push(&mut self, bytes: &[u8], heard: &mut Vec<Reception>) {
        let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1 == 1));
        match &mut self.0 {
            Bearer::Ais(levels) => bits.for_each(|level| levels.push(level, heard)),
            Bearer::Dsc(audio) => {
                bits.for_each(|high| audio.sample(if high { 1.0 } else { -1.0 }, heard));
            }
        }
    }

    /// Bits were lost: gives what can be made of those before, and joins nothing across the gap.
    pub fn gap(&mut self, heard: &mut Vec<Reception>) {
        match &mut self.0 {
            Bearer::Ais(levels) => levels.gap(),
            Bearer::Dsc(audio) => audio.finish(heard),
        }
    }

    /// Flushes the decoder at the end of the stream.
    pub fn finish(&mut self, heard: &mut Vec<Reception>) {
        self.gap(heard);
    }

    /// Takes the traces for the [`Combiner`](crate::Combiner). `now` is the time of the last bit.
    pub fn traces(&mut self, now: Duration) -> Vec<Trace> {
        match &mut self.0 {
            Bearer::Ais(levels) => levels.traces(now),
            Bearer::Dsc(_) => Vec::new(),
        }
    }

    /// Whether a DSC call is being read, which re-initialising the chip would cut short.
    pub fn is_busy(&self) -> bool {
        matches!(&self.0, Bearer::Dsc(audio) if audio.is_busy())
    }
}
