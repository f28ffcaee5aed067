//! How long to wait before the next attempt to connect.

use std::time::Duration;

use mobridge_model::backoff::Backoff;

const FIRST_DELAY: Duration = Duration::from_secs(1);
const MAX_DELAY_WITH_ALERT: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug)]
pub(super) struct Wait {
    pub usual: Duration,
    pub with_alert: Duration,
}

pub(super) fn backoff(longest: Duration) -> Backoff {
    Backoff::new(FIRST_DELAY, longest)
}

impl Wait {
    /// A random part of `ceiling`, so that a fleet which lost its broker together does not come
    /// back together.
    pub(super) fn within(ceiling: Duration, random: &mut fastrand::Rng) -> Self {
        let share = 0.25 + 0.75 * random.f64();
        Self {
            usual: ceiling.mul_f64(share),
            with_alert: ceiling.min(MAX_DELAY_WITH_ALERT).mul_f64(share),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_grow_to_the_limit_and_differ_but_stay_short_for_an_alert() {
        let longest = Duration::from_secs(60);
        let mut backoff = backoff(longest);
        let random = &mut fastrand::Rng::with_seed(1);
        let waits: Vec<_> = (0..100).map(|_| Wait::within(backoff.next_delay(), random)).collect();
        assert!(waits[0].usual <= FIRST_DELAY);
        assert!(waits[6..].iter().all(|wait| (longest / 4..=longest).contains(&wait.usual)));
        assert!(waits[6..].iter().any(|wait| wait.usual < longest / 3));
        assert!(waits.iter().any(|wait| wait.usual > longest * 9 / 10));
        assert!(waits.iter().all(|wait| wait.with_alert <= MAX_DELAY_WITH_ALERT));
        backoff.reset();
        assert!(Wait::within(backoff.next_delay(), random).usual <= FIRST_DELAY);
    }
}
