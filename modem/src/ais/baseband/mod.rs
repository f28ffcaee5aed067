//! Coherent GMSK from one channel's complex baseband, in two passes.
//!
//! GMSK is very nearly a train of [`pulse`]s, each a quarter turn from the last. [`search`] finds a
//! preamble at any frequency, [`carrier`] refines time and frequency over the whole frame,
//! [`damage`] finds what another signal spoils, and [`phase`] follows the carrier's phase and gives
//! each symbol its odds. [`coherent`] joins these up. [`fallback`] reads the strong frames that are
//! too far from GMSK, or from the channel, for that.
//!
//! [`first_pass`] does so on the samples as they come. [`cancel`] follows it, subtracts the frames
//! that were read, and does the same on what is left.

mod cancel;
mod carrier;
mod coherent;
mod damage;
mod fallback;
mod first_pass;
mod phase;
mod pulse;
mod search;

use std::time::Duration;

use mobridge_protocols::{Channel, Reception};
use num_complex::Complex32;

pub(crate) use self::cancel::Canceller;
pub(crate) use self::first_pass::{FirstPass, Handover};
use super::stream;
use super::trace::Trace;

/// Reads AIS or AMRD from one channel, at any scale. A weak signal must be within 1.8 kHz.
#[derive(Debug)]
pub struct AisBaseband {
    first_pass: FirstPass,
    canceller: Canceller,
}

impl AisBaseband {
    /// Samples a second.
    pub const RATE: u32 = stream::RATE;

    pub fn new(channel: Channel) -> Self {
        Self { first_pass: FirstPass::new(channel), canceller: Canceller::new(channel) }
    }

    /// Appends the clean frames that these samples complete. One that lay under another comes some
    /// slots late.
    pub fn push(&mut self, samples: &[Complex32], heard: &mut Vec<Reception>) {
        for piece in samples.chunks(stream::PIECE) {
            let handover = self.first_pass.push(piece, heard);
            self.canceller.push(handover, heard);
        }
    }

    /// Flushes the decoder. Call it when the stream has ended, or samples were lost.
    pub fn finish(&mut self, heard: &mut Vec<Reception>) {
        let handover = self.first_pass.finish(heard);
        self.canceller.push(handover, heard);
    }

    /// Takes the traces for the [`Combiner`](crate::Combiner). `now` is the time of the last
    /// sample.
    pub fn traces(&mut self, now: Duration) -> Vec<Trace> {
        self.canceller.traces(now)
    }
}
