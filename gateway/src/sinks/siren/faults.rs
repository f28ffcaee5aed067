//! Which faults are worth waking the crew for: those that could cost an alert, once they last.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::health::{Details, Impact, PartStatus, Parts};

/// Longer than any part takes to start or to mend itself.
const LASTING: Duration = Duration::from_secs(2 * 60);
/// Five beeps. After that, or a press of the button, the lamp carries on alone.
const SOUNDED_FOR: Duration = Duration::from_secs(4 * 60 + 30);
/// A part that comes and goes is heard again only after it has been well for this long.
const FORGIVEN: Duration = Duration::from_secs(3600);

#[derive(Debug, Default)]
pub struct Faults {
    parts: BTreeMap<Arc<str>, History>,
    sound_until: Option<Duration>,
}

#[derive(Debug, Default)]
struct History {
    faulty_since: Option<Duration>,
    grave_since: Option<Duration>,
    last_grave: Duration,
    sounded: bool,
}

impl Faults {
    pub fn see(&mut self, parts: &Parts, now: Duration) {
        for (name, status) in parts.iter() {
            let faulty = status.fault.is_some() && !status.details.fails_routinely();
            let grave = is_worth_a_beep(status);
            let history = self.parts.entry(name.clone()).or_default();
            history.faulty_since = faulty.then(|| history.faulty_since.unwrap_or(now));
            history.grave_since = grave.then(|| history.grave_since.unwrap_or(now));
            if grave {
                history.last_grave = now;
            }
            history.sounded &= now - history.last_grave < FORGIVEN;
            if has_lasted(history.grave_since, now) && !history.sounded {
                history.sounded = true;
                self.sound_until = Some(now + SOUNDED_FOR);
            }
        }
        let any_grave = self.parts.values().any(|history| has_lasted(history.grave_since, now));
        self.sound_until = self.sound_until.filter(|&until| any_grave && now < until);
    }

    pub fn is_shown(&self, now: Duration) -> bool {
        self.parts.values().any(|history| has_lasted(history.faulty_since, now))
    }

    pub fn is_sounded(&self) -> bool {
        self.sound_until.is_some()
    }

    pub fn silence(&mut self) {
        self.sound_until = None;
    }
}

fn has_lasted(since: Option<Duration>, now: Duration) -> bool {
    since.is_some_and(|since| now - since >= LASTING)
}

/// The siren's own faults are left to the lamp: it could not sound them, or could not be silenced.
fn is_worth_a_beep(status: &PartStatus) -> bool {
    let costs_alerts = status.fault.as_ref().is_some_and(|fault| fault.impact == Impact::Alerts);
    costs_alerts && !matches!(status.details, Details::Siren(_))
}
