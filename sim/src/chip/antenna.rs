//! What is on the air, and what a slicer makes of it.

use std::iter::Peekable;
use std::ops::Range;
use std::time::Duration;

use mobridge_protocols::Channel;

/// What a quiet channel reads.
pub const NOISE_FLOOR_DBM: f32 = -124.0;
/// Of two signals, FM hears the stronger only if it leads by this much.
const CAPTURE_DB: f32 = 6.0;

/// One transmission, as it reaches the antenna.
#[derive(Clone, Debug)]
pub struct Burst {
    pub channel: Channel,
    pub start: Duration,
    /// At the channel's stream rate.
    pub levels: Vec<bool>,
    pub dbm: f32,
}

impl Burst {
    /// Plays a recording of a chip's FIFO, strongly enough to add no errors to its own.
    pub fn recorded(channel: Channel, start: Duration, fifo: &[u8]) -> Self {
        let bits = |&byte: &u8| (0..8).rev().map(move |bit| byte >> bit & 1 == 1);
        Self { channel, start, levels: fifo.iter().flat_map(bits).collect(), dbm: -80.0 }
    }

    fn samples(&self) -> Range<u64> {
        let first = samples_in(self.start, self.channel.stream_rate());
        first..first + self.levels.len() as u64
    }
}

pub(super) fn samples_in(time: Duration, rate: u32) -> u64 {
    (time.as_nanos() * u128::from(rate) / 1_000_000_000) as u64
}

pub(super) type Air = Box<dyn Iterator<Item = Burst> + Send>;

struct Signal {
    burst: Burst,
    samples: Range<u64>,
    error_rate: f32,
}

pub(super) struct Antenna {
    coming: Peekable<Air>,
    signals: Vec<Signal>,
    noise: fastrand::Rng,
}

impl Antenna {
    pub(super) fn new(air: Air) -> Self {
        Self { coming: air.peekable(), signals: Vec::new(), noise: fastrand::Rng::with_seed(4463) }
    }

    /// Keeps at hand the bursts that touch this span, which never moves back.
    pub(super) fn cover(&mut self, span: Range<Duration>) {
        while let Some(burst) = self.coming.next_if(|burst| burst.start <= span.end) {
            // Non-coherent FSK.
            let error_rate = 0.5 * (-10_f32.powf((burst.dbm - NOISE_FLOOR_DBM) / 10.0) / 4.0).exp();
            self.signals.push(Signal { samples: burst.samples(), burst, error_rate });
        }
        self.signals.retain(|signal| {
            signal.samples.end > samples_in(span.start, signal.burst.channel.stream_rate())
        });
    }

    /// Up to eight sliced samples, the last in bit 0. With no channel, they are noise.
    pub(super) fn slice(&mut self, channel: Option<Channel>, samples: Range<u64>) -> u8 {
        let noise = self.noise.u8(..);
        match channel.filter(|&on| self.signals.iter().any(|signal| signal.burst.channel == on)) {
            Some(channel) => {
                samples.fold(0, |byte, at| byte << 1 | u8::from(self.level(channel, at)))
            }
            None => noise >> (8 - (samples.end - samples.start)),
        }
    }

    pub(super) fn power_dbm(&mut self, channel: Option<Channel>, now: Duration) -> f32 {
        let noise = NOISE_FLOOR_DBM + 2.0 * self.noise.f32() - 1.0;
        let Some(channel) = channel else { return noise };
        let signals = present(&self.signals, channel, samples_in(now, channel.stream_rate()));
        signals.map(|signal| signal.burst.dbm).fold(noise, f32::max)
    }

    fn level(&mut self, channel: Channel, sample: u64) -> bool {
        let signals = present(&self.signals, channel, sample);
        let strongest = signals.clone().max_by(|a, b| a.burst.dbm.total_cmp(&b.burst.dbm));
        let captured = strongest.filter(|strongest| {
            signals.filter(|rival| rival.burst.dbm > strongest.burst.dbm - CAPTURE_DB).count() == 1
        });
        match captured {
            Some(signal) => {
                let sent = signal.burst.levels[(sample - signal.samples.start) as usize];
                sent != (self.noise.f32() < signal.error_rate)
            }
            None => self.noise.bool(),
        }
    }
}

fn present(all: &[Signal], channel: Channel, sample: u64) -> impl Iterator<Item = &Signal> + Clone {
    all.iter()
        .filter(move |signal| signal.burst.channel == channel && signal.samples.contains(&sample))
}
