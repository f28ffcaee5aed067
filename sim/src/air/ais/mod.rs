//! A model of the two AIS channels with weak senders on them, and of who hears what.

pub mod ground;
pub mod radio;
mod random;
pub mod senders;

use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;
use mobridge_modem::{AisAudio, AisBaseband, Combiner, Receiver};
use mobridge_protocols::{Channel, Integrity, Message, Metres, Reception};
use num_complex::Complex32;
use radio::{RATE, SLOT};
pub use senders::Scene;
use senders::Sent;

const CHANNELS: [Channel; 2] = [Channel::Ais1, Channel::Ais2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    Chip,
    Audio,
    Iq,
}

pub struct Air {
    pub sent: Vec<Sent>,
    pub channels: [Vec<Complex32>; 2],
}

impl Air {
    #[inline]
    pub fn new(scene: Scene, seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let sent = senders::schedule(scene, rng);
        let mut channels = [(); 2].map(|()| radio::noise((scene.minutes * 2250 + 2) * SLOT, rng));
        for sent in &sent {
            radio::transmit(sent, &mut channels[sent.channel][sent.slot * SLOT..], rng);
        }
        Self { sent, channels }
    }

    /// What the modem's input would be.
    #[inline]
    pub fn signal(&self, path: Path) -> Signal<'_> {
        let duration = Duration::from_secs(self.channels[0].len() as u64) / RATE as u32;
        match path {
            Path::Chip => {
                Signal::Bits(self.channels.each_ref().map(|air| radio::chip(air)), duration)
            }
            Path::Audio => {
                Signal::Audio(self.channels.each_ref().map(|air| radio::discriminator(air)))
            }
            Path::Iq => Signal::Iq(&self.channels),
        }
    }

    #[inline]
    pub fn tally(&self, heard: &[Reception]) -> Tally {
        tally(&self.sent, heard)
    }
}

/// Sorts what was heard by whether it was sent.
#[inline]
pub fn tally(sent: &[Sent], heard: &[Reception]) -> Tally {
    let mut tally = Tally::default();
    let [mut clean, mut named, mut placed] = [(); 3].map(|()| BTreeSet::new());
    for reception in heard {
        let (mmsi, is_clean) = (reception.message.mmsi(), reception.integrity == Integrity::Clean);
        match sent.iter().find(|sent| is_true_to(&reception.message, &sent.message)) {
            None if is_clean => tally.wrong_clean += 1,
            None => tally.wrong.push(reception.clone()),
            Some(sent) if sent.is_ship => tally.ships += 1,
            Some(_) => {
                named.insert(mmsi);
                clean.extend(is_clean.then_some(mmsi));
                placed.extend(reception.message.position().map(|_| mmsi));
            }
        }
    }
    Tally { clean: clean.len(), named: named.len(), placed: placed.len(), ..tally }
}

pub enum Signal<'a> {
    Bits([Vec<u8>; 2], Duration),
    Audio([Vec<f32>; 2]),
    Iq(&'a [Vec<Complex32>; 2]),
}

impl Signal<'_> {
    /// Both channels through one combiner, a twentieth of a second at a time.
    #[inline]
    pub fn hear(&self) -> Vec<Reception> {
        let (mut combiner, mut heard) = (Combiner::default(), Vec::new());
        let mut chips = CHANNELS.map(Receiver::new);
        let mut audio =
            CHANNELS.map(|channel| AisAudio::new(channel, RATE as u32).expect("a usual rate"));
        let mut iq = CHANNELS.map(AisBaseband::new);
        if let Self::Bits(..) = self {
            combiner.allow_skew(Duration::from_millis(25));
        }
        for (step, side) in (0..).flat_map(|step| [(step, 0), (step, 1)]) {
            let now = Duration::from_millis(50 * (step as u64 + 1));
            let traces = match self {
                Self::Bits(bits, duration) => bits[side].chunks(60).nth(step).map(|piece| {
                    chips[side].push(piece, &mut heard);
                    // The daemon dates bits by its own clock, not by a chip's that runs free.
                    let share = (60 * (step + 1)) as f64 / bits[side].len() as f64;
                    chips[side].traces(duration.mul_f64(share))
                }),
                Self::Audio(samples) => samples[side].chunks(RATE / 20).nth(step).map(|piece| {
                    audio[side].push(piece, &mut heard);
                    audio[side].traces(now)
                }),
                Self::Iq(samples) => samples[side].chunks(RATE / 20).nth(step).map(|piece| {
                    iq[side].push(piece, &mut heard);
                    iq[side].traces(now)
                }),
            };
            let Some(traces) = traces else { break };
            traces.into_iter().for_each(|trace| combiner.push(trace, &mut heard));
        }
        heard
    }
}

#[derive(Debug, Default)]
pub struct Tally {
    /// Senders with a frame that needed no repair.
    pub clean: usize,
    /// Senders heard in any way.
    pub named: usize,
    /// Senders heard with their position.
    pub placed: usize,
    pub ships: usize,
    /// Wrong frames that passed the CRC as received, as they would for any receiver.
    pub wrong_clean: usize,
    /// Wrong frames of our own making.
    pub wrong: Vec<Reception>,
}

/// A report may leave out its position, but not move it.
#[inline]
fn is_true_to(heard: &Message, sent: &Message) -> bool {
    let status = |message: &Message| match message {
        Message::Ais(ais) => ais.position_report().map(|report| report.status),
        _ => None,
    };
    let near = |here| sent.position().is_some_and(|there| there.range_to(here) < Metres(100.0));
    heard.mmsi() == sent.mmsi()
        && (heard == sent
            || status(heard).is_some()
                && status(heard) == status(sent)
                && heard.position().is_none_or(near))
}

/// What `scene` gives on one path.
#[inline]
pub fn trial(scene: Scene, path: Path, seed: u64) -> Tally {
    let air = Air::new(scene, seed);
    air.tally(&air.signal(path).hear())
}
