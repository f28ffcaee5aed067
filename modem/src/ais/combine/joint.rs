//! The frames that several copies agree on: a beam search, one bit at a time.
//!
//! Each guess carries, for every copy, where on that copy's line it has got to. A copy need not
//! belong to the burst, and a field need not be the same in all: both are weighed, not assumed.

use super::bits::Bits;
use super::grid::PLACES;
use super::lattice::{Lattice, Strand};
use super::template::Template;
use crate::lanes::with_widest_vectors;

/// A copy's alignment is dropped when it is this improbable, among those of one guess.
const FAINTEST_STRAND: f32 = 1e-4;
/// The odds of belonging to a guess below which a copy is no longer followed.
const STRANGER: f64 = 1e-5;

pub(super) struct Member<'a> {
    pub lattice: Lattice<'a>,
    /// Its place in the burst. One transmission heard twice must not count twice.
    pub place: usize,
    /// The odds that the copy belongs to the burst, before its bits are compared.
    pub odds: f64,
    /// The bits that it would have in common with the others.
    pub shared: Bits,
}

/// A field that may differ between copies.
pub(super) struct Variation {
    /// The first bit to be sent that it touches.
    pub from: usize,
    /// Each set of bits that may differ, with its probability. The remainder is the probability
    /// that none differs.
    pub ways: Vec<(Bits, f64)>,
}

#[derive(Clone)]
pub(super) struct Guess {
    /// The guessed bits, with zeros where the copies vary.
    pub bits: Bits,
    pub varying: Bits,
    /// The probability of the guess, without regard to the CRC.
    pub probability: f64,
    /// For each member, the odds that it belongs to this guess.
    pub odds: Vec<f64>,
    strands: Vec<(usize, Strand)>,
}

pub(super) struct Search<'a> {
    pub members: &'a [Member<'a>],
    pub variations: &'a [Variation],
    pub effort: Effort,
}

/// The limits of a search. Tighter limits find less but do not overstate certainty, because the
/// probability of all that is dropped is counted.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The most guesses that are kept.
    pub width: usize,
    /// A guess less probable than this is dropped, even if there is room.
    pub faintest: f64,
    /// The search gives up when all the guesses that are left are less probable than this.
    pub hopeless: f64,
}

/// A guess and the next bit, before it is known to be worth keeping.
struct Offer {
    parent: usize,
    /// `None` where the copies vary.
    bit: Option<bool>,
    probability: f64,
}

/// Each strand of a guess after either bit, and each member's probability of either over its prior.
#[derive(Default)]
struct Advanced {
    strands: Vec<[(Strand, f32); 2]>,
    ratios: Vec<[f32; 2]>,
}

impl Search<'_> {
    /// Returns the guesses, the likeliest first. Their probabilities sum to one less what was
    /// dropped.
    pub(super) fn run(&self, template: &Template) -> Vec<Guess> {
        let mut guesses = vec![Guess {
            bits: Bits::default(),
            varying: Bits::default(),
            probability: 1.0,
            odds: self.members.iter().map(|member| member.odds).collect(),
            strands: self.members.iter().map(|member| member.lattice.start()).enumerate().collect(),
        }];
        let (mut advanced, mut spare) = (Vec::<Advanced>::new(), Vec::new());
        for at in 0..template.bits() {
            for variation in self.variations.iter().filter(|variation| variation.from == at) {
                guesses = guesses.iter().flat_map(|guess| variation.split(guess)).collect();
            }
            let kept: f64 = guesses.iter().map(|guess| guess.probability).sum();
            if kept < self.effort.hopeless || kept.is_nan() {
                return Vec::new();
            }
            advanced.resize_with(guesses.len().max(advanced.len()), Advanced::default);
            let mut offers = Vec::with_capacity(2 * guesses.len());
            for (parent, (guess, advanced)) in guesses.iter().zip(&mut advanced).enumerate() {
                self.advance(at, guess, advanced);
                if guess.varying.get(at) {
                    offers.push(Offer { parent, bit: None, probability: guess.probability });
                    continue;
                }
                for bit in [false, true] {
                    let gain =
                        self.gain(at, guess, advanced, bit) * f64::from(template.prior(at, bit));
                    offers.push(Offer {
                        parent,
                        bit: Some(bit),
                        probability: guess.probability * gain,
                    });
                }
            }
            self.select(&mut offers, kept);
            let grow = |offer: &Offer| {
                self.grow(at, &guesses[offer.parent], &advanced[offer.parent], offer, spare.pop())
            };
            let grown = offers.iter().map(grow).collect();
            spare.extend(std::mem::replace(&mut guesses, grown));
        }
        guesses.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        guesses
    }

    fn advance(&self, at: usize, guess: &Guess, advanced: &mut Advanced) {
        with_widest_vectors(
            #[inline(always)]
            || {
                advanced.strands.clear();
                advanced.ratios.clear();
                advanced.ratios.resize(self.members.len(), [0.0; 2]);
                for (member, strand) in &guess.strands {
                    let ways = self.members[*member].lattice.advance(at, strand);
                    advanced.ratios[*member][0] += ways[0].1;
                    advanced.ratios[*member][1] += ways[1].1;
                    advanced.strands.push(ways);
                }
            },
        )
    }

    /// How much this bit multiplies the guess's likelihood. At each place, one of the copies
    /// there belongs to the burst, or none does.
    fn gain(&self, at: usize, guess: &Guess, advanced: &Advanced, bit: bool) -> f64 {
        let (mut before, mut after) = ([1.0; PLACES], [1.0; PLACES]);
        for ((member, odds), ratios) in self.members.iter().zip(&guess.odds).zip(&advanced.ratios) {
            let ratio = if member.shared.get(at) { ratios[usize::from(bit)] } else { 1.0 };
            before[member.place] += odds;
            after[member.place] += odds * f64::from(ratio);
        }
        after.iter().zip(&before).map(|(after, before)| after / before).product()
    }

    /// Scales the offers to share what was `kept` before them, and leaves the best.
    fn select(&self, offers: &mut Vec<Offer>, kept: f64) {
        let Effort { width, faintest, .. } = self.effort;
        let scale = kept / offers.iter().map(|offer| offer.probability).sum::<f64>();
        offers.retain_mut(|offer| {
            offer.probability *= scale;
            offer.probability > faintest
        });
        if offers.len() > width {
            offers.select_nth_unstable_by(width, |a, b| b.probability.total_cmp(&a.probability));
            offers.truncate(width);
        }
    }

    /// Extends `parent` by the offered bit. `spare` is an old guess whose allocations are reused.
    fn grow(
        &self,
        at: usize,
        parent: &Guess,
        advanced: &Advanced,
        offer: &Offer,
        spare: Option<Guess>,
    ) -> Guess {
        with_widest_vectors(
            #[inline(always)]
            || {
                let (mut odds, mut strands) =
                    spare.map(|old| (old.odds, old.strands)).unwrap_or_default();
                odds.clone_from(&parent.odds);
                strands.clear();
                let common =
                    |member: usize| offer.bit.filter(|_| self.members[member].shared.get(at));
                for (member, (odds, ratios)) in odds.iter_mut().zip(&advanced.ratios).enumerate() {
                    *odds *= common(member).map_or(1.0, |bit| f64::from(ratios[usize::from(bit)]));
                }
                for (&(member, _), ways) in parent.strands.iter().zip(&advanced.strands) {
                    let template = self.members[member].lattice.template();
                    if odds[member] < STRANGER || at + 1 == template.bits() {
                        continue;
                    }
                    if let Some(bit) = common(member).map(usize::from) {
                        add(&mut strands, member, &ways[bit], advanced.ratios[member][bit].recip());
                    } else {
                        add(&mut strands, member, &ways[0], template.prior(at, false));
                        add(&mut strands, member, &ways[1], template.prior(at, true));
                    }
                }
                let bits = parent.bits.with(at, offer.bit == Some(true));
                Guess {
                    bits,
                    varying: parent.varying,
                    probability: offer.probability,
                    odds,
                    strands,
                }
            },
        )
    }
}

/// Adds a strand. One member's strands are kept adjacent, and those in the same state are merged.
#[inline(always)]
fn add(
    strands: &mut Vec<(usize, Strand)>,
    member: usize,
    (strand, ratio): &(Strand, f32),
    weight: f32,
) {
    if ratio * weight < FAINTEST_STRAND {
        return;
    }
    let offsets = strand.offsets * weight;
    let mut own = strands.iter_mut().rev().take_while(|(owner, _)| *owner == member);
    match own.find(|(_, other)| other.state == strand.state) {
        Some((_, same)) => same.offsets = same.offsets + offsets,
        None => strands.push((member, Strand { state: strand.state, offsets })),
    }
}

impl Variation {
    fn split(&self, guess: &Guess) -> impl Iterator<Item = Guess> {
        let none = (Bits::default(), 1.0 - self.ways.iter().map(|way| way.1).sum::<f64>());
        self.ways.iter().copied().chain([none]).map(|(varying, chance)| Guess {
            varying: guess.varying | varying,
            probability: guess.probability * chance,
            ..guess.clone()
        })
    }
}
