//! Picks what is worth a line. Each line reports what the daemon, the module or the subscriber
//! did, and never what the scenario meant to happen.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{Debug, Display};
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::health::details::{Mqtt, Radio};
use mobridge_model::health::{Details, Parts};
use mobridge_model::input::{Heard, Notice};
use mobridge_protocols::beidou::{Extension, PositionSource, Subtype};
use mobridge_protocols::dsc::Kind;
use mobridge_protocols::identity::Station;
use mobridge_protocols::{Channel, Message, Mmsi};
use mobridge_rules::incident::IncidentId;
use mobridge_rules::watch::{Bearer, Event, EventKind};
use mobridge_sim::module::Uplink;
use mobridge_sim::sea::Scenario;

use super::shore::Arrival;

/// When the stations around are listed. By then all the everyday traffic has been sent once.
const STATION_LIST_TIME: Duration = Duration::from_secs(3);
/// When the AMRD scenario reports the noise and occupancy of its channel.
const SURVEY_TIME: Duration = Duration::from_secs(60);
/// The lag that gets a warning. Beyond it the story would seem to break the BeiDou schedule.
const MAX_LAG: Duration = Duration::from_secs(30);
/// The same call again within this time is part of one burst.
const BURST_WINDOW: Duration = Duration::from_secs(5);
/// How long a first position is held back: by DSC it is in whole minutes until its expansion.
const EXPANSION_DELAY: Duration = Duration::from_millis(500);

/// An incident event on its way to the subscriber.
struct PendingEvent {
    id: IncidentId,
    seq: u64,
    what: String,
    since: Duration,
    stored: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum LinkState {
    Untried,
    Up,
    Down,
}

pub(super) struct Story {
    lines: Vec<String>,
    now: Duration,
    scenario: Scenario,
    /// The scenario's own devices, which alone get a line when heard.
    actors: BTreeSet<Mmsi>,
    has_listed_stations: bool,
    has_lagged: bool,
    messages: usize,
    stations: BTreeSet<(&'static str, Mmsi)>,
    last_call: Option<(Duration, Mmsi, Kind)>,
    incidents: BTreeMap<IncidentId, Event>,
    last_alarm: Option<(Duration, Mmsi)>,
    /// Incidents whose first position from the beacon is yet to be printed, and when it is due.
    positions_due: Vec<(Duration, IncidentId)>,
    pending: Vec<PendingEvent>,
    link: LinkState,
    faulty: BTreeSet<Arc<str>>,
    uplinks: usize,
}

impl Story {
    pub(super) fn new(scenario: Scenario, actors: BTreeSet<Mmsi>) -> Self {
        Self {
            lines: Vec::new(),
            now: Duration::ZERO,
            scenario,
            actors,
            has_listed_stations: false,
            has_lagged: false,
            messages: 0,
            stations: BTreeSet::new(),
            last_call: None,
            incidents: BTreeMap::new(),
            last_alarm: None,
            positions_due: Vec::new(),
            pending: Vec::new(),
            link: LinkState::Untried,
            faulty: BTreeSet::new(),
            uplinks: 0,
        }
    }

    pub(super) fn take_lines(&mut self) -> Vec<String> {
        std::mem::take(&mut self.lines)
    }

    pub(super) fn advance(&mut self, now: Duration, parts: &Parts) {
        let before = self.now;
        self.now = now;
        if now >= STATION_LIST_TIME {
            self.list_stations();
        }
        if before < SURVEY_TIME && SURVEY_TIME <= now && self.scenario == Scenario::Amrd {
            let mut radios = parts.of_kind::<Radio>().map(|(radio, _)| radio);
            let radio = radios.find(|radio| radio.channel == Some(Channel::Amrd));
            let floor = or_unknown(radio.and_then(|radio| radio.noise_floor_dbm));
            let busy = or_unknown(radio.and_then(|radio| radio.occupancy_percent));
            self.add_line(
                "survey",
                format!("channel 2006: noise floor {floor} dBm, busy {busy}% of the time"),
            );
        }
        for (_, id) in self.positions_due.extract_if(.., |due| due.0 <= now).collect::<Vec<_>>() {
            let event = self.incidents[&id].clone();
            self.add_line("position", format!("{} is {}", who(&event), event.place()));
            self.await_arrival(&event, "the position of");
        }
        for (name, part) in parts.iter() {
            match (&part.details, part.fault_message()) {
                (Details::Mqtt(_), fault) => self.follow_link(part.ok, fault.as_deref()),
                (_, Some(fault)) if self.faulty.insert(name.clone()) => {
                    self.add_line("fault", format!("{name}: {fault}"))
                }
                (_, None) if self.faulty.remove(name) => {
                    self.add_line("recovered", format!("{name} works again"))
                }
                _ => {}
            }
        }
    }

    pub(super) fn lag(&mut self, lag: Duration) {
        if lag > MAX_LAG && !self.has_lagged {
            self.has_lagged = true;
            self.add_line(
                "too fast",
                "this machine cannot keep up, so the times are off: lower --speed",
            );
        }
    }

    pub(super) fn notice(&mut self, notice: &Notice) {
        match notice {
            Notice::Heard(heard) => self.heard(heard),
            Notice::Incident(event) => self.incident(event),
            Notice::Own(_) => {}
        }
    }

    pub(super) fn uplink(&mut self, uplink: &Uplink) {
        self.uplinks += 1;
        let casualty = uplink.frame.and_then(|frame| Extension::from_bytes(&frame.data.extension));
        let text = match (uplink.frame, casualty) {
            (Some(frame), _) if frame.subtype == Subtype::Cancel => {
                "cancel sent by satellite".into()
            }
            (Some(frame), Some(casualty)) if frame.subtype == Subtype::Distress => {
                let who =
                    casualty.mmsi.map_or("an unnamed casualty".into(), |mmsi| mmsi.to_string());
                let place = match (frame.position, casualty.position_source) {
                    (Some(_), PositionSource::OwnVessel) => "own ship's position".into(),
                    (Some(position), PositionSource::Beacon) => format!("its position, {position}"),
                    _ => "no position".into(),
                };
                format!(
                    "{} {} for {who} sent by satellite, with {place}",
                    uplink.path, casualty.count
                )
            }
            _ => format!("{} sent by satellite", uplink.path),
        };
        self.add_line("BeiDou", text);
    }

    pub(super) fn arrival(&mut self, arrival: &Arrival) {
        let has_arrived =
            |event: &mut PendingEvent| event.id == arrival.id && event.seq <= arrival.seq;
        for event in self.pending.extract_if(.., has_arrived).collect::<Vec<_>>() {
            let what = event.what;
            let wait = (self.now - event.since).as_secs();
            if event.stored {
                self.add_line(
                    "delivered",
                    format!("the shore has {what}, after {wait} s in the store"),
                );
            } else {
                self.add_line("MQTT", format!("the shore has {what}"));
            }
        }
    }

    pub(super) fn end(&mut self, now: Duration, parts: &Parts) {
        self.now = now;
        let heard = self.messages;
        let uplinks = self.uplinks;
        let published = or_unknown(parts.details_of::<Mqtt>().map(|mqtt| mqtt.delivered));
        self.add_line(
            "end",
            format!(
                "messages: {heard} heard, {published} published by MQTT, {uplinks} sent by BeiDou"
            ),
        );
    }

    /// Lists the stations around, once: as soon as there are any, and before the scenario's events.
    fn list_stations(&mut self) {
        if !self.stations.is_empty() && !self.has_listed_stations {
            self.has_listed_stations = true;
            let count = |bearer| self.stations.iter().filter(|heard| heard.0 == bearer).count();
            let [ais, amrd, dsc] = ["AIS", "AMRD", "DSC"].map(count);
            self.add_line(
                "heard",
                format!("stations around: {ais} on AIS, {amrd} on channel 2006, {dsc} on DSC"),
            );
        }
    }

    fn follow_link(&mut self, up: bool, fault: Option<&str>) {
        let link = if up { LinkState::Up } else { fault.map_or(self.link, |_| LinkState::Down) };
        let before = self.link;
        self.link = link;
        match (before, link, fault) {
            (LinkState::Up, LinkState::Down, _) => {
                self.add_line("link lost", "no MQTT: messages wait in the store")
            }
            (LinkState::Untried, LinkState::Down, Some(fault)) => self.add_line("no link", fault),
            (LinkState::Down, LinkState::Up, _) => self.add_line("link back", "MQTT is connected"),
            _ => {}
        }
        for event in &mut self.pending {
            event.stored |= link == LinkState::Down;
        }
    }

    /// An actor's first message on each bearer gets a line, and so does each of its DSC calls.
    fn heard(&mut self, heard: &Heard) {
        let message = &heard.reception.message;
        let mmsi = message.mmsi();
        let (bearer, what) = match message {
            Message::Ais(_) => ("AIS", station(mmsi)),
            Message::Amrd(_) => ("AMRD", station(mmsi)),
            Message::Dsc(call) => ("DSC", call_from(call.kind)),
        };
        if self.actors.contains(&mmsi) {
            self.list_stations();
        }
        self.messages += 1;
        let mut is_new = self.stations.insert((bearer, mmsi));
        if let Message::Dsc(call) = message {
            let last = self.last_call.replace((self.now, mmsi, call.kind));
            let repeats = last.is_some_and(|(at, from, kind)| {
                (from, kind) == (mmsi, call.kind) && self.now - at < BURST_WINDOW
            });
            // An alarm does not wait for the end of its call, and has had its line.
            let alarmed = self
                .last_alarm
                .is_some_and(|(at, from)| from == mmsi && self.now - at < BURST_WINDOW);
            is_new = !repeats && !alarmed;
        }
        if is_new && self.actors.contains(&mmsi) {
            let strength = heard.rssi_dbm.map_or(String::new(), |dbm| format!(", at {dbm:.0} dBm"));
            self.add_line("heard", format!("{bearer} {what} {mmsi}{strength}"));
        }
    }

    fn incident(&mut self, event: &Event) {
        self.list_stations();
        let before = self.incidents.insert(event.id.clone(), event.clone());
        let before = before.as_ref();
        let obstacle = |event: &Event| event.relay.as_ref().and_then(|relay| relay.obstacle);
        let from_beacon = |event: &Event| event.position_source == PositionSource::Beacon;
        match event.event {
            EventKind::Raised | EventKind::Revived => {
                let bearer = match event.heard_by[..] {
                    [Bearer::Dsc] => "DSC",
                    [Bearer::Beidou] => "BeiDou",
                    _ => "AIS",
                };
                let place =
                    if from_beacon(event) { event.place() } else { "with no position yet".into() };
                self.add_line("ALARM", format!("{} on {bearer}, {place}", event.title()));
                self.last_alarm = event.mmsi.map(|mmsi| (self.now, mmsi));
                self.await_arrival(event, "the alarm for");
            }
            _ if from_beacon(event) && before.is_some_and(|before| !from_beacon(before)) => {
                self.positions_due.push((self.now + EXPANSION_DELAY, event.id.clone()));
            }
            EventKind::Relay
                if obstacle(event).is_some() && obstacle(event) != before.and_then(obstacle) =>
            {
                if let Some(progress) = &event.relay {
                    self.add_line("BeiDou", progress);
                }
            }
            EventKind::Position | EventKind::Heard | EventKind::Relay | EventKind::Redated => {}
            _ => self.add_line("incident", event),
        }
    }

    /// Notes an event that gets a line when it reaches the subscriber.
    fn await_arrival(&mut self, event: &Event, what: &str) {
        let id = event.id.clone();
        let what = format!("{what} {}", who(event));
        let stored = self.link == LinkState::Down;
        self.pending.push(PendingEvent { id, seq: event.seq, what, since: self.now, stored });
    }

    pub(super) fn add_line(&mut self, label: &str, text: impl Display) {
        let (minutes, seconds) = (self.now.as_secs() / 60, self.now.as_secs() % 60);
        self.lines.push(format!("{minutes:>3}:{seconds:02}  {label:<10} {text}"));
    }
}

fn who(event: &Event) -> String {
    match (event.mmsi, event.card) {
        (Some(mmsi), _) => mmsi.to_string(),
        (None, Some(card)) => format!("card {card}"),
        (None, None) => event.title(),
    }
}

fn or_unknown(value: Option<impl Debug>) -> String {
    value.map_or("?".into(), |value| format!("{value:?}"))
}

fn station(mmsi: Mmsi) -> &'static str {
    match mmsi.station() {
        Station::Mob | Station::Sart | Station::Epirb => "beacon",
        Station::AidToNavigation => "aid to navigation",
        Station::Amrd => "device",
        _ => "station",
    }
}

fn call_from(kind: Kind) -> &'static str {
    match kind {
        Kind::DistressAlert => "distress alert to all ships from",
        Kind::DistressRelay => "distress call to own ship from",
        Kind::DistressAck => "acknowledgement from",
        Kind::DistressCancel => "self-cancel from",
        _ => "call from",
    }
}
