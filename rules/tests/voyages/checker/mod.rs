//! The checker. It knows the world and what reached the box, and nothing of the rules.
//!
//! - `alarm`: did everyone in the water get the siren and a request?
//! - `cancel`: did a cancel go wrongly, or fail to go?
//! - `distress`: did distress go for nothing?
//! - `claims`: was what was shown and sent true?
//! - `card`: the card's interval; `sirens`: how often the box cried wolf
//!
//! What the box could not have known is excused, and counted under "allowed".

mod alarm;
mod cancel;
mod card;
mod case;
mod claims;
mod distress;
mod sirens;
mod state;

use mobridge_protocols::beidou::{Extension, Path, Subtype};
use mobridge_rules::progress::ShoreEffect;
use mobridge_rules::watch::Event;

use self::case::{Closing, Heard};
pub use self::state::Checker;
use crate::crew::Order;
use crate::gateway::Exchange;
use crate::log::{Log, Verdict, require};
use crate::world::World;
use crate::world::beacon::{Device, Says, Transmission};
use crate::world::party::Party;
use crate::world::sea::{DAY, Second};

impl Checker {
    /// A transmission is about to reach the box.
    pub fn hears(
        &mut self,
        index: usize,
        sent: &Transmission,
        world: &World,
        screen: &[Option<Event>],
        log: &mut Log,
    ) {
        let heard = self.weigh(index, sent, world, log);
        if matches!(sent.says, Says::Distress | Says::Relayed) {
            self.owe_alarm(index, &heard, world, screen[index].as_ref(), log);
            self.excuse_distress(index, &heard, world);
        }
        self.note_for_sirens(index, &heard, world, log);
        self.cases[index].remember(heard);
    }

    pub fn shown(&mut self, index: usize, event: &Event, world: &World, log: &mut Log) -> Verdict {
        if log.has_story() {
            let Event { event: kind, state, held, aboard, drill, cancel_withheld, .. } = event;
            let stage = event.relay.as_ref().map(|relay| relay.state);
            log.tell(format_args!(
                "    screen: {}: {kind:?}, {state:?}, held {held:?}, aboard {aboard:?}, \
                 drill {drill}, {stage:?}, withheld {cancel_withheld:?}",
                world.parties[index]
            ));
        }
        let case = &mut self.cases[index];
        case.shows_overrun = event.drill_overrun;
        if case.incident.replace(event.id.clone()).is_none_or(|before| before != event.id) {
            case.is_incident_reported = false;
        }
        self.check_event(index, event, world, log)
    }

    pub fn siren(&mut self, index: usize, sounds: bool, world: &World, log: &mut Log) -> Verdict {
        let begins = !std::mem::replace(&mut self.cases[index].sounds, sounds) && sounds;
        if let Some(duty) = &mut self.cases[index].duty {
            duty.has_sounded |= sounds;
        }
        if begins { self.siren_begins(index, world, log) } else { Ok(()) }
    }

    pub fn exchange(&mut self, exchange: &Exchange, world: &World, log: &mut Log) -> Verdict {
        self.card.note(exchange, self.running, log)?;
        self.receipts += u32::from(exchange.has_receipt);
        let Some(uplink) = &exchange.uplink else { return Ok(()) };
        let Some(frame) = uplink.frame.filter(|frame| frame.subtype != Subtype::Test) else {
            let is_waiting =
                self.cases.iter().any(|case| case.awaits_request() && !case.has_signed_off());
            let holds = uplink.path == Path::ShortMessage && !is_waiting;
            return require(holds, "a link test got in the way", format_args!("{uplink:?}"));
        };
        if frame.subtype == Subtype::Cancel {
            log.tell(format_args!("    air: cancel by {:?}", uplink.path));
            log.count("air: cancels");
            return self.cancel_goes(uplink.path, world, log);
        }
        let is_rescue = uplink.path == Path::Rescue;
        log.count(if is_rescue { "air: rescue requests" } else { "air: short messages" });
        let named = Extension::from_bytes(&frame.data.extension).unwrap();
        let is_named = |party: &Party| match party.beacon.device {
            Device::BdsMob => named.mmsi.is_none(),
            _ => named.mmsi == Some(party.beacon.mmsi),
        };
        let index = world.parties.iter().position(is_named).expect("distress for nobody");
        log.tell(format_args!(
            "    air: distress for {} by {:?}",
            world.parties[index], uplink.path
        ));
        self.standing.insert(uplink.path);
        self.check_distress(index, world, log)?;
        self.check_frame(index, &frame, &named, world, log)?;
        self.request_goes(index, world)
    }

    /// The box has carried out an order. `effect` is what it said that a closing does ashore.
    pub fn crew_order(
        &mut self,
        index: usize,
        order: Order,
        effect: Option<ShoreEffect>,
        world: &World,
        log: &mut Log,
    ) -> Verdict {
        let (party, case) = (&world.parties[index], &mut self.cases[index]);
        match order {
            Order::Acknowledge => {}
            Order::Close { reason, cancel_anyway } => {
                if cancel_anyway {
                    log.count("crew: cancels anyway");
                    self.overridden = true;
                }
                if party.is_in_the_water() {
                    log.count("crew: closings with the person in the water");
                }
                let activation = party.beacon.activation.map(|on| on.since);
                let is_overridden = cancel_anyway || case.is_overridden();
                case.closing = Some(Closing { reason, activation, is_overridden });
                case.excuse = None;
                case.is_ordinary &= activation.is_none();
                self.closed_alarm(index, world);
                return self.check_effect(index, effect);
            }
            Order::DeclareReal => self.declared_real(index, world.now),
            Order::StartDrill(length) => {
                log.count("world: drills");
                self.start_drill(index, world.now + length, world);
            }
            Order::EndDrill => self.end_drill(world.now),
        }
        Ok(())
    }

    /// The box has been on for another second.
    pub fn second_passes(
        &mut self,
        world: &World,
        screen: &[Option<Event>],
        module_works: bool,
        log: &mut Log,
    ) -> Verdict {
        let is_idle = self.card.is_idle(self.running, world.now, module_works);
        self.running += 1;
        self.follow_date(world);
        self.check_alarms(is_idle, world, screen, log)?;
        self.check_owed_cancel(is_idle, world, screen, log)
    }

    pub fn power_fails(&mut self, length: Second, world: &World, log: &mut Log) {
        self.let_requests_lapse(length, world, log);
        // The box cannot tell two outages apart if no date came between them.
        self.was_misdated |= !self.knows_date(world) || !self.knows_ages(world);
        for case in &mut self.cases {
            case.sounds = false;
            case.is_stale |= length > DAY;
        }
    }

    pub fn box_starts(
        &mut self,
        clock_is_right: bool,
        downtime: Second,
        before: &[Option<Event>],
        after: &[Event],
        world: &World,
    ) -> Verdict {
        self.started = world.now;
        self.starts += 1;
        self.clock_is_right = clock_is_right;
        self.card.box_starts(self.running, downtime, clock_is_right && !self.was_misdated);
        for open in before.iter().flatten().filter(|event| event.is_open_alert()) {
            let is_kept = after.iter().any(|event| event.id == open.id && event.is_open_alert());
            require(is_kept, "a restart lost an open alarm", format_args!("{}", open.id))?;
        }
        Ok(())
    }

    /// Everyone is safe, and the crew have done what the screen asked.
    pub fn finish(&mut self, log: &mut Log) -> Verdict {
        for case in &mut self.cases {
            case.count_sirens(log);
        }
        let standing = &self.standing;
        require(standing.is_empty(), "2: a request stands in port", format_args!("{standing:?}"))
    }

    /// What a transmission could tell a careful listener.
    fn weigh(&self, index: usize, sent: &Transmission, world: &World, log: &mut Log) -> Heard {
        let case = &self.cases[index];
        let heard = Heard::new(sent, case, self.running, self.knows_date(world), world);
        if let Some(fix) = heard.new_fix {
            if fix.is_wild {
                log.count("world: wild beacon fixes");
            }
            log.tell(format_args!(
                "  heard: {}: {:?}, {:.0} m off, wild {}, DSC {}, {:?}",
                world.parties[index],
                sent.says,
                fix.at.distance(world.ship.at),
                fix.is_wild,
                heard.is_dsc,
                heard.shows
            ));
        } else if heard.gap > 20 || sent.says != Says::Distress || heard.is_dsc {
            log.tell(format_args!("  heard: {}: {:?}", world.parties[index], sent.says));
        }
        heard
    }
}
