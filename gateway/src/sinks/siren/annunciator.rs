//! Decides what is sounded and shown, and what a press means. It is handed the time.

use std::collections::BTreeMap;
use std::time::Duration;

use mobridge_model::health::details::SirenPattern as Pattern;
use mobridge_model::health::{Cause, Parts};
use mobridge_rules::incident::IncidentId;

use super::button::{Button, Press};
use super::faults::Faults;
use super::{AlarmState, pattern};

/// How long an alarm must have sounded before a press can be meant for it.
const MIN_REACTION_TIME: Duration = Duration::from_secs(1);
/// With nothing to silence, a press this long tries the siren and the lamp.
const MIN_TEST_PRESS: Duration = Duration::from_secs(2);
const CHIRP_LENGTH: Duration = Duration::from_millis(500);
/// The least time between chirps, so that a harbour full of beacons under test is no alarm.
const MIN_CHIRP_INTERVAL: Duration = Duration::from_secs(10);
/// The time for the hub to take an acknowledgement, in which the siren does not start again.
const ACKNOWLEDGE_GRACE: Duration = Duration::from_millis(500);
const HEALTH_CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// An incident, and the number of its sounding.
type Alarm = (IncidentId, u64);

pub(super) struct Annunciator {
    sound_faults: bool,
    button: Button,
    faults: Faults,
    health_due: Duration,
    /// Each alarm, and when it began to sound.
    alarms: BTreeMap<Alarm, Duration>,
    /// The last press, and until when it hushes the alarms that it answered.
    last_press: Option<(Press, Duration)>,
    drill_warning_answered: bool,
    beacon_tests: u64,
    last_chirp: Option<Duration>,
    /// The pattern, and when it began.
    playing: (Pattern, Duration),
}

/// What the panel should do after one step.
#[derive(Debug)]
pub(super) struct Response {
    pub pattern: Pattern,
    pub siren: bool,
    pub lamp: bool,
    /// After a press, the alarms to acknowledge.
    pub pressed: Option<Vec<Alarm>>,
    pub button_fault: Option<Cause>,
}

impl Annunciator {
    pub(super) fn new(sound_faults: bool) -> Self {
        Self {
            sound_faults,
            button: Button::default(),
            faults: Faults::default(),
            health_due: Duration::ZERO,
            alarms: BTreeMap::new(),
            last_press: None,
            drill_warning_answered: false,
            beacon_tests: 0,
            last_chirp: None,
            playing: (Pattern::Quiet, Duration::ZERO),
        }
    }

    pub(super) fn check_health(&mut self, parts: &Parts, now: Duration) {
        if now >= self.health_due {
            self.health_due = now + HEALTH_CHECK_INTERVAL;
            self.faults.update(parts, now);
        }
    }

    /// Advances to `now`. `closed` is the button's contact, or `None` if it cannot be read.
    pub(super) fn step(
        &mut self,
        alarm_state: &AlarmState,
        closed: Option<bool>,
        now: Duration,
    ) -> Response {
        self.update(alarm_state, now);
        let pressed = self.button.sample(closed, now).map(|press| self.handle_press(press, now));
        let pattern = self.choose_pattern(alarm_state, now);
        if pattern != self.playing.0 {
            self.playing = (pattern, now);
        }
        let elapsed = now - self.playing.1;
        Response {
            pattern,
            siren: pattern::siren(pattern, elapsed) && !self.is_muted(now),
            lamp: pattern::lamp(pattern, elapsed),
            pressed,
            button_fault: self.button.fault(),
        }
    }

    fn update(&mut self, alarm_state: &AlarmState, now: Duration) {
        if !self.alarms.keys().map(|(id, sounding)| (id, sounding)).eq(&alarm_state.alarms) {
            let with_start = |alarm: Alarm| {
                let since = self.alarms.get(&alarm).copied().unwrap_or(now);
                (alarm, since)
            };
            self.alarms = alarm_state.alarms.clone().into_iter().map(with_start).collect();
        }
        self.drill_warning_answered &= alarm_state.drill_ending;
        let is_new_test = self.beacon_tests != alarm_state.tests;
        self.beacon_tests = alarm_state.tests;
        if is_new_test && self.last_chirp.is_none_or(|at| now - at >= MIN_CHIRP_INTERVAL) {
            self.last_chirp = Some(now);
        }
    }

    fn handle_press(&mut self, press: Press, now: Duration) -> Vec<Alarm> {
        self.last_press = Some((press, now + ACKNOWLEDGE_GRACE));
        match self.playing.0 {
            Pattern::Alarm => {}
            Pattern::DrillEnding => self.drill_warning_answered = true,
            Pattern::Fault => self.faults.silence(),
            _ if press.length >= MIN_TEST_PRESS => self.last_chirp = Some(now),
            _ => self.button.count_stray(now),
        }
        let heard = self.alarms.iter().filter(|(_, since)| was_heard(**since, press.began));
        heard.map(|(alarm, _)| alarm.clone()).collect()
    }

    fn choose_pattern(&self, alarm_state: &AlarmState, now: Duration) -> Pattern {
        let by_urgency = [
            (Pattern::Alarm, !self.alarms.is_empty()),
            (Pattern::DrillEnding, alarm_state.drill_ending && !self.drill_warning_answered),
            (Pattern::Test, self.last_chirp.is_some_and(|at| now - at < CHIRP_LENGTH)),
            (Pattern::Fault, self.sound_faults && self.faults.is_sounded()),
            (Pattern::Open, alarm_state.open),
            (Pattern::SilentFault, self.faults.is_shown(now)),
        ];
        by_urgency.into_iter().find(|(_, due)| *due).map_or(Pattern::Quiet, |(pattern, _)| pattern)
    }

    /// Whether a press is silencing every alarm. The siren stops under the finger, though only the
    /// release acknowledges.
    fn is_muted(&self, now: Duration) -> bool {
        let last_press = self.last_press.filter(|(_, until)| now < *until);
        let began = self.button.held_since().or(last_press.map(|(press, _)| press.began));
        let answers_all = |began| self.alarms.values().all(|&since| was_heard(since, began));
        !self.alarms.is_empty() && began.is_some_and(answers_all)
    }
}

fn was_heard(alarm_began: Duration, press_began: Duration) -> bool {
    alarm_began + MIN_REACTION_TIME <= press_began
}
