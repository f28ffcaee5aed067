//! One voyage: the world, the crew and the box, a second at a time, under the checker's eye.

use std::time::Duration;

use fastrand::Rng;
use mobridge_protocols::beidou::Incoming;
use mobridge_protocols::{Message, Mmsi, Reception, ais};
use mobridge_rules::incident::CloseReason;
use mobridge_rules::relay;
use mobridge_rules::watch::{Event, Provenance};

use crate::checker::Checker;
use crate::crew::{Crew, Habit, Order};
use crate::gateway::{Gateway, Output, SHORE};
use crate::log::{Log, Verdict};
use crate::world::World;
use crate::world::beacon::{Carrier, Device, Says, Transmission};
use crate::world::gnss::Gnss;
use crate::world::party::{Party, Place, Role, Step};
use crate::world::plot::{self, SystemClock, Trouble};
use crate::world::sea::{DAY, HOUR, MINUTE, Second, Ship, date};

/// The most seconds that are sailed before everyone is brought home.
const MAX_LENGTH: Second = 100 * MINUTE;
/// Time enough in port for the beacons' silence to tell, and a cancel by each path.
const MAX_TIME_IN_PORT: Second = HOUR;

pub struct Voyage<'a> {
    world: World,
    crew: Crew,
    gateway: Gateway,
    checker: Checker,
    log: &'a mut Log,
    /// The last event of each party's incident.
    screen: Vec<Option<Event>>,
    troubles: Vec<(Second, Trouble)>,
    /// The share of radio messages that are lost.
    loss: f64,
    /// When the power failed, and when it returns.
    outage: Option<(Second, Second)>,
    module_repair: Option<Second>,
}

impl<'a> Voyage<'a> {
    pub fn new(seed: u64, log: &'a mut Log) -> Self {
        let mut random = Rng::with_seed(seed);
        let parties = plot::parties(&mut random);
        let gnss = Gnss::new(random.choice([1, 2, 5, 5, 10, 10, 10, 10]).unwrap());
        let gateway = Gateway::new(&parties, &mut random);
        let crew = Crew::new(&mut random);
        let card = gateway.module.card.unwrap();
        log.time = 0;
        log.tell(format_args!("crew: {:?}; GNSS every {} s; {card:?}", crew.habit, gnss.interval));
        Self {
            checker: Checker::new(parties.len(), &gateway.module),
            screen: vec![None; parties.len()],
            troubles: plot::troubles(gnss.interval, &mut random),
            loss: random.choice([0.0, 0.1, 0.3, 0.6]).unwrap(),
            world: World { ship: Ship::new(&mut random), random, now: 0, gnss, parties },
            crew,
            gateway,
            log,
            outage: Some((0, 0)),
            module_repair: None,
        }
    }

    pub fn sail(mut self) -> Verdict {
        for second in 0..MAX_LENGTH {
            while let Some((_, trouble)) = self.troubles.pop_if(|(at, _)| *at <= second) {
                self.suffer(trouble)?;
            }
            self.pass_second()?;
            if self.world.parties.iter().all(|party| party.steps.is_empty()) {
                break;
            }
        }
        self.lie_in_port()
    }

    /// Everyone is safe, and the crew put the screen in order as it tells them to.
    fn lie_in_port(&mut self) -> Verdict {
        self.log.tell(format_args!("in port"));
        self.world.parties.iter_mut().for_each(Party::stand_down);
        self.crew.habit = Habit::FollowsTheCard;
        for second in 0..MAX_TIME_IN_PORT {
            self.pass_second()?;
            if !self.checker.shore_holds_request() {
                break;
            }
            for index in (0..self.screen.len()).filter(|_| second % MINUTE == 0) {
                let needs_remedy = self.screen[index].as_ref().is_some_and(|event| {
                    event.cancel_withheld.is_some()
                        && event.closed_reason != Some(CloseReason::Recovered)
                });
                if needs_remedy {
                    let reason = CloseReason::Recovered;
                    self.obey(index, Order::Close { reason, cancel_anyway: false })?;
                }
            }
        }
        self.checker.finish(self.log)
    }

    fn pass_second(&mut self) -> Verdict {
        self.world.now += 1;
        let now = self.world.now;
        self.log.time = now;
        self.steam();
        if let Some((failed, _)) = self.outage.take_if(|(_, ends)| *ends <= now) {
            self.start_box(now - failed)?;
        }
        if self.module_repair.take_if(|at| *at <= now).is_some() {
            self.gateway.set_module_fault(None, now);
        }
        self.gateway.wake(now);
        self.observe()?;
        if self.outage.is_none() {
            let World { gnss, ship, random, .. } = &mut self.world;
            if let Some(reading) = gnss.read(ship, now, random) {
                self.gateway.read_gnss(&reading, now);
                self.observe()?;
            }
        }
        for index in 0..self.world.parties.len() {
            self.live(index)?;
        }
        if self.outage.is_none() {
            for (index, order) in self.crew.act(&mut self.world, &self.screen) {
                self.obey(index, order)?;
            }
            self.gateway.wake(now);
            self.observe()?;
            let module_works = self.gateway.module_fault.is_none();
            self.checker.second_passes(&self.world, &self.screen, module_works, self.log)?;
        }
        Ok(())
    }

    fn steam(&mut self) {
        let World { ship, parties, random, now, .. } = &mut self.world;
        let mut target = None;
        for party in parties.iter_mut().filter(|party| party.role == Role::Crew) {
            party.is_sought |= party.is_missed(*now);
            if party.is_sought && party.is_adrift() {
                target.get_or_insert(party.at);
            }
        }
        ship.steam(target, *now, random);
    }

    fn live(&mut self, index: usize) -> Verdict {
        let World { parties, ship, random, now, .. } = &mut self.world;
        let party = &mut parties[index];
        if self.outage.is_some() && matches!(party.steps.front(), Some(Step::StartDrill(_))) {
            party.steps.push_front(Step::Wait(0));
        }
        let mut sent = Vec::new();
        match party.live(ship, *now, random, &mut sent, self.log) {
            Some(Step::StartDrill(length)) => self.obey(index, Order::StartDrill(length))?,
            // Nobody ends a drill with a beacon still out.
            Some(_) if !parties.iter().any(|it| it.role == Role::Crew && it.is_adrift()) => {
                self.obey(index, Order::EndDrill)?
            }
            _ => {}
        }
        self.checker.follow(index, &self.world, self.log);
        for transmission in sent {
            self.receive(index, transmission)?;
        }
        Ok(())
    }

    fn receive(&mut self, index: usize, sent: Transmission) -> Verdict {
        let World { parties, random, now, .. } = &mut self.world;
        let (party, now) = (&parties[index], *now);
        let is_faint = now < party.faint_until && sent.says != Says::Relayed;
        let is_lost = match sent.carrier {
            Carrier::Radio(_) => random.f64() < self.loss,
            Carrier::Beidou(_) => random.f64() < self.loss / 4.0 || !self.gateway.module_hears(),
        };
        if is_faint || is_lost || self.outage.is_some() {
            return Ok(());
        }
        let is_feed = matches!(party.role, Role::Far | Role::Old);
        let provenance = Provenance {
            receiver: "receiver",
            local: !is_feed && random.bool(),
            stamp: is_feed.then(|| date(now - party.beacon.delay)),
        };
        self.checker.hears(index, &sent, &self.world, &self.screen, self.log);
        self.gateway.tell(now, |engine, now| match sent.carrier {
            Carrier::Radio(message) => {
                engine.hear_from(&Reception::clean(message, None), provenance, now);
            }
            Carrier::Beidou(message) => engine.module_event(relay::Event::Message(message), now),
        });
        self.observe()
    }

    fn obey(&mut self, index: usize, order: Order) -> Verdict {
        let id = self.screen[index].as_ref().map(|event| event.id.clone());
        let name = self.world.parties[index].to_string();
        let mut effect = None;
        let is_done = self.gateway.tell(self.world.now, |engine, now| match (order, id) {
            (Order::Acknowledge, Some(id)) => engine.watch.acknowledge(&id, now).is_ok(),
            (Order::DeclareReal, Some(id)) => engine.watch.declare_real(&id, now).is_ok(),
            (Order::Close { reason, cancel_anyway }, Some(id)) => {
                effect = engine.close(&id, reason, cancel_anyway, now).ok();
                effect.is_some()
            }
            (Order::StartDrill(length), _) => {
                let named = engine.watch.beacons_named(std::slice::from_ref(&name)).unwrap();
                let length = Duration::from_secs(length.unsigned_abs());
                engine.watch.start_drill_with(named, length, now).is_ok()
            }
            (Order::EndDrill, _) => engine.watch.end_drill(now).is_ok(),
            (_, None) => false,
        });
        self.log.tell(format_args!("crew: {order:?} for {name}: {is_done:?} {effect:?}"));
        if is_done == Some(true) {
            self.world.parties[index].is_closed |= effect.is_some();
            self.checker.crew_order(index, order, effect, &self.world, self.log)?;
        } else if matches!(order, Order::Close { .. }) {
            // The box has forgotten it, so the page no longer lists it.
            self.screen[index] = None;
        }
        self.observe()
    }

    /// Shows the checker what the box has done.
    fn observe(&mut self) -> Verdict {
        if self.gateway.outputs.is_empty() {
            return Ok(());
        }
        for output in std::mem::take(&mut self.gateway.outputs) {
            match output {
                Output::Shown(event) => self.show(*event)?,
                Output::Written(exchange) => {
                    self.checker.exchange(&exchange, &self.world, self.log)?
                }
            }
        }
        // The siren is the engine's own word, as in the daemon.
        let alerts = self.gateway.run.iter().flat_map(|run| run.engine.watch.open_alerts());
        let sounding: Vec<_> = alerts.filter(|(_, sounds)| *sounds).map(|(id, _)| id).collect();
        for (index, event) in self.screen.iter().enumerate() {
            let sounds = event.as_ref().is_some_and(|event| sounding.contains(&&event.id));
            self.checker.siren(index, sounds, &self.world, self.log)?;
        }
        Ok(())
    }

    fn show(&mut self, event: Event) -> Verdict {
        let is_its = |party: &Party| match party.beacon.device {
            Device::BdsMob => event.card.is_some(),
            _ => event.mmsi == Some(party.beacon.mmsi),
        };
        let index = self.world.parties.iter().position(is_its).expect("an incident for nobody");
        let verdict = self.checker.shown(index, &event, &self.world, self.log);
        self.screen[index] = Some(event);
        verdict
    }

    fn suffer(&mut self, trouble: Trouble) -> Verdict {
        let now = self.world.now;
        if self.outage.is_some() {
            return Ok(());
        }
        self.log.tell(format_args!("{trouble:?}"));
        self.checker.trouble();
        match trouble {
            Trouble::Gnss(fault, length) => self.world.gnss.fail(fault, now + 1 + length),
            Trouble::Module(fault, length) => {
                self.gateway.set_module_fault(Some(fault), now);
                self.module_repair = Some(now + length);
            }
            Trouble::PowerFails(length) => self.cut_power(length),
            Trouble::WeatherText => {
                let text = Some("大风警报".into());
                let text = Incoming { sender: SHORE, text, hex: String::new(), stored: false };
                let event = relay::Event::Message(text);
                self.gateway.tell(now, |engine, now| engine.module_event(event, now));
            }
            Trouble::LinkTest => {
                let test = self.world.random.choice([relay::Test::Frame, relay::Test::Loopback]);
                self.gateway.tell(now, |engine, now| {
                    engine.relay.as_mut().zip(test).map(|(relay, test)| relay.test(test, now))
                });
            }
            Trouble::OtherShipsReport => {
                let at = self.world.ship.at.scattered(51_000.0, &mut self.world.random);
                let position = Some(at.position());
                let report = ais::PositionReport { position, second: 0, ..Default::default() };
                let heard = Reception::clean(Message::Ais(report.encode(Mmsi(413_999_999))), None);
                self.gateway.tell(now, |engine, now| engine.hear(&heard, now));
            }
        }
        self.observe()
    }

    fn cut_power(&mut self, length: Second) {
        self.gateway.run = None;
        self.outage = Some((self.world.now, self.world.now + length));
        self.checker.power_fails(length, &self.world, self.log);
        let World { now, parties, random, .. } = &mut self.world;
        if length >= DAY {
            self.log.count("world: power failures of days or weeks");
        }
        // A long one is not sailed. Everyone gets home, and a new trip begins shortly before its end.
        if length >= HOUR {
            *now += length - 3 * MINUTE;
            for party in parties {
                party.stand_down();
                party.step_began = *now;
                if party.role == Role::Crew && party.beacon.device != Device::RadioMob {
                    party.place = Place::OwnDeck;
                    party.steps = plot::steps(party.role, party.beacon.device, random);
                }
            }
        }
    }

    fn start_box(&mut self, downtime: Second) -> Verdict {
        use SystemClock::*;
        let World { random, gnss, now, .. } = &mut self.world;
        let clock = random.choice([Right, Right, Right, Stale, Stale, BeijingTime, Unset]).unwrap();
        let to_fix = random.choice([0, 0, 0, 0, 20, 20, 45, 45, 45, 10 * MINUTE]).unwrap();
        gnss.switch_on(*now + to_fix);
        self.log.tell(format_args!("the box starts; clock {clock:?}; GNSS needs {to_fix} s"));
        let restored = self.gateway.start(clock, downtime, *now);
        let before = std::mem::replace(&mut self.screen, vec![None; self.world.parties.len()]);
        self.checker.box_starts(
            self.gateway.clock_error == 0,
            downtime,
            &before,
            &restored,
            &self.world,
        )?;
        self.gateway.outputs.extend(restored.into_iter().map(|it| Output::Shown(it.into())));
        self.observe()
    }
}
