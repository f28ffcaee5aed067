//! What the checker remembers of the whole voyage.

use std::collections::BTreeSet;

use mobridge_protocols::beidou::Path;
use mobridge_sim::module::Module;

use super::card::Card;
use super::case::Case;
use crate::world::World;
use crate::world::sea::{MINUTE, Second};

/// How long a box can be expected to wait for GNSS before it acts on its own clock.
const WAIT_FOR_DATE: Second = 2 * MINUTE - 5;

pub struct Checker {
    /// One for each party.
    pub(super) cases: Vec<Case>,
    pub(super) card: Card,
    /// The paths whose last word to the shore was distress.
    pub(super) standing: BTreeSet<Path>,
    pub(super) receipts: u32,
    /// The crew have cancelled anyway since the last request.
    pub(super) overridden: bool,
    /// The seconds that the card has been idle with a cancel owed.
    pub(super) cancel_delay: Second,
    /// The seconds that the box has been on.
    pub(super) running: Second,
    pub(super) started: Second,
    pub(super) starts: u32,
    pub(super) clock_is_right: bool,
    /// The box has had to go by a wrong clock, with no GNSS to correct it.
    pub(super) was_misdated: bool,
}

impl Checker {
    pub fn new(parties: usize, module: &Module) -> Self {
        Self {
            cases: (0..parties).map(|_| Case::default()).collect(),
            card: Card::new(module),
            standing: BTreeSet::new(),
            receipts: 0,
            overridden: false,
            cancel_delay: 0,
            running: 0,
            started: 0,
            starts: 0,
            clock_is_right: true,
            was_misdated: false,
        }
    }

    pub fn shore_holds_request(&self) -> bool {
        !self.standing.is_empty()
    }

    pub(super) fn knows_date(&self, world: &World) -> bool {
        self.clock_is_right || world.gnss.has_given_date
    }

    /// Whether the box can know how long ago things happened, across its restarts.
    pub(super) fn knows_ages(&self, world: &World) -> bool {
        self.starts == 1 || world.gnss.has_given_date && !self.was_misdated
    }

    pub(super) fn follow_date(&mut self, world: &World) {
        let has_waited = self.starts > 1 && world.now - self.started >= WAIT_FOR_DATE;
        self.was_misdated |= has_waited && !self.knows_date(world);
    }
}
