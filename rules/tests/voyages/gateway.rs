//! The box: the real engine, driven as the daemon drives it, and the model of a BeiDou module.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use fastrand::Rng;
use jiff::Timestamp;
use mobridge_protocols::beidou::{CardId, Dialect, Feedback, Path, Reply, Transmitter};
use mobridge_rules::date::Calendar;
use mobridge_rules::engine::{Engine, Settings};
use mobridge_rules::own_ship::Reading;
use mobridge_rules::relay::{self, Action, Outcome, Request, Status};
use mobridge_rules::saved::Saved;
use mobridge_rules::time::{Mono, Now};
use mobridge_rules::watch::{self, BeaconId, CrewBeacon, CrewCard, Event};
use mobridge_sim::module::{Card, Module, Uplink};

use crate::world::beacon::{BEACON_CARD, Device, OWN_CARD};
use crate::world::party::{Party, Role};
use crate::world::plot::{ModuleFault, SystemClock};
use crate::world::sea::{DAY, HOUR, Second, VESSEL, date};

pub const SHORE: CardId = CardId::new(15_005_518).unwrap();
/// How long the module's driver waits for an answer.
const DRIVER_TIMEOUT: Second = 10;

/// What can be seen of the box from outside.
pub enum Output {
    Shown(Box<Event>),
    Written(Exchange),
}

/// A request on the module's wire, and what came of it.
pub struct Exchange {
    pub path: Path,
    pub uplink: Option<Uplink>,
    pub is_answered: bool,
    pub is_too_soon: bool,
    /// The last request was still waiting for its answer.
    pub overlaps: bool,
    pub has_receipt: bool,
}

/// What a power failure ends.
pub struct Run {
    pub engine: Engine,
    calendar: Calendar,
    /// The true time and the box's own at the start.
    start: (Second, Mono),
    /// What the module's driver will report, and when.
    reports: VecDeque<(Second, relay::Event)>,
    deadline: Mono,
}

pub struct Gateway {
    pub run: Option<Run>,
    pub module: Module,
    pub module_fault: Option<ModuleFault>,
    /// How far the system clock is ahead.
    pub clock_error: Second,
    pub outputs: Vec<Output>,
    settings: Settings,
    store: BTreeMap<String, Vec<u8>>,
    random: Rng,
}

impl Gateway {
    pub fn new(parties: &[Party], random: &mut Rng) -> Self {
        let interval = Duration::from_secs(random.choice([10, 30, 60, 60, 60, 120, 300]).unwrap());
        let mut module =
            Module::new(Card { interval, rescue: random.u8(..5) > 0, id: OWN_CARD.get() });
        match random.u8(..10) {
            0 => module.dialect = Dialect::Beidou2,
            1 => module.forbids_rescue = true,
            2 => module.ignores_rescue = true,
            3 => module.receipts = false,
            _ => {}
        }
        let mut settings =
            Settings::new(watch::Settings::new(VESSEL), Some(relay::Settings::new(SHORE)));
        settings.earliest_date = date(-365 * DAY);
        settings.watch.relay.other_ships = true;
        for party in parties.iter().filter(|party| party.role == Role::Crew) {
            let name = party.to_string();
            let beacon = BeaconId { mmsi: party.beacon.mmsi, mpp: None };
            match party.beacon.device {
                Device::BdsMob => {
                    settings.options.crew_cards.push(CrewCard { name, card: BEACON_CARD })
                }
                Device::RadioMob => {}
                _ => settings.watch.crew.push(CrewBeacon { name, beacon }),
            }
        }
        Self {
            run: None,
            module,
            module_fault: None,
            clock_error: 0,
            outputs: Vec::new(),
            settings,
            store: BTreeMap::new(),
            random: random.fork(),
        }
    }

    /// Starts from the saved changes alone. Returns what the screen then shows.
    pub fn start(&mut self, clock: SystemClock, downtime: Second, time: Second) -> Vec<Event> {
        self.clock_error = match clock {
            SystemClock::Right => 0,
            SystemClock::Stale => self.clock_error - downtime,
            SystemClock::BeijingTime => 8 * HOUR,
            SystemClock::Unset => -date(time).as_second(),
        };
        let saved = Saved::read(&self.store);
        assert_eq!(saved.unreadable, [""; 0]);
        let mono = saved.clock.map_or(Mono::ZERO, |clock| clock.mono);
        let mut calendar = Calendar::new(self.settings.earliest_date);
        if let Some(clock) = saved.clock {
            calendar.resume(clock, mono);
        }
        let now = calendar.now(mono, self.system_date(time));
        let engine = Engine::with_settings(self.settings.clone(), saved, self.random.u16(..), now);
        let screen = engine.watch.snapshot(now);
        let reports = VecDeque::new();
        // Starting takes a moment.
        let start = (time, mono + Duration::from_millis(1));
        self.run = Some(Run { engine, calendar, start, reports, deadline: mono });
        self.open_port(time);
        screen
    }

    /// Tells the engine something, if the box is on, and carries out its turn.
    pub fn tell<T>(&mut self, time: Second, tell: impl FnOnce(&mut Engine, Now) -> T) -> Option<T> {
        let now = self.now(time)?;
        let answer = tell(&mut self.run.as_mut()?.engine, now);
        self.turn(time);
        Some(answer)
    }

    pub fn read_gnss(&mut self, reading: &Reading, time: Second) {
        let (Some(now), Some(run)) = (self.now(time), &mut self.run) else { return };
        if let Some(utc) = run.engine.read_own_ship(reading, now).date {
            run.calendar.set_from_gnss(utc, now.mono);
        }
        self.turn(time);
    }

    /// Hands over the driver's reports that are due, and wakes the engine at its deadline.
    pub fn wake(&mut self, time: Second) {
        while let Some(run) = &mut self.run {
            if let Some((_, event)) = run.reports.pop_front_if(|(due, _)| *due <= time) {
                self.tell(time, |engine, now| engine.module_event(event, now));
            } else if run.deadline <= run.mono(time) {
                self.turn(time);
                let run = self.run.as_ref().unwrap();
                assert!(run.deadline > run.mono(time), "the engine never comes to rest");
            } else {
                return;
            }
        }
    }

    pub fn set_module_fault(&mut self, fault: Option<ModuleFault>, time: Second) {
        let before = std::mem::replace(&mut self.module_fault, fault);
        self.module.mute = fault == Some(ModuleFault::Mute);
        self.module.sky = fault != Some(ModuleFault::NoSky);
        self.module.refusal = match fault {
            Some(ModuleFault::Refuses(reason)) => Some(reason),
            _ => None,
        };
        if matches!(before, Some(ModuleFault::Unplugged | ModuleFault::Mute))
            || fault == Some(ModuleFault::Unplugged)
        {
            self.open_port(time);
        }
    }

    /// Whether what the module receives reaches the box.
    pub fn module_hears(&self) -> bool {
        matches!(self.module_fault, None | Some(ModuleFault::Refuses(_)))
    }

    fn now(&self, time: Second) -> Option<Now> {
        let run = self.run.as_ref()?;
        Some(run.calendar.now(run.mono(time), self.system_date(time)))
    }

    fn system_date(&self, time: Second) -> Timestamp {
        date(time + self.clock_error)
    }

    fn turn(&mut self, time: Second) {
        let (Some(now), Some(run)) = (self.now(time), &mut self.run) else { return };
        let turn = run.engine.turn(now);
        run.deadline = run.engine.deadline();
        self.outputs.extend(turn.events.into_iter().map(|event| Output::Shown(event.into())));
        for action in turn.relay {
            if let Action::Send(request) = action {
                self.write(&request, time);
            }
        }
        for (key, value) in turn.changes {
            match value {
                Some(value) => self.store.insert(key, value),
                None => self.store.remove(&key),
            };
        }
    }

    fn open_port(&mut self, time: Second) {
        self.module.receive(&self.module.dialect.card_query(), module_time(time));
        let status = match self.replies(time).pop() {
            _ if self.module_fault == Some(ModuleFault::Unplugged) => {
                Status::Unplugged("gone".into())
            }
            Some(Reply::Card(card)) => Status::Ready(card),
            _ => Status::Silent,
        };
        if let Some(run) = &mut self.run {
            run.reports.retain(|(_, event)| !matches!(event, relay::Event::Module(_)));
            run.reports.push_front((time, relay::Event::Module(status)));
        }
    }

    fn write(&mut self, request: &Request, time: Second) {
        let (sent, too_soon) = (self.module.shore.len(), self.module.too_soon);
        if self.module_fault != Some(ModuleFault::Unplugged) {
            for line in request.sentences(&Transmitter::default()) {
                self.module.receive(&line, module_time(time));
            }
        }
        let replies = self.replies(time);
        let reports = &mut self.run.as_mut().unwrap().reports;
        self.outputs.push(Output::Written(Exchange {
            path: request.path_taken(),
            uplink: self.module.shore.get(sent).cloned(),
            is_answered: !replies.is_empty(),
            is_too_soon: self.module.too_soon > too_soon,
            overlaps: reports.iter().any(|(_, event)| matches!(event, relay::Event::Outcome(_))),
            has_receipt: replies.iter().any(|reply| matches!(reply, Reply::Receipt(_))),
        }));
        if replies.is_empty() {
            reports.push_back((time + DRIVER_TIMEOUT, relay::Event::Outcome(Outcome::Unanswered)));
        }
        let answered = time + self.random.i64(0..=1);
        for reply in replies {
            let event = match reply {
                Reply::Feedback(Feedback { refusal: None, wait, .. }) => {
                    relay::Event::Outcome(Outcome::Transmitted { wait })
                }
                Reply::Feedback(Feedback { refusal: Some(reason), wait, .. }) => {
                    relay::Event::Outcome(Outcome::Refused { reason, wait })
                }
                Reply::Receipt(receipt) => relay::Event::Receipt(receipt),
                Reply::Message(message) => relay::Event::Message(message),
                other => panic!("{other:?} answers no request"),
            };
            reports.push_back((answered, event));
        }
    }

    fn replies(&mut self, time: Second) -> Vec<Reply> {
        let output = self.module.take_output(module_time(time));
        output.split(|&byte| byte == b'\n').filter_map(Reply::parse).collect()
    }
}

impl Run {
    fn mono(&self, time: Second) -> Mono {
        self.start.1 + module_time(time - self.start.0)
    }
}

fn module_time(time: Second) -> Duration {
    Duration::from_secs(time.unsigned_abs())
}
