//! Time: a monotonic count for every timer, and a date that says whether it can be trusted.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use mobridge_rules::date::Calendar;
use mobridge_rules::time::{Mono, Now};
use tokio::time::Instant;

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
    /// What a simulated system clock read at the start. `None` for the real one.
    simulated_system: Option<Timestamp>,
    state: Arc<Mutex<ClockState>>,
}

#[derive(Debug)]
struct ClockState {
    origin: Mono,
    calendar: Calendar,
    /// The reading that saved ones go on from, while the downtime is unsettled.
    saving_from: Option<Now>,
}

impl Clock {
    pub fn real() -> Self {
        Self::accelerated(1.0)
    }

    /// A clock that runs `speed` times too fast, for the demo.
    pub fn accelerated(speed: f64) -> Self {
        let calendar = Calendar::new(earliest_plausible());
        let state = ClockState { origin: Mono::ZERO, calendar, saving_from: None };
        Self {
            started: Instant::now(),
            speed,
            simulated_system: None,
            state: Arc::new(state.into()),
        }
    }

    /// The clock of a box whose system clock reads `system` now, and runs on tokio's time.
    pub fn with_system_date(system: Timestamp) -> Self {
        Self { simulated_system: Some(system), ..Self::real() }
    }

    pub fn speed(&self) -> f64 {
        self.speed
    }

    pub fn now(&self) -> Now {
        let state = self.state();
        let elapsed = self.started.elapsed();
        let system = match self.simulated_system {
            Some(start) => start.checked_add(elapsed).unwrap_or(start),
            None => Timestamp::now(),
        };
        state.calendar.now(state.origin + elapsed.mul_f64(self.speed), system)
    }

    /// Sets the date to one that the rules believe. Returns false, and changes nothing, for one
    /// before the build.
    pub fn set_from_gnss(&self, utc: Timestamp) -> bool {
        let mono = self.now().mono;
        self.state().calendar.set_from_gnss(utc, mono)
    }

    /// Goes on from the last reading before a restart as if no time had passed: the rules count the
    /// downtime once it is known. Call it before any timer is set.
    pub fn resume_without_downtime(&self, saved: Now) {
        // The step sets this run's times apart from those that the downtime corrects.
        self.resume_at(saved, saved.mono + Duration::from_millis(1));
    }

    /// Goes on from the last reading before a restart, with the downtime that the date gives now.
    pub fn resume(&self, saved: Now) {
        self.resume_at(saved, self.now().resumed_from(saved));
    }

    /// The reading to save with any state.
    pub fn to_save(&self) -> Now {
        let now = self.now();
        self.state().saving_from.map_or(now, |from| from + (now.mono - from.mono))
    }

    /// Makes [`Self::to_save`] go on from `reading`, or with `None` from the clock itself.
    pub fn save_from(&self, reading: Option<Now>) {
        self.state().saving_from = reading;
    }

    fn resume_at(&self, saved: Now, origin: Mono) {
        let mut state = self.state();
        state.origin = origin;
        state.calendar.resume(saved, origin);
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
        Clock::with_system_date(Timestamp::UNIX_EPOCH)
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
    async fn a_fast_system_clock_adds_no_downtime_and_need_not_be_saved() {
        let saved = Now::starting_at(next_year());
        let clock = Clock::with_system_date(saved.utc + MINUTE * 8 * 60);
        clock.resume_without_downtime(saved);
        assert_eq!(clock.now().mono - saved.mono, Duration::from_millis(1));
        clock.save_from(Some(saved));
        tokio::time::advance(MINUTE).await;
        assert_eq!(clock.to_save(), saved + MINUTE + Duration::from_millis(1));
        clock.save_from(None);
        assert_eq!(clock.to_save(), clock.now());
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
