//! The likeliest symbols that agree with their ECC, and how far to trust them.
//!
//! Seven check bits pass one wrong guess in 128, so passing is not enough. The chance of the best
//! sequence is weighed against that of every other one that would also pass.

use mobridge_protocols::Integrity;

use super::evidence::{Evidence, SYMBOLS};

/// The greatest chance of being wrong at which a sequence is called clean.
const CLEAN_DOUBT: f64 = 1e-4;
/// The greatest chance of being wrong at which a sequence not received clean may raise an alarm.
pub(super) const CONFIRMED_DOUBT: f64 = 1e-5;
/// The greatest chance of being wrong at which a sequence is reported at all.
const REPAIRED_DOUBT: f64 = 3e-3;
/// Stands for the chance that this is no sequence at all, and passes by luck. It stops the ECC
/// from overruling symbols that were received well.
const FLUKE: f64 = 1e-6;
/// The least total chance of a sequence. Below it, the ECC contradicts what was received.
const LEAST_TOTAL: f64 = FLUKE / REPAIRED_DOUBT;

pub(super) struct Sequence {
    pub symbols: Vec<u8>,
    /// Whether each symbol had a valid copy.
    as_received: bool,
    /// The chance that another sequence was sent.
    doubt: f64,
    /// The chance, before the ECC is consulted, of every sequence that agrees with it.
    total: f64,
}

/// The sequences so far whose XOR is one value.
#[derive(Clone, Copy, Default)]
struct Paths {
    total: f64,
    best: f64,
    best_ends_with: u8,
}

impl Sequence {
    /// Finds the likeliest sequence. `evidence` is for each symbol that the ECC covers, and then
    /// the ECC.
    pub(super) fn read(evidence: &[Evidence]) -> Option<Self> {
        // Most tries are on a wrong start, and show it by symbols that cannot stand where they do.
        if evidence.iter().map(Evidence::possible).product::<f64>() < LEAST_TOTAL {
            return None;
        }
        let trellis = trellis(evidence);
        let Paths { total, best, .. } = trellis.last()?[0];
        let step_back = |xor: &mut u8, paths: &[Paths; SYMBOLS]| {
            let value = paths[usize::from(*xor)].best_ends_with;
            *xor ^= value;
            Some(value)
        };
        let mut symbols: Vec<u8> = trellis.iter().rev().scan(0, step_back).collect();
        symbols.reverse();
        let as_received = evidence.iter().zip(&symbols).all(|(e, &value)| e.has_valid_copy(value));
        let doubt = 1.0 - best / (total + FLUKE);
        (total >= LEAST_TOTAL).then_some(Self { symbols, as_received, doubt, total })
    }

    /// How far the sequence can be trusted, or `None` if it is too doubtful to report.
    pub(super) fn integrity(&self) -> Option<Integrity> {
        match self.doubt {
            ..=CLEAN_DOUBT if self.as_received => Some(Integrity::Clean),
            ..=CONFIRMED_DOUBT => Some(Integrity::Confirmed),
            ..=REPAIRED_DOUBT => Some(Integrity::Repaired),
            _ => None,
        }
    }

    /// The chance that any of the symbols that matter is wrong, whatever the rest may be.
    pub(super) fn doubt_of(&self, evidence: &[Evidence], matters: impl Fn(usize) -> bool) -> f64 {
        let (mut held, mut unchecked) = (evidence.to_vec(), 1.0);
        for (at, &chosen) in self.symbols.iter().enumerate().filter(|(at, _)| matters(*at)) {
            held[at] = evidence[at].clone().only(|value| value == chosen);
            unchecked *= evidence[at].chance(chosen);
        }
        let checked = trellis(&held).last().map_or(0.0, |paths| paths[0].total);
        1.0 - (checked + FLUKE * unchecked) / (self.total + FLUKE)
    }
}

fn trellis(evidence: &[Evidence]) -> Vec<[Paths; SYMBOLS]> {
    let mut start = [Paths::default(); SYMBOLS];
    start[0] = Paths { total: 1.0, best: 1.0, best_ends_with: 0 };
    let steps = evidence.iter().scan(start, |paths, symbol| {
        *paths = extend(paths, symbol);
        Some(*paths)
    });
    steps.collect()
}

fn extend(paths: &[Paths; SYMBOLS], symbol: &Evidence) -> [Paths; SYMBOLS] {
    let mut extended = [Paths::default(); SYMBOLS];
    for value in 0..SYMBOLS as u8 {
        let chance = symbol.chance(value);
        if chance == 0.0 {
            continue;
        }
        for (xor, from) in paths.iter().enumerate() {
            let to = &mut extended[xor ^ usize::from(value)];
            to.total += from.total * chance;
            if from.best * chance > to.best {
                (to.best, to.best_ends_with) = (from.best * chance, value);
            }
        }
    }
    extended
}
