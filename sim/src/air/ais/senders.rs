//! Who sends what in which slot, and how well.

use std::collections::HashSet;

use fastrand::Rng;
use mobridge_protocols::ais::{PositionReport, SafetyText};
use mobridge_protocols::{Message, Metres, Mmsi, Position, amrd};

use super::random::{gaussian, within};

const SLOTS: usize = 2250;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Active,
    /// Status 15, one bit from an alert.
    Test,
    /// A ship that reports every two seconds, with an MMSI and a status each a bit from an alert.
    Lookalike,
    /// AMRD group B.
    Marker,
}

#[derive(Clone, Copy, Debug)]
pub struct Scene {
    pub kind: Kind,
    /// Each sends one burst a minute.
    pub senders: usize,
    pub ebn0_db: f32,
    /// Waves, and transmitters at the edge of what the standard allows.
    pub rough: bool,
    /// Single reports a minute, at 8 to 35 dB.
    pub ships: usize,
    pub minutes: usize,
}

impl Scene {
    #[inline]
    pub fn new(kind: Kind, ebn0_db: f32) -> Self {
        Self { kind, senders: 50, ebn0_db, rough: false, ships: 300, minutes: 1 }
    }
}

#[derive(Clone, Debug)]
pub struct Sent {
    pub message: Message,
    pub is_ship: bool,
    pub channel: usize,
    pub slot: usize,
    pub ebn0_db: f32,
    pub transmitter: Transmitter,
}

#[derive(Clone, Copy, Debug)]
pub struct Transmitter {
    pub offset_hz: f32,
    /// Over one frame, as the oscillator warms.
    pub drift_hz: f32,
    pub index: f32,
    /// Whether training ends on a zero.
    pub late_training: bool,
    /// The same in every copy, so that a slicer that is off centre spoils the same levels.
    pub inverted: bool,
}

impl Transmitter {
    #[inline]
    pub fn new(rough: bool, rng: &mut Rng) -> Self {
        let rough = f32::from(rough);
        Self {
            offset_hz: within(500.0 + 500.0 * rough, rng),
            drift_hz: within(80.0 * rough, rng),
            index: 0.5 + within(0.05 * rough, rng),
            late_training: rng.bool(),
            inverted: rng.bool(),
        }
    }
}

#[inline]
pub fn schedule(scene: Scene, rng: &mut Rng) -> Vec<Sent> {
    let (mut all, mut used) = (Vec::new(), HashSet::new());
    let mut mmsi = 0;
    for number in 0..scene.senders {
        // A crew's beacons were bought together.
        mmsi = if number % 5 == 0 { identity(scene.kind, rng) } else { mmsi + 1 };
        let places = |(channel, first): (usize, usize)| {
            let alternates = usize::from(scene.kind != Kind::Marker);
            (0..8).map(move |place| ((channel + alternates * place) % 2, first + 75 * place))
        };
        let mut starts = std::iter::repeat_with(|| (rng.usize(..2), rng.usize(..SLOTS - 525)));
        let start = starts.find(|&start| places(start).all(|place| !used.contains(&place)));
        let start = start.expect("an endless supply");
        used.extend(places(start));
        let (transmitter, here, timeout) =
            (Transmitter::new(scene.rough, rng), anywhere(rng), rng.u32(..8));
        for minute in 0..scene.minutes {
            let timeout = (timeout + 7 * minute as u32) % 8;
            let messages = burst(scene, Mmsi(mmsi), here, timeout, start.1, rng);
            for (message, (channel, slot)) in messages.into_iter().zip(places(start)) {
                let ebn0_db = scene.ebn0_db + gaussian(rng) * if scene.rough { 3.0 } else { 1.0 };
                let (slot, under_water) = (slot + minute * SLOTS, scene.rough && rng.f32() < 0.25);
                if !under_water {
                    all.push(Sent { message, is_ship: false, channel, slot, ebn0_db, transmitter });
                }
            }
        }
    }
    let mut free: Vec<_> =
        (0..2 * SLOTS).map(|at| (at % 2, at / 2)).filter(|at| !used.contains(at)).collect();
    rng.shuffle(&mut free);
    for (channel, slot) in free.into_iter().take(scene.ships) {
        let report = PositionReport {
            status: [0, 1, 5, 7, 15][rng.usize(..5)],
            position: Some(anywhere(rng)),
            speed: Some(12.0 * rng.f64()),
            course: Some(359.0 * rng.f64()),
            radio: rng.u32(..1 << 17),
            ..PositionReport::default()
        };
        let message = Message::Ais(report.encode(Mmsi(rng.u32(201_000_000..776_000_000))));
        let (ebn0_db, transmitter) = (8.0 + 27.0 * rng.f32(), Transmitter::new(scene.rough, rng));
        let slots = (0..scene.minutes).map(|minute| slot + minute * SLOTS);
        all.extend(slots.map(|slot| Sent {
            message: message.clone(),
            is_ship: true,
            channel,
            slot,
            ebn0_db,
            transmitter,
        }));
    }
    all
}

#[inline]
fn identity(kind: Kind, rng: &mut Rng) -> u32 {
    let beacon = [970, 972, 974][rng.usize(..3)] * 1_000_000 + rng.u32(..999_990);
    match kind {
        Kind::Active | Kind::Test => beacon,
        Kind::Lookalike => beacon ^ [1 << 29, 1 << 28, 3 << 28][rng.usize(..3)],
        Kind::Marker => 979_000_000 + rng.u32(..999_990),
    }
}

#[inline]
fn anywhere(rng: &mut Rng) -> Position {
    Position::new(140.0 * rng.f64() - 70.0, 358.0 * rng.f64() - 179.0).expect("a place on Earth")
}

/// Some beacons repeat one fix, some send a new one each time, and some have none.
#[inline]
fn burst(
    scene: Scene,
    mmsi: Mmsi,
    here: Position,
    timeout: u32,
    first: usize,
    rng: &mut Rng,
) -> Vec<Message> {
    let text = |text: &str| Message::Ais(SafetyText { text: text.into() }.encode(mmsi));
    let status = match scene.kind {
        Kind::Active => PositionReport::ACTIVE,
        Kind::Test | Kind::Lookalike => PositionReport::UNDEFINED,
        Kind::Marker => {
            let report = amrd::PositionReport { position: Some(here), ..Default::default() };
            return vec![Message::Amrd(report.encode(mmsi)); 4];
        }
    };
    let (refreshes, has_fix) = (rng.f32() < 0.3, !scene.rough || rng.f32() < 0.9);
    let mut report = PositionReport { status, second: 63, ..PositionReport::default() };
    let message = |place: usize| {
        let slot = first + 75 * place;
        if has_fix && (place == 0 || refreshes) {
            let from = report.position.unwrap_or(here);
            report.position = Some(from.moved(360.0 * rng.f64(), Metres(2.0 * rng.f64())));
            report.second = (slot * 60 / SLOTS) as u8;
            if place == 0 || scene.rough {
                (report.speed, report.course) = (Some(1.5 * rng.f64()), Some(359.0 * rng.f64()));
            }
        }
        report.radio = timeout << 14 | if matches!(timeout, 2 | 4 | 6) { slot as u32 } else { 0 };
        match (scene.kind, timeout, place) {
            (Kind::Active, 3 | 7, 4 | 5) => text("MOB ACTIVE"),
            (Kind::Test, _, 0 | 7) => text("MOB TEST"),
            _ => Message::Ais(report.encode(mmsi)),
        }
    };
    (0..8).map(message).collect()
}
