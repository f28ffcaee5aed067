//! Checks a dongle's samples, which can keep coming although the dongle hears nothing.

use std::time::Duration;

use mobridge_model::health::Cause;
use mobridge_modem::TOLERATED_PPM;

use crate::config::sdr::Dongle;

const CHECK_INTERVAL: Duration = Duration::from_secs(10);
/// The share of the configured sample rate that must arrive.
const MIN_RATE_SHARE: f64 = 0.9;
/// The share of samples that may clip. Own ship's transponder clips for under 1% of the time, and a
/// call on the VHF radio for as long as it lasts, during which the box is indeed deaf.
const MAX_CLIPPED_SHARE: f64 = 0.25;

/// Statistics of the samples in one interval.
#[derive(Debug, Default)]
pub(super) struct StreamCheck {
    bytes: u64,
    clipped: u64,
    varied: bool,
}

#[derive(Debug, PartialEq)]
pub(super) struct Verdict {
    pub clipped_share: f64,
    pub fault: Option<Cause>,
}

impl StreamCheck {
    pub(super) fn count(&mut self, bytes: &[u8]) {
        // Sums that fit a byte vectorise.
        let clipped = |run: &[u8]| run.iter().map(|&it| u8::from(it == 0 || it == 255)).sum::<u8>();
        self.clipped += bytes.chunks(128).map(|run| u64::from(clipped(run))).sum::<u64>();
        self.bytes += bytes.len() as u64;
        self.varied |= bytes.iter().zip(bytes.iter().skip(2)).any(|(one, next)| one != next);
    }

    /// Whether the samples come no faster than a dongle could take them.
    pub(super) fn is_live(&self, dongle: &Dongle, elapsed: Duration) -> bool {
        /// The signal that buffers on the way may deliver at once.
        const BUFFERED: Duration = Duration::from_millis(250);
        self.signal(dongle) <= elapsed + elapsed / 10 + BUFFERED
    }

    fn signal(&self, dongle: &Dongle) -> Duration {
        Duration::from_secs(self.bytes / 2) / dongle.band.rate()
    }

    /// Judges the samples. `None` until an interval has passed, by the clock or by the samples.
    pub(super) fn verdict(
        &self,
        url: &str,
        dongle: &Dongle,
        elapsed: Duration,
        error_ppm: Option<f32>,
    ) -> Option<Verdict> {
        let signal = self.signal(dongle);
        if elapsed.max(signal) < CHECK_INTERVAL {
            return None;
        }
        let rate_share = signal.div_duration_f64(elapsed);
        let clipped_share = self.clipped as f64 / self.bytes as f64;
        let url = url.to_owned();
        let fault = if !self.varied {
            Some(Cause::SdrSamplesConstant { url })
        } else if clipped_share > MAX_CLIPPED_SHARE {
            Some(Cause::SdrOverloaded { url })
        } else if rate_share < MIN_RATE_SHARE {
            Some(Cause::SdrTooSlow { url })
        } else {
            let error = error_ppm.filter(|error| error.abs() > TOLERATED_PPM);
            error.map(|error| Cause::SdrOffTune { url, ppm: dongle.ppm + error.round() as i32 })
        };
        Some(Verdict { clipped_share, fault })
    }
}

#[cfg(test)]
mod tests {
    use mobridge_modem::Band;

    use super::*;
    use crate::config::sdr::Gain;

    const NOISE: [u8; 4] = [126, 127, 129, 128];

    fn verdict(pattern: [u8; 4], signal_s: usize, clock_s: u64, ppm: f32) -> Option<Verdict> {
        let band = Band::new(24_000, 162_025_000).unwrap();
        let mut stream_check = StreamCheck::default();
        stream_check.count(&pattern.repeat(12_000 * signal_s));
        let dongle = Dongle { band, gain: Gain::Auto, ppm: 10 };
        stream_check.verdict("rtl-tcp://sdr", &dongle, Duration::from_secs(clock_s), Some(ppm))
    }

    #[test]
    fn a_healthy_stream_is_judged_after_an_interval_and_may_come_fast() {
        assert_eq!(verdict(NOISE, 9, 9, 0.0), None);
        for clock_s in [0, 10] {
            let healthy = Verdict { clipped_share: 0.0, fault: None };
            assert_eq!(verdict(NOISE, 10, clock_s, 2.0), Some(healthy));
        }
    }

    #[test]
    fn each_kind_of_deafness_has_its_remedy() {
        for (verdict, remedy) in [
            (verdict([127, 128, 127, 128], 10, 10, 0.0), "replug"),
            (verdict([0, 255, 90, 128], 10, 10, 0.0), "lower `gain_db`"),
            (verdict(NOISE, 5, 10, 0.0), "lower `rate`"),
            (verdict(NOISE, 10, 10, -22.8), "ppm = -13"),
        ] {
            let fault = verdict.unwrap().fault.unwrap().to_string();
            assert!(fault.contains(remedy), "{fault}");
        }
    }
}
