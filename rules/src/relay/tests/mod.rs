//! The relay on virtual time, writing real sentences to the model of a module.

mod background;
mod cancel;
mod frames;
mod paths;
mod restart;
mod schedule;

use std::collections::BTreeMap;
use std::time::Duration;

use mobridge_protocols::Mmsi;
use mobridge_protocols::beidou::{CardId, Extension, Feedback, Frame, Reply, Subtype, Transmitter};
use mobridge_sim::module::{Card, Module};

use super::*;
use crate::incident::{Fix, FixSource, HeardBy, Kind};
use crate::progress::{Obstacle, Progress, Stage};
use crate::time::Mono;

const RECIPIENT: CardId = CardId::new(15_005_518).unwrap();
const VESSEL: Mmsi = Mmsi(412_345_678);
const PLACE: Position = Position { lat: 112_615.0 / 3600.0, lon: 436_221.0 / 3600.0 };
const HOUR: u64 = 3600;

fn seconds(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

fn id(number: u32) -> IncidentId {
    number.to_string().as_str().into()
}

fn config() -> Settings {
    Settings::new(RECIPIENT)
}

fn card_of(interval: u64) -> Module {
    Module::new(Card { interval: seconds(interval), ..Card::default() })
}

fn extension(frame: &Frame) -> Extension {
    Extension::from_bytes(&frame.data.extension).unwrap()
}

struct Boat {
    config: Settings,
    relay: Relay,
    transmitter: Transmitter,
    module: Module,
    now: Now,
    /// When the driver would give up on the request in flight.
    timeout: Option<Mono>,
    disk: Option<String>,
    progress: BTreeMap<IncidentId, Progress>,
    /// Every action but requests and progress.
    other_actions: Vec<Action>,
    requests: Vec<(u64, Path)>,
}

impl Boat {
    fn new() -> Self {
        Self::with(config(), card_of(60))
    }

    fn with(config: Settings, module: Module) -> Self {
        let mut boat = Self {
            relay: Relay::with_settings(&config, VESSEL),
            config,
            transmitter: Transmitter::default(),
            module,
            now: Now::starting_at("2026-03-04T05:06:07Z".parse().unwrap()),
            timeout: None,
            disk: None,
            progress: BTreeMap::new(),
            other_actions: Vec::new(),
            requests: Vec::new(),
        };
        boat.read_card();
        boat
    }

    fn casualty(&self, number: u32) -> Casualty {
        Casualty {
            id: id(number),
            mmsi: Some(Mmsi(972_000_000 + number)),
            mpp: None,
            kind: Kind::Mob,
            fix: Some(Fix { position: PLACE, source: FixSource::Beacon, at: self.now.mono }),
            heard_by: HeardBy { ais: true, dsc: false },
            own_crew: false,
            lost: false,
            first_heard: self.now.mono,
        }
    }

    fn raise(&mut self, number: u32) {
        self.update(self.casualty(number));
    }

    fn update(&mut self, casualty: Casualty) {
        self.relay.update(casualty, self.now);
        self.wait(0);
    }

    fn end(&mut self, number: u32, ending: Ending) {
        self.relay.end(&id(number), ending, self.now);
        self.wait(0);
    }

    fn handle(&mut self, event: Event) {
        self.relay.handle(event, self.now);
        self.wait(0);
    }

    fn unplug(&mut self) {
        self.handle(Event::Module(Status::Unplugged("gone".into())));
    }

    fn read_card(&mut self) {
        self.module.receive(&self.module.dialect.card_query(), self.now.mono - Mono::ZERO);
        if self.module.mute {
            self.relay.handle(Event::Module(Status::Silent), self.now);
        }
        self.wait(0);
    }

    /// The power is off for `downtime`, and these incidents were stored as open.
    fn restart(&mut self, downtime: u64, open: &[u32]) {
        self.now = self.now + seconds(downtime);
        let saved = self.disk.as_ref().map(|json| serde_json::from_str(json).unwrap());
        let open = open.iter().map(|&number| self.casualty(number)).collect();
        self.relay = Relay::with_settings(&self.config, VESSEL);
        self.timeout = None;
        self.relay.restore(saved, open, self.now);
    }

    fn wait(&mut self, time: u64) {
        let end = self.now.mono + seconds(time);
        for _ in 0..100_000 {
            self.listen();
            let actions = self.relay.poll(self.now);
            if let Some(saved) = self.relay.take_saved() {
                self.disk = Some(serde_json::to_string(&saved).unwrap());
            }
            if !actions.is_empty() {
                for action in actions {
                    self.carry_out(action);
                }
                continue;
            }
            let next = self.relay.deadline().into_iter().chain(self.timeout).min();
            let next = next.filter(|&next| next <= end);
            self.now = self.now + (next.unwrap_or(end) - self.now.mono);
            if next.is_none() {
                return;
            }
        }
        panic!("the relay never comes to rest");
    }

    fn carry_out(&mut self, action: Action) {
        let clock = self.now.mono - Mono::ZERO;
        match action {
            Action::Send(request) => {
                let earlier = self.timeout.replace(self.now.mono + seconds(10));
                assert_eq!(earlier, None, "two requests are in flight");
                self.requests.push((clock.as_secs(), request.path));
                for line in request.sentences(&self.transmitter) {
                    self.module.receive(&line, clock);
                }
            }
            Action::Progress(id, progress) => {
                self.progress.insert(id, progress);
            }
            other => self.other_actions.push(other),
        }
    }

    /// Does the driver's part.
    fn listen(&mut self) {
        let output = self.module.take_output(self.now.mono - Mono::ZERO);
        for reply in output.split(|&byte| byte == b'\n').filter_map(Reply::parse) {
            let event = match reply {
                Reply::Card(card) => Event::Module(Status::Ready(card)),
                Reply::NoCard(_) => Event::Module(Status::NoCard),
                Reply::Beams(beams) => Event::Beams(beams),
                Reply::Receipt(receipt) => Event::Receipt(receipt),
                Reply::Message(message) => Event::Message(message),
                Reply::Feedback(Feedback { refusal, wait, .. }) => {
                    self.timeout = None;
                    let refused = |reason| Outcome::Refused { reason, wait };
                    Event::Outcome(refusal.map_or(Outcome::Transmitted { wait }, refused))
                }
            };
            self.relay.handle(event, self.now);
        }
        if self.timeout.take_if(|timeout| *timeout <= self.now.mono).is_some() {
            self.relay.handle(Event::Outcome(Outcome::Unanswered), self.now);
        }
    }

    fn stage(&self, number: u32) -> Stage {
        self.progress[&id(number)].state
    }

    fn frames(&self) -> Vec<Frame> {
        self.module.shore.iter().filter_map(|uplink| uplink.frame).collect()
    }

    /// The second of each transmission.
    fn times(&self) -> Vec<u64> {
        self.module.shore.iter().map(|uplink| uplink.at.as_secs()).collect()
    }

    fn paths(&self) -> Vec<Path> {
        self.module.shore.iter().map(|uplink| uplink.path).collect()
    }

    /// What the shore got: a casualty's number for each request, and X for a cancel.
    fn shore_log(&self) -> String {
        let word = |frame: &Frame| match frame.subtype {
            Subtype::Distress => (extension(frame).mmsi.unwrap().0 % 1000).to_string(),
            Subtype::Cancel => "X".into(),
            Subtype::Test => "test".into(),
        };
        self.frames().iter().map(word).collect::<Vec<_>>().join(" ")
    }
}
