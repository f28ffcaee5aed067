//! What the CRC adds to a list of guesses.
//!
//! A list never holds every frame. Those left out are counted by their probability and the chance
//! that a wrong frame passes, so that searching harder can never make a find look surer than it is.

use super::bits::Bits;
use super::grid::PLACES;
use super::joint::{Guess, Member};
use super::lattice::{Candidate, Lattice};
use super::line::Line;
use super::template::Template;

/// The chance that a wrong frame passes. It is not 2^-16: a wrong level spoils two bits, and so
/// leaves alone the parity that is one of the sixteen.
const CHANCE_PASS: f64 = 1.0 / 32_768.0;
/// The least probability assumed for untried frames. It covers rounding, and what the models leave
/// out.
const LEAST_UNTRIED: f64 = 1e-3;
/// How many ways are tried of filling in one copy's own bits.
const FILLINGS: usize = 100;
/// The chance that a copy's end is spoilt by something other than noise.
const SPOILT: f64 = 0.05;

pub(super) struct Checked {
    /// The frames that passed the CRC, the likeliest first. Their probabilities are not normalised.
    pub passed: Vec<Passed>,
    /// The probability, without the CRC, of every frame that was not tried.
    pub untried: f64,
    /// The share of `untried` that is expected to pass the CRC by chance.
    pub chance_pass: f64,
}

pub(super) struct Passed {
    pub bits: Bits,
    pub probability: f64,
    /// The bits that differ between copies. They come from one copy.
    pub varying: Bits,
    /// The odds that the varying bits are wrong.
    pub doubt_of_varying: f64,
}

impl Checked {
    /// Tries one copy's likeliest frames for as long as that may bring the doubt down to `wanted`.
    pub(super) fn single(lattice: &Lattice, wanted: f64) -> Self {
        const MOST_TRIES: usize = 100;
        let (mut untried, mut found, length) = (1.0, 0.0, lattice.template().length());
        let mut tried = Vec::new();
        for candidate in lattice.likeliest().take(MOST_TRIES) {
            tried.push(candidate);
            untried -= candidate.probability;
            found += if candidate.bits.syndrome(length) == 0 { candidate.probability } else { 0.0 };
            let needed = untried.max(LEAST_UNTRIED) * CHANCE_PASS / wanted;
            if found >= needed || found.max(candidate.probability) < needed / 30.0 {
                break;
            }
        }
        Self::whole(tried, length)
    }

    /// Checks candidate frames of `length` data bytes, which have no bits left to fill in.
    fn whole(candidates: impl IntoIterator<Item = Candidate>, length: usize) -> Self {
        let (mut passed, mut untried) = (Vec::new(), 1.0);
        for Candidate { bits, probability } in candidates {
            untried -= probability;
            if bits.syndrome(length) == 0 {
                passed.push(Passed {
                    bits,
                    probability,
                    varying: Bits::default(),
                    doubt_of_varying: 0.0,
                });
            }
        }
        Self::new(passed, untried, CHANCE_PASS)
    }

    /// Checks the guesses at a burst. Where its copies differ each has its own CRC, and all of them
    /// count.
    pub(super) fn burst(guesses: &[Guess], members: &[Member]) -> Option<Self> {
        let best = guesses.first()?;
        let template =
            members.iter().map(|member| member.lattice.template()).find(|one| one.is_whole())?;
        let length = template.length();
        let alike =
            guesses.iter().filter(|guess| guess.varying.is_empty() == best.varying.is_empty());
        if best.varying.is_empty() {
            let candidate =
                |guess: &Guess| Candidate { bits: guess.bits, probability: guess.probability };
            return Some(Self::whole(alike.map(candidate), length));
        }
        let copies: Vec<Fillings> = one_for_each_place(best, members)
            .map(|member| {
                Fillings::new(member.lattice.line(), &template.settled(best.bits, best.varying))
            })
            .collect();
        let (mut passed, mut untried, mut strongest) = (Vec::new(), 1.0, 1.0_f64);
        for guess in alike {
            untried -= guess.probability;
            // The CRC is linear, so the same fillings serve every guess.
            let change = (guess.bits ^ best.bits) & !(guess.varying | best.varying);
            let syndrome = change.syndrome(length) ^ Bits::default().syndrome(length);
            let support: f64 = copies.iter().map(|copy| copy.support(syndrome)).product();
            strongest = strongest.max(support);
            let surest = copies
                .iter()
                .filter_map(|copy| copy.fill(syndrome))
                .min_by(|a, b| a.1.total_cmp(&b.1));
            let (bits, doubt_of_varying) = surest.unwrap_or((best.bits, f64::INFINITY));
            let probability = guess.probability * support;
            passed.push(Passed {
                bits: bits ^ change,
                probability,
                varying: best.varying,
                doubt_of_varying,
            });
        }
        // However many copies agree, one wrong guess in 2^15 would have done as well.
        passed.iter_mut().for_each(|one| one.probability /= strongest);
        Some(Self::new(passed, untried, CHANCE_PASS.max(strongest.recip())))
    }

    fn new(mut passed: Vec<Passed>, untried: f64, chance_pass: f64) -> Self {
        passed.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        Self { passed, untried: untried.max(LEAST_UNTRIED), chance_pass }
    }

    /// The odds against the likeliest frame, in the bits that do not vary.
    pub(super) fn doubt(&self) -> f64 {
        let Some(best) = self.passed.first() else { return f64::INFINITY };
        let (mut right, mut wrong) = (0.0, self.untried * self.chance_pass);
        for other in &self.passed {
            let same = ((other.bits ^ best.bits) & !best.varying).is_empty();
            *(if same { &mut right } else { &mut wrong }) += other.probability;
        }
        wrong / right
    }
}

/// The whole frames that belong to the guess.
fn one_for_each_place<'a>(
    guess: &'a Guess,
    members: &'a [Member],
) -> impl Iterator<Item = &'a Member<'a>> {
    (0..PLACES).filter_map(move |place| {
        let there = members.iter().zip(&guess.odds).filter(|&(member, &odds)| {
            member.place == place && odds > 1.0 && member.lattice.template().is_whole()
        });
        there.max_by(|a, b| a.1.total_cmp(b.1)).map(|(member, _)| member)
    })
}

/// The likeliest ways to fill in one copy's own bits and CRC, each with its syndrome.
struct Fillings {
    tried: Vec<(u16, Candidate)>,
    untried: f64,
}

impl Fillings {
    fn new(line: &Line, template: &Template) -> Self {
        let lattice = Lattice::new(line, template);
        let worth_it = |one: &Candidate| one.probability > CHANCE_PASS;
        let tried: Vec<_> = lattice.likeliest().take(FILLINGS).take_while(worth_it).collect();
        let untried = 1.0 - tried.iter().map(|one| one.probability).sum::<f64>();
        let tried = tried.into_iter().map(|one| (one.bits.syndrome(template.length()), one));
        Self { tried: tried.collect(), untried: untried.max(LEAST_UNTRIED) }
    }

    fn with(&self, syndrome: u16) -> impl Iterator<Item = &Candidate> {
        self.tried.iter().filter(move |one| one.0 == syndrome).map(|one| &one.1)
    }

    /// How much likelier this copy's CRC makes a guess. For a wrong one it is 1 on average.
    fn support(&self, syndrome: u16) -> f64 {
        let passing: f64 = self.with(syndrome).map(|one| one.probability).sum();
        SPOILT + self.untried + passing / CHANCE_PASS
    }

    /// The likeliest filling that passes, and the odds against it.
    fn fill(&self, syndrome: u16) -> Option<(Bits, f64)> {
        let best = self.with(syndrome).max_by(|a, b| a.probability.total_cmp(&b.probability))?;
        let rivals = self.with(syndrome).map(|one| one.probability).sum::<f64>() - best.probability;
        Some((best.bits, (rivals + self.untried * CHANCE_PASS) / best.probability))
    }
}
