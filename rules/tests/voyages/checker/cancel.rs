//! Question 2: did a cancel go while someone whom we had reported was in the water, without a person
//! overriding a warning? Did each cancel that was owed go?

use mobridge_protocols::beidou::Path;
use mobridge_rules::incident::CloseReason;
use mobridge_rules::watch::Event;

use super::case::{CLEAR_OF_THE_SHIP, Case};
use super::state::Checker;
use crate::log::{Log, Verdict, require};
use crate::world::World;
use crate::world::beacon::Says;
use crate::world::party::{Party, Role};
use crate::world::sea::{DAY, MINUTE, Second};

/// A beacon that has missed two bursts may well have been switched off.
const SHORT_SILENCE: Second = 3 * MINUTE;
/// Every kind of beacon sends within this time.
const SURE_SILENCE: Second = 12 * MINUTE;

impl Checker {
    pub(super) fn cancel_goes(&mut self, path: Path, world: &World, log: &mut Log) -> Verdict {
        self.standing.remove(&path);
        if path == Path::ShortMessage && self.card.rescue_is_barred {
            self.standing.clear();
        }
        self.cancel_delay = 0;
        for (party, case) in world.parties.iter().zip(&self.cases) {
            if case.is_reported && party.is_in_the_water() {
                let excuse = self.excuse_cancel(party, case, world);
                let what = "2: a cancel with someone in the water";
                require(excuse.is_some(), what, format_args!("{party}"))?;
                log.count(excuse.unwrap());
            }
        }
        for case in &mut self.cases {
            (case.is_reported, case.is_incident_reported) = (false, false);
        }
        Ok(())
    }

    /// A rescue that was left to others is never cancelled, and no search lasts over a week.
    pub(super) fn let_requests_lapse(&mut self, downtime: Second, world: &World, log: &mut Log) {
        for (party, case) in world.parties.iter().zip(&mut self.cases) {
            let is_left = party.role != Role::Crew
                && case.closing.is_some_and(|closing| closing.reason != CloseReason::Recovered);
            if downtime > 7 * DAY && is_left && std::mem::take(&mut case.is_reported) {
                log.count("allowed: no cancel for a stranger who was left to others weeks ago");
                self.standing.clear();
            }
        }
    }

    fn excuse_cancel(&self, party: &Party, case: &Case, world: &World) -> Option<&'static str> {
        let (last, duty) = (case.last?, case.duty?);
        let is_ours = party.role == Role::Crew;
        let was_near =
            case.fixes.iter().rev().find(|it| it.says != Says::Relayed).is_some_and(|it| {
                let fix = it.new_fix.unwrap();
                world.ship.closest(fix.at, fix.taken - MINUTE, fix.taken + MINUTE)
                    < CLEAR_OF_THE_SHIP
                    || !world.gnss.has_been_sound_since(fix.taken - MINUTE)
            });
        let has_left = duty.owes_siren || duty.has_request || Some(duty.since) != party.fell;
        if !has_left {
            return Some("allowed: a cancel, with nothing heard yet to show a second fall");
        }
        if self.overridden || case.is_overridden() {
            return Some("allowed: a cancel that the crew sent against a warning");
        }
        if last.says == Says::Cancel && !is_ours {
            return Some("allowed: a cancel, after a stranger's own cancel from the water");
        }
        if last.says == Says::Cancel && (was_near || party.beacon.device.is_radio()) {
            return Some("allowed: a cancel, after own crew's cancel from close to the ship");
        }
        let closing = case.closing.filter(|it| it.reason != CloseReason::StopRelaying)?;
        let silence_counts = is_ours || closing.reason == CloseReason::Recovered;
        if case.has_signed_off() {
            Some("allowed: a cancel, closed by the crew and switched off in the water")
        } else if silence_counts && world.now - last.at >= SHORT_SILENCE {
            Some("allowed: a cancel, closed by the crew and silent")
        } else if is_ours && party.beacon.device.is_radio() {
            Some("allowed: a cancel, closed by the crew, of someone with no beacon")
        } else {
            was_near
                .then_some("allowed: a cancel, closed by the crew and last heard close to the ship")
        }
    }

    /// A cancel is owed once every alarm is closed and every beacon that was heard has stopped.
    pub(super) fn check_owed_cancel(
        &mut self,
        card_is_idle: bool,
        world: &World,
        screen: &[Option<Event>],
        log: &mut Log,
    ) -> Verdict {
        if self.standing.is_empty() {
            return Ok(());
        }
        let is_over = |((party, case), shown): ((&Party, &Case), &Option<Event>)| {
            let Some(shown) = shown.as_ref().filter(|_| case.first_heard.is_some()) else {
                return true;
            };
            let is_silent = case.last.is_some_and(|last| {
                world.now - last.at.max(self.started) >= SURE_SILENCE
                    && (party.role == Role::Crew
                        || shown.closed_reason == Some(CloseReason::Recovered))
            });
            let has_stopped = party.role != Role::Old
                && case.last.is_some_and(|it| {
                    matches!(it.says, Says::Off | Says::Cancel) && it.at >= case.siren_began
                });
            !shown.is_open_alert()
                && shown.closed_reason != Some(CloseReason::StopRelaying)
                && !party.is_in_the_water()
                && (has_stopped || is_silent)
        };
        let is_owed = world.parties.iter().zip(&self.cases).zip(screen).all(is_over);
        self.cancel_delay =
            if is_owed { self.cancel_delay + Second::from(card_is_idle) } else { 0 };
        if self.cancel_delay == 1 {
            log.tell(format_args!("a cancel is owed"));
        }
        require(self.cancel_delay <= 2, "2: a cancel that was owed did not go", format_args!(""))
    }
}
