//! Own gear: markers whose parent is this vessel, and listed buoys.
//!
//! Its last positions are saved, for they are all that there is to go on once a marker is silent.

use std::collections::BTreeMap;
use std::time::Duration;

use mobridge_protocols::{Metres, Mmsi, Position};
use mobridge_rules::saved;
use mobridge_rules::saved::Change;
use mobridge_rules::time::{Correction, Mono};
use serde::{Deserialize, Serialize};

use super::targets::{Battery, Target};
use crate::config::Config;
use crate::config::gear::GearConfig;

const KEY: &str = "gear";
const SAVE_INTERVAL: Duration = Duration::from_secs(10 * 60);
/// The most markers kept, since anyone can name us as a parent. Listed buoys may exceed it.
const MAX_MARKERS: usize = 256;
const MARKER_RETENTION: Duration = Duration::from_secs(30 * 24 * 3600);
/// Gear within this range of own ship is on deck or being worked.
const ALONGSIDE_RANGE: Metres = Metres(100.0);
const LOW_BATTERY_PERCENT: u8 = 20;

#[derive(Debug)]
pub(crate) struct GearList {
    vessel: Mmsi,
    config: GearConfig,
    markers: Vec<Marker>,
    /// When the changes in hand are to be saved.
    save_due: Option<Mono>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Marker {
    id: u32,
    mmsi: Mmsi,
    name: Option<String>,
    position: Option<Position>,
    /// Where it was first heard away from own ship. `None` while it is alongside.
    set_at: Option<Position>,
    battery: Option<Battery>,
    heard: Mono,
}

#[derive(Debug, Serialize)]
pub(crate) struct GearView {
    /// `None` for a listed buoy that has not been heard.
    pub id: Option<u32>,
    pub mmsi: Mmsi,
    pub name: Option<String>,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub battery: Option<Battery>,
    pub age_s: Option<u64>,
    pub moved_m: Option<f64>,
    pub notices: Vec<GearNotice>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum GearNotice {
    Adrift,
    Silent,
    Low,
}

impl GearList {
    pub(crate) fn new(config: &Config, state: &BTreeMap<String, Vec<u8>>) -> Self {
        let markers = state.get(KEY).and_then(|bytes| saved::decode(bytes)).unwrap_or_default();
        Self { vessel: config.vessel.mmsi, config: config.gear.clone(), markers, save_due: None }
    }

    pub(crate) fn update(&mut self, target: &Target, own: Option<Position>, now: Mono) {
        let mmsi = target.key.mmsi;
        let listed = self.config.buoy(mmsi).is_some();
        let known = self.marker_for(target);
        let is_ours = match target.parent {
            Some(parent) => parent == self.vessel,
            // It names its parent only now and then, so after a restart its place must tell.
            None => listed || known.is_some(),
        };
        if !is_ours {
            return;
        }
        let Some(index) = known.or_else(|| self.add(mmsi, listed, now)) else { return };
        let marker = &mut self.markers[index];
        marker.heard = now;
        marker.name = target.name.clone().or(marker.name.take());
        marker.battery = target.battery.or(marker.battery);
        if let Some(position) = target.position {
            let alongside = own.is_some_and(|own| own.range_to(position) <= ALONGSIDE_RANGE);
            marker.position = Some(position);
            marker.set_at = marker.set_at.or(Some(position)).filter(|_| !alongside);
        }
        self.save_due.get_or_insert(now + SAVE_INTERVAL);
    }

    pub(crate) fn correct_downtime(&mut self, correction: Correction, now: Mono) {
        for marker in &mut self.markers {
            correction.apply(&mut marker.heard);
            self.save_due = Some(now);
        }
    }

    /// Takes a marker as set where it now lies, or forgets it if it is silent.
    pub(crate) fn reset(&mut self, id: u32, now: Mono) -> bool {
        let Some(index) = self.markers.iter().position(|marker| marker.id == id) else {
            return false;
        };
        let marker = &mut self.markers[index];
        if now - marker.heard < self.config.silence() {
            marker.set_at = marker.position;
        } else {
            self.markers.remove(index);
        }
        self.save_due = Some(now);
        true
    }

    /// All own gear, that with a notice first.
    pub(crate) fn view(&self, now: Mono) -> Vec<GearView> {
        let unheard = self
            .config
            .buoys
            .iter()
            .filter(|buoy| self.markers.iter().all(|marker| marker.mmsi != buoy.mmsi));
        let unheard = unheard.map(|buoy| GearView {
            id: None,
            mmsi: buoy.mmsi,
            name: buoy.name(),
            lat: None,
            lon: None,
            battery: None,
            age_s: None,
            moved_m: None,
            notices: Vec::new(),
        });
        let mut all: Vec<_> =
            self.markers.iter().map(|marker| self.describe(marker, now)).chain(unheard).collect();
        all.sort_by_key(|gear| (gear.notices.is_empty(), gear.mmsi));
        all
    }

    pub(crate) fn due_change(&mut self, now: Mono, stopping: bool) -> Option<Change> {
        self.save_due.take_if(|save_due| stopping || *save_due <= now)?;
        self.markers.retain(|marker| now - marker.heard < MARKER_RETENTION);
        Some((KEY.into(), Some(saved::encode(&self.markers))))
    }

    /// The index of the target's marker. Where two devices share a number, only the one near the
    /// marker's last position is it.
    fn marker_for(&self, target: &Target) -> Option<usize> {
        let range = |marker: &Marker| {
            marker.position.zip(target.position).map_or(0.0, |(a, b)| a.range_to(b).0)
        };
        let same_number =
            self.markers.iter().enumerate().filter(|(_, marker)| marker.mmsi == target.key.mmsi);
        let (index, nearest) =
            same_number.min_by(|(_, a), (_, b)| range(a).total_cmp(&range(b)))?;
        (!target.shares_mmsi || range(nearest) <= target.last_step.0 + ALONGSIDE_RANGE.0)
            .then_some(index)
    }

    fn add(&mut self, mmsi: Mmsi, listed: bool, now: Mono) -> Option<usize> {
        let is_first = self.markers.iter().all(|marker| marker.mmsi != mmsi);
        if self.markers.len() >= MAX_MARKERS && !(listed && is_first) {
            return None;
        }
        let id = self.markers.iter().map(|marker| marker.id).max().unwrap_or(0).wrapping_add(1);
        self.markers.push(Marker {
            id,
            mmsi,
            name: None,
            position: None,
            set_at: None,
            battery: None,
            heard: now,
        });
        self.save_due = Some(now);
        Some(self.markers.len() - 1)
    }

    fn describe(&self, marker: &Marker, now: Mono) -> GearView {
        let buoy = self.config.buoy(marker.mmsi);
        let moved = marker.set_at.zip(marker.position).map(|(from, to)| from.range_to(to));
        let low = match marker.battery {
            Some(Battery::Low | Battery::Critical) => true,
            Some(Battery::Percent(percent)) => percent <= LOW_BATTERY_PERCENT,
            Some(Battery::Volts(volts)) => self.config.low_volts.is_some_and(|low| volts <= low),
            Some(Battery::Good) | None => false,
        };
        let in_the_water = marker.set_at.is_some();
        let notices = [
            (
                GearNotice::Adrift,
                moved.zip(self.config.adrift()).is_some_and(|(moved, limit)| moved > limit),
            ),
            (GearNotice::Silent, in_the_water && now - marker.heard >= self.config.silence()),
            (GearNotice::Low, low),
        ];
        GearView {
            id: Some(marker.id),
            mmsi: marker.mmsi,
            name: buoy.and_then(|buoy| buoy.name()).or_else(|| marker.name.clone()),
            lat: marker.position.map(|position| position.lat),
            lon: marker.position.map(|position| position.lon),
            battery: marker.battery,
            age_s: Some((now - marker.heard).as_secs()),
            moved_m: moved.map(|moved| moved.0.round()),
            notices: notices
                .into_iter()
                .filter_map(|(notice, applies)| applies.then_some(notice))
                .collect(),
        }
    }
}
