//! What earlier bursts said: who is probably about, and what has been passed on already.

use std::collections::VecDeque;

use mobridge_protocols::Mmsi;

use super::grid::{PLACES, STEP};
use super::identity::Identity;

/// Seconds from a burst's first message to just past its last.
const BURST: f64 = (PLACES as f64 - 0.5) * STEP;
/// Seconds for which a beacon is remembered. It sends every minute, and a wave may hide several
/// bursts.
const REMEMBERED: f64 = 5.5 * 60.0;
/// The largest factor by which earlier bursts make a beacon likelier. The true factor is millions,
/// but then a known beacon would hide a weaker one with the next serial number.
const MOST_EXPECTATION: f64 = 1000.0;
const MOST_ENTRIES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Told {
    Identity,
    Everything,
}

#[derive(Debug, Default)]
pub(super) struct Memory {
    suspects: VecDeque<(f64, (Mmsi, f64))>,
    told: VecDeque<(f64, (Identity, Told))>,
}

impl Memory {
    pub(super) fn suspect(&mut self, beacons: impl Iterator<Item = (Mmsi, f64)>, at: f64) {
        for suspect in beacons.filter(|(_, probability)| probability * MOST_EXPECTATION > 1.0) {
            keep(&mut self.suspects, suspect, at, REMEMBERED);
        }
    }

    /// How much likelier this beacon is than one never heard. Only bursts that share no copy
    /// with one that ends `at` count, or the same evidence would count twice.
    pub(super) fn expectation(&self, mmsi: Mmsi, at: f64) -> f64 {
        let earlier = self.suspects.iter().filter(|(then, (suspect, _))| {
            *suspect == mmsi && (BURST..REMEMBERED).contains(&(at - then))
        });
        1.0 + MOST_EXPECTATION
            * earlier.map(|(_, (_, probability))| *probability).fold(0.0, f64::max)
    }

    pub(super) fn tell(&mut self, identity: Identity, told: Told, at: f64) {
        keep(&mut self.told, (identity, told), at, BURST);
        self.suspect([(identity.mmsi, 1.0)].into_iter(), at);
    }

    /// What has been passed on of the burst that is on the air `at`.
    pub(super) fn told(&self, identity: Identity, at: f64) -> Option<Told> {
        let same = self
            .told
            .iter()
            .filter(|(then, (told, _))| *told == identity && (at - then).abs() < BURST);
        same.map(|(_, (_, told))| *told).max()
    }
}

/// Adds an entry, and forgets those more than `seconds` away.
pub(super) fn keep<T>(entries: &mut VecDeque<(f64, T)>, entry: T, at: f64, seconds: f64) {
    while entries.len() >= MOST_ENTRIES
        || entries.front().is_some_and(|old| (at - old.0).abs() > seconds)
    {
        entries.pop_front();
    }
    entries.push_back((at, entry));
}
