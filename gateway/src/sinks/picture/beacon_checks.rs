//! The log of beacons' self-tests, each checked against CCS 2.5.3.2.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use mobridge_model::input::Heard;
use mobridge_protocols::identity::BeaconSignal;
use mobridge_protocols::{BeaconKind, Channel, Integrity, Message, Mpp, Position, dsc};
use mobridge_rules::beacon::AisSignal;
use mobridge_rules::saved;
use mobridge_rules::saved::Change;
use mobridge_rules::time::{Mono, Now};
use mobridge_rules::watch::{BeaconId, CrewBeacon};
use serde::{Deserialize, Serialize};

const KEY: &str = "self_tests";
/// Two years of monthly tests.
const KEPT_FOR_CREW: usize = 24;
const KEPT_FOR_OTHERS: usize = 16;
/// CCS 2.2.6.1 warns against testing more often than monthly.
const OVERDUE_AFTER: SignedDuration = SignedDuration::from_hours(31 * 24);
/// A burst is eight messages in 14 s.
const BURST_MESSAGES: u8 = 8;
const BURST: Duration = Duration::from_secs(20);
/// A class M device's AIS burst waits for a fix, and its DSC call does not.
const ONE_TEST: Duration = Duration::from_secs(5 * 60);
/// Own ship's length, and its run during the burst, are within this.
const LARGEST_ERROR_M: f64 = 150.0;

#[derive(Debug)]
pub struct SelfTests {
    crew: Vec<CrewBeacon>,
    /// Oldest first.
    tests: Vec<SelfTest>,
    due: Option<Mono>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SelfTest {
    #[serde(flatten)]
    beacon: BeaconId,
    pub time: Timestamp,
    time_trusted: bool,
    pub reports: u8,
    pub texts: u8,
    pub dsc: bool,
    channels: Vec<Channel>,
    wrong_text: bool,
    has_position: bool,
    pub rssi_dbm: Option<f32>,
    /// From own ship's position.
    pub position_error_m: Option<f64>,
    #[serde(skip)]
    live: Option<Live>,
}

#[derive(Clone, Copy, Debug)]
struct Live {
    started: Mono,
    burst_started: Option<Mono>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Shortfall {
    NoAis,
    FewMessages,
    OneChannel,
    NoReport,
    NoText,
    WrongText,
    NoPosition,
    PositionError,
}

#[derive(Debug, Serialize)]
pub struct BeaconView {
    /// `None` for a beacon that is not in the crew list.
    pub name: Option<String>,
    pub identity: String,
    pub overdue: bool,
    /// Newest first.
    pub tests: Vec<TestView>,
}

#[derive(Debug, Serialize)]
pub struct TestView {
    #[serde(flatten)]
    pub test: SelfTest,
    pub in_progress: bool,
    pub shortfalls: Vec<Shortfall>,
}

enum Part {
    Report(Option<Position>),
    Text { standard: bool, mpp: Option<Mpp> },
    Call,
}

impl SelfTests {
    pub fn new(crew: Vec<CrewBeacon>, state: &BTreeMap<String, Vec<u8>>) -> Self {
        Self {
            crew,
            tests: state.get(KEY).and_then(|bytes| saved::decode(bytes)).unwrap_or_default(),
            due: None,
        }
    }

    pub fn hear(&mut self, heard: &Heard, own: Option<Position>, now: Now) {
        let Some(part) = part_of_a_test(heard) else { return };
        let mpp = if let Part::Text { mpp, .. } = part { mpp } else { None };
        let beacon = BeaconId { mmsi: heard.reception.message.mmsi(), mpp };
        if !self.tests.iter().any(|test| test.goes_on_with(beacon, &part, now.mono)) {
            self.make_room(beacon);
            self.tests.push(SelfTest::new(beacon, now));
        }
        if let Some(test) =
            self.tests.iter_mut().rfind(|test| test.goes_on_with(beacon, &part, now.mono))
        {
            test.beacon.mpp = test.beacon.mpp.or(mpp);
            test.take(&part, heard, own, now.mono);
        }
        self.due.get_or_insert(now.mono + BURST);
    }

    /// The crew's beacons, then any others that have been tested in range.
    pub fn view(&self, now: Now) -> Vec<BeaconView> {
        let newest_first = || self.tests.iter().rev();
        let of_crew = self.crew.iter().map(|member| {
            let tests: Vec<_> = newest_first()
                .filter(|test| test.beacon.could_be(member.beacon))
                .map(|test| test.view(now.mono))
                .collect();
            let overdue = tests
                .first()
                .is_none_or(|last| now.utc.duration_since(last.test.time) > OVERDUE_AFTER);
            BeaconView {
                name: Some(member.name.clone()),
                identity: member.beacon.to_string(),
                overdue,
                tests,
            }
        });
        let of_others =
            newest_first().filter(|test| !self.is_crew(test.beacon)).map(|test| BeaconView {
                name: None,
                identity: test.beacon.to_string(),
                overdue: false,
                tests: vec![test.view(now.mono)],
            });
        of_crew.chain(of_others).collect()
    }

    pub fn change(&mut self, now: Mono, last: bool) -> Option<Change> {
        self.due.take_if(|due| last || *due <= now)?;
        Some((KEY.into(), Some(saved::encode(&self.tests))))
    }

    fn is_crew(&self, beacon: BeaconId) -> bool {
        self.crew.iter().any(|member| member.beacon.could_be(beacon))
    }

    fn make_room(&mut self, beacon: BeaconId) {
        let is_crew = self.is_crew(beacon);
        let rivals = |test: &&SelfTest| {
            if is_crew { test.beacon.mmsi == beacon.mmsi } else { !self.is_crew(test.beacon) }
        };
        let full = self.tests.iter().filter(rivals).count()
            >= if is_crew { KEPT_FOR_CREW } else { KEPT_FOR_OTHERS };
        if let Some(oldest) = self.tests.iter().position(|test| rivals(&test)).filter(|_| full) {
            self.tests.remove(oldest);
        }
    }
}

fn part_of_a_test(heard: &Heard) -> Option<Part> {
    let kind = heard
        .reception
        .message
        .mmsi()
        .beacon_kind()
        .filter(|_| heard.reception.integrity == Integrity::Clean)?;
    match &heard.reception.message {
        Message::Dsc(call) => (call.kind == dsc::Kind::Test).then_some(Part::Call),
        Message::Amrd(_) => None,
        Message::Ais(message) => {
            let test = AisSignal::read(message).filter(|it| it.signal == BeaconSignal::Test)?;
            if let Some(report) = test.report {
                let position = report.position.filter(|position| !position.is_placeholder());
                return Some(Part::Report(position));
            }
            let words = message.safety_text()?;
            let standard = match kind {
                BeaconKind::Mob => "MOB TEST",
                BeaconKind::Sart => "SART TEST",
                BeaconKind::Epirb => "EPIRB TEST",
            };
            Some(Part::Text { standard: words.starts_with(standard), mpp: test.mpp })
        }
    }
}

impl SelfTest {
    fn new(beacon: BeaconId, now: Now) -> Self {
        Self {
            beacon,
            time: Timestamp::from_second(now.utc.as_second()).unwrap_or(now.utc),
            time_trusted: now.trusted,
            reports: 0,
            texts: 0,
            dsc: false,
            channels: Vec::new(),
            wrong_text: false,
            has_position: false,
            rssi_dbm: None,
            position_error_m: None,
            live: Some(Live { started: now.mono, burst_started: None }),
        }
    }

    fn goes_on_with(&self, beacon: BeaconId, part: &Part, now: Mono) -> bool {
        let Some(live) = self.live.filter(|live| now - live.started <= ONE_TEST) else {
            return false;
        };
        let in_time = match part {
            Part::Call => !self.dsc || now - live.started <= BURST,
            _ => live.burst_started.is_none_or(|start| now - start <= BURST),
        };
        in_time && self.beacon.could_be(beacon)
    }

    fn take(&mut self, part: &Part, heard: &Heard, own: Option<Position>, now: Mono) {
        self.rssi_dbm = self.rssi_dbm.into_iter().chain(heard.rssi_dbm).reduce(f32::max);
        match part {
            Part::Call => return self.dsc = true,
            Part::Text { standard, .. } => {
                self.texts = self.texts.saturating_add(1);
                self.wrong_text |= !standard;
            }
            Part::Report(position) => {
                self.reports = self.reports.saturating_add(1);
                self.has_position |= position.is_some();
                let error =
                    position.zip(own).map(|(position, own)| position.range_to(own).0.round());
                self.position_error_m =
                    self.position_error_m.into_iter().chain(error).reduce(f64::min);
            }
        }
        self.channels
            .extend(heard.reception.channel.filter(|channel| !self.channels.contains(channel)));
        self.live.iter_mut().for_each(|live| live.burst_started = live.burst_started.or(Some(now)));
    }

    fn view(&self, now: Mono) -> TestView {
        let messages = self.reports.saturating_add(self.texts);
        let checks = [
            (Shortfall::FewMessages, messages < BURST_MESSAGES),
            (Shortfall::OneChannel, self.channels.len() == 1),
            (Shortfall::NoReport, self.reports == 0),
            (Shortfall::NoText, self.texts == 0),
            (Shortfall::WrongText, self.wrong_text),
            (Shortfall::NoPosition, self.reports > 0 && !self.has_position),
            (
                Shortfall::PositionError,
                self.position_error_m.is_some_and(|error| error > LARGEST_ERROR_M),
            ),
        ];
        let failed =
            checks.into_iter().filter_map(|(shortfall, failed)| failed.then_some(shortfall));
        let ends =
            |live: Live| live.burst_started.map_or(live.started + ONE_TEST, |start| start + BURST);
        TestView {
            test: self.clone(),
            in_progress: messages < BURST_MESSAGES
                && self.live.is_some_and(|live| now < ends(live)),
            shortfalls: if messages == 0 { vec![Shortfall::NoAis] } else { failed.collect() },
        }
    }
}
