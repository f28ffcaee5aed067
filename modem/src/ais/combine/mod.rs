//! Messages from frames that failed their check.
//!
//! Nothing here votes or flips bits by rule. A [`line`] says how well each symbol fits what was
//! received, a [`lattice`] adds up every frame that a [`template`] allows, [`joint`] searches
//! several copies at once, and [`check`] brings in the CRC. What comes out is the odds of being
//! wrong, and [`beacon`], [`marker`] and [`single`] each say what odds they will accept.

mod beacon;
mod bits;
mod check;
mod copy;
mod grid;
mod identity;
mod joint;
mod lattice;
mod line;
mod marker;
mod memory;
mod reading;
mod single;
mod template;

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_protocols::{Integrity, Message, Reception};

use self::copy::{Copies, Copy};
use self::grid::{PLACES, STEP};
use self::identity::Identity;
use self::memory::{Memory, Told};
use self::single::Repairer;
use super::trace::{Content, ONE_SLOT, Symbols, Trace};

/// Takes the [`Trace`]s of all channels that share a clock, roughly in the order of their times.
///
/// A beacon's report comes out [`Integrity::Confirmed`] or not at all, at most twice a burst:
/// without a position as soon as identity and status are certain, and whole when all of it is.
/// Anything else comes out [`Integrity::Repaired`], and is never a beacon's or a safety text.
#[derive(Debug, Default)]
pub struct Combiner {
    copies: Copies,
    memory: Memory,
    repairer: Repairer,
    /// AMRD messages of the last few seconds, which their bursts need not give again.
    markers: VecDeque<(f64, Message)>,
}

impl Combiner {
    /// Says how far apart two channels' times may be for one instant. It starts at zero.
    pub fn allow_skew(&mut self, skew: Duration) {
        self.copies.skew = skew.as_secs_f64().min(STEP / 2.0);
    }

    /// Appends what this trace completes. A search can take some tens of milliseconds.
    pub fn push(&mut self, trace: Trace, heard: &mut Vec<Reception>) {
        let Trace { channel, at, content } = trace;
        let found = match content {
            Content::Clean(message) => return self.learn(*message, at),
            Content::Damaged(symbols) => {
                self.repair(&symbols, at).or_else(|| self.add_to_burst(symbols, at))
            }
        };
        heard.extend(found.map(|(message, integrity)| Reception {
            integrity,
            ..Reception::clean(message, Some(channel))
        }));
    }

    fn learn(&mut self, message: Message, at: f64) {
        self.repairer.learn(&message, at);
        if let Some(identity) = Identity::of(&message) {
            self.memory.tell(identity, Told::Everything, at);
        }
        self.note_marker(message, at);
    }

    fn repair(&mut self, symbols: &Symbols, at: f64) -> Option<(Message, Integrity)> {
        let message = self.repairer.repair(symbols)?;
        self.note_marker(message.clone(), at);
        Some((message, Integrity::Repaired))
    }

    fn add_to_burst(&mut self, symbols: Symbols, at: f64) -> Option<(Message, Integrity)> {
        if symbols.len() > ONE_SLOT {
            return None;
        }
        let copy = Copy::new(at, symbols);
        let may_be_report = beacon::may_be_report(&copy);
        let may_be_marker = !may_be_report && marker::may_be_message(&copy);
        self.copies.add(copy);
        if may_be_report {
            let message = beacon::combine(&self.copies.burst(PLACES), &mut self.memory)?;
            return Some((message, Integrity::Confirmed));
        }
        if may_be_marker {
            let message = marker::combine(&self.copies.burst(marker::PLACES))?;
            let given = |(then, old): &(f64, Message)| *old == message && at - then < MARKER_BURST;
            if !self.markers.iter().any(given) {
                self.note_marker(message.clone(), at);
                return Some((message, Integrity::Repaired));
            }
        }
        None
    }

    fn note_marker(&mut self, message: Message, at: f64) {
        if let Message::Amrd(_) = message {
            memory::keep(&mut self.markers, message, at, MARKER_BURST);
        }
    }
}

/// Seconds from the first message of an AMRD burst to just past its last.
const MARKER_BURST: f64 = (marker::PLACES as f64 - 0.5) * STEP;
