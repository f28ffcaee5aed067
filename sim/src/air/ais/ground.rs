//! Both AIS channels as a fishing ground has them, in one SDR's stream: frames on top of each
//! other from untidy transmitters, and the boat's own sparks and carriers.

use std::collections::HashMap;
use std::f32::consts::{PI, TAU};

use fastrand::Rng;
use mobridge_modem::transmit::ais_levels;
use mobridge_modem::{AirReport, Band, IqReceiver, SampleFormat};
use mobridge_protocols::ais::PositionReport;
use mobridge_protocols::{Message, Mmsi, Position, Reception};
use num_complex::Complex32;

use super::radio::smoothed;
use super::random::{gaussian, unit_noise, within};
use super::senders::{self, Kind, Scene, Sent, Transmitter};

pub const RATE: usize = 96_000;
pub const CENTRE_HZ: u32 = 162_000_000;
const SYMBOL: usize = 10;
const SLOT: usize = 256 * SYMBOL;
const OFFSETS_HZ: [f32; 2] = [-25_000.0, 25_000.0];
/// The slots from a burst's first message to just past its last.
const BURST_SLOTS: usize = 530;

/// Levels are Eb/N0 over the white noise alone.
#[derive(Clone, Copy, Debug)]
pub struct Conditions {
    pub kind: Kind,
    pub beacons: usize,
    pub beacon_db: f32,
    /// The share of the slots with a ship in them, at 12 to 45 dB.
    pub ships: f32,
    /// Frames for each slot from net buoys, which keep no slots, at 5 to 30 dB.
    pub buoys: f32,
    pub sparks_per_s: usize,
    /// A carrier on each channel, which drifts by up to 100 Hz a second.
    pub carrier_db: Option<f32>,
    /// From 15 to 60.
    pub seconds: usize,
}

impl Conditions {
    pub const CALM: Self = Self {
        kind: Kind::Active,
        beacons: 50,
        beacon_db: 4.0,
        ships: 0.07,
        buoys: 0.0,
        sparks_per_s: 0,
        carrier_db: None,
        seconds: 60,
    };
    pub const BUSY: Self = Self { ships: 0.5, ..Self::CALM };
    pub const CROWDED: Self = Self { beacon_db: 8.0, ships: 0.9, buoys: 0.3, ..Self::CALM };
    pub const OVERLOADED: Self = Self { beacon_db: 14.0, ships: 0.95, buoys: 1.0, ..Self::CALM };
    pub const SPARKS: Self = Self { sparks_per_s: 400, ..Self::CALM };
    pub const WHISTLE: Self = Self { carrier_db: Some(15.0), ..Self::CALM };
    pub const ALL: [(&str, Self); 6] = [
        ("calm", Self::CALM),
        ("busy", Self::BUSY),
        ("crowded", Self::CROWDED),
        ("overloaded", Self::OVERLOADED),
        ("sparks", Self::SPARKS),
        ("whistle", Self::WHISTLE),
    ];
}

pub struct Ground {
    pub sent: Vec<Sent>,
    pub samples: Vec<Complex32>,
}

impl Ground {
    #[inline]
    pub fn new(conditions: Conditions, seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let slots = conditions.seconds * RATE / SLOT;
        let noise = (SYMBOL as f32).sqrt();
        let samples = (0..(slots + 4) * SLOT).map(|_| unit_noise(rng) * noise).collect();
        let mut ground = Self { sent: Vec::new(), samples };
        ground.add_beacons(conditions, slots, rng);
        for (channel, offset_hz) in OFFSETS_HZ.into_iter().enumerate() {
            for slot in 1..=slots {
                if rng.f32() < conditions.ships {
                    let start = slot * SLOT + rng.usize(..4 * SYMBOL);
                    ground.send(ship(channel, 12.0 + 33.0 * rng.f32(), rng), start, rng);
                }
                if rng.f32() < conditions.buoys {
                    let start = rng.usize(SLOT..slots * SLOT);
                    ground.send(ship(channel, 5.0 + 25.0 * rng.f32(), rng), start, rng);
                }
            }
            if let Some(db) = conditions.carrier_db {
                ground.add_carrier(offset_hz + within(3000.0, rng), db, rng);
            }
        }
        for _ in 0..conditions.sparks_per_s * conditions.seconds {
            ground.add_spark(rng);
        }
        ground
    }

    #[inline]
    pub fn band() -> Band {
        Band::new(RATE as u32, CENTRE_HZ).expect("a band with both channels")
    }

    /// The samples as `cf32`.
    #[inline]
    pub fn bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(8 * self.samples.len());
        for sample in &self.samples {
            bytes.extend_from_slice(&(sample.re / 1000.0).to_le_bytes());
            bytes.extend_from_slice(&(sample.im / 1000.0).to_le_bytes());
        }
        bytes
    }

    /// The samples as `cu8`, from a dongle at `factor` times [`RATE`]. The strongest ships clip.
    #[inline]
    pub fn dongle_bytes(&self, factor: usize) -> Vec<u8> {
        let mut rng = Rng::with_seed(8);
        let mut bytes = Vec::with_capacity(2 * factor * self.samples.len());
        for [last, next] in self.samples.array_windows() {
            for step in 0..factor {
                let sample = (last + (next - last) * (step as f32 / factor as f32)) * 0.5;
                // The dither stands for the noise in the rest of the band.
                bytes.extend(
                    [sample.re, sample.im].map(|x| (128.0 + x + within(1.0, &mut rng)) as u8),
                );
            }
        }
        bytes
    }

    /// What an SDR hears, and what it says of the air.
    #[inline]
    pub fn hear(&self) -> (Vec<Reception>, AirReport) {
        let (mut receiver, mut heard) = (IqReceiver::new(Self::band(), SampleFormat::F32), vec![]);
        receiver.push(&self.bytes(), &mut heard);
        let report = receiver.take_air_report();
        receiver.finish(&mut heard);
        (heard, report)
    }

    /// Adds a frame whose power begins to rise at sample `start`.
    #[inline]
    pub fn send(&mut self, sent: Sent, start: usize, rng: &mut Rng) {
        let Transmitter { offset_hz, drift_hz, index, inverted, .. } = sent.transmitter;
        let levels = ais_levels(&sent.message.payload().expect("not a DSC call"));
        let levels: Vec<f32> =
            levels.iter().map(|&it| f32::from(it ^ inverted) * 2.0 - 1.0).collect();
        let (bt, droop) = (0.42 + within(0.08, rng), 0.03 * rng.f32());
        let (rise, fall) = (2.0 + 4.0 * rng.f32(), 1.0 + 3.0 * rng.f32());
        let (amplitude, lead) = (10.0_f32.powf(sent.ebn0_db / 20.0), 7.0 + rng.f32());
        let mut phase = within(PI, rng);
        let air = self.samples[start..].iter_mut().take((levels.len() + 14) * SYMBOL);
        for (sample, air) in air.enumerate() {
            let time = sample as f32 / SYMBOL as f32 - lead;
            let deviation = index * 4800.0 * smoothed(&levels, time, bt);
            let hz = OFFSETS_HZ[sent.channel] + offset_hz + drift_hz * time / 224.0 + deviation;
            phase += TAU * hz / RATE as f32 + within(0.003, rng);
            phase -= TAU * (phase / TAU).trunc();
            let ramp = ((time + lead) / rise).min((levels.len() as f32 + 1.0 + fall - time) / fall);
            let ramp = ramp.clamp(0.0, 1.0);
            let envelope = ramp * ramp * (3.0 - 2.0 * ramp) * (1.0 - droop * time / 224.0);
            *air += Complex32::from_polar(amplitude * envelope, phase);
        }
        self.sent.push(sent);
    }

    #[inline]
    fn add_beacons(&mut self, conditions: Conditions, slots: usize, rng: &mut Rng) {
        let Conditions { kind, beacons, beacon_db, .. } = conditions;
        let scene = Scene { senders: beacons, ships: 0, ..Scene::new(kind, beacon_db) };
        let mut moves = HashMap::new();
        for sent in senders::schedule(scene, rng) {
            let earlier = *moves
                .entry(sent.message.mmsi())
                .or_insert(sent.slot - sent.slot % (slots - BURST_SLOTS));
            let start = (sent.slot - earlier + 1) * SLOT + rng.usize(..3 * SYMBOL);
            self.send(sent, start, rng);
        }
    }

    #[inline]
    fn add_carrier(&mut self, hz: f32, db: f32, rng: &mut Rng) {
        let (amplitude, period) = (10.0_f32.powf(db / 20.0), 6.0 + 6.0 * rng.f32());
        let mut phase = 0.0;
        for (sample, air) in self.samples.iter_mut().enumerate() {
            let drift = 100.0 * (TAU * sample as f32 / RATE as f32 / period).sin();
            phase = (phase + TAU * (hz + drift) / RATE as f32) % TAU;
            *air += Complex32::from_polar(amplitude, phase);
        }
    }

    /// A spark of about 20 to 40 dB over a sample's noise, which dies away in some 50 microseconds.
    #[inline]
    fn add_spark(&mut self, rng: &mut Rng) {
        let start = rng.usize(..self.samples.len());
        let mut amplitude = (SYMBOL as f32).sqrt() * 10.0_f32.powf(1.5 + 0.25 * gaussian(rng));
        for air in self.samples[start..].iter_mut().take(8) {
            *air += unit_noise(rng) * amplitude;
            amplitude *= 0.5;
        }
    }
}

/// A fishing vessel's report, which is much like its neighbours'.
#[inline]
pub fn ship(channel: usize, ebn0_db: f32, rng: &mut Rng) -> Sent {
    let report = PositionReport {
        status: [0, 7, 7, 15][rng.usize(..4)],
        position: Position::new(30.0 + rng.f64(), 122.0 + rng.f64()),
        speed: Some(12.0 * rng.f64()),
        course: Some(359.0 * rng.f64()),
        radio: rng.u32(..1 << 17),
        ..PositionReport::default()
    };
    let message = Message::Ais(report.encode(Mmsi(rng.u32(412_000_000..414_000_000))));
    let transmitter = Transmitter {
        index: 0.5 + within(0.03, rng),
        drift_hz: within(60.0, rng),
        ..Transmitter::new(false, rng)
    };
    Sent { message, is_ship: true, channel, slot: 0, ebn0_db, transmitter }
}
