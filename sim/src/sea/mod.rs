//! The fishing grounds off Zhoushan: own ship, the traffic around her, and one [`Scenario`].
//!
//! Each device keeps the schedule of its standard for ever, and each run is like the last. Time
//! counts from the start of the run, and so do the AIS slots.

mod ais_beacon;
mod bds_mob;
mod class_m;
mod dsc_epirb;
mod gear;
mod scenario;
mod station;
#[cfg(test)]
mod tests;
mod track;
mod traffic;

use std::collections::BTreeSet;
use std::time::Duration;

pub use bds_mob::BdsMob;
use jiff::Timestamp;
use mobridge_modem::transmit::{ais_levels, dsc_samples};
use mobridge_protocols::nmea::sentence;
use mobridge_protocols::{Channel, Message, Mmsi, Position};
pub use scenario::{CREW, CREW_CARD, Scenario};
use station::{Schedule, merge};
use track::Track;

use crate::chip::Burst;
use crate::module::Downlink;

pub const OWN_VESSEL: Mmsi = Mmsi(412_345_678);

/// Time for the chips to start.
const RECORDING_BEGINS: Duration = Duration::from_secs(1);
/// 26 ms. M.2135 annex 4 allows under 26.7.
const UNFORMATTED_BITS: usize = 250;

#[derive(Clone, Debug, PartialEq)]
pub struct Transmission {
    pub start: Duration,
    pub channel: Channel,
    /// `None` from a device of M.2135 annex 4, which may modulate as it likes.
    pub message: Option<Message>,
    /// At own ship's antenna.
    pub dbm: f32,
}

impl From<Transmission> for Burst {
    fn from(Transmission { start, channel, message, dbm }: Transmission) -> Self {
        let levels = match message {
            Some(Message::Ais(message)) => ais_levels(&message.payload()),
            Some(Message::Amrd(message)) => ais_levels(&message.payload()),
            Some(Message::Dsc(call)) => dsc_samples(&call),
            None => {
                let mut random = fastrand::Rng::with_seed(start.as_secs());
                (0..UNFORMATTED_BITS).map(|_| random.bool()).collect()
            }
        };
        Self { channel, start, levels, dbm }
    }
}

#[derive(Clone, Debug)]
pub struct Sea {
    scenario: Scenario,
    date: Timestamp,
    recordings: Vec<Burst>,
}

impl Sea {
    /// `date` is what GNSS says at the start.
    pub fn new(scenario: Scenario, date: Timestamp) -> Self {
        Self { scenario, date, recordings: Vec::new() }
    }

    /// Plays a recording of a chip's FIFO once, in place of everything else on its channel.
    pub fn play(&mut self, channel: Channel, fifo: &[u8]) {
        self.recordings.push(Burst::recorded(channel, RECORDING_BEGINS, fifo));
    }

    /// What the simulated devices send, in order.
    pub fn transmissions(&self) -> impl Iterator<Item = Transmission> + Send + use<> {
        let mut schedules: Vec<Schedule> = traffic::background(self.date);
        schedules.extend(self.scenario.devices(self.date));
        merge(schedules, |transmission| transmission.start)
    }

    /// The frames that BeiDou beacons send to own ship's card, in order and with their times.
    pub fn downlinks(&self) -> impl Iterator<Item = (Duration, Downlink)> + Send + use<> {
        self.scenario.downlinks(self.date)
    }

    /// The identities of the scenario's own devices.
    pub fn actors(&self) -> BTreeSet<Mmsi> {
        let devices = self.scenario.devices(self.date).into_iter();
        devices.filter_map(|mut device| Some(device.next()?.message?.mmsi())).collect()
    }

    /// The air for a [`crate::chip::Chip`].
    pub fn air(&self) -> impl Iterator<Item = Burst> + Send + use<> {
        let taken: Vec<Channel> = self.recordings.iter().map(|burst| burst.channel).collect();
        let live = self.transmissions().take_while({
            let all_taken = Channel::ALL.iter().all(|channel| taken.contains(channel));
            move |_| !all_taken
        });
        let live = live.filter(move |sent| !taken.contains(&sent.channel)).map(Burst::from);
        let sources: Vec<Box<dyn Iterator<Item = Burst> + Send>> =
            vec![Box::new(live), Box::new(self.recordings.clone().into_iter())];
        merge(sources, |burst| burst.start)
    }

    pub fn own_position(&self, at: Duration) -> Position {
        Track::OWN_SHIP.position(at)
    }

    /// The RMC sentence of own ship's GNSS receiver.
    pub fn gnss(&self, at: Duration) -> Vec<u8> {
        let degrees_and_minutes = |degrees: f64, width: usize| {
            let steps = (degrees * 600_000.0).round() as u32;
            format!("{:0width$}{:07.4}", steps / 600_000, f64::from(steps % 600_000) / 1e4)
        };
        let (ship, utc, Position { lat, lon }) =
            (Track::OWN_SHIP, self.date + at, self.own_position(at));
        sentence::build(format!(
            "$GNRMC,{},A,{},N,{},E,{:.1},{:.1},{},,,A",
            utc.strftime("%H%M%S%.2f"),
            degrees_and_minutes(lat, 2),
            degrees_and_minutes(lon, 3),
            ship.knots,
            ship.course(at),
            utc.strftime("%d%m%y"),
        ))
    }
}
