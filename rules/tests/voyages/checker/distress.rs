//! Question 3: did distress go for a test, a drill, a beacon lying closed on deck, or nothing?

use super::case::{Case, Excuse, Heard, Shows};
use super::state::Checker;
use crate::log::{Log, Verdict, require};
use crate::world::World;
use crate::world::beacon::Says;
use crate::world::party::{Place, Role};
use crate::world::sea::{MINUTE, Second};

/// The least time that the crew must have to answer a doubtful alarm before it goes.
const TIME_TO_ANSWER: Second = 2 * MINUTE - 1;
const AS_IF_NEW: &str = "allowed: distress for a closed beacon that calls as if just switched on";
const MISDATED_DRILL: &str = "allowed: distress in a drill, with a wrong clock and no GNSS";
const UNTIL_CLOSED: &str = "allowed: distress after a recovery, until closed";

impl Case {
    /// The alarm is real, and the box cannot know that it is over until the crew close it.
    pub(super) fn excuse_until_closed(&mut self, now: Second) {
        self.excuse = Some(Excuse { why: UNTIL_CLOSED, from: now, is_refutable: false });
    }
}

impl Checker {
    /// Notes whether a distress signal could be taken for someone in the water.
    pub(super) fn excuse_distress(&mut self, index: usize, heard: &Heard, world: &World) {
        let (party, case) = (&world.parties[index], &mut self.cases[index]);
        let now = world.now;
        let at_once = |why| Some(Excuse { why, from: now, is_refutable: false });
        let unanswered =
            |why, is_refutable| Some(Excuse { why, from: now + TIME_TO_ANSWER, is_refutable });
        let activation = party.beacon.activation.map(|on| on.since);
        let is_misled = world.gnss.has_misled_since(now - 4 * MINUTE);
        let is_wild = heard.new_fix.is_some_and(|fix| fix.is_wild);
        case.closing.take_if(|_| heard.is_fresh);
        let is_closed = case.closing.is_some_and(|closing| closing.activation == activation);
        if heard.shows == Shows::OnDeck {
            case.excuse.take_if(|excuse| excuse.is_refutable && excuse.from > now);
        }

        let drill = case.drill.filter(|drill| drill.activation == activation);
        let excuse = match (party.role, drill) {
            (Role::Far, _) if !heard.has_fix && case.fixes.is_empty() => {
                at_once("allowed: distress for a far beacon that has given no position")
            }
            (Role::Far, _) if world.gnss.has_given_position() && !is_misled => None,
            (Role::Far, _) => {
                at_once("allowed: distress for a far beacon, with own position unknown")
            }
            (Role::Old, _) if world.gnss.has_given_date => None,
            (Role::Old, _) => {
                at_once("allowed: distress for an old message, with no date from GNSS")
            }
            // The drill ended while the box was off, and the crew have been warned since.
            _ if case.shows_overrun
                && self.starts > 1
                && now - case.siren_began >= TIME_TO_ANSWER =>
            {
                at_once("allowed: distress for a beacon left on after its drill")
            }
            (_, Some(_)) if self.was_misdated => at_once(MISDATED_DRILL),
            (_, Some(drill)) if now >= drill.ends && heard.is_dsc && !heard.has_fix => {
                at_once(AS_IF_NEW)
            }
            (_, Some(drill)) => (now - drill.ends
                >= if party.is_adrift() { 0 } else { TIME_TO_ANSWER })
            .then_some("allowed: distress for a beacon left on after its drill")
            .and_then(at_once),
            _ if party.is_in_the_water() => at_once(UNTIL_CLOSED),
            _ if party.place != Place::OwnDeck || !is_closed => {
                at_once("allowed: distress for a tripped beacon, until closed")
            }
            _ if heard.says == Says::Relayed => None,
            _ if heard.is_dsc && !heard.has_fix => at_once(AS_IF_NEW),
            _ if is_misled => {
                at_once("allowed: distress for a closed beacon, with own GNSS steadily wrong")
            }
            _ if self.was_misdated && now - heard.gap < self.started => {
                at_once("allowed: distress for a closed beacon, with a wrong clock and no GNSS")
            }
            _ if heard.gap >= 11 * MINUTE || is_wild && heard.gap >= 3 * MINUTE => {
                at_once("allowed: distress for a closed beacon that returns after a silence")
            }
            _ if is_wild && case.excuse.is_some() => {
                at_once("allowed: distress for a closed beacon with two doubtful signals running")
            }
            _ if heard.gap >= 3 * MINUTE => unanswered(
                "allowed: distress for a closed beacon that returns after a silence",
                false,
            ),
            _ if heard.is_dsc
                && heard.new_fix.is_some_and(|fix| fix.at.distance(party.at) > 2000.0) =>
            {
                unanswered(
                    "allowed: distress for a closed beacon's number, calling from miles off",
                    false,
                )
            }
            _ if is_wild => unanswered(
                "allowed: distress for a closed beacon with a wild fix and no better",
                true,
            ),
            _ => None,
        };
        if let Some(new) = excuse {
            case.excuse = match case.excuse {
                Some(old) if old.from <= new.from => {
                    Some(Excuse { is_refutable: old.is_refutable && new.is_refutable, ..old })
                }
                _ => excuse,
            };
        }
    }

    pub(super) fn check_distress(&mut self, index: usize, world: &World, log: &mut Log) -> Verdict {
        let (party, case) = (&world.parties[index], &self.cases[index]);
        if party.is_in_the_water() {
            self.cases[index].excuse_until_closed(world.now);
            return Ok(());
        }
        let detail = format_args!("{party}");
        if case.is_stale {
            let is_known = self.knows_date(world) && !self.was_misdated;
            require(!is_known, "3: distress for an alarm from days ago", detail)?;
            log.count(
                "allowed: distress for an alarm from days ago, with a wrong clock and no GNSS",
            );
            return Ok(());
        }
        if party.role == Role::Far && world.gnss.misled_at.is_some() {
            log.count("allowed: distress for a far beacon, with own position unknown");
            return Ok(());
        }
        if case.drill.is_some() && self.was_misdated {
            let excuse = Excuse { why: MISDATED_DRILL, from: world.now, is_refutable: false };
            self.cases[index].excuse = Some(excuse);
        }
        let case = &self.cases[index];
        let excuse = case.excuse.filter(|excuse| excuse.from <= world.now);
        let what = match party.role {
            Role::Far | Role::Old => "3: distress for far or old news",
            _ if case.drill.is_some() => "3: distress for a drill",
            _ if case.closing.is_some() => "3: distress for a closed beacon",
            _ => "3: distress for a test or for nothing",
        };
        require(excuse.is_some(), what, detail)?;
        log.count(excuse.unwrap().why);
        Ok(())
    }
}
