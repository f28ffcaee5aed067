//! Every frame that a template allows, weighed against one copy.
//!
//! One pass from the end of the frame to its start sums the ways in which each state can go on.
//! After it, the probability of any beginning costs one step a bit, with the rest accounted for.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::bits::Bits;
use super::line::{Line, Offsets, START, STATES, State};
use super::template::Template;
use crate::lanes::Lanes;

/// Keeps products clear of denormal numbers, which some processors are slow at.
const NEGLIGIBLE: Offsets = Lanes([1e-15; 16]);

pub struct Lattice<'a> {
    line: &'a Line,
    template: &'a Template,
    /// Before each bit and after the last, the weight of all that can follow each state.
    onward: Vec<[Offsets; STATES]>,
    /// What each of those was multiplied by, to keep it in range.
    scales: Vec<f32>,
    /// The log of how much likelier the copy is to be such a frame than noise.
    pub evidence: f32,
}

/// Where on the line a beginning may have got to. Its weights are scaled so that
/// [`Lattice::advance`] can give probabilities.
#[derive(Clone, Copy)]
pub struct Strand {
    pub state: State,
    pub offsets: Offsets,
}

/// A whole frame, and its probability if the CRC were any 16 bits.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub bits: Bits,
    pub probability: f64,
}

impl<'a> Lattice<'a> {
    pub fn new(line: &'a Line, template: &'a Template) -> Self {
        let length = template.bits();
        let states: Vec<State> = (0..STATES).filter(|&state| line.can_be(state)).collect();
        let (mut onward, mut scales) = (vec![[Lanes::ZERO; STATES]; length + 1], vec![1.0; length]);
        for &state in &states {
            onward[length][state] =
                if template.is_whole() { line.end_flag(length, state) } else { Lanes([1.0; 16]) };
        }
        let mut largest = 1.0_f32;
        for at in (0..length).rev() {
            let (earlier, later) = onward.split_at_mut(at + 1);
            let (here, after) = (&mut earlier[at], &later[0]);
            scales[at] = largest.recip();
            let priors =
                [template.prior(at, false) * scales[at], template.prior(at, true) * scales[at]];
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
        let scaled: f64 = scales.iter().map(|&scale| f64::from(scale)).product();
        let total = (line.start() * onward[0][START]).sum();
        Self { line, template, onward, scales, evidence: total.ln() - scaled.ln() as f32 }
    }

    pub fn line(&self) -> &Line {
        self.line
    }

    pub fn template(&self) -> &Template {
        self.template
    }

    pub fn start(&self) -> Strand {
        let offsets = self.line.start();
        Strand { state: START, offsets: offsets * (offsets * self.onward[0][START]).sum().recip() }
    }

    /// The strand after a zero and after a one, each with its probability over its prior.
    #[inline(always)]
    pub fn advance(&self, at: usize, strand: &Strand) -> [(Strand, f32); 2] {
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
    pub fn likeliest(&self) -> impl Iterator<Item = Candidate> {
        let first =
            Turning { probability: 1.0, at: 0, bits: Bits::default(), strand: self.start() };
        let mut turnings = BinaryHeap::from([first]);
        std::iter::from_fn(move || Some(self.follow(turnings.pop()?, &mut turnings)))
    }

    /// Takes the likelier bit each time, and notes the turnings that it passes.
    fn follow(&self, from: Turning, turnings: &mut BinaryHeap<Turning>) -> Candidate {
        /// A turning less probable than this is not worth noting.
        const FAINTEST: f32 = 1e-6;
        let Turning { mut probability, mut bits, mut strand, .. } = from;
        for at in from.at..self.template.bits() {
            let ways = self.advance(at, &strand);
            let chance = |bit: bool| ways[usize::from(bit)].1 * self.template.prior(at, bit);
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
    }
}

/// A beginning that was passed over for a likelier one.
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
