//! Every frame that a template allows, weighed against one copy.
//!
//! One pass from the end of the frame to its start sums the ways in which each state can go on.
//! After it, the probability of any beginning costs one step a bit, with the rest accounted for.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::bits::Bits;
use super::line::{Line, Offsets, START, STATES, State};
use super::template::Template;
use crate::lanes::{Lanes, with_widest_vectors};

/// A tiny weight that keeps products clear of denormal numbers, which some processors are slow at.
const NEGLIGIBLE: Offsets = Lanes([1e-15; 16]);

type Row = [Offsets; STATES];

pub(super) struct Lattice<'a> {
    line: &'a Line,
    template: &'a Template,
    /// Before each bit and after the last, the weight of all that can follow each state.
    onward: Vec<Row>,
    /// The factor by which each row of `onward` was multiplied, to keep it in range.
    scales: Vec<f32>,
}

/// The alignments on the line that the first bits of a frame may have reached. Its weights are
/// scaled so that [`Lattice::advance`] can give probabilities.
#[derive(Clone, Copy)]
pub(super) struct Strand {
    pub state: State,
    pub offsets: Offsets,
}

/// A whole frame, and its probability without regard to the CRC.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub bits: Bits,
    pub probability: f64,
}

impl<'a> Lattice<'a> {
    pub(super) fn new(line: &'a Line, template: &'a Template) -> Self {
        let mut onward = vec![[Lanes::ZERO; STATES]; template.bits() + 1];
        let mut scales = vec![1.0; template.bits()];
        weigh(line, template, &mut onward, |at, scale| scales[at] = scale);
        Self { line, template, onward, scales }
    }

    pub(super) fn line(&self) -> &Line {
        self.line
    }

    pub(super) fn template(&self) -> &Template {
        self.template
    }

    /// The same as [`evidence`].
    pub(super) fn evidence(&self) -> f32 {
        let scaled: f64 = self.scales.iter().map(|&scale| f64::from(scale)).product();
        (self.line.start() * self.onward[0][START]).sum().ln() - scaled.ln() as f32
    }

    pub(super) fn start(&self) -> Strand {
        let offsets = self.line.start();
        Strand { state: START, offsets: offsets * (offsets * self.onward[0][START]).sum().recip() }
    }

    /// The strand after a zero and after a one, each with its probability over its prior.
    #[inline(always)]
    pub(super) fn advance(&self, at: usize, strand: &Strand) -> [(Strand, f32); 2] {
        let offsets = self.line.slipped(strand.offsets) * self.scales[at];
        [self.send(at, strand.state, offsets, false), self.send(at, strand.state, offsets, true)]
    }

    #[inline(always)]
    fn send(&self, at: usize, state: State, offsets: Offsets, bit: bool) -> (Strand, f32) {
        let step = self.line.send(at, state, bit);
        let offsets = step.forward(offsets).max(NEGLIGIBLE) - NEGLIGIBLE;
        (Strand { state: step.next, offsets }, (offsets * self.onward[at + 1][step.next]).sum())
    }

    /// Every frame that is at all likely, the likeliest roughly first.
    pub(super) fn likeliest(&self) -> impl Iterator<Item = Candidate> {
        let first =
            Turning { probability: 1.0, at: 0, bits: Bits::default(), strand: self.start() };
        let mut turnings = BinaryHeap::from([first]);
        std::iter::from_fn(move || Some(self.follow(turnings.pop()?, &mut turnings)))
    }

    /// Completes a frame with the likelier bit each time, and records the alternatives in
    /// `turnings`.
    fn follow(&self, from: Turning, turnings: &mut BinaryHeap<Turning>) -> Candidate {
        with_widest_vectors(
            #[inline(always)]
            || {
                /// A turning less probable than this is not worth noting.
                const FAINTEST: f32 = 1e-6;
                let Turning { mut probability, mut bits, mut strand, .. } = from;
                for at in from.at..self.template.bits() {
                    let ways = self.advance(at, &strand);
                    let chance =
                        |bit: bool| ways[usize::from(bit)].1 * self.template.prior(at, bit);
                    let take = |bit: bool| {
                        let (Strand { state, offsets }, ratio) = ways[usize::from(bit)];
                        Strand { state, offsets: offsets * ratio.max(1e-20).recip() }
                    };
                    let bit = chance(true) > chance(false);
                    let other = probability * chance(!bit);
                    if other > FAINTEST {
                        let (bits, strand) = (bits.with(at, !bit), take(!bit));
                        turnings.push(Turning { probability: other, at: at + 1, bits, strand });
                    }
                    // The two chances add up to one, but for rounding.
                    probability -= other.min(probability);
                    (bits, strand) = (bits.with(at, bit), take(bit));
                }
                Candidate { bits, probability: probability.into() }
            },
        )
    }
}

/// The log of how much likelier the copy is to be such a frame than noise.
pub(super) fn evidence(line: &Line, template: &Template) -> f32 {
    let mut scaled = 1.0;
    let mut rows = [[Lanes::ZERO; STATES]; 2];
    weigh(line, template, &mut rows, |_, scale| scaled *= f64::from(scale));
    (line.start() * rows[0][START]).sum().ln() - scaled.ln() as f32
}

/// The backward pass, from the end to the start. With fewer rows than bits, the rows are reused.
fn weigh(line: &Line, template: &Template, rows: &mut [Row], mut scaled: impl FnMut(usize, f32)) {
    with_widest_vectors(
        #[inline(always)]
        || {
            let (length, count) = (template.bits(), rows.len());
            let states: Vec<State> = (0..STATES).filter(|&state| line.can_be(state)).collect();
            for &state in &states {
                rows[length % count][state] = if template.is_whole() {
                    line.end_flag(length, state)
                } else {
                    Lanes([1.0; 16])
                };
            }
            let mut largest = 1.0_f32;
            for at in (0..length).rev() {
                let both = rows.get_disjoint_mut([at % count, (at + 1) % count]);
                let [here, after] = both.expect("two rows or more");
                let scale = largest.recip();
                scaled(at, scale);
                let priors = [template.prior(at, false) * scale, template.prior(at, true) * scale];
                for &state in &states {
                    let (zero, one) = (line.send(at, state, false), line.send(at, state, true));
                    here[state] = zero.backward(&after[zero.next]) * priors[0]
                        + one.backward(&after[one.next]) * priors[1];
                }
                // In a loop of its own, for shifted lanes make the compiler halve the vectors near them.
                if line.slips() {
                    states.iter().for_each(|&state| here[state] = line.slipped(here[state]));
                }
                let mut peak = NEGLIGIBLE;
                for &state in &states {
                    here[state] = here[state].max(NEGLIGIBLE);
                    peak = peak.max(here[state]);
                }
                largest = peak.largest();
            }
        },
    )
}

/// The first bits of a frame, set aside in favour of a likelier branch.
struct Turning {
    probability: f32,
    at: usize,
    bits: Bits,
    strand: Strand,
}

impl Ord for Turning {
    fn cmp(&self, other: &Self) -> Ordering {
        self.probability.total_cmp(&other.probability)
    }
}

impl PartialOrd for Turning {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Turning {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Turning {}
