//! A band of radio, as an SDR would sample it.

use std::f64::consts::{LN_2, PI, TAU};

use mobridge_modem::{Band, SampleFormat, transmit};
use mobridge_protocols::dsc::Call;
use mobridge_protocols::{Channel, Payload};

/// Of the deviations that are sent.
pub const AUDIO_RATE: u32 = 96_000;
const SAMPLES_PER_BIT: usize = 10;

pub struct Air {
    band: Band,
    samples: Vec<[f64; 2]>,
    /// Added to every transmitter's frequency.
    pub error_hz: f64,
}

impl Air {
    /// Noise of about two steps of an 8-bit receiver, and the offset that such a receiver has.
    #[inline]
    pub fn new(band: Band, seconds: f64) -> Self {
        let mut rng = fastrand::Rng::with_seed(band.rate().into());
        let mut noise = |offset: f64| offset + (rng.f64() - rng.f64()) * 0.04;
        let length = (seconds * f64::from(band.rate())) as usize;
        let samples = (0..length).map(|_| [noise(0.05), noise(-0.03)]).collect();
        Self { band, samples, error_hz: 0.0 }
    }

    /// GMSK with a BT of 0.4.
    #[inline]
    pub fn ais(&mut self, channel: Channel, at_s: f64, payload: &Payload, amplitude: f64) {
        let levels = [vec![false; 6], transmit::ais_levels(payload), vec![false; 4]].concat();
        let weight = |n: usize| {
            let bits = n as f64 / SAMPLES_PER_BIT as f64 - 1.5;
            (-2.0 * (PI * 0.4 * bits).powi(2) / LN_2).exp()
        };
        let pulse: Vec<f64> = (0..=3 * SAMPLES_PER_BIT).map(weight).collect();
        let hz = 2400.0 / pulse.iter().sum::<f64>();
        let square = levels.iter().flat_map(|&high| [if high { hz } else { -hz }; SAMPLES_PER_BIT]);
        let shape = |window: &[f64]| window.iter().zip(&pulse).map(|(a, b)| a * b).sum();
        let deviation: Vec<f64> =
            square.collect::<Vec<_>>().windows(pulse.len()).map(shape).collect();
        self.fm(channel.centre_hz(), at_s, &deviation, amplitude);
    }

    /// Phase modulation with an index of 2.
    #[inline]
    pub fn dsc(&mut self, at_s: f64, call: &Call, amplitude: f64) {
        let audio = transmit::dsc_audio(&call.to_bits(), AUDIO_RATE);
        let hz = |pair: &[f32]| 2.0 * f64::from(pair[1] - pair[0]) * f64::from(AUDIO_RATE) / TAU;
        let deviation: Vec<f64> = audio.windows(2).map(hz).collect();
        self.fm(Channel::Dsc.centre_hz(), at_s, &deviation, amplitude);
    }

    #[inline]
    pub fn fm(&mut self, carrier_hz: u32, at_s: f64, deviation_hz: &[f64], amplitude: f64) {
        let rate = f64::from(self.band.rate());
        let offset_hz = f64::from(carrier_hz) - f64::from(self.band.centre_hz()) + self.error_hz;
        let mut phase = 0.0;
        for (n, sample) in self.samples.iter_mut().skip((at_s * rate) as usize).enumerate() {
            let at = (n as f64 * f64::from(AUDIO_RATE) / rate) as usize;
            let Some(hz) = deviation_hz.get(at) else { return };
            phase += TAU * (offset_hz + hz) / rate;
            *sample = [sample[0] + amplitude * phase.cos(), sample[1] + amplitude * phase.sin()];
        }
    }

    #[inline]
    pub fn bytes(&self, format: SampleFormat) -> Vec<u8> {
        let parts = self.samples.as_flattened().iter();
        match format {
            SampleFormat::U8 => parts.map(|part| (128.0 * part + 128.0) as u8).collect(),
            SampleFormat::S16 => {
                parts.flat_map(|p| ((32_768.0 * p) as i16).to_le_bytes()).collect()
            }
            SampleFormat::F32 => parts.flat_map(|&part| (part as f32).to_le_bytes()).collect(),
        }
    }
}
