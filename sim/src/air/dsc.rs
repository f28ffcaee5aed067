//! A model of channel 70, from a beacon's bits to a receiver's audio, and a tally of what is heard.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use fastrand::Rng;
use mobridge_modem::{Band, DscAudio, IqReceiver, Receiver, SampleFormat, transmit};
use mobridge_protocols::dsc::{Call, Fix, TimeOfFix};
use mobridge_protocols::{Channel, Integrity, Message, Mmsi, Position, Reception};

/// Twice the chip's rate.
const RATE: f64 = 28_800.0;
const BAUD: f64 = 1200.0;

#[derive(Clone, Copy, Debug)]
pub enum Path {
    /// White noise, into a chip that slices its discriminator.
    Chip,
    /// The same, but a wave hides the beacon once in each call, for 20 to 120 ms.
    ChipInWaves,
    /// White noise, into a radio with de-emphasis.
    Audio,
    /// White noise, into an SDR.
    Sdr,
}

/// Each call sent is counted once, by the best that was made of it.
#[derive(Debug, Default)]
pub struct Tally {
    pub clean: usize,
    /// Repaired, and borne out well enough to raise the alarm.
    pub confirmed: usize,
    /// Only a caution.
    pub repaired: usize,
    /// Copies marked clean or confirmed, with a field that was not sent.
    pub wrong_believed: usize,
    pub wrong_repaired: usize,
}

impl Tally {
    /// Sends random class M alerts, so many times each, with the errors that M.493 allows.
    ///
    /// One receiver hears them all. One in four is from a shipmate of the last, in the same place
    /// with nearly the same number, which tempts the receiver to blend the two.
    #[inline]
    pub fn of(path: Path, ebn0_db: f64, calls: usize, times: usize, seed: u64) -> Self {
        let (mut rng, mut tally) = (Rng::with_seed(seed), Self::default());
        let (mut listener, mut earlier) = (Listener::new(path), Vec::<Call>::new());
        for _ in 0..calls {
            let call = match earlier.last().filter(|_| rng.u8(..4) == 0) {
                Some(last) => {
                    let mmsi = Mmsi(last.mmsi.0 + rng.u32(1..30));
                    Call { mmsi, distress_mmsi: Some(mmsi), ..last.clone() }
                }
                None => random_alert(&mut rng),
            };
            let mut heard = Vec::new();
            for _ in 0..times {
                listener.push(&on_air(&call.to_bits(), path, ebn0_db, &mut rng), &mut heard);
            }
            tally.count(&heard, &call, &earlier);
            earlier.push(call);
        }
        tally
    }

    #[inline]
    fn count(&mut self, heard: &[Reception], sent: &Call, earlier: &[Call]) {
        let mut right = Vec::new();
        for reception in heard {
            let Message::Dsc(call) = &reception.message else { panic!("{reception:?}") };
            match reception.integrity {
                integrity if is_true_to(call, sent) => right.push(integrity),
                // Given late, or taken for a repeat of a real alert: missed, and not invented.
                _ if earlier.iter().rev().take(8).any(|sent| is_true_to(call, sent)) => {}
                Integrity::Repaired => self.wrong_repaired += usize::from(!reception.provisional),
                // A provisional copy raises the alarm, so a wrong one counts too.
                Integrity::Clean | Integrity::Confirmed => self.wrong_believed += 1,
            }
        }
        let grades = [
            (Integrity::Clean, &mut self.clean),
            (Integrity::Confirmed, &mut self.confirmed),
            (Integrity::Repaired, &mut self.repaired),
        ];
        if let Some((_, count)) = grades.into_iter().find(|(grade, _)| right.contains(grade)) {
            *count += 1;
        }
    }
}

/// Whether all that was heard was sent. Precision may be lost, and the rest of a broken alert.
#[inline]
fn is_true_to(heard: &Call, sent: &Call) -> bool {
    if heard.ecc_ok == Some(false) {
        return (heard.distress_mmsi, heard.nature) == (sent.distress_mmsi, sent.nature);
    }
    let expansion = heard.expansion_symbols();
    heard.to_symbols() == sent.to_symbols()
        && (expansion.is_empty() || expansion == sent.expansion_symbols())
}

#[inline]
fn random_alert(rng: &mut Rng) -> Call {
    let device = Mmsi(rng.u32(972_000_000..973_000_000));
    let position = Position { lat: rng.f64() * 140.0 - 70.0, lon: rng.f64() * 360.0 - 180.0 };
    let utc = TimeOfFix { hour: rng.u8(..24), minute: rng.u8(..60) };
    let fix = (rng.u8(..4) > 0).then_some(Fix { position, utc });
    if rng.bool() {
        Call::mob_alert(device, fix)
    } else {
        Call::mob_closed_loop(device, Mmsi(rng.u32(201_000_000..776_000_000)), fix)
    }
}

/// I and Q, with noise before and after the carrier.
#[inline]
fn on_air(bits: &[bool], path: Path, ebn0_db: f64, rng: &mut Rng) -> Vec<[f64; 2]> {
    let mut within = |limit: f64| (2.0 * rng.f64() - 1.0) * limit;
    let (offset_hz, index, tone_error) = (within(1500.0), 2.0 + within(0.2), within(10.0));
    // The receiver's clock adds to the transmitter's 30 ppm.
    let baud = BAUD * (1.0 + within(100e-6));
    let (start, length) = (0.1 + within(0.05), bits.len() as f64 / baud);
    let (wave, half_wave) = (length / 2.0 + within(length / 2.0), 0.035 + within(0.025));
    let amplitude = (10_f64.powf(ebn0_db / 10.0) * BAUD / RATE).sqrt();

    let mut subcarrier = 0.0;
    let sample = |n: usize| {
        let time = n as f64 / RATE - start;
        let noise = (-(1.0 - rng.f64()).ln()).sqrt();
        let (sin, cos) = (TAU * rng.f64()).sin_cos();
        let mut air = [noise * cos, noise * sin];
        if let Some(&bit) = bits.get((time * baud) as usize).filter(|_| time >= 0.0) {
            subcarrier += TAU * (if bit { 1300.0 } else { 2100.0 } + tone_error) / RATE;
            if !matches!(path, Path::ChipInWaves) || (time - wave).abs() > half_wave {
                let (sin, cos) = (TAU * offset_hz * time + index * subcarrier.sin()).sin_cos();
                air = [air[0] + amplitude * cos, air[1] + amplitude * sin];
            }
        }
        air
    };
    // A whole number of the chip's bytes.
    (0..(((start + length + 0.1) * RATE) as usize).next_multiple_of(16)).map(sample).collect()
}

/// A limiter-discriminator's output at the chip's rate.
#[inline]
fn discriminate(air: &[[f64; 2]]) -> Vec<f64> {
    let mut channel_filter = [LowPass::new(7500.0), LowPass::new(7500.0)];
    let (mut audio_filter, mut before) = (LowPass::new(5000.0), [0.0; 2]);
    let sample = |air: &[f64; 2]| {
        let [i, q] = [0, 1].map(|part| channel_filter[part].filter(air[part]));
        let turn = (q * before[0] - i * before[1]).atan2(i * before[0] + q * before[1]);
        before = [i, q];
        audio_filter.filter(turn)
    };
    // Every sample goes through the filters, so `step_by` would not do.
    let audio: Vec<f64> = air.iter().map(sample).collect();
    audio.into_iter().step_by(2).collect()
}

enum Listener {
    Chip(Receiver),
    Audio(Box<DscAudio>),
    Sdr(Box<IqReceiver>),
}

impl Listener {
    #[inline]
    fn new(path: Path) -> Self {
        match path {
            Path::Chip | Path::ChipInWaves => Self::Chip(Receiver::new(Channel::Dsc)),
            Path::Audio => {
                Self::Audio(DscAudio::new(Channel::Dsc.stream_rate()).expect("a usual rate").into())
            }
            Path::Sdr => {
                let band = Band::new(RATE as u32, Channel::Dsc.centre_hz()).expect("channel 70");
                Self::Sdr(IqReceiver::new(band, SampleFormat::F32).into())
            }
        }
    }

    #[inline]
    fn push(&mut self, air: &[[f64; 2]], heard: &mut Vec<Reception>) {
        let mut mean = 0.0;
        match self {
            Self::Chip(receiver) => {
                let slice = |sample: f64| {
                    mean += (sample - mean) / 100.0;
                    sample > mean
                };
                let bits: Vec<bool> = discriminate(air).into_iter().map(slice).collect();
                receiver.push(&transmit::pack(&bits), heard);
            }
            Self::Audio(decoder) => {
                let de_emphasise = |sample: f64| {
                    mean += (sample - mean) * 0.12;
                    mean as f32
                };
                let audio: Vec<f32> = discriminate(air).into_iter().map(de_emphasise).collect();
                decoder.push(&audio, heard);
            }
            Self::Sdr(receiver) => {
                let bytes = air.as_flattened().iter().flat_map(|&part| (part as f32).to_le_bytes());
                receiver.push(&bytes.collect::<Vec<_>>(), heard);
            }
        }
    }
}

/// Two second-order sections, 6 dB down at the corner.
struct LowPass {
    gain: f64,
    feedback: [f64; 2],
    states: [[f64; 2]; 2],
}

impl LowPass {
    #[inline]
    fn new(corner_hz: f64) -> Self {
        let (sin, cos) = (TAU * corner_hz / RATE).sin_cos();
        let width = sin * FRAC_1_SQRT_2;
        let feedback = [2.0 * cos, width - 1.0].map(|term| term / (1.0 + width));
        Self { gain: (1.0 - cos) / 2.0 / (1.0 + width), feedback, states: [[0.0; 2]; 2] }
    }

    #[inline]
    fn filter(&mut self, sample: f64) -> f64 {
        self.states.iter_mut().fold(sample, |sample, state| {
            let [last, before] = *state;
            let next = sample + self.feedback[0] * last + self.feedback[1] * before;
            *state = [next, last];
            self.gain * (next + 2.0 * last + before)
        })
    }
}
