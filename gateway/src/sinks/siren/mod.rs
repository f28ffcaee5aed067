//! The siren, the lamp and the acknowledge button.
//!
//! The hub keeps an [`AlarmState`] current, and this task follows it, so no lost message can leave
//! the siren wrong. It runs on real time, also when the demo's clock is fast.
//!
//! - `annunciator`: what to sound and show, with no I/O; `pattern`: the rhythms
//! - `button`: what counts as a press; `faults`: which faults are worth waking for

mod annunciator;
mod button;
mod faults;
mod pattern;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::time::Duration;

use annunciator::{Annunciator, Response};
use mobridge_drivers::panel;
use mobridge_drivers::panel::{Panel, Switch};
use mobridge_model::command::{Command, ControlHandle, IncidentRef};
use mobridge_model::health::{Cause, Health, PanelLine, Part, Parts, details};
use mobridge_rules::incident::IncidentId;
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior};

const TICK_INTERVAL: Duration = Duration::from_millis(20);

/// The state of the watch, as far as it can be heard or seen.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct AlarmState {
    /// The incidents that sound the siren, each with a number that changes when it sounds anew.
    pub alarms: BTreeMap<IncidentId, u64>,
    /// Whether an alert is still to be closed.
    pub open: bool,
    pub drill_ending: bool,
    /// Beacon tests heard since the start.
    pub tests: u64,
}

pub(crate) struct Siren {
    siren: OutputLine,
    lamp: OutputLine,
    button: Option<Box<dyn panel::Button>>,
    annunciator: Annunciator,
    part: Part<details::Siren>,
    parts: watch::Receiver<Parts>,
}

impl Siren {
    pub(crate) fn new(panel: Panel, sound_faults: bool, health: &Health) -> Self {
        let part = health.register(details::Siren::default());
        Self {
            siren: OutputLine(panel.siren),
            lamp: OutputLine(panel.lamp),
            button: panel.button,
            annunciator: Annunciator::new(sound_faults),
            part,
            parts: health.changes(),
        }
    }

    /// Drives the panel, and never ends. Dropping it turns the outputs off.
    pub(crate) async fn run(
        mut self,
        alarm_state: watch::Receiver<AlarmState>,
        control: ControlHandle,
    ) {
        let start = Instant::now();
        let mut ticks = tokio::time::interval(TICK_INTERVAL);
        let mut reported = None;
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            ticks.tick().await;
            let pressed = self.button.as_mut().map_or(Ok(false), |button| button.is_pressed());
            let now = start.elapsed();
            self.annunciator.check_health(&self.parts.borrow(), now);
            let response = self.annunciator.step(&alarm_state.borrow(), pressed.clone().ok(), now);
            let outcomes = [
                (PanelLine::Siren, self.siren.set(response.siren)),
                (PanelLine::Lamp, self.lamp.set(response.lamp)),
                (PanelLine::Button, pressed.map(drop)),
            ];
            let line_fault = outcomes.into_iter().find_map(|(line, outcome)| {
                Some(Cause::PanelLineFailed { line, error: outcome.err()?.to_string() })
            });
            let fault = line_fault.or(response.button_fault.clone());
            let state = Some((response.pattern, fault.clone()));
            if reported != state {
                reported = state;
                self.part.update(|siren| siren.pattern = Some(response.pattern));
                match fault {
                    Some(cause) => self.part.fail(cause),
                    None => self.part.ok(),
                }
            }
            self.acknowledge(response, &control);
        }
    }

    /// Sends a press's acknowledgements from a task, so that a stuck hub cannot stop the siren in
    /// mid-pattern.
    fn acknowledge(&self, response: Response, control: &ControlHandle) {
        let Some(incidents) = response.pressed else { return };
        self.part.update(|siren| siren.presses += 1);
        let control = control.clone();
        tokio::spawn(async move {
            for (id, sounding) in incidents {
                let incident = IncidentRef::Id(id.clone());
                let command = Command::Acknowledge { incident, sounding: Some(sounding) };
                match control.send(command).await {
                    Ok(_) => tracing::info!(%id, "acknowledged with the button"),
                    Err(error) => tracing::warn!(%id, "the button was not obeyed: {error}"),
                }
            }
        });
    }
}

/// The siren's or the lamp's line. It is turned off when dropped, since a released GPIO line may
/// keep its level.
struct OutputLine(Option<Box<dyn Switch>>);

impl OutputLine {
    fn set(&mut self, on: bool) -> Result<(), panel::Error> {
        self.0.as_mut().map_or(Ok(()), |switch| switch.set(on))
    }
}

impl Drop for OutputLine {
    fn drop(&mut self) {
        // Nothing more can be done for a line that fails.
        let _ = self.set(false);
    }
}
