//! What every transmitter has: an identity, a track, a clock and a path to own ship's antenna.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::Time;
use jiff::tz::Offset;
use mobridge_protocols::{Channel, Message, Mmsi, Position, ais, dsc};

use super::Transmission;
use super::track::Track;

/// In order of starting time, and often endless.
pub(super) type Schedule = Box<dyn Iterator<Item = Transmission> + Send>;

pub(super) const SECOND: Duration = Duration::from_secs(1);
pub(super) const MINUTE: Duration = Duration::from_secs(60);
pub(super) const SLOTS_A_MINUTE: u64 = 2250;
/// Two seconds: the step within any burst.
pub(super) const BURST_STEP: u64 = 75;

const OWN_ANTENNA_M: f64 = 8.0;
/// Free space at 160 MHz, over the first metre.
const LOSS_AT_1_M_DB: f64 = 16.5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Transmitter {
    eirp_dbm: f64,
    antenna_m: f64,
}

impl Transmitter {
    pub(super) const CLASS_A: Self = Self { eirp_dbm: 41.0, antenna_m: 25.0 };
    pub(super) const CLASS_B: Self = Self { eirp_dbm: 33.0, antenna_m: 6.0 };
    /// CCS 2.5.2 and 2.6.2 allow 27 to 30 dBm.
    pub(super) const PERSONAL: Self = Self { eirp_dbm: 28.0, antenna_m: 0.4 };
    pub(super) const FLOATING: Self = Self { eirp_dbm: 30.0, antenna_m: 1.0 };
    /// The limits of M.2135 annex 3.
    pub(super) const GROUP_B: Self = Self { eirp_dbm: 20.0, antenna_m: 1.0 };
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Station {
    pub mmsi: Mmsi,
    pub track: Track,
    pub transmitter: Transmitter,
    /// At the start of the run.
    pub date: Timestamp,
}

impl Station {
    pub(super) fn position(self, at: Duration) -> Option<Position> {
        Some(self.track.position(at))
    }

    pub(super) fn utc(self, at: Duration) -> Time {
        Offset::UTC.to_datetime(self.date + at).time()
    }

    pub(super) fn second(self, at: Duration) -> u8 {
        self.utc(at).second().unsigned_abs()
    }

    /// The device's own dice, which fall the same way in every run.
    pub(super) fn dice(self) -> fastrand::Rng {
        fastrand::Rng::with_seed(self.mmsi.0.into())
    }

    /// Even turns go on AIS 1 and odd ones on AIS 2.
    pub(super) fn ais(self, slot: u64, turn: u64, message: ais::Message) -> Transmission {
        let channel = if turn.is_multiple_of(2) { Channel::Ais1 } else { Channel::Ais2 };
        self.send(slot_time(slot), channel, Some(Message::Ais(message)))
    }

    pub(super) fn dsc(self, start: Duration, call: dsc::Call) -> Transmission {
        self.send(start, Channel::Dsc, Some(Message::Dsc(call)))
    }

    /// The loss is that of free space, or of a flat sea where that is more.
    pub(super) fn send(
        self,
        start: Duration,
        channel: Channel,
        message: Option<Message>,
    ) -> Transmission {
        let range = Track::OWN_SHIP.position(start).range_to(self.track.position(start));
        let decades = range.0.max(OWN_ANTENNA_M).log10();
        let heights = 20.0 * (self.transmitter.antenna_m * OWN_ANTENNA_M).log10();
        let loss = f64::max(LOSS_AT_1_M_DB + 20.0 * decades, 40.0 * decades - heights);
        Transmission { start, channel, message, dbm: (self.transmitter.eirp_dbm - loss) as f32 }
    }
}

pub(super) fn slot_time(slot: u64) -> Duration {
    Duration::from_nanos_u128(MINUTE.as_nanos() * u128::from(slot) / u128::from(SLOTS_A_MINUTE))
}

/// The first slot that starts after `time`.
pub(super) fn slot_after(time: Duration) -> u64 {
    (time.as_nanos() * u128::from(SLOTS_A_MINUTE) / MINUTE.as_nanos()) as u64 + 1
}

/// Each turn's number and slot.
pub(super) fn every(seconds: u64, first_slot: u64) -> impl Iterator<Item = (u64, u64)> {
    (0..).map(move |turn| (turn, first_slot + turn * seconds * SLOTS_A_MINUTE / 60))
}

/// Anywhere within `tolerance` of `nominal`.
pub(super) fn about(nominal: Duration, tolerance: Duration, dice: &mut fastrand::Rng) -> Duration {
    nominal - tolerance + tolerance.mul_f64(2.0 * dice.f64())
}

/// One ordered stream from several.
pub(super) fn merge<I: Iterator>(
    sources: Vec<I>,
    start: fn(&I::Item) -> Duration,
) -> impl Iterator<Item = I::Item> {
    let mut sources: Vec<_> = sources.into_iter().map(Iterator::peekable).collect();
    std::iter::from_fn(move || {
        let due = sources.iter_mut().filter_map(|source| Some((start(source.peek()?), source)));
        due.min_by_key(|&(start, _)| start)?.1.next()
    })
}

/// The class B position report that `station` sends in `slot`.
pub(super) fn class_b_report(station: Station, slot: u64) -> ais::ClassBReport {
    let at = slot_time(slot);
    ais::ClassBReport {
        position: station.position(at),
        second: station.second(at),
        speed: Some(station.track.knots),
        course: Some(station.track.course(at)),
        ..ais::ClassBReport::default()
    }
}
