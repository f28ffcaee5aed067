//! Which faults are worth waking the crew for: those that could cost an alert, once they last.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::health::{Details, Impact, PartStatus, Parts};

/// How long a fault must last to count: longer than any part takes to start or to recover.
const MIN_FAULT_DURATION: Duration = Duration::from_secs(2 * 60);
/// How long a fault sounds: five beeps. After that, or a press, the lamp carries on alone.
const SOUND_DURATION: Duration = Duration::from_secs(4 * 60 + 30);
/// A part that comes and goes is heard again only after it has been well for this long.
const REARM_DELAY: Duration = Duration::from_secs(3600);

#[derive(Debug, Default)]
pub(super) struct Faults {
    parts: BTreeMap<Arc<str>, FaultHistory>,
    sound_until: Option<Duration>,
}

#[derive(Debug, Default)]
struct FaultHistory {
    faulty_since: Option<Duration>,
    serious_since: Option<Duration>,
    last_serious: Duration,
    sounded: bool,
}

impl Faults {
    pub(super) fn update(&mut self, parts: &Parts, now: Duration) {
        for (name, status) in parts.iter() {
            let faulty = status.fault.is_some() && !status.details.fails_routinely();
            let serious = is_serious(status);
            let history = self.parts.entry(name.clone()).or_default();
            history.faulty_since = faulty.then(|| history.faulty_since.unwrap_or(now));
            history.serious_since = serious.then(|| history.serious_since.unwrap_or(now));
            if serious {
                history.last_serious = now;
            }
            history.sounded &= now - history.last_serious < REARM_DELAY;
            if has_lasted(history.serious_since, now) && !history.sounded {
                history.sounded = true;
                self.sound_until = Some(now + SOUND_DURATION);
            }
        }
        let any_serious = self.parts.values().any(|history| has_lasted(history.serious_since, now));
        self.sound_until = self.sound_until.filter(|&until| any_serious && now < until);
    }

    pub(super) fn is_shown(&self, now: Duration) -> bool {
        self.parts.values().any(|history| has_lasted(history.faulty_since, now))
    }

    pub(super) fn is_sounded(&self) -> bool {
        self.sound_until.is_some()
    }

    pub(super) fn silence(&mut self) {
        self.sound_until = None;
    }
}

fn has_lasted(since: Option<Duration>, now: Duration) -> bool {
    since.is_some_and(|since| now - since >= MIN_FAULT_DURATION)
}

/// Whether the part's fault should sound. The siren's own faults are left to the lamp: it could not
/// sound them, or could not be silenced.
fn is_serious(status: &PartStatus) -> bool {
    let costs_alerts = status.fault.as_ref().is_some_and(|fault| fault.impact == Impact::Alerts);
    costs_alerts && !matches!(status.details, Details::Siren(_))
}
