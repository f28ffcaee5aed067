//! A boat with the engine, a GNSS, a system clock, a disk and the model of a BeiDou module.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use mobridge_protocols::beidou::{
    CardId, Extension, Feedback, Frame, Outcome, Reply, Status, Subtype, Transmitter,
};
use mobridge_protocols::nmea::OwnShip;
use mobridge_protocols::{Message, Metres, Mmsi, Position, Reception};
use mobridge_rules::date::Calendar;
use mobridge_rules::engine::{Engine, Settings, Turn};
use mobridge_rules::incident::CloseReason;
use mobridge_rules::own_ship::Reading;
use mobridge_rules::progress::{ShoreEffect, Stage};
use mobridge_rules::saved::Saved;
use mobridge_rules::time::{Mono, Now};
use mobridge_rules::watch::{BeaconId, CrewBeacon, CrewCard, Event, Provenance};
use mobridge_rules::{relay, watch};
use mobridge_sim::module::{Card, Module};

pub const VESSEL: Mmsi = Mmsi(412_345_678);
pub const RECIPIENT: CardId = CardId::new(15_005_518).unwrap();
pub const MATE: Mmsi = Mmsi(972_120_001);
pub const CREW_SART: Mmsi = Mmsi(970_120_002);
pub const CREW_EPIRB: Mmsi = Mmsi(974_120_003);
pub const CREW_CARD: CardId = CardId::new(5_550_001).unwrap();
pub const HERE: Position = Position { lat: 29.905, lon: 122.905 };
pub const MINUTE: u64 = 60;
pub const HOUR: u64 = 60 * MINUTE;
pub const DAY: u64 = 24 * HOUR;
/// Long enough for the card to be free.
pub const INTERVAL: u64 = 62;

#[derive(Clone, Copy, PartialEq)]
pub enum Gnss {
    Working,
    Silent,
    NoFix,
    /// It repeats its last sentence.
    Frozen,
}

pub struct Boat {
    pub engine: Engine,
    pub settings: Settings,
    pub module: Module,
    pub disk: BTreeMap<String, Vec<u8>>,
    /// Where it really is. It heads east.
    pub position: Position,
    /// In metres a second.
    pub speed: f64,
    pub gnss: Gnss,
    /// How far the system clock is ahead.
    pub clock_error: SignedDuration,
    pub events: Vec<Event>,
    pub inbox: usize,
    /// How often the siren has started.
    pub sirens: usize,
    was_sounding: bool,
    last_sentence: OwnShip,
    calendar: Calendar,
    /// True time since the voyage began.
    elapsed: Duration,
    mono: Mono,
    /// When the driver gives up on the request in flight.
    timeout: Option<Duration>,
}

fn earliest() -> Timestamp {
    "2026-01-01T00:00:00Z".parse().unwrap()
}

impl Boat {
    /// Lying still, with own position and the date known.
    pub fn new() -> Self {
        Self::with(|_| {})
    }

    /// Adjusts it before it is switched on.
    pub fn with(adjust: impl FnOnce(&mut Self)) -> Self {
        let member = |(name, mmsi): (&str, Mmsi)| CrewBeacon {
            name: name.into(),
            beacon: BeaconId { mmsi, mpp: None },
        };
        let crew = [("Mate", MATE), ("Raft", CREW_SART), ("Mast", CREW_EPIRB)].map(member).into();
        let watch = watch::Settings { crew, ..watch::Settings::new(VESSEL) };
        let mut settings = Settings::new(watch, Some(relay::Settings::new(RECIPIENT)));
        settings.earliest_date = earliest();
        settings.options.crew_cards = vec![CrewCard { name: "Cook".into(), card: CREW_CARD }];
        let now = Now::starting_at(earliest());
        let mut boat = Self {
            engine: Engine::with_settings(settings.clone(), Saved::default(), 0, now),
            settings,
            module: Module::new(Card { interval: Duration::from_secs(60), ..Card::default() }),
            disk: BTreeMap::new(),
            position: HERE,
            speed: 0.0,
            gnss: Gnss::Working,
            clock_error: SignedDuration::ZERO,
            events: Vec::new(),
            inbox: 0,
            sirens: 0,
            was_sounding: false,
            last_sentence: OwnShip::default(),
            calendar: Calendar::new(earliest()),
            elapsed: Duration::ZERO,
            mono: Mono::ZERO,
            timeout: None,
        };
        adjust(&mut boat);
        boat.power_cut(0).wait(10);
        boat
    }

    /// The true date.
    pub fn utc(&self) -> Timestamp {
        "2026-03-04T05:00:00Z".parse::<Timestamp>().unwrap() + self.elapsed
    }

    pub fn now(&self) -> Now {
        self.calendar.now(self.mono, self.utc() + self.clock_error)
    }

    /// The box is off for `seconds`, and starts from what it had saved.
    pub fn power_cut(&mut self, seconds: u64) -> &mut Self {
        self.pass(seconds);
        let saved = Saved::read(&self.disk);
        self.mono = saved.clock.map_or(Mono::ZERO, |clock| clock.mono);
        self.calendar = Calendar::new(earliest());
        if let Some(clock) = saved.clock {
            self.calendar.resume(clock, self.mono);
        }
        self.timeout = None;
        self.engine = Engine::with_settings(self.settings.clone(), saved, 7, self.now());
        self.module.receive(&self.module.dialect.card_query(), self.elapsed);
        self.settle()
    }

    /// The same, and the system clock goes on from where it stopped.
    pub fn power_cut_with_stale_clock(&mut self, seconds: u64) -> &mut Self {
        self.clock_error -= SignedDuration::from_secs(seconds.try_into().unwrap());
        self.power_cut(seconds)
    }

    /// Time passes by the second, or in coarser steps if the end is far off.
    pub fn wait(&mut self, mut seconds: u64) -> &mut Self {
        while seconds > 0 {
            let step = (seconds / 100).max(1);
            seconds -= step;
            self.pass(step);
            let own = match self.gnss {
                Gnss::Working => Some(self.sentence()),
                Gnss::Frozen => Some(self.last_sentence),
                Gnss::Silent | Gnss::NoFix => None,
            };
            if let Some(own) = own {
                self.last_sentence = own;
                self.read(Reading::plain(own));
            } else if self.gnss == Gnss::NoFix {
                self.read(Reading { no_fix: true, ..Reading::plain(OwnShip::default()) });
            }
            self.settle();
        }
        self
    }

    /// What a sound GNSS would say now.
    pub fn sentence(&self) -> OwnShip {
        OwnShip { position: Some(self.position), utc: Some(self.utc()), ..OwnShip::default() }
    }

    pub fn read(&mut self, reading: Reading) -> &mut Self {
        if let Some(date) = self.engine.read_own_ship(&reading, self.now()).date {
            self.calendar.set_from_gnss(date, self.mono);
        }
        self.settle()
    }

    pub fn hear(&mut self, message: Message) -> &mut Self {
        self.hear_from(message, Provenance::default())
    }

    pub fn hear_from(&mut self, message: Message, provenance: Provenance) -> &mut Self {
        self.engine.hear_from(&Reception::clean(message, None), provenance, self.now());
        self.settle()
    }

    /// The module prints this sentence.
    pub fn module_prints(&mut self, sentence: &str) -> &mut Self {
        self.module.print(sentence);
        self.settle()
    }

    /// The place so many metres north of own ship.
    pub fn abeam(&self, metres: f64) -> Position {
        self.position.moved(0.0, Metres(metres))
    }

    pub fn acknowledge(&mut self) -> &mut Self {
        for event in self.all() {
            self.engine.watch.acknowledge(&event.id, self.now()).unwrap();
        }
        self.settle()
    }

    /// Closes the most urgent incident.
    pub fn close(&mut self, reason: CloseReason) -> &mut Self {
        self.close_one(&self.first(), reason, false);
        self
    }

    pub fn close_one(&mut self, event: &Event, reason: CloseReason, anyway: bool) -> ShoreEffect {
        let effect = self.engine.close(&event.id, reason, anyway, self.now()).unwrap();
        self.settle();
        effect
    }

    pub fn declare_real(&mut self) -> &mut Self {
        self.engine.watch.declare_real(&self.first().id, self.now()).unwrap();
        self.settle()
    }

    pub fn drill(&mut self, name: &str, minutes: u64) -> &mut Self {
        let named = self.engine.watch.beacons_named(&[name.into()]).unwrap();
        let length = Duration::from_secs(minutes * MINUTE);
        self.engine.watch.start_drill_with(named, length, self.now()).unwrap();
        self.settle()
    }

    pub fn all(&self) -> Vec<Event> {
        self.engine.watch.snapshot(self.now())
    }

    /// The most urgent incident.
    #[track_caller]
    pub fn first(&self) -> Event {
        self.all().into_iter().next().unwrap()
    }

    #[track_caller]
    pub fn incident(&self, mmsi: Mmsi) -> Event {
        self.all().into_iter().find(|event| event.mmsi == Some(mmsi)).unwrap()
    }

    #[track_caller]
    pub fn stage(&self) -> Stage {
        self.first().relay.unwrap().state
    }

    pub fn siren(&self) -> bool {
        self.engine.watch.open_alerts().any(|(_, sounds)| sounds)
    }

    /// The distress frames that the shore has had since [`Self::forget_frames`].
    pub fn requests(&self) -> Vec<Frame> {
        self.frames(Subtype::Distress)
    }

    /// Whom each of them names.
    pub fn requested(&self) -> Vec<Mmsi> {
        let named = |frame: &Frame| Extension::from_bytes(&frame.data.extension)?.mmsi;
        self.requests().iter().filter_map(named).collect()
    }

    pub fn cancels(&self) -> usize {
        self.frames(Subtype::Cancel).len()
    }

    pub fn forget_frames(&mut self) -> &mut Self {
        self.module.shore.clear();
        self
    }

    /// Whether the siren sounds, and whether a request has gone.
    pub fn alarm(&self) -> (bool, bool) {
        (self.siren(), !self.requests().is_empty())
    }

    /// Carries out the engine's turns, as the daemon does, until it has nothing more to do.
    pub fn settle(&mut self) -> &mut Self {
        loop {
            let Turn { relay, events, changes } = self.engine.turn(self.now());
            self.events.extend(events);
            for (key, value) in changes {
                match value {
                    Some(value) => self.disk.insert(key, value),
                    None => self.disk.remove(&key),
                };
            }
            for action in relay {
                self.carry_out(action);
            }
            self.sirens += usize::from(self.siren() && !self.was_sounding);
            self.was_sounding = self.siren();
            let reports = self.listen();
            if reports.is_empty() {
                return self;
            }
            for report in reports {
                self.engine.module_event(report, self.now());
            }
        }
    }

    fn carry_out(&mut self, action: relay::Action) {
        match action {
            relay::Action::Send(request) => {
                self.timeout = Some(self.elapsed + Duration::from_secs(10));
                for line in request.sentences(&Transmitter::default()) {
                    self.module.receive(&line, self.elapsed);
                }
            }
            relay::Action::Inbox(_) => self.inbox += 1,
            _ => {}
        }
    }

    /// Does the driver's part.
    fn listen(&mut self) -> Vec<relay::Event> {
        let output = self.module.take_output(self.elapsed);
        let mut reports = Vec::new();
        for line in output.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii) {
            reports.push(match Reply::parse(line) {
                Some(Reply::Card(card)) => relay::Event::Module(Status::Ready(card)),
                Some(Reply::Receipt(receipt)) => relay::Event::Receipt(receipt),
                Some(Reply::Message(message)) => relay::Event::Message(message),
                Some(Reply::Feedback(Feedback { refusal, wait, .. })) => {
                    self.timeout = None;
                    let refused = |reason| Outcome::Refused { reason, wait };
                    relay::Event::Outcome(refusal.map_or(Outcome::Transmitted { wait }, refused))
                }
                None if !line.is_empty() => relay::Event::Other(line.to_vec()),
                _ => continue,
            });
        }
        if self.timeout.take_if(|timeout| *timeout <= self.elapsed).is_some() {
            reports.push(relay::Event::Outcome(Outcome::Unanswered));
        }
        reports
    }

    fn frames(&self, subtype: Subtype) -> Vec<Frame> {
        let frames = self.module.shore.iter().filter_map(|uplink| uplink.frame);
        frames.filter(|frame| frame.subtype == subtype).collect()
    }

    fn pass(&mut self, seconds: u64) {
        let time = Duration::from_secs(seconds);
        self.elapsed += time;
        self.mono = self.mono + time;
        self.position = self.position.moved(90.0, Metres(self.speed * time.as_secs_f64()));
    }
}

#[track_caller]
pub fn assert_near(position: Option<Position>, truth: Position) {
    let error = position.unwrap().range_to(truth);
    assert!(error.0 < 30.0, "{error:?} out");
}
