//! One channel out of a band.

use super::decimator::Decimator;
use super::mixer::Mixer;
use super::resampler::{Edges, Resampler};
use super::samples::Samples;

/// The sample rate of every channel's baseband.
pub(super) const RATE: u32 = 48_000;
/// The intermediate rate to which a wide band is reduced first, through a filter that can be short.
const MIDDLE_RATE: u32 = 144_000;

#[derive(Debug)]
pub(super) struct Tuner {
    mixer: Mixer,
    stages: Vec<Stage>,
}

#[derive(Debug)]
enum Stage {
    Decimator(Decimator),
    Resampler(Resampler),
}

impl Stage {
    fn new(from: u32, to: u32, edges: Edges) -> Self {
        if from.is_multiple_of(to) && from / to <= Decimator::LONGEST_STEP {
            Self::Decimator(Decimator::new(from, from / to, edges))
        } else {
            Self::Resampler(Resampler::new(from, to, edges))
        }
    }

    fn apply(&mut self, samples: &Samples) -> &Samples {
        match self {
            Self::Decimator(decimator) => decimator.apply(samples),
            Self::Resampler(resampler) => resampler.apply(samples),
        }
    }
}

impl Tuner {
    pub(super) fn new(rate: u32, offset_hz: i64, edges: Edges, block: usize) -> Self {
        let stages = if rate > 2 * MIDDLE_RATE {
            // Only what would fold into the channel has to be stopped.
            let wide = Edges { stop_hz: MIDDLE_RATE - edges.stop_hz, ..edges };
            vec![Stage::new(rate, MIDDLE_RATE, wide), Stage::new(MIDDLE_RATE, RATE, edges)]
        } else {
            vec![Stage::new(rate, RATE, edges)]
        };
        Self { mixer: Mixer::new(rate, offset_hz, block), stages }
    }

    pub(super) fn tune(&mut self, block: &Samples) -> &Samples {
        self.stages.iter_mut().fold(self.mixer.mix(block), |samples, stage| stage.apply(samples))
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    const EDGES: Edges = Edges { pass_hz: 8_000, stop_hz: 17_000 };
    const BLOCK: usize = 240;
    const RATES: [u32; 12] = [
        48_000, 96_000, 192_000, 250_000, 288_000, 960_000, 1_024_000, 1_000_003, 2_048_000,
        2_400_000, 2_560_000, 3_200_000,
    ];

    /// The baseband of 20 ms of a carrier that is `hz` from the channel.
    fn tuned(rate: u32, hz: i64) -> Vec<(f32, f32)> {
        let offset_hz = -i64::from(rate) / 5;
        let mut tuner = Tuner::new(rate, offset_hz, EDGES, BLOCK);
        let angle = |n: usize| TAU * (offset_hz + hz) as f64 * n as f64 / f64::from(rate);
        let mut baseband = Vec::new();
        for start in (0..rate as usize / 50).step_by(BLOCK) {
            let carrier = (start..start + BLOCK).map(|n| angle(n).sin_cos());
            let (q, i) = carrier.map(|(sin, cos)| (sin as f32, cos as f32)).unzip();
            baseband.extend(tuner.tune(&Samples { i, q }).iter());
        }
        baseband
    }

    #[test]
    fn a_carrier_in_the_channel_keeps_its_size_and_frequency_at_every_rate() {
        for rate in RATES.into_iter().chain([24_000, 44_100]) {
            for hz in [-7_000, 0, 2_400] {
                let baseband = tuned(rate, hz);
                assert!((850..1450).contains(&baseband.len()), "{rate}: {}", baseband.len());
                let first = f64::from(baseband[0].1.atan2(baseband[0].0));
                for (n, &(i, q)) in baseband.iter().enumerate() {
                    let (sin, cos) = (first + TAU * hz as f64 * n as f64 / 48e3).sin_cos();
                    let error = (f64::from(i) - cos).hypot(f64::from(q) - sin);
                    assert!(error < 0.003, "{rate}, {hz} Hz, sample {n}: {error}");
                }
            }
        }
    }

    #[test]
    fn everything_from_the_next_channel_outwards_is_70_db_down() {
        for rate in RATES {
            let folding = (1..8).map(|multiple| multiple * MIDDLE_RATE + 3_000);
            for hz in [17_500, 23_000, 47_000, 50_000, 97_000].into_iter().chain(folding) {
                let peak =
                    |hz| tuned(rate, hz).iter().map(|(i, q)| i.hypot(*q)).fold(0.0, f32::max);
                let leak = if hz < rate / 2 { peak(hz.into()) } else { 0.0 };
                assert!(20.0 * leak.log10() < -70.0, "{rate}, {hz} Hz: {leak}");
            }
        }
    }
}
