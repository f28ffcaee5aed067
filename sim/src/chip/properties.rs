//! The chip's properties, and the receiver that they describe.
//!
//! Frequency, rate and bandwidth are worked out by the vendor's formulas, and never by comparing
//! with the driver's tables.

use std::collections::BTreeMap;

use mobridge_protocols::Channel;

/// Each group and how many properties it has.
const GROUPS: [(u8, usize); 13] = [
    (0x00, 0x0A),
    (0x01, 0x04),
    (0x02, 0x04),
    (0x10, 0x0E),
    (0x11, 0x0A),
    (0x12, 0x40),
    (0x20, 0x60),
    (0x21, 0x24),
    (0x22, 0x07),
    (0x23, 0x08),
    (0x30, 0x0C),
    (0x40, 0x08),
    (0x50, 0x42),
];

/// The values after reset that the model reads. The rest start as 0.
const DEFAULTS: [(u16, u8); 10] = [
    (0x0003, 0x20),
    (0x0200, 0x01),
    (0x0201, 0x02),
    (0x0202, 0x09),
    (0x1001, 0x14),
    (0x1100, 0x01),
    (0x1101, 0x2D),
    (0x1102, 0xD4),
    (0x120C, 0x30),
    (0x204E, 0x40),
];

/// A channel filter's first two taps, and its width in kHz at 30 MHz before decimation.
const FILTERS: [(u32, f64); 6] = [
    (0xFFBA, 915.7),
    (0xFFC4, 824.5),
    (0xCCA1, 740.9),
    (0x7E64, 593.6),
    (0x392B, 483.9),
    (0x2317, 436.1),
];

const TUNING_TOLERANCE_HZ: f64 = 1500.0;
const RATE_TOLERANCE: f64 = 0.001;

pub(super) struct Properties(BTreeMap<u16, u8>);

impl Default for Properties {
    fn default() -> Self {
        Self(DEFAULTS.into())
    }
}

/// The radio side of the receiver.
pub(super) struct Modem {
    /// The channel that the synthesiser is on.
    pub tuned: Option<Channel>,
    /// That channel, if the demodulator can follow it.
    pub demodulated: Option<Channel>,
    /// Bits a second.
    pub rate: u32,
}

impl Properties {
    pub(super) fn exist(group: u8, first: u8, count: usize) -> bool {
        GROUPS.iter().any(|&(known, size)| known == group && usize::from(first) + count <= size)
    }

    pub(super) fn get(&self, address: u16) -> u8 {
        self.0.get(&address).copied().unwrap_or(0)
    }

    pub(super) fn set(&mut self, address: u16, value: u8) {
        self.0.insert(address, value);
    }

    pub(super) fn bit(&self, address: u16, bit: u8) -> bool {
        self.get(address) >> bit & 1 == 1
    }

    pub(super) fn number(&self, address: u16, bytes: u16) -> u32 {
        (address..address + bytes).fold(0, |number, at| number << 8 | u32::from(self.get(at)))
    }

    pub(super) fn modem(&self, reference_hz: u32) -> Modem {
        let reference = f64::from(reference_hz);
        let tuned = self.frequency_hz(reference).and_then(|hz| {
            let near = |at: &Channel| (f64::from(at.centre_hz()) - hz).abs() < TUNING_TOLERANCE_HZ;
            Channel::ALL.into_iter().find(near)
        });
        let sampling = reference / (8.0 * self.decimation());
        let rate = sampling * f64::from(self.number(0x2024, 3)) / f64::from(1 << 22);
        let demodulated = tuned.filter(|&channel| {
            (rate / f64::from(channel.stream_rate()) - 1.0).abs() < RATE_TOLERANCE
                && (f64::from(self.number(0x2022, 2)) - 8.0 * sampling / rate).abs() <= 1.0
                && self.bandwidth_khz(reference).is_some_and(|khz| (12.0..27.0).contains(&khz))
                && self.slicer_suits(channel)
        });
        Modem { tuned, demodulated, rate: demodulated.map_or(rate as u32, Channel::stream_rate) }
    }

    /// `None` outside the 142 to 175 MHz band, or with a fraction that the synthesiser lacks.
    fn frequency_hz(&self, reference: f64) -> Option<f64> {
        let fraction = f64::from(self.number(0x4001, 3)) / f64::from(1 << 19);
        (self.get(0x2051) == 0x0D && (1.0..2.0).contains(&fraction))
            .then(|| (f64::from(self.get(0x4000)) + fraction) * reference / 12.0)
    }

    fn decimation(&self) -> f64 {
        let stages = self.get(0x201E);
        let by_three = if self.bit(0x201F, 5) { 1 } else { 3 };
        let by_two = if self.bit(0x201F, 4) { 1 } else { 2 };
        f64::from((by_three * by_two) << ((stages >> 6) + (stages >> 4 & 3)))
    }

    /// `None` unless both banks hold the same known filter.
    fn bandwidth_khz(&self, reference: f64) -> Option<f64> {
        let (_, width) = FILTERS.iter().find(|(taps, _)| *taps == self.number(0x2100, 2))?;
        let same = (0..18).all(|tap| self.get(0x2100 + tap) == self.get(0x2112 + tap));
        same.then(|| width * reference / 30e6 / self.decimation())
    }

    fn slicer_suits(&self, channel: Channel) -> bool {
        let fsk = matches!(self.get(0x2000) & 7, 2 | 3);
        // Sync was found in noise, so a threshold or an AFC frozen there is wrong for good.
        let frozen = self.bit(0x2050, 7) || self.bit(0x2032, 7);
        // AIS needs its clock recovered; DSC's tones would pull the sampling clock about.
        let recovers_clock = self.number(0x2027, 2) != 0;
        fsk && !frozen && recovers_clock == (channel != Channel::Dsc)
    }
}
