//! Decides what is sounded and shown, and what a press means. It is handed the time.

use std::collections::BTreeMap;
use std::time::Duration;

use mobridge_model::health::details::SirenPattern as Pattern;
use mobridge_model::health::{Cause, Parts};
use mobridge_rules::incident::IncidentId;

use super::button::{Button, Press};
use super::faults::Faults;
use super::{Demand, pattern};

/// Nobody can have meant a press for an alarm that is younger than this.
const REACTION: Duration = Duration::from_secs(1);
/// With nothing to silence, a press this long tries the siren and the lamp.
const TRIAL_PRESS: Duration = Duration::from_secs(2);
const CHIRP: Duration = Duration::from_millis(500);
/// A harbour full of beacons under test must not become an alarm.
const BETWEEN_CHIRPS: Duration = Duration::from_secs(10);
/// The time for the hub to take an acknowledgement, in which the siren does not start again.
const SETTLING: Duration = Duration::from_millis(500);
const HEALTH_EVERY: Duration = Duration::from_secs(1);

pub struct Annunciator {
    sound_faults: bool,
    button: Button,
    faults: Faults,
    health_due: Duration,
    /// Each alarm, and when it began to sound.
    alarms: BTreeMap<IncidentId, Duration>,
    /// The last press, and until when it hushes the alarms that it answered.
    settling: Option<(Press, Duration)>,
    drill_warning_answered: bool,
    tests: u64,
    chirped: Option<Duration>,
    /// The pattern, and when it began.
    playing: (Pattern, Duration),
}

#[derive(Debug)]
pub struct Response {
    pub pattern: Pattern,
    pub siren: bool,
    pub lamp: bool,
    /// After a press, the incidents to acknowledge.
    pub pressed: Option<Vec<IncidentId>>,
    pub button_fault: Option<Cause>,
}

impl Annunciator {
    pub fn new(sound_faults: bool) -> Self {
        Self {
            sound_faults,
            button: Button::default(),
            faults: Faults::default(),
            health_due: Duration::ZERO,
            alarms: BTreeMap::new(),
            settling: None,
            drill_warning_answered: false,
            tests: 0,
            chirped: None,
            playing: (Pattern::Quiet, Duration::ZERO),
        }
    }

    pub fn see_health(&mut self, parts: &Parts, now: Duration) {
        if now >= self.health_due {
            self.health_due = now + HEALTH_EVERY;
            self.faults.see(parts, now);
        }
    }

    /// `closed` is the button's contact, or `None` if it cannot be read.
    pub fn step(&mut self, demand: &Demand, closed: Option<bool>, now: Duration) -> Response {
        self.follow(demand, now);
        let pressed = self.button.sample(closed, now).map(|press| self.answer(press, now));
        let pattern = self.choose(demand, now);
        if pattern != self.playing.0 {
            self.playing = (pattern, now);
        }
        let elapsed = now - self.playing.1;
        Response {
            pattern,
            siren: pattern::siren(pattern, elapsed) && !self.is_hushed(now),
            lamp: pattern::lamp(pattern, elapsed),
            pressed,
            button_fault: self.button.fault(),
        }
    }

    fn follow(&mut self, demand: &Demand, now: Duration) {
        if !self.alarms.keys().eq(&demand.alarms) {
            let since = |id| self.alarms.get(id).copied().unwrap_or(now);
            self.alarms = demand.alarms.iter().map(|id| (id.clone(), since(id))).collect();
        }
        self.drill_warning_answered &= demand.drill_ending;
        let is_new_test = std::mem::replace(&mut self.tests, demand.tests) != demand.tests;
        if is_new_test && self.chirped.is_none_or(|at| now - at >= BETWEEN_CHIRPS) {
            self.chirped = Some(now);
        }
    }

    fn answer(&mut self, press: Press, now: Duration) -> Vec<IncidentId> {
        self.settling = Some((press, now + SETTLING));
        match self.playing.0 {
            Pattern::Alarm => {}
            Pattern::DrillEnding => self.drill_warning_answered = true,
            Pattern::Fault => self.faults.silence(),
            _ if press.length >= TRIAL_PRESS => self.chirped = Some(now),
            _ => self.button.stray(now),
        }
        let heard = self.alarms.iter().filter(|(_, since)| was_heard(**since, press.began));
        heard.map(|(id, _)| id.clone()).collect()
    }

    fn choose(&self, demand: &Demand, now: Duration) -> Pattern {
        let by_urgency = [
            (Pattern::Alarm, !self.alarms.is_empty()),
            (Pattern::DrillEnding, demand.drill_ending && !self.drill_warning_answered),
            (Pattern::Test, self.chirped.is_some_and(|at| now - at < CHIRP)),
            (Pattern::Fault, self.sound_faults && self.faults.is_sounded()),
            (Pattern::Open, demand.open),
            (Pattern::SilentFault, self.faults.is_shown(now)),
        ];
        by_urgency.into_iter().find(|(_, due)| *due).map_or(Pattern::Quiet, |(pattern, _)| pattern)
    }

    /// The siren stops under the finger, though only the release acknowledges.
    fn is_hushed(&self, now: Duration) -> bool {
        let settling = self.settling.filter(|(_, until)| now < *until);
        let began = self.button.held_since().or(settling.map(|(press, _)| press.began));
        let answers_all = |began| self.alarms.values().all(|&since| was_heard(since, began));
        !self.alarms.is_empty() && began.is_some_and(answers_all)
    }
}

fn was_heard(alarm_began: Duration, press_began: Duration) -> bool {
    alarm_began + REACTION <= press_began
}
