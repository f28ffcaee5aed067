//! Time: a monotonic count for every timer, and a date that says whether it can be trusted.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use mobridge_rules::time::{Mono, Now};
use tokio::time::Instant;

/// After this long without a GNSS date, a plausible system clock is the better guess.
const GNSS_HOLDOVER: Duration = Duration::from_secs(24 * 3600);

/// The earliest date that can be true: a Pi boots in 1970, and old receivers roll back 1,024 weeks.
pub fn earliest_plausible() -> Timestamp {
    // A day's grace, for a build machine whose clock runs ahead.
    let built = env!("MOBRIDGE_BUILT").parse::<i64>().unwrap_or(0) - 24 * 3600;
    Timestamp::from_second(built).unwrap_or(Timestamp::UNIX_EPOCH)
}

/// The daemon's clock. Clones share it.
#[derive(Clone, Debug)]
pub struct Clock {
    started: Instant,
    speed: f64,
    system: fn() -> Timestamp,
    state: Arc<Mutex<ClockState>>,
}

#[derive(Debug, Default)]
struct ClockState {
    origin: Mono,
    gnss: Option<Now>,
    /// The last reading before the restart: the best guess when nothing knows the date.
    saved: Option<Now>,
}

impl Clock {
    pub fn real() -> Self {
        Self::accelerated(1.0)
    }

    /// A clock that runs `speed` times too fast, for the demo.
    pub fn accelerated(speed: f64) -> Self {
        Self { started: Instant::now(), speed, system: Timestamp::now, state: Arc::default() }
    }

    pub fn speed(&self) -> f64 {
        self.speed
    }

    pub fn now(&self) -> Now {
        let state = self.state();
        let mono = state.origin + self.started.elapsed().mul_f64(self.speed);
        let extrapolated = |from: Now, trusted| Now { mono, utc: from.date_of(mono), trusted };
        let system = (self.system)();
        let system_is_plausible = system >= earliest_plausible();
        match state.gnss {
            Some(gnss) if mono - gnss.mono < GNSS_HOLDOVER || !system_is_plausible => {
                extrapolated(gnss, true)
            }
            _ if system_is_plausible => Now { mono, utc: system, trusted: true },
            _ => {
                let built = Now { mono: state.origin, utc: earliest_plausible(), trusted: false };
                extrapolated(
                    state.saved.filter(|saved| saved.utc > built.utc).unwrap_or(built),
                    false,
                )
            }
        }
    }

    /// Takes the date from GNSS. Returns false, and changes nothing, for one before the build.
    pub fn set_from_gnss(&self, utc: Timestamp) -> bool {
        let plausible = utc >= earliest_plausible();
        if plausible {
            let mono = self.now().mono;
            self.state().gnss = Some(Now { mono, utc, trusted: true });
        }
        plausible
    }

    /// Goes on from the last reading before a restart. Call it before any timer is set.
    pub fn resume(&self, saved: Now) {
        let origin = self.now().resumed_from(saved);
        let mut state = self.state();
        state.origin = origin;
        state.saved = Some(saved);
    }

    pub async fn sleep_until(&self, deadline: Mono) {
        // Rounded up: `Mono` drops the part of a millisecond.
        let wait = deadline - self.now().mono;
        if !wait.is_zero() {
            tokio::time::sleep(wait.div_f64(self.speed) + Duration::from_micros(1)).await;
        }
    }

    fn state(&self) -> MutexGuard<'_, ClockState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MINUTE: Duration = Duration::from_secs(60);

    fn booted_in_1970() -> Clock {
        Clock { system: || Timestamp::UNIX_EPOCH, ..Clock::real() }
    }

    fn next_year() -> Timestamp {
        earliest_plausible() + MINUTE * 60 * 24 * 365
    }

    #[tokio::test(start_paused = true)]
    async fn a_boot_in_1970_guesses_the_build_date_and_says_so() {
        let now = booted_in_1970().now();
        assert_eq!((now.utc, now.trusted), (earliest_plausible(), false));
    }

    #[tokio::test(start_paused = true)]
    async fn a_boot_in_1970_goes_on_from_the_last_saved_date() {
        let saved = Now::starting_at(next_year()) + MINUTE;
        let clock = booted_in_1970();
        clock.resume(saved);
        tokio::time::advance(MINUTE).await;
        assert_eq!(clock.now(), Now { trusted: false, ..saved + MINUTE });
    }

    #[tokio::test(start_paused = true)]
    async fn gnss_steps_the_date_and_not_the_timers() {
        let clock = booted_in_1970();
        tokio::time::advance(MINUTE).await;
        assert!(clock.set_from_gnss(next_year()));
        let now = clock.now();
        assert_eq!(now, Now { mono: Mono::ZERO + MINUTE, utc: next_year(), trusted: true });
        assert_eq!(now.date_of(Mono::ZERO), next_year() - MINUTE);
    }

    #[tokio::test(start_paused = true)]
    async fn a_gnss_date_before_the_build_is_a_week_rollover() {
        let clock = booted_in_1970();
        assert!(!clock.set_from_gnss(next_year() - MINUTE * 60 * 24 * 7 * 1024));
        assert!(!clock.now().trusted);
    }
}
