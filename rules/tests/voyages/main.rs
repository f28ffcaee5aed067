//! Seeded voyages, judged by what happened to the people. See docs/development/voyages.md.
//!
//! A `voyage` joins the `world`, the `crew` and the `gateway`, which is the real engine. The
//! `checker` knows the world, and sees only the siren, the screen and what went on the air.
#![allow(clippy::unwrap_used)]

mod checker;
mod crew;
mod gateway;
mod log;
mod voyage;
mod world;

use std::collections::BTreeMap;
use std::ops::Range;

use log::{Failure, Log, Tally};
use voyage::Voyage;

/// A check that is never put to the test would pass too, so each of these must happen.
const MUST_HAPPEN: [&str; 16] = [
    "world: falls",
    "world: falls with the beacon already on",
    "world: beacon tests",
    "world: drills",
    "world: wild beacon fixes",
    "world: power failures of days or weeks",
    "crew: closings with the person in the water",
    "crew: cancels anyway",
    "air: rescue requests",
    "air: short messages",
    "air: cancels",
    "air: refusals",
    "air: requests unanswered",
    "checked: sirens owed",
    "checked: search circles",
    "sirens: ordinary recoveries and drills",
];

#[test]
fn the_box_is_right_about_the_people() {
    let seeds = seeds();
    let count = seeds.end - seeds.start;
    let (tally, failures) = sail_all(seeds);
    println!("{count} voyages, {} failed", failures.len());
    for (what, times) in &tally {
        println!("{times:>10}  {what}");
    }

    let mut by_question: BTreeMap<_, Vec<u64>> = BTreeMap::new();
    for (seed, failure) in &failures {
        by_question.entry(failure.what).or_default().push(*seed);
    }
    for (what, seeds) in by_question {
        println!("{:>10}  FAILED {what}: seeds {:?}", seeds.len(), &seeds[..seeds.len().min(8)]);
    }
    if let Some((seed, failure)) = failures.first() {
        let mut log = Log::with_story();
        let _ = Voyage::new(*seed, &mut log).sail();
        panic!("{}\nseed {seed}: {}: {}", log.story(), failure.what, failure.detail);
    }
    for what in MUST_HAPPEN {
        assert!(tally.get(what).copied().unwrap_or(0) >= count / 200, "too few of {what}");
    }
}

/// `MOBRIDGE_VOYAGES` is a count or `FIRST..END`.
#[expect(clippy::disallowed_methods, reason = "this is the test's setting, and no rule")]
fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("MOBRIDGE_VOYAGES") else { return 0..400 };
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    let number = |text: &str| text.parse().expect("MOBRIDGE_VOYAGES is a count or FIRST..END");
    number(first)..number(end)
}

fn sail_all(seeds: Range<u64>) -> (Tally, Vec<(u64, Failure)>) {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let sail_share = |share: usize| {
        let mut log = Log::default();
        let mut failures = Vec::new();
        for seed in seeds.clone().skip(share).step_by(threads) {
            if let Err(failure) = Voyage::new(seed, &mut log).sail() {
                failures.push((seed, failure));
            }
        }
        (log.tally, failures)
    };
    let (mut tally, mut failures) = (Tally::new(), Vec::new());
    std::thread::scope(|scope| {
        let shares: Vec<_> =
            (0..threads).map(|share| scope.spawn(move || sail_share(share))).collect();
        for share in shares {
            let (counted, failed) = share.join().unwrap();
            failures.extend(failed);
            for (what, times) in counted {
                *tally.entry(what).or_default() += times;
            }
        }
    });
    failures.sort_by_key(|(seed, _)| *seed);
    (tally, failures)
}
