//! The log of beacons' self-tests, each checked against CCS 2.5.3.2.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use mobridge_model::input::Heard;
use mobridge_protocols::beidou::CardId;
use mobridge_protocols::identity::BeaconSignal;
use mobridge_protocols::{BeaconKind, Channel, Integrity, Message, Mpp, Position, dsc};
use mobridge_rules::beacon::AisSignal;
use mobridge_rules::incident::PositionSource;
use mobridge_rules::saved;
use mobridge_rules::saved::Change;
use mobridge_rules::time::{Mono, Now};
use mobridge_rules::watch::{BeaconId, Event, EventKind};
use serde::{Deserialize, Serialize};

use super::redate;
use crate::config::Config;

const KEY: &str = "self_tests";
/// BeiDou beacons' tests are saved apart, since release 0.1.0 can read no test without an MMSI.
const BEIDOU_KEY: &str = "beidou_self_tests";
/// Enough for two years of monthly tests.
const MAX_TESTS_PER_CREW_BEACON: usize = 24;
const MAX_TESTS_OF_OTHERS: usize = 16;
/// The age at which a beacon's last test is overdue. CCS 2.2.6.1 warns against testing more often
/// than monthly.
const OVERDUE_AFTER: SignedDuration = SignedDuration::from_hours(31 * 24);
/// A burst is eight messages in 14 s.
const BURST_MESSAGES: u8 = 8;
const BURST_WINDOW: Duration = Duration::from_secs(20);
/// How long after its first message a test can go on. A class M device's AIS burst waits for a fix,
/// and its DSC call does not.
const MAX_TEST_DURATION: Duration = Duration::from_secs(5 * 60);
/// The position error allowed. It covers own ship's length, and its run during the burst.
const MAX_POSITION_ERROR_M: f64 = 150.0;

#[derive(Debug)]
pub(crate) struct BeaconChecks {
    /// Each of the crew's beacons, with its wearer's name.
    crew: Vec<(String, Beacon)>,
    /// Oldest first.
    tests: Vec<BeaconCheck>,
    save_due: Option<Mono>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(untagged)]
enum Beacon {
    Vhf(BeaconId),
    Beidou { card: CardId },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct BeaconCheck {
    #[serde(flatten)]
    beacon: Beacon,
    pub time: Timestamp,
    time_trusted: bool,
    pub reports: u8,
    pub texts: u8,
    pub dsc: bool,
    channels: Vec<Channel>,
    wrong_text: bool,
    has_position: bool,
    pub rssi_dbm: Option<f32>,
    /// The least distance between a reported position and own ship's.
    pub position_error_m: Option<f64>,
    #[serde(skip)]
    timing: Option<Timing>,
}

/// When a test began. It is not saved, so no test goes on across a restart.
#[derive(Clone, Copy, Debug)]
struct Timing {
    started: Mono,
    burst_started: Option<Mono>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Shortfall {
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
pub(crate) struct BeaconView {
    /// `None` for a beacon that is not in the crew list.
    pub name: Option<String>,
    pub identity: String,
    pub overdue: bool,
    /// Newest first.
    pub tests: Vec<TestView>,
}

#[derive(Debug, Serialize)]
pub(crate) struct TestView {
    #[serde(flatten)]
    pub test: BeaconCheck,
    pub in_progress: bool,
    pub shortfalls: Vec<Shortfall>,
}

enum TestMessage {
    Report(Option<Position>),
    Text { standard: bool, mpp: Option<Mpp> },
    Call,
}

impl BeaconChecks {
    pub(crate) fn new(config: &Config, state: &BTreeMap<String, Vec<u8>>) -> Self {
        let vhf = config.watch_settings().crew.into_iter();
        let vhf = vhf.map(|member| (member.name, Beacon::Vhf(member.beacon)));
        let beidou = config.watch_options().crew_cards.into_iter();
        let beidou = beidou.map(|member| (member.name, Beacon::Beidou { card: member.card }));
        let read = |key| -> Vec<BeaconCheck> {
            state.get(key).and_then(|bytes| saved::decode(bytes)).unwrap_or_default()
        };
        let tests = [read(KEY), read(BEIDOU_KEY)].concat();
        Self { crew: vhf.chain(beidou).collect(), tests, save_due: None }
    }

    pub(crate) fn hear(&mut self, heard: &Heard, own: Option<Position>, now: Now) {
        let Some(sent) = test_message(heard) else { return };
        let mpp = if let TestMessage::Text { mpp, .. } = sent { mpp } else { None };
        let beacon = Beacon::Vhf(BeaconId { mmsi: heard.reception.message.mmsi(), mpp });
        if !self.tests.iter().any(|test| test.is_continued_by(beacon, &sent, now.mono)) {
            self.make_room(beacon);
            self.tests.push(BeaconCheck::new(beacon, now));
        }
        if let Some(test) =
            self.tests.iter_mut().rfind(|test| test.is_continued_by(beacon, &sent, now.mono))
        {
            if let Beacon::Vhf(id) = &mut test.beacon {
                id.mpp = id.mpp.or(mpp);
            }
            test.add(&sent, heard, own, now.mono);
        }
        self.save_due.get_or_insert(now.mono + BURST_WINDOW);
    }

    /// Logs a BeiDou beacon's self-test, which is one frame, from the event that it caused.
    pub(crate) fn note_beidou_test(&mut self, event: &Event, now: Now) {
        let is_test = matches!(event.event, EventKind::Test | EventKind::TestHeard);
        let Some(card) = event.card.filter(|_| is_test) else { return };
        let beacon = Beacon::Beidou { card };
        let has_position = event.position_source == PositionSource::Beacon;
        // During an alert, the event's position is not the test's.
        let position_error_m =
            event.range_m.filter(|_| has_position && event.event == EventKind::Test);
        self.make_room(beacon);
        self.tests.push(BeaconCheck {
            has_position,
            position_error_m,
            ..BeaconCheck::new(beacon, now)
        });
        self.save_due = Some(now.mono);
    }

    /// Corrects this run's tests by a date that has since stepped.
    pub(crate) fn redate(&mut self, now: Now) {
        for test in &mut self.tests {
            let started = test.timing.map(|timing| timing.started);
            if let Some(by) = redate::correction(test.time, test.time_trusted, started, now) {
                redate::shift(&mut test.time, by);
                test.time_trusted = true;
                self.save_due = Some(now.mono);
            }
        }
    }

    /// The crew's beacons, then any others that have been tested in range.
    pub(crate) fn view(&self, now: Now) -> Vec<BeaconView> {
        let newest_first = || self.tests.iter().rev();
        let of_crew = self.crew.iter().map(|(name, beacon)| {
            let tests: Vec<_> = newest_first()
                .filter(|test| test.beacon.could_be(*beacon))
                .map(|test| test.view(now.mono))
                .collect();
            let overdue = tests
                .first()
                .is_none_or(|last| now.utc.duration_since(last.test.time) > OVERDUE_AFTER);
            BeaconView { name: Some(name.clone()), identity: beacon.to_string(), overdue, tests }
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

    pub(crate) fn due_changes(&mut self, now: Mono, stopping: bool) -> Vec<Change> {
        if self.save_due.take_if(|save_due| stopping || *save_due <= now).is_none() {
            return Vec::new();
        }
        let (vhf, beidou): (Vec<_>, Vec<_>) =
            self.tests.iter().partition(|test| matches!(test.beacon, Beacon::Vhf(_)));
        let beidou = (!beidou.is_empty()).then(|| saved::encode(&beidou));
        vec![(KEY.into(), Some(saved::encode(&vhf))), (BEIDOU_KEY.into(), beidou)]
    }

    fn is_crew(&self, beacon: Beacon) -> bool {
        self.crew.iter().any(|(_, listed)| listed.could_be(beacon))
    }

    fn make_room(&mut self, beacon: Beacon) {
        let is_crew = self.is_crew(beacon);
        let shares_quota = |test: &&BeaconCheck| {
            if is_crew {
                test.beacon.could_be(beacon.without_mpp())
            } else {
                !self.is_crew(test.beacon)
            }
        };
        let full = self.tests.iter().filter(shares_quota).count()
            >= if is_crew { MAX_TESTS_PER_CREW_BEACON } else { MAX_TESTS_OF_OTHERS };
        if let Some(oldest) =
            self.tests.iter().position(|test| shares_quota(&test)).filter(|_| full)
        {
            self.tests.remove(oldest);
        }
    }
}

impl Beacon {
    fn could_be(self, other: Self) -> bool {
        match (self, other) {
            (Self::Vhf(one), Self::Vhf(other)) => one.could_be(other),
            (Self::Beidou { card }, Self::Beidou { card: other }) => card == other,
            _ => false,
        }
    }

    fn without_mpp(self) -> Self {
        match self {
            Self::Vhf(id) => Self::Vhf(BeaconId { mpp: None, ..id }),
            Self::Beidou { .. } => self,
        }
    }
}

/// As a drill names it.
impl fmt::Display for Beacon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Vhf(id) => id.fmt(f),
            Self::Beidou { card } => write!(f, "card:{card}"),
        }
    }
}

fn failed<const N: usize>(checks: [(Shortfall, bool); N]) -> Vec<Shortfall> {
    checks.into_iter().filter_map(|(shortfall, failed)| failed.then_some(shortfall)).collect()
}

fn test_message(heard: &Heard) -> Option<TestMessage> {
    let kind = heard
        .reception
        .message
        .mmsi()
        .beacon_kind()
        .filter(|_| heard.reception.integrity == Integrity::Clean)?;
    match &heard.reception.message {
        Message::Dsc(call) => (call.kind == dsc::Kind::Test).then_some(TestMessage::Call),
        Message::Amrd(_) => None,
        Message::Ais(message) => {
            let test = AisSignal::read(message).filter(|it| it.signal == BeaconSignal::Test)?;
            if let Some(report) = test.report {
                let position = report.position.filter(|position| !position.is_placeholder());
                return Some(TestMessage::Report(position));
            }
            let words = message.safety_text()?;
            let standard = match kind {
                BeaconKind::Mob => "MOB TEST",
                BeaconKind::Sart => "SART TEST",
                BeaconKind::Epirb => "EPIRB TEST",
            };
            Some(TestMessage::Text { standard: words.starts_with(standard), mpp: test.mpp })
        }
    }
}

impl BeaconCheck {
    fn new(beacon: Beacon, now: Now) -> Self {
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
            timing: Some(Timing { started: now.mono, burst_started: None }),
        }
    }

    fn is_continued_by(&self, beacon: Beacon, sent: &TestMessage, now: Mono) -> bool {
        let Some(timing) = self.timing.filter(|timing| now - timing.started <= MAX_TEST_DURATION)
        else {
            return false;
        };
        let in_time = match sent {
            TestMessage::Call => !self.dsc || now - timing.started <= BURST_WINDOW,
            _ => timing.burst_started.is_none_or(|start| now - start <= BURST_WINDOW),
        };
        in_time && self.beacon.could_be(beacon)
    }

    fn add(&mut self, sent: &TestMessage, heard: &Heard, own: Option<Position>, now: Mono) {
        self.rssi_dbm = [self.rssi_dbm, heard.rssi_dbm].into_iter().flatten().reduce(f32::max);
        match sent {
            TestMessage::Call => {
                self.dsc = true;
                return;
            }
            TestMessage::Text { standard, .. } => {
                self.texts = self.texts.saturating_add(1);
                self.wrong_text |= !standard;
            }
            TestMessage::Report(position) => {
                self.reports = self.reports.saturating_add(1);
                self.has_position |= position.is_some();
                let error =
                    position.zip(own).map(|(position, own)| position.range_to(own).0.round());
                self.position_error_m =
                    [self.position_error_m, error].into_iter().flatten().reduce(f64::min);
            }
        }
        if let Some(channel) = heard.reception.channel
            && !self.channels.contains(&channel)
        {
            self.channels.push(channel);
        }
        if let Some(timing) = &mut self.timing {
            timing.burst_started.get_or_insert(now);
        }
    }

    fn view(&self, now: Mono) -> TestView {
        let is_off = self.position_error_m.is_some_and(|error| error > MAX_POSITION_ERROR_M);
        if let Beacon::Beidou { .. } = self.beacon {
            let checks =
                [(Shortfall::NoPosition, !self.has_position), (Shortfall::PositionError, is_off)];
            return TestView { test: self.clone(), in_progress: false, shortfalls: failed(checks) };
        }
        let messages = self.reports.saturating_add(self.texts);
        let checks = [
            (Shortfall::FewMessages, messages < BURST_MESSAGES),
            (Shortfall::OneChannel, self.channels.len() == 1),
            (Shortfall::NoReport, self.reports == 0),
            (Shortfall::NoText, self.texts == 0),
            (Shortfall::WrongText, self.wrong_text),
            (Shortfall::NoPosition, self.reports > 0 && !self.has_position),
            (Shortfall::PositionError, is_off),
        ];
        let ends = |timing: Timing| {
            timing
                .burst_started
                .map_or(timing.started + MAX_TEST_DURATION, |start| start + BURST_WINDOW)
        };
        TestView {
            test: self.clone(),
            in_progress: messages < BURST_MESSAGES
                && self.timing.is_some_and(|timing| now < ends(timing)),
            shortfalls: if messages == 0 { vec![Shortfall::NoAis] } else { failed(checks) },
        }
    }
}
