//! The ships, gear markers and aids to navigation in range.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::time::Duration;

use mobridge_protocols::identity::{NetBuoy, Station};
use mobridge_protocols::{Integrity, Message, Metres, Mmsi, Position, Reception, amrd};
use mobridge_rules::beacon::is_from_ais_beacon;
use mobridge_rules::time::Mono;
use serde::{Deserialize, Serialize};

const MAX_TARGETS: usize = 4096;
/// How long a silent target is kept. A ship at anchor reports every 3 minutes, and a faint one is
/// often missed.
const TARGET_TIMEOUT: Duration = Duration::from_secs(30 * 60);
const MAX_TRACK_POINTS: usize = 10;
const MIN_TRACK_INTERVAL: Duration = Duration::from_secs(60);
/// The most devices told apart under one number. Group B numbers are drawn at random (M.585 annex
/// 2), so two devices can share one.
const MAX_DEVICES_PER_MMSI: u8 = 4;
/// A report further than this from the last one is from another device.
const REACH_M: f64 = 200.0;
/// How fast that distance grows with the time since the last report, in metres a second.
const REACH_GROWTH_M_S: f64 = 2.0;
/// How long after a message a device counts as still sending. A device's burst is four messages, 2
/// s apart.
const BURST_WINDOW: Duration = Duration::from_secs(15);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub mmsi: Mmsi,
    /// Tells apart the devices that share the number.
    pub device: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum TargetKind {
    Ship,
    Gear,
    Aid,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Battery {
    Good,
    Low,
    Critical,
    Percent(u8),
    Volts(f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub key: Key,
    pub sort: TargetKind,
    pub name: Option<String>,
    pub position: Option<Position>,
    /// The vessel that a group B device names, or addresses its reports to.
    pub parent: Option<Mmsi>,
    pub battery: Option<Battery>,
    pub heard: Mono,
    /// Whether it shares its number with another device in range.
    pub shares_mmsi: bool,
    /// How far its latest position lay from the one before.
    pub last_step: Metres,
    speed: Option<f64>,
    course: Option<f64>,
    track: VecDeque<(Mono, Position)>,
    revision: u64,
}

#[derive(Debug, Default)]
pub(crate) struct Targets {
    all: BTreeMap<Key, Target>,
    revision: u64,
}

/// The targets that have changed. One that is not heard for `kept_s` is gone.
#[derive(Debug, Serialize)]
pub(crate) struct Changes {
    revision: u64,
    kept_s: u64,
    pub targets: Vec<TargetView>,
}

#[derive(Debug, Serialize)]
pub(crate) struct TargetView {
    key: String,
    mmsi: Mmsi,
    pub sort: TargetKind,
    pub name: Option<String>,
    lat: f32,
    lon: f32,
    speed: Option<f64>,
    course: Option<f64>,
    age_s: u64,
    /// Latitude and longitude, oldest first.
    pub track: Vec<[f32; 2]>,
}

impl From<amrd::Battery> for Battery {
    fn from(battery: amrd::Battery) -> Self {
        match battery {
            amrd::Battery::Good => Self::Good,
            amrd::Battery::Low => Self::Low,
            amrd::Battery::Critical => Self::Critical,
        }
    }
}

impl Targets {
    /// Returns the target that the message was about.
    pub(crate) fn hear(&mut self, reception: &Reception, now: Mono) -> Option<&Target> {
        let message = &reception.message;
        // A DSC position can be somebody else's, and a beacon is shown by its incident.
        let plotted =
            !matches!(message, Message::Dsc(_)) && reception.integrity != Integrity::Repaired;
        if !plotted || is_from_ais_beacon(message) {
            return None;
        }
        let key = self.key_of(message, now)?;
        if self.all.len() >= MAX_TARGETS && !self.all.contains_key(&key) {
            self.make_room();
        }
        self.revision += 1;
        let shares_mmsi = self.devices(key.mmsi).any(|other| other.key != key);
        let target = self.all.entry(key).or_insert_with(|| Target::new(key, now));
        target.revision = self.revision;
        target.shares_mmsi = shares_mmsi;
        target.update(message, now);
        Some(target)
    }

    pub(crate) fn expire(&mut self, now: Mono) {
        self.all.retain(|_, target| now - target.heard < TARGET_TIMEOUT);
    }

    pub(crate) fn len(&self) -> usize {
        self.all.len()
    }

    pub(crate) fn since(&self, revision: u64, now: Mono) -> Changes {
        let changed = self.all.values().filter(|target| target.revision > revision);
        Changes {
            revision: self.revision,
            kept_s: TARGET_TIMEOUT.as_secs(),
            targets: changed.filter_map(|target| target.view(now)).collect(),
        }
    }

    fn devices(&self, mmsi: Mmsi) -> impl Iterator<Item = &Target> + Clone {
        self.all
            .range(Key { mmsi, device: 0 }..=Key { mmsi, device: u8::MAX })
            .map(|(_, target)| target)
    }

    /// The key of the message's sender. `None` for a message with no position that could be from
    /// either of two devices.
    fn key_of(&self, message: &Message, now: Mono) -> Option<Key> {
        let mmsi = message.mmsi();
        let mut devices = self.devices(mmsi);
        let Some(first) = devices.clone().next().filter(|_| matches!(message, Message::Amrd(_)))
        else {
            return Some(Key { mmsi, device: 0 });
        };
        let Some(position) = message.position() else {
            let mut sending = devices.clone().filter(|target| now - target.heard <= BURST_WINDOW);
            return match (devices.nth(1), sending.next(), sending.next()) {
                (None, ..) => Some(first.key),
                (_, Some(only), None) => Some(only.key),
                _ => None,
            };
        };
        let range =
            |target: &&Target| target.position.map_or(0.0, |last| last.range_to(position).0);
        let nearest = devices.clone().min_by(|a, b| range(a).total_cmp(&range(b)))?;
        let reach = REACH_M
            + (REACH_GROWTH_M_S + nearest.speed.unwrap_or(0.0))
                * (now - nearest.heard).as_secs_f64();
        let mut free = (0..MAX_DEVICES_PER_MMSI).map(|device| Key { mmsi, device });
        let fresh =
            free.find(|key| !self.all.contains_key(key)).filter(|_| range(&nearest) > reach);
        Some(fresh.unwrap_or(nearest.key))
    }

    /// Drops the sixteenth that was heard longest ago, so that a flood costs few sweeps.
    fn make_room(&mut self) {
        let mut revisions: Vec<_> = self.all.values().map(|target| target.revision).collect();
        let (_, &mut oldest_kept, _) = revisions.select_nth_unstable(MAX_TARGETS / 16);
        self.all.retain(|_, target| target.revision >= oldest_kept);
    }
}

impl Target {
    fn new(key: Key, now: Mono) -> Self {
        let sort = match key.mmsi.station() {
            Station::Amrd => TargetKind::Gear,
            Station::AidToNavigation => TargetKind::Aid,
            Station::Coast | Station::Aircraft => TargetKind::Other,
            _ => TargetKind::Ship,
        };
        Self {
            key,
            sort,
            name: None,
            position: None,
            parent: None,
            battery: None,
            heard: now,
            shares_mmsi: false,
            last_step: Metres(0.0),
            speed: None,
            course: None,
            track: VecDeque::new(),
            revision: 0,
        }
    }

    fn update(&mut self, message: &Message, now: Mono) {
        self.heard = now;
        if let Some(position) = message.position().filter(|position| !position.is_placeholder()) {
            self.last_step = self.position.unwrap_or(position).range_to(position);
            let motion = message.motion();
            self.position = Some(position);
            self.speed = motion.speed;
            self.course = motion.course.or(motion.heading);
            self.extend_track(position, now);
        }
        if let Some(name) = message.name().filter(|name| !name.is_empty()) {
            if let Some(buoy) = NetBuoy::from_name(&name) {
                self.sort = TargetKind::Gear;
                self.battery = buoy
                    .battery_percent
                    .map(Battery::Percent)
                    .or(buoy.battery_volts.map(Battery::Volts));
            }
            self.name = Some(name);
        }
        if let Message::Amrd(amrd) = message {
            self.parent = amrd.parent().or(amrd.destination()).or(self.parent);
            self.battery = amrd.battery().map(Battery::from).or(self.battery);
        }
    }

    fn extend_track(&mut self, position: Position, now: Mono) {
        let due = |&(at, last): &(Mono, Position)| {
            now - at >= MIN_TRACK_INTERVAL && last.range_to(position) > Metres(20.0)
        };
        if self.track.back().is_none_or(due) {
            if self.track.len() == MAX_TRACK_POINTS {
                self.track.pop_front();
            }
            self.track.push_back((now, position));
        }
    }

    /// The target as the page gets it. Single precision is good to a metre or two, and halves the
    /// JSON.
    fn view(&self, now: Mono) -> Option<TargetView> {
        let position = self.position?;
        Some(TargetView {
            key: self.key.to_string(),
            mmsi: self.key.mmsi,
            sort: self.sort,
            name: self.name.clone(),
            lat: position.lat as f32,
            lon: position.lon as f32,
            speed: self.speed,
            course: self.course,
            age_s: (now - self.heard).as_secs(),
            track: self.track.iter().map(|(_, at)| [at.lat as f32, at.lon as f32]).collect(),
        })
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.mmsi, self.device)
    }
}
