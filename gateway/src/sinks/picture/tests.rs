//! The picture, fed with messages and restarted from what it saved.

use std::collections::BTreeMap;

use mobridge_model::health::Health;
use mobridge_model::input::Heard;
use mobridge_protocols::dsc::Call;
use mobridge_protocols::{Channel, Message, Metres, Mmsi, Position, Reception, ais, amrd};
use mobridge_rules::incident::CloseReason;
use mobridge_rules::watch::{Action, EventKind, Watch};

use super::beacon_checks::Shortfall;
use super::gear::GearNotice::{self, Adrift, Low, Silent};
use super::targets::TargetKind;
use super::*;
use crate::config::store::StoreConfig;

const VESSEL: Mmsi = Mmsi(412_345_678);
const MATE: Mmsi = Mmsi(972_120_001);
const MARKER: Mmsi = Mmsi(979_000_001);
const BUOY: Mmsi = Mmsi(640_570_002);
const HERE: Position = Position { lat: 29.9, lon: 122.9 };
const MINUTES: u64 = 60;

struct Boat {
    picture: Picture,
    now: Now,
    disk: BTreeMap<String, Vec<u8>>,
}

fn config() -> Config {
    let crew = format!("[[crew]]\nname = 'Mate'\nmmsi = {MATE}");
    Config::parse(&format!(
        "[vessel]\nmmsi = {VESSEL}\n{crew}\n[[gear.buoy]]\nname = 'North end'\nmmsi = {BUOY}"
    ))
    .unwrap()
}

fn east(metres: f64) -> Position {
    HERE.moved(90.0, Metres(metres))
}

impl Boat {
    fn new() -> Self {
        let now = Now::starting_at("2026-03-04T05:00:00Z".parse().unwrap());
        let mut picture = Picture::new(&config());
        picture.load(&mut BTreeMap::new().into(), None, now);
        Self { picture, now, disk: BTreeMap::new() }
    }

    fn hear_on(&mut self, channel: Channel, message: Message) -> &mut Self {
        self.picture.apply(
            &Update::Own(OwnShipView { position: Some(HERE), ..OwnShipView::default() }),
            self.now,
        );
        let heard = Heard {
            reception: Reception::clean(message, Some(channel)),
            receiver: "radio".into(),
            rssi_dbm: Some(-60.0),
        };
        self.picture.apply(&Update::Heard(heard), self.now);
        self
    }

    fn hear(&mut self, message: Message) -> &mut Self {
        self.hear_on(Channel::Ais1, message)
    }

    fn wait(&mut self, seconds: u64) -> &mut Self {
        self.now = self.now + Duration::from_secs(seconds);
        for (key, value) in self.picture.tick(self.now, false) {
            match value {
                Some(value) => self.disk.insert(key, value),
                None => self.disk.remove(&key),
            };
        }
        self
    }

    fn power_cut(&mut self) -> &mut Self {
        self.picture = Picture::new(&config());
        self.picture.load(&mut self.disk.clone().into(), None, self.now);
        self
    }

    fn notices(&self, mmsi: Mmsi) -> Vec<Vec<GearNotice>> {
        self.picture
            .gear
            .view(self.now.mono)
            .into_iter()
            .filter(|gear| gear.mmsi == mmsi)
            .map(|gear| gear.notices)
            .collect()
    }

    /// The test burst of CCS 2.5.3.2, of which only some may be heard.
    fn self_test(
        &mut self,
        position: Option<Position>,
        text: &str,
        heard: impl Fn(usize) -> bool,
    ) -> Vec<Shortfall> {
        for index in 0..8 {
            let message = match index {
                0 | 7 => ais::SafetyText { text: text.into() }.encode(MATE),
                _ => ais::PositionReport { position, ..Default::default() }.encode(MATE),
            };
            if heard(index) {
                self.hear_on([Channel::Ais1, Channel::Ais2][index % 2], Message::Ais(message));
            }
            self.wait(2);
        }
        self.wait(MINUTES);
        self.picture.beacon_checks.view(self.now).remove(0).tests.remove(0).shortfalls
    }
}

fn ship(mmsi: Mmsi, position: Position) -> Message {
    Message::Ais(ais::ClassBReport { position: Some(position), ..Default::default() }.encode(mmsi))
}

fn named(mmsi: Mmsi, name: &str) -> Message {
    Message::Ais(ais::StaticName { name: name.into() }.encode(mmsi))
}

fn marker(position: Position) -> Message {
    Message::Amrd(
        amrd::PositionReport { position: Some(position), ..Default::default() }.encode(MARKER),
    )
}

fn child_of(parent: Mmsi) -> Message {
    Message::Amrd(
        amrd::IdentityReport { parent: Some(parent), ..Default::default() }.encode(MARKER),
    )
}

#[test]
fn a_ship_has_its_name_and_a_short_track_and_goes_when_silent() {
    let mut boat = Boat::new();
    boat.hear(named(Mmsi(413_000_001), "ZHE PU YU"));
    for minute in 0..30 {
        boat.wait(MINUTES).hear(ship(Mmsi(413_000_001), east(f64::from(minute) * 200.0)));
    }
    let [ship] = boat.picture.targets.since(0, boat.now.mono).targets.try_into().unwrap();
    assert_eq!(
        (ship.sort, ship.name.as_deref(), ship.track.len()),
        (TargetKind::Ship, Some("ZHE PU YU"), 10)
    );
    assert!(boat.picture.targets.since(31, boat.now.mono).targets.is_empty());
    assert_eq!(boat.wait(30 * MINUTES).picture.targets.len(), 0);
}

#[test]
fn a_flood_of_targets_and_of_markers_is_bounded() {
    let mut boat = Boat::new();
    for serial in 0..10_000 {
        let report = amrd::PositionReport {
            destination: Some(VESSEL),
            position: Some(HERE),
            ..Default::default()
        };
        boat.hear(Message::Amrd(report.encode(Mmsi(979_100_000 + serial))));
    }
    boat.hear(ship(BUOY, east(900.0)));
    assert!((3800..=4096).contains(&boat.picture.targets.len()));
    assert_eq!(
        boat.picture.gear.view(boat.now.mono).iter().filter(|gear| gear.id.is_some()).count(),
        257
    );
}

#[test]
fn a_marker_is_ours_only_if_it_names_us() {
    assert!(
        Boat::new().hear(marker(HERE)).hear(child_of(Mmsi(413_000_001))).notices(MARKER).is_empty()
    );
    assert_eq!(Boat::new().hear(marker(HERE)).hear(child_of(VESSEL)).notices(MARKER), [[]]);
}

#[test]
fn gear_is_adrift_from_where_it_was_set_and_not_from_the_deck() {
    let mut boat = Boat::new();
    boat.hear(marker(HERE)).hear(child_of(VESSEL)).wait(10 * MINUTES).hear(marker(east(900.0)));
    assert_eq!(boat.wait(10 * MINUTES).hear(marker(east(1390.0))).notices(MARKER), [[]]);
    assert_eq!(boat.wait(10 * MINUTES).hear(marker(east(1410.0))).notices(MARKER), [[Adrift]]);
    assert!(boat.picture.gear.reset(1, boat.now.mono));
    assert_eq!(boat.notices(MARKER), [[]]);
}

#[test]
fn a_listed_buoy_is_low_by_its_name_and_its_last_position_survives_a_power_cut() {
    let mut boat = Boat::new();
    boat.hear(ship(BUOY, east(2000.0))).hear(named(BUOY, "64057--2-19%"));
    assert_eq!(boat.wait(29 * MINUTES).power_cut().notices(BUOY), [[Low]]);
    assert_eq!(boat.wait(MINUTES).notices(BUOY), [[Silent, Low]]);
    let gear = boat.picture.gear.view(boat.now.mono).remove(0);
    assert_eq!((gear.name.as_deref(), gear.lat.is_some()), (Some("North end"), true));
}

#[test]
fn gear_switched_off_on_deck_is_not_silent() {
    assert_eq!(Boat::new().hear(ship(BUOY, east(20.0))).wait(600 * MINUTES).notices(BUOY), [[]]);
}

#[test]
fn a_strangers_marker_with_our_markers_number_is_another_target() {
    let mut boat = Boat::new();
    boat.hear(marker(east(1000.0))).hear(child_of(VESSEL));
    for _ in 0..3 {
        boat.wait(MINUTES).hear(marker(east(6000.0))).wait(MINUTES).hear(marker(east(1010.0)));
    }
    boat.wait(MINUTES).hear(marker(east(6000.0))).hear(child_of(Mmsi(413_000_001)));
    assert_eq!((boat.picture.targets.len(), boat.notices(MARKER)), (2, vec![vec![]]));
    // The same number twice among our own.
    boat.wait(MINUTES).hear(marker(east(-4000.0))).hear(child_of(VESSEL));
    assert_eq!(boat.notices(MARKER), [[], []]);
}

#[test]
fn a_self_test_is_checked_against_ccs_2_5_3_2() {
    let mut boat = Boat::new();
    assert_eq!(boat.self_test(Some(east(12.0)), "MOB TEST", |_| true), []);
    assert_eq!(
        boat.self_test(Some(HERE), "MOB TEST", |index| index % 2 == 0),
        [Shortfall::FewMessages, Shortfall::OneChannel]
    );
    assert_eq!(
        boat.self_test(Some(HERE), "MOB TEST", |index| index % 7 != 0),
        [Shortfall::FewMessages, Shortfall::NoText]
    );
    assert_eq!(
        boat.self_test(None, "AIS TEST", |_| true),
        [Shortfall::WrongText, Shortfall::NoPosition]
    );
    assert_eq!(boat.self_test(Some(east(400.0)), "MOB TEST", |_| true), [Shortfall::PositionError]);
    boat.power_cut();
    let first = boat.picture.beacon_checks.view(boat.now).remove(0).tests.remove(4).test;
    assert_eq!(
        (first.reports, first.texts, first.position_error_m, first.rssi_dbm),
        (6, 2, Some(12.0), Some(-60.0))
    );
}

#[test]
fn a_class_m_devices_call_and_burst_are_one_test_and_a_month_later_it_is_overdue() {
    let mut boat = Boat::new();
    let mate = |boat: &Boat| boat.picture.beacon_checks.view(boat.now).remove(0);
    assert!(mate(&boat).overdue, "never tested");
    boat.hear(Message::Dsc(Call::test(MATE, VESSEL))).wait(40).self_test(
        Some(HERE),
        "MOB TEST",
        |_| true,
    );
    assert!(matches!(&mate(&boat).tests[..], [only] if only.test.dsc && only.test.reports == 6));
    assert!(!mate(boat.wait(30 * 24 * 60 * MINUTES)).overdue);
    assert!(mate(boat.wait(24 * 60 * MINUTES)).overdue);
}

fn log(boat: &mut Boat, watch: &mut Watch, mmsi: Mmsi, position: Position) {
    let report = ais::PositionReport { status: 14, position: Some(position), ..Default::default() };
    watch.hear(&Reception::clean(Message::Ais(report.encode(mmsi)), None), boat.now);
    for action in watch.take_actions() {
        if let Action::Tell(event) = action {
            boat.picture.apply(&Update::Incident(event), boat.now);
        }
    }
}

#[test]
fn the_log_of_a_long_incident_keeps_what_people_did_through_a_flood_and_a_power_cut() {
    let mut boat = Boat::new();
    let mut watch = Watch::new(config().watch_settings(), 0, boat.now);
    for minute in 0..600 {
        log(boat.wait(MINUTES), &mut watch, MATE, east(f64::from(minute) * 20.0));
        if minute == 5 {
            watch.acknowledge(&watch.snapshot(boat.now)[0].id, boat.now).unwrap();
        }
    }
    watch.close(&watch.snapshot(boat.now)[0].id, CloseReason::Recovered, boat.now).unwrap();
    for serial in 0..300 {
        log(boat.wait(1), &mut watch, Mmsi(972_500_000 + serial), HERE);
    }
    let logged = boat.wait(5).power_cut().picture.log.all().to_vec();
    assert_eq!((logged.len(), boat.disk.len(), logged[0].entries.len()), (100, 100, 120));
    let notable = logged[0]
        .entries
        .iter()
        .map(|entry| entry.event)
        .filter(|kind| *kind != EventKind::Position);
    assert_eq!(
        notable.collect::<Vec<_>>(),
        [EventKind::Raised, EventKind::Acknowledged, EventKind::Closed]
    );
}

#[tokio::test(start_paused = true)]
async fn traffic_gathers_for_a_moment_and_what_waits_is_kept_through_a_stop() {
    let folder = tempfile::tempdir().unwrap();
    let store = StoreConfig::at(folder.path());
    let (outbox, _) = Outbox::open(&store, &Health::default());
    let shared = SharedPicture::new(Boat::new().picture, Clock::real(), outbox);
    let (notices, inbox) = mpsc::channel(8);
    let task = tokio::spawn(shared.clone().run(inbox));
    let hear = async |mmsi| {
        let report = ais::PositionReport { position: Some(HERE), ..Default::default() };
        let reception = Reception::clean(Message::Ais(report.encode(Mmsi(mmsi))), None);
        let heard = Heard { reception, receiver: "radio".into(), rssi_dbm: None };
        notices.send(Update::Heard(heard)).await.unwrap();
        tokio::time::sleep(BATCH_DELAY / 10).await;
        shared.lock().targets.len()
    };
    assert_eq!([hear(413_000_001).await, hear(413_000_002).await], [1, 1]);
    tokio::time::sleep(BATCH_DELAY).await;
    assert_eq!(hear(413_000_003).await, 2);
    task.abort();
    assert!(task.await.unwrap_err().is_cancelled());
    assert_eq!(shared.lock().targets.len(), 3);
}
