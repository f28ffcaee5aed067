//! Needless sirens. One is needed when a beacon is switched on, and one for each fall with it on,
//! each closing with the person in the water, and each drill that is declared real.

use super::case::{Case, Heard};
use super::state::Checker;
use crate::log::{Log, Verdict, require};
use crate::world::World;
use crate::world::beacon::Says;
use crate::world::party::Role;
use crate::world::sea::MINUTE;

impl Checker {
    /// Something has gone wrong with the equipment, so what is under way is not ordinary.
    pub fn trouble(&mut self) {
        for case in &mut self.cases {
            case.is_ordinary = false;
        }
    }

    pub(super) fn note_for_sirens(
        &mut self,
        index: usize,
        heard: &Heard,
        world: &World,
        log: &mut Log,
    ) {
        let knows_ages = self.knows_ages(world);
        let (party, case) = (&world.parties[index], &mut self.cases[index]);
        let activation = party.beacon.activation.map(|on| on.since);
        if matches!(heard.says, Says::Distress | Says::Relayed) && activation != case.activation {
            case.count_sirens(log);
            case.activation = activation;
            case.needed_sirens = 1;
            case.is_ordinary = party.role == Role::Crew
                && knows_ages
                && heard.says == Says::Distress
                && !world.gnss.has_misled_since(world.now - 5 * MINUTE);
        } else if heard.gap > 10 * MINUTE {
            case.is_ordinary = false;
        }
        let overruns = case.drill.is_some_and(|drill| drill.ends <= world.now + MINUTE + 30);
        case.is_ordinary &= !overruns && heard.new_fix.is_none_or(|fix| !fix.is_wild);
    }

    pub(super) fn siren_begins(&mut self, index: usize, world: &World, log: &mut Log) -> Verdict {
        let (party, case) = (&world.parties[index], &mut self.cases[index]);
        log.tell(format_args!("    siren: {party}"));
        case.sirens += 1;
        (case.fresh_at, case.siren_began) = (self.running, world.now);
        let detail = format_args!("{party}");
        require(case.first_heard.is_some(), "sirens: one for a test or for nothing", detail)?;
        let holds = !case.is_ordinary || case.sirens <= case.needed_sirens + 1;
        require(holds, "sirens: two needless ones in an ordinary recovery or drill", detail)
    }
}

impl Case {
    /// Counts the sirens of an activation that is over.
    pub(super) fn count_sirens(&mut self, log: &mut Log) {
        let needless = std::mem::take(&mut self.sirens).saturating_sub(self.needed_sirens);
        if self.activation.is_none() {
            return;
        }
        let (episodes, sirens) = if self.is_ordinary {
            ("sirens: ordinary recoveries and drills", "sirens: needless, in ordinary ones")
        } else {
            ("sirens: other activations", "sirens: needless, in other ones")
        };
        log.count(episodes);
        for _ in 0..needless {
            log.count(sirens);
        }
    }
}
