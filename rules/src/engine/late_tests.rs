//! Starts whose saved state comes late, judged by the siren and by what goes on the air.

use std::collections::BTreeMap;
use std::time::Duration;

use mobridge_protocols::beidou::{CardId, Content, Extension, Outcome, Status, Subtype};
use mobridge_protocols::nmea::OwnShip;
use mobridge_protocols::{Message, Mmsi, Position, Reception, ais};

use super::{Engine, Settings, StoreDoubt};
use crate::incident::{CloseReason, IncidentId};
use crate::saved::Saved;
use crate::time::{Mono, Now};
use crate::{relay, watch};

const MATE: u32 = 972_000_001;
const COOK: u32 = 972_000_002;
const PLACE: Position = Position { lat: 29.9, lon: 122.9 };
const SECOND: Duration = Duration::from_secs(1);

struct Boat {
    engine: Engine,
    now: Now,
    disk: BTreeMap<String, Vec<u8>>,
    /// Each frame since the last start, and whom it names.
    air: Vec<(Subtype, Option<u32>)>,
}

fn settings() -> Settings {
    let relay = Some(relay::Settings::new(CardId::new(15_005_518).unwrap()));
    Settings::new(watch::Settings::new(Mmsi(412_345_678)), relay)
}

impl Boat {
    /// A box that has been running for a month.
    fn new() -> Self {
        let now = Now::starting_at("2026-03-04T05:00:00Z".parse().unwrap()) + SECOND * 2_600_000;
        let engine = Engine::with_settings(settings(), Saved::default(), 0, now);
        let mut boat = Self { engine, now, disk: BTreeMap::new(), air: Vec::new() };
        boat.plug_in();
        boat
    }

    fn plug_in(&mut self) {
        self.air.clear();
        self.engine.module_event(relay::Event::Module(Status::Silent), self.now);
        self.run(1);
    }

    fn restart_without_disk(&mut self, downtime: Duration) {
        self.now = Now { mono: Mono::ZERO, ..self.now + downtime };
        self.engine = Engine::awaiting_saved(settings(), 500, self.now);
        self.plug_in();
    }

    fn restart(&mut self) {
        self.engine = Engine::with_settings(settings(), Saved::read(&self.disk), 900, self.now);
        self.plug_in();
    }

    fn disk_answers(&mut self) {
        self.engine.merge_saved(settings(), Saved::read(&self.disk), self.now).unwrap();
        self.run(1);
    }

    fn run(&mut self, seconds: u32) {
        for _ in 0..seconds {
            self.now = self.now + SECOND;
            let own = OwnShip { position: Some(PLACE), ..OwnShip::default() };
            self.engine.own_ship(&own, self.now);
            let turn = self.engine.turn(self.now);
            for action in turn.relay {
                let relay::Action::Send(request) = action else { continue };
                if let Content::Frame(frame) = request.content {
                    let named = Extension::from_bytes(&frame.data.extension).and_then(|it| it.mmsi);
                    self.air.push((frame.subtype, named.map(|mmsi| mmsi.0)));
                }
                let outcome = Outcome::Transmitted { wait: Duration::ZERO };
                self.engine.module_event(relay::Event::Outcome(outcome), self.now);
            }
            for (key, value) in
                turn.changes.into_iter().filter(|_| !self.engine.is_awaiting_saved())
            {
                match value {
                    Some(value) => self.disk.insert(key, value),
                    None => self.disk.remove(&key),
                };
            }
        }
    }

    /// A beacon is heard on deck, so closing it cancels.
    fn hear(&mut self, mmsi: u32) -> IncidentId {
        let second = (self.now.utc.as_second() % 60) as u8;
        let report =
            ais::PositionReport { status: 14, position: Some(PLACE), second, ..Default::default() };
        let message = Message::Ais(report.encode(Mmsi(mmsi)));
        self.engine.hear(&Reception::clean(message, None), self.now);
        self.run(2);
        self.incidents_of(mmsi)[0].id.clone()
    }

    fn close(&mut self, id: &IncidentId, cancel_anyway: bool) {
        self.engine.close(id, CloseReason::Recovered, cancel_anyway, self.now).unwrap();
        self.run(1);
    }

    fn incidents_of(&self, mmsi: u32) -> Vec<watch::Event> {
        let mut all = self.engine.watch.snapshot(self.now);
        all.retain(|it| it.mmsi == Some(Mmsi(mmsi)));
        all
    }

    fn cancels(&self) -> usize {
        self.air.iter().filter(|(subtype, _)| *subtype == Subtype::Cancel).count()
    }

    fn has_reported(&self, mmsi: u32) -> bool {
        self.air.contains(&(Subtype::Distress, Some(mmsi)))
    }
}

#[test]
fn closing_another_beacon_cancels_no_rescue_that_is_unread() {
    let mut boat = Boat::new();
    let mate = boat.hear(MATE);
    let fell = boat.incidents_of(MATE)[0].first_heard;
    boat.restart_without_disk(SECOND * 30);
    let cook = boat.hear(COOK);
    assert!(boat.has_reported(COOK));
    boat.close(&cook, false);
    boat.run(200);
    boat.disk_answers();
    boat.run(200);
    assert!(boat.has_reported(MATE) && boat.cancels() == 0, "{:?}", boat.air);

    boat.restart();
    let shown = &boat.incidents_of(MATE)[0];
    assert!(shown.sounds_siren() && shown.id == mate);
    assert!(shown.first_heard.duration_since(fell).abs().as_secs() < 2, "{shown:?}");
    boat.close(&mate, false);
    boat.run(900);
    assert_eq!(boat.cancels(), 1);
}

#[test]
fn a_pending_cancel_goes_once_the_state_is_read_and_not_before() {
    for also_closes_another in [false, true] {
        let mut boat = Boat::new();
        let mate = boat.hear(MATE);
        boat.close(&mate, false);
        assert_eq!(boat.cancels(), 0, "the card should still be resting");
        boat.restart_without_disk(SECOND);
        if also_closes_another {
            let cook = boat.hear(COOK);
            boat.close(&cook, false);
        }
        boat.run(300);
        assert_eq!(boat.cancels(), 0);
        boat.disk_answers();
        boat.run(300);
        assert!(boat.cancels() == 1 && !boat.has_reported(MATE), "{:?}", boat.air);
    }
}

#[test]
fn a_beacon_heard_on_both_sides_of_the_restart_is_one_incident_with_its_first_id() {
    for is_closed_meanwhile in [false, true] {
        let mut boat = Boat::new();
        let mate = boat.hear(MATE);
        boat.restart_without_disk(SECOND * 30);
        let provisional = boat.hear(MATE);
        if is_closed_meanwhile {
            boat.close(&provisional, false);
        }
        boat.disk_answers();
        let [shown] = &boat.incidents_of(MATE)[..] else { panic!("not one incident") };
        assert_eq!((&shown.id, shown.sounds_siren()), (&mate, !is_closed_meanwhile));
        assert_eq!(boat.disk.keys().filter(|key| key.starts_with("incident/")).count(), 1);
        if !is_closed_meanwhile {
            boat.air.clear();
            boat.run(130);
            assert_eq!(boat.air, [(Subtype::Distress, Some(MATE)); 2]);
            boat.close(&mate, false);
        }
        boat.run(300);
        assert_eq!(boat.air.last(), Some(&(Subtype::Cancel, Some(MATE))));
        assert_eq!(boat.cancels(), 1);
    }
}

#[test]
fn a_new_fall_of_a_beacon_whose_cancel_was_pending_is_not_cancelled() {
    let mut boat = Boat::new();
    let mate = boat.hear(MATE);
    boat.close(&mate, false);
    boat.restart_without_disk(SECOND * 3600);
    boat.hear(MATE);
    boat.disk_answers();
    boat.run(400);
    assert!(boat.incidents_of(MATE)[0].sounds_siren());
    assert!(boat.air.len() > 3 && boat.cancels() == 0, "{:?}", boat.air);
}

#[test]
fn a_rescue_that_a_person_cancelled_unseen_is_requested_again() {
    let mut boat = Boat::new();
    boat.hear(MATE);
    boat.restart_without_disk(SECOND);
    let cook = boat.hear(COOK);
    boat.close(&cook, true);
    boat.run(62);
    assert_eq!(boat.cancels(), 1);
    boat.disk_answers();
    boat.run(62);
    assert_eq!(boat.air.last(), Some(&(Subtype::Distress, Some(MATE))));
}

#[test]
fn late_state_that_is_old_or_damaged_sounds_and_sends_nothing() {
    for is_damaged in [false, true] {
        let mut boat = Boat::new();
        boat.hear(MATE);
        boat.restart_without_disk(SECOND * if is_damaged { 30 } else { 3 * 24 * 3600 });
        boat.run(200);
        boat.engine.merge_saved(settings(), Saved::read(&boat.disk), boat.now);
        if is_damaged {
            boat.engine.doubt_store(StoreDoubt::Damaged, boat.now);
        }
        boat.run(300);
        assert_eq!(boat.air, []);
        assert!(boat.incidents_of(MATE)[0].sounds_siren());
        boat.restart();
        boat.run(300);
        assert_eq!(boat.air, []);
    }
}
