//! Reads the frames that need no cancelling, as soon as they end.

use mobridge_protocols::{Channel, Reception};
use num_complex::Complex32;

use super::fallback::Fallback;
use super::search::{Clue, Search};
use crate::ais::stream::{self, Found, Stream};

/// The limit on a sample's size, at which squares of sums still fit an `f32`.
const LARGEST_SAMPLE: f32 = 1e12;
/// The least share of the present power that the search takes for noise.
const LEAST_NOISE_SHARE: f32 = 0.55;

#[derive(Debug)]
pub(crate) struct FirstPass {
    coherent: Stream<Search>,
    fallback: Fallback,
}

/// A stretch of samples and the frames that were read meanwhile, for the
/// [`Canceller`](super::Canceller).
#[derive(Debug)]
pub(crate) struct Handover {
    /// The number of the first sample.
    pub(super) first: u64,
    pub samples: Vec<Complex32>,
    pub(super) found: Vec<Found<Clue>>,
    /// The sample before which the first pass will find no more starts. `None` at the end of the
    /// stream.
    pub(super) settled: Option<u64>,
}

impl FirstPass {
    pub(crate) fn new(channel: Channel) -> Self {
        let coherent = Stream::new(Search::new(LEAST_NOISE_SHARE), channel);
        Self { fallback: Fallback::new(channel, coherent.end()), coherent }
    }

    /// Appends the clean frames that these samples complete.
    pub(crate) fn push(&mut self, samples: &[Complex32], heard: &mut Vec<Reception>) -> Handover {
        let sane = |x: f32| if x.abs() <= LARGEST_SAMPLE { x } else { 0.0 };
        let samples: Vec<_> =
            samples.iter().map(|x| Complex32::new(sane(x.re), sane(x.im))).collect();
        let first = self.coherent.end();
        let mut found = Vec::new();
        for piece in samples.chunks(stream::PIECE) {
            self.coherent.push(piece.iter().copied(), heard);
            let earlier = found.len();
            found.extend(self.coherent.found());
            self.fallback.take(piece, &found[earlier..]);
            self.fallback.follow(self.coherent.settled(), &mut found, heard);
        }
        Handover { first, samples, found, settled: Some(self.fallback.settled()) }
    }

    /// Reads what has begun as if silence followed.
    pub(crate) fn finish(&mut self, heard: &mut Vec<Reception>) -> Handover {
        self.coherent.finish(heard);
        let mut found: Vec<_> = self.coherent.found().collect();
        self.fallback.take(&[], &found);
        self.fallback.finish(self.coherent.end(), &mut found, heard);
        Handover { first: self.coherent.end(), samples: Vec::new(), found, settled: None }
    }
}
