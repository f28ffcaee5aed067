//! The stretch of spectrum that an IQ stream holds.

use std::ops::RangeInclusive;

use mobridge_protocols::Channel;

const RATES: RangeInclusive<u32> = 24_000..=20_000_000;
/// Half the width of a signal, with its transmitter's error.
const HALF_SIGNAL_HZ: i64 = 7_000;

/// A sample rate and centre frequency that cover at least one of the four channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Band {
    rate: u32,
    centre_hz: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BandError {
    #[error("IQ needs {least} to {most} samples a second, not {0}", least = RATES.start(), most = RATES.end())]
    Rate(u32),
    #[error(
        "{rate} samples a second around {centre_hz} Hz hold none of the channels: AIS is at \
         161975000 and 162025000 Hz, channel 2006 at 160900000, and channel 70 at 156525000"
    )]
    Empty { rate: u32, centre_hz: u32 },
}

impl Band {
    pub fn new(rate: u32, centre_hz: u32) -> Result<Self, BandError> {
        if !RATES.contains(&rate) {
            return Err(BandError::Rate(rate));
        }
        let band = Self { rate, centre_hz };
        band.channels().next().map(|_| band).ok_or(BandError::Empty { rate, centre_hz })
    }

    /// What was really recorded, by a receiver whose crystal is `ppm` fast.
    pub fn corrected(self, ppm: f64) -> Result<Self, BandError> {
        let correct = |hz: u32| (f64::from(hz) * (1.0 + ppm / 1e6)).round() as u32;
        Self::new(correct(self.rate).clamp(*RATES.start(), *RATES.end()), correct(self.centre_hz))
    }

    pub fn rate(self) -> u32 {
        self.rate
    }

    pub fn centre_hz(self) -> u32 {
        self.centre_hz
    }

    pub fn channels(self) -> impl Iterator<Item = Channel> {
        Channel::ALL.into_iter().filter(move |&channel| self.holds(channel))
    }

    pub fn holds(self, channel: Channel) -> bool {
        self.offset_hz(channel).abs() + HALF_SIGNAL_HZ <= i64::from(self.rate / 2)
    }

    pub(super) fn offset_hz(self, channel: Channel) -> i64 {
        i64::from(channel.centre_hz()) - i64::from(self.centre_hz)
    }
}
