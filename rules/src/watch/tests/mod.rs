//! One test for each rule of docs/reference/alarms.md, on virtual time.

mod drift;
mod drills;
mod ending;
mod floods;
mod positions;
mod raising;

use std::time::Duration;

use mobridge_protocols::dsc::symbol::nature;
use mobridge_protocols::dsc::{self, Call, Precision, TimeOfFix};
use mobridge_protocols::{Integrity, Message, Metres, Mmsi, Position, Reception, ais};

use super::*;
use crate::incident::{Casualty, CloseReason, Ending, IncidentId, Kind, PositionSource};
use crate::progress::Progress;

const VESSEL: Mmsi = Mmsi(412_345_678);
const GROUP: Mmsi = Mmsi(41_234_567);
const SHIP: Mmsi = Mmsi(413_000_001);
const COAST: Mmsi = Mmsi(4_121_100);
const MOB: Mmsi = Mmsi(972_123_456);
const MATE: Mmsi = Mmsi(972_120_001);
const HERE: Position = Position { lat: 29.905, lon: 122.905 };
const MINUTES: u64 = 60;

/// A watch, and everything that it has said.
struct Boat {
    watch: Watch,
    now: Now,
    events: Vec<Event>,
    relayed: Vec<Casualty>,
    ended: Vec<(IncidentId, Ending)>,
}

impl Boat {
    fn new() -> Self {
        Self::with(|_| {})
    }

    fn with(adjust: impl FnOnce(&mut Settings)) -> Self {
        let mate = CrewBeacon { name: "Mate".into(), beacon: BeaconId { mmsi: MATE, mpp: None } };
        let mut settings =
            Settings { groups: vec![GROUP], crew: vec![mate], ..Settings::new(VESSEL) };
        adjust(&mut settings);
        let now = Now::starting_at("2026-03-04T05:00:00Z".parse().unwrap());
        Self {
            watch: Watch::new(settings, 0, now),
            now,
            events: vec![],
            relayed: vec![],
            ended: vec![],
        }
    }

    /// With one active incident, heard on AIS at `HERE`.
    fn alarmed() -> Self {
        let mut boat = Self::new();
        boat.hear(active(MOB, HERE));
        boat
    }

    fn with_watch<T>(&mut self, act: impl FnOnce(&mut Watch, Now) -> T) -> T {
        let outcome = act(&mut self.watch, self.now);
        for action in self.watch.take_actions() {
            match action {
                Action::Tell(event) => self.events.push(*event),
                Action::Relay(casualty) => self.relayed.push(casualty),
                Action::EndRelay(id, ending) => self.ended.push((id, ending)),
                Action::Forget(_) => {}
            }
        }
        outcome
    }

    fn receive(&mut self, reception: Reception) -> &mut Self {
        self.with_watch(|watch, now| watch.hear(&reception, now));
        self
    }

    fn hear(&mut self, message: Message) -> &mut Self {
        self.receive(Reception::clean(message, None))
    }

    fn hear_repaired(&mut self, message: Message) -> &mut Self {
        self.receive(Reception {
            integrity: Integrity::Repaired,
            ..Reception::clean(message, None)
        })
    }

    fn at(&mut self, position: Position) -> &mut Self {
        self.with_watch(|watch, now| watch.own_position(position, now));
        self
    }

    fn wait(&mut self, seconds: u64) -> &mut Self {
        let end = self.now + Duration::from_secs(seconds);
        while let Some(due) = self.watch.deadline().filter(|due| *due <= end.mono) {
            self.now = self.now + (due - self.now.mono);
            self.with_watch(Watch::tick);
        }
        self.now = end;
        self
    }

    fn acknowledge(&mut self) -> &mut Self {
        let id = self.last().id.clone();
        self.with_watch(|watch, now| watch.acknowledge(&id, now)).unwrap();
        self
    }

    fn close(&mut self, reason: CloseReason) -> &mut Self {
        let id = self.last().id.clone();
        self.with_watch(|watch, now| watch.close(&id, reason, now)).unwrap();
        self
    }

    /// Through the saved form, with the box off for `seconds`.
    fn restart(&mut self, seconds: u64) -> Vec<Casualty> {
        let saved = serde_json::to_string(&(&self.watch.state, &self.watch.incidents)).unwrap();
        let (state, incidents) = serde_json::from_str(&saved).unwrap();
        self.now = self.now + Duration::from_secs(seconds);
        self.watch = Watch::new(self.watch.settings().clone(), 7, self.now);
        self.watch.restore(state, incidents)
    }

    fn last(&self) -> &Event {
        self.events.last().unwrap()
    }

    fn all(&self) -> Vec<Event> {
        self.watch.snapshot(self.now)
    }

    #[track_caller]
    fn only(&self) -> Event {
        let [incident] = self.all().try_into().unwrap();
        incident
    }

    fn count(&self, event_kind: EventKind) -> usize {
        self.events.iter().filter(|event| event.event == event_kind).count()
    }

    fn endings(&self) -> Vec<Ending> {
        self.ended.iter().map(|(_, ending)| *ending).collect()
    }
}

fn east(metres: f64) -> Position {
    HERE.moved(90.0, Metres(metres))
}

#[track_caller]
fn assert_near(event: &Event, expected: Position) {
    let error = event.position().unwrap().range_to(expected);
    assert!(error.0 < 1.0, "{error:?} from {expected}: {event}");
}

fn report(mmsi: Mmsi, status: u8, position: Option<Position>, second: u8) -> Message {
    Message::Ais(
        ais::PositionReport { status, position, second, ..Default::default() }.encode(mmsi),
    )
}

fn active(mmsi: Mmsi, position: impl Into<Option<Position>>) -> Message {
    report(mmsi, 14, position.into(), 60)
}

fn text(mmsi: Mmsi, text: &str) -> Message {
    Message::Ais(ais::SafetyText { text: text.into() }.encode(mmsi))
}

fn call(mmsi: Mmsi, position: Option<Position>) -> Call {
    Call { position, precision: Precision::Expanded, ..Call::mob_alert(mmsi, None) }
}

fn alert(mmsi: Mmsi, position: impl Into<Option<Position>>) -> Message {
    Message::Dsc(call(mmsi, position.into()))
}

fn sinking(ship: Mmsi, position: impl Into<Option<Position>>) -> Message {
    Message::Dsc(Call { nature: Some(105), ..call(ship, position.into()) })
}

fn about(kind: dsc::Kind, casualty: Option<Mmsi>, position: Option<Position>) -> Call {
    Call { kind, distress_mmsi: casualty, ..call(COAST, position) }
}

fn relay(casualty: impl Into<Option<Mmsi>>, position: impl Into<Option<Position>>) -> Message {
    Message::Dsc(about(dsc::Kind::DistressRelay, casualty.into(), position.into()))
}

fn acknowledgement(casualty: Mmsi) -> Message {
    Message::Dsc(about(dsc::Kind::DistressAck, Some(casualty), Some(HERE)))
}

fn self_cancel(mmsi: Mmsi) -> Message {
    Message::Dsc(Call::mob_cancel(mmsi, None))
}
