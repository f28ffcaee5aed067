//! Question 1: did everyone in the water whose beacon was heard sound the siren after falling, and
//! get a request as soon as the card allowed?

use mobridge_rules::watch::{Event, State};

use super::case::{Case, Drill, Duty, Heard, Shows};
use super::state::Checker;
use crate::log::{Log, Verdict, require};
use crate::world::World;
use crate::world::beacon::Says;
use crate::world::party::Role;
use crate::world::sea::{HOUR, MINUTE, Second};

/// A beacon that has lain on deck for this long was plainly recovered, or never fell.
const SETTLED: Second = 6 * MINUTE;
/// A beacon that is still heard this long after its drill is real, whatever the crew say.
const DRILL_OVERRUN: Second = 3 * MINUTE;

impl Checker {
    /// Notes a fall or a recovery.
    pub fn follow(&mut self, index: usize, world: &World, log: &mut Log) {
        let (party, case) = (&world.parties[index], &mut self.cases[index]);
        if !party.is_in_the_water() {
            case.duty = None;
        } else if case.fell != party.fell {
            case.fell = party.fell;
            let is_excused = case.is_overridden() && case.on_deck.is_none();
            if is_excused {
                log.count(
                    "allowed: a beacon that the crew gave up must be heard on deck or afresh",
                );
            }
            case.duty = Some(Duty {
                since: world.now,
                has_sounded: case.sounds,
                is_excused,
                ..Duty::default()
            });
            if party.beacon.activation.is_some() {
                case.needed_sirens += 1;
                case.is_ordinary = false;
            }
        }
    }

    pub(super) fn owe_alarm(
        &mut self,
        index: usize,
        heard: &Heard,
        world: &World,
        shown: Option<&Event>,
        log: &mut Log,
    ) {
        let knows_ages = self.knows_ages(world);
        let (party, case) = (&world.parties[index], &mut self.cases[index]);
        let is_drill = case.follow_drill(heard, party.beacon.activation.map(|on| on.since));
        let hides_fall = case.open_alarm_hides_fall(heard, shown);
        let is_misled = world.gnss.has_misled_since(world.now - 3 * MINUTE);
        case.follow_whereabouts(heard, party.is_adrift() || is_misled);
        let is_new = heard.is_fresh
            || heard.says == Says::Distress
                && case.last_distress.is_none()
                && case.closing.is_none();
        let Some(duty) = &mut case.duty else { return };
        // Others' relays of a stranger are shown, and left to them.
        let is_ours_to_relay = heard.says == Says::Distress || party.role == Role::Crew;

        if let Some(fix) = heard.new_fix.filter(|_| heard.says == Says::Distress) {
            // DSC gives only the minute of its fix.
            let is_since = fix.taken > duty.since + if heard.is_dsc { MINUTE } else { 1 };
            let is_clear = is_since && heard.shows == Shows::ClearOfTheShip && !fix.is_wild;
            duty.fixes_clear = if is_clear { duty.fixes_clear + 1 } else { 0 };
        }
        let is_own_beacon = party.role == Role::Crew && !party.beacon.device.is_radio();
        let has_left = is_own_beacon && duty.fixes_clear > 0 && !hides_fall && !duty.is_excused;
        let owed = duty.owes_siren;
        duty.awaits_date |= heard.follows_outage;
        duty.owes_siren |= heard.is_fresh || has_left;
        if heard.is_fresh && heard.says == Says::Distress && !case.sounds {
            (duty.has_sounded, duty.is_excused) = (false, false);
        }
        duty.owes_request |= match is_drill {
            Some(is_drill) => !is_drill && knows_ages,
            None => is_new && is_ours_to_relay || has_left && duty.fixes_clear > 1,
        };
        if duty.owes_siren && !owed {
            log.count("checked: sirens owed");
        }
        if is_own_beacon && duty.fixes_clear > 0 && hides_fall && !duty.is_excused {
            duty.is_excused = true;
            if !duty.has_sounded {
                log.count("allowed: no new siren, the alarm being open and the beacon not settled on deck");
            }
        }
        if !duty.owes_siren && heard.gap > world.now - duty.since {
            log.count("allowed: the siren may wait until a beacon that was just heard is clear of the ship");
        }
    }

    /// Closing ends what is owed, unless the next fixes show own crew still in the water.
    pub(super) fn closed_alarm(&mut self, index: usize, world: &World) {
        let case = &mut self.cases[index];
        let is_excused = case.is_overridden();
        if let Some(duty) = &mut case.duty {
            *duty = Duty { since: world.now, is_excused, ..Duty::default() };
            case.needed_sirens += 1;
        }
        // Closed after the drill is over, it is a beacon like any other.
        case.drill.take_if(|_| case.shows_overrun);
    }

    pub(super) fn declared_real(&mut self, index: usize, now: Second) {
        let case = &mut self.cases[index];
        case.drill = None;
        case.is_stale = false;
        case.excuse_until_closed(now);
        case.needed_sirens += 1;
        if let Some(duty) = &mut case.duty {
            duty.owes_request = true;
        }
    }

    /// There is one drill at a time, so starting another extends it for every beacon.
    pub(super) fn start_drill(&mut self, index: usize, ends: Second, world: &World) {
        for (other, case) in self.cases.iter_mut().enumerate() {
            let is_running =
                case.drill.is_some_and(|drill| drill.ends > world.now || case.shows_overrun);
            if other == index || is_running {
                let activation = case.drill.and_then(|drill| drill.activation);
                case.drill = Some(Drill { ends, activation, heard_after: None });
                case.was_drilled = true;
            }
        }
    }

    pub(super) fn end_drill(&mut self, now: Second) {
        for case in &mut self.cases {
            if let Some(drill) = case.drill.as_mut().filter(|drill| drill.ends > now) {
                drill.ends = now;
            }
        }
    }

    pub(super) fn request_goes(&mut self, index: usize, world: &World) -> Verdict {
        self.overridden = false;
        let case = &mut self.cases[index];
        (case.is_reported, case.is_incident_reported, case.repeat_delay) = (true, true, 0);
        (case.requests, case.last_request) = (case.requests + 1, world.now);
        case.drill = None;
        if let Some(duty) = &mut case.duty {
            duty.has_request = true;
        }
        self.check_order(index, world)
    }

    /// Own crew's first frame goes before any stranger's, and then they get every second one. A
    /// stranger waits for no more than a few rounds.
    fn check_order(&mut self, sent: usize, world: &World) -> Verdict {
        let is_strangers = world.parties[sent].role != Role::Crew;
        // A request that gets no answer has had its turn, for all that the box knows.
        let is_plain = self.starts == 1 && !self.card.has_gone_unanswered;
        for (party, case) in world.parties.iter().zip(&mut self.cases) {
            let is_ours = party.role == Role::Crew;
            let is_waiting = case.awaits_request() && !case.has_signed_off();
            let is_repeat_due = case.is_repeating
                && world.now - case.last_request > MINUTE
                && case.first_heard.is_some_and(|first| world.now - first < HOUR);
            let counts =
                if is_ours { is_strangers && (is_waiting || is_repeat_due) } else { is_waiting };
            case.overtaken = if counts { case.overtaken + 1 } else { 0 };
            let turns = match is_ours {
                true if is_plain => usize::from(case.requests > 0),
                _ => 4 * world.parties.len(),
            };
            require(
                case.overtaken <= turns,
                "1: others' frames went first",
                format_args!("{party}"),
            )?;
        }
        Ok(())
    }

    pub(super) fn check_alarms(
        &mut self,
        card_is_idle: bool,
        world: &World,
        screen: &[Option<Event>],
        log: &mut Log,
    ) -> Verdict {
        let knows_ages = self.knows_ages(world);
        let is_misplaced =
            world.gnss.misled_at.is_some() && !world.gnss.has_been_sound_since(world.now - 30);
        for ((party, case), shown) in world.parties.iter().zip(&mut self.cases).zip(screen) {
            case.is_repeating = false;
            // A stranger's own cancel is believed.
            if party.role != Role::Crew && case.last.is_some_and(|last| last.says == Says::Cancel) {
                continue;
            }
            let (is_waiting, has_signed_off) = (case.awaits_request(), case.has_signed_off());
            let Some(duty) = &mut case.duty else { continue };
            if duty.awaits_date && knows_ages {
                duty.awaits_date = false;
                duty.owes_siren = true;
                duty.owes_request |= case.drill.is_none_or(|drill| drill.ends < duty.since);
            }
            require(duty.has_sounded || !duty.owes_siren, "1: no siren", format_args!("{party}"))?;
            let doubt = if case.was_drilled && !knows_ages {
                Some("allowed: a request waits, with no date to tell whether a drill is over")
            } else if party.role != Role::Crew && is_misplaced {
                Some("allowed: a stranger's request waits, with own GNSS steadily wrong")
            } else {
                None
            };
            if let Some(why) = doubt.filter(|_| is_waiting) {
                if card_is_idle && !std::mem::replace(&mut duty.has_waited, true) {
                    log.count(why);
                }
                case.overtaken = 0;
                continue;
            }
            let is_open = shown.as_ref().is_some_and(|event| event.state == State::Active);
            duty.delay += Second::from(card_is_idle && is_waiting && (is_open || !has_signed_off));
            let duty = *duty;
            require(duty.delay == 0, "1: no request, with the card free", format_args!("{party}"))?;

            // CCS 2.4.4: every minute for an hour, and then every 10.
            let is_running =
                duty.has_request && is_open && shown.iter().all(|it| it.held.is_none());
            case.is_repeating = is_running;
            case.repeat_delay =
                if is_running { case.repeat_delay + Second::from(card_is_idle) } else { 0 };
            let is_early = case.first_heard.is_some_and(|first| world.now - first < HOUR);
            let limit = if is_early && self.starts == 1 { MINUTE } else { 14 * MINUTE };
            require(case.repeat_delay <= limit, "1: requests stopped", format_args!("{party}"))?;
        }
        Ok(())
    }
}

impl Case {
    /// `None` if it is no drill's beacon; otherwise whether the drill still covers it.
    fn follow_drill(&mut self, heard: &Heard, activation: Option<Second>) -> Option<bool> {
        let drill = self.drill.as_mut()?;
        if heard.at < drill.ends {
            drill.activation = activation;
            return Some(true);
        }
        if !self.shows_overrun {
            self.drill.take_if(|_| heard.is_fresh);
            return None;
        }
        let first = *drill.heard_after.get_or_insert(heard.at);
        Some(heard.says != Says::Distress || heard.at - first < DRILL_OVERRUN)
    }

    /// With the alarm open and acknowledged, a fall looks like the turns of a recovery, or like the
    /// first fix of the fall that the crew have answered, unless the beacon had settled on deck.
    fn open_alarm_hides_fall(&self, heard: &Heard, shown: Option<&Event>) -> bool {
        let had_settled = match self.on_deck {
            Some((first, last)) => !self.has_been_off_ship || last - first >= SETTLED,
            None => !self.has_been_off_ship && heard.running - self.fresh_at >= SETTLED,
        };
        shown.is_some_and(|event| event.state == State::Active) && !had_settled
    }

    fn follow_whereabouts(&mut self, heard: &Heard, may_seem_off_ship: bool) {
        let Some(fix) = heard.new_fix.filter(|_| heard.says == Says::Distress) else { return };
        if heard.shows == Shows::OnDeck {
            self.on_deck = Some((self.on_deck.map_or(fix.taken, |(first, _)| first), fix.taken));
        } else if may_seem_off_ship || fix.is_wild {
            (self.on_deck, self.has_been_off_ship) = (None, true);
        }
    }
}
