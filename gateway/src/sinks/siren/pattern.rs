//! The rhythms of the siren and the lamp. Someone half asleep must be able to tell them apart.

use std::time::Duration;

use mobridge_model::health::details::SirenPattern as Pattern;

/// A number of pulses at the start of each period. Times are in milliseconds.
struct Rhythm {
    pulses: u128,
    on: u128,
    off: u128,
    period: u128,
}

/// Three prolonged blasts, Morse O, is the signal for man overboard.
const THREE_BLASTS: Rhythm = Rhythm { pulses: 3, on: 1200, off: 300, period: 5200 };
const FIVE_SHORT: Rhythm = Rhythm { pulses: 5, on: 200, off: 200, period: 30_000 };
const TWO_CHIRPS: Rhythm = Rhythm { pulses: 2, on: 100, off: 100, period: u128::MAX };
const BEEP_A_MINUTE: Rhythm = Rhythm { pulses: 1, on: 500, off: 0, period: 60_000 };
const FAST_FLASH: Rhythm = Rhythm { pulses: 1, on: 250, off: 0, period: 500 };
const BLINK: Rhythm = Rhythm { pulses: 1, on: 100, off: 0, period: 5000 };

impl Rhythm {
    fn is_on(&self, elapsed: Duration) -> bool {
        let within = elapsed.as_millis() % self.period;
        let pulse = self.on + self.off;
        within / pulse < self.pulses && within % pulse < self.on
    }
}

/// Whether the siren is on, at `elapsed` into a pattern.
pub(super) fn siren(pattern: Pattern, elapsed: Duration) -> bool {
    match pattern {
        Pattern::Alarm => THREE_BLASTS.is_on(elapsed),
        Pattern::DrillEnding => FIVE_SHORT.is_on(elapsed),
        Pattern::Test => TWO_CHIRPS.is_on(elapsed),
        Pattern::Fault => BEEP_A_MINUTE.is_on(elapsed),
        Pattern::Open | Pattern::SilentFault | Pattern::Quiet => false,
    }
}

/// Whether the lamp is on, at `elapsed` into a pattern.
pub(super) fn lamp(pattern: Pattern, elapsed: Duration) -> bool {
    match pattern {
        Pattern::Alarm => FAST_FLASH.is_on(elapsed),
        Pattern::DrillEnding | Pattern::Test => siren(pattern, elapsed),
        Pattern::Fault | Pattern::SilentFault => BLINK.is_on(elapsed),
        Pattern::Open => true,
        Pattern::Quiet => false,
    }
}
