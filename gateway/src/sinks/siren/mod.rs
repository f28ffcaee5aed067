//! The siren, the lamp and the acknowledge button.
//!
//! The hub keeps a [`Demand`] true, and this task follows it, so no lost message can leave the
//! siren wrong. It runs on real time, also when the demo's clock is fast.
//!
//! - `annunciator`: what to sound and show, with no I/O; `pattern`: the rhythms
//! - `button`: what counts as a press; `faults`: which faults are worth waking for

mod annunciator;
mod button;
mod faults;
mod pattern;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::time::Duration;

use annunciator::{Annunciator, Response};
use mobridge_drivers::panel;
use mobridge_drivers::panel::{Panel, Switch};
use mobridge_model::command::{Helm, Order};
use mobridge_model::health::{Health, Part, Parts};
use mobridge_rules::incident::IncidentId;
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior};

const TICK: Duration = Duration::from_millis(20);

/// The state of the watch, as far as it can be heard or seen.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Demand {
    /// Active, and not acknowledged.
    pub alarms: BTreeSet<IncidentId>,
    /// An alert is still to be closed.
    pub open: bool,
    pub drill_ending: bool,
    /// Beacon tests heard since the start.
    pub tests: u64,
}

pub struct Siren {
    siren: Output,
    lamp: Output,
    button: Option<Box<dyn panel::Button>>,
    annunciator: Annunciator,
    part: Part,
    parts: watch::Receiver<Parts>,
}

impl Siren {
    pub fn new(panel: Panel, sound_faults: bool, health: &Health) -> Self {
        let part = health.part("siren");
        part.count("presses", 0);
        Self {
            siren: Output(panel.siren),
            lamp: Output(panel.lamp),
            button: panel.button,
            annunciator: Annunciator::new(sound_faults),
            part,
            parts: health.subscribe(),
        }
    }

    /// Never ends. Dropping it turns the outputs off.
    pub async fn run(mut self, demand: watch::Receiver<Demand>, helm: Helm) {
        let (start, mut ticks, mut told) = (Instant::now(), tokio::time::interval(TICK), None);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            ticks.tick().await;
            let pressed = self.button.as_mut().map_or(Ok(false), |button| button.is_pressed());
            let now = start.elapsed();
            self.annunciator.see_health(&self.parts.borrow(), now);
            let response = self.annunciator.step(&demand.borrow(), pressed.clone().ok(), now);
            let faults = [
                ("siren", self.siren.set(response.siren)),
                ("lamp", self.lamp.set(response.lamp)),
                ("button", pressed.map(drop)),
            ];
            let fault = faults.into_iter().find_map(|(piece, outcome)| {
                let error = outcome.err()?;
                Some(format!("the {piece} does not work: {error}; check `{piece}_line`, `gpio_chip` and its group"))
            });
            let telling = Some((response.pattern, fault.or(response.button_fault.map(Into::into))));
            if told != telling {
                told = telling;
                if let Some((pattern, fault)) = &told {
                    self.part.detail("pattern", pattern);
                    fault.as_ref().map_or_else(|| self.part.ok(), |fault| self.part.fault(fault));
                }
            }
            self.acknowledge(response, &helm);
        }
    }

    /// In a task, so that a stuck hub cannot stop the siren in mid-pattern.
    fn acknowledge(&self, response: Response, helm: &Helm) {
        let Some(incidents) = response.pressed else { return };
        self.part.count("presses", 1);
        let helm = helm.clone();
        tokio::spawn(async move {
            for id in incidents {
                match helm.order(Order::Acknowledge { incident: Some(id.to_string()) }).await {
                    Ok(_) => tracing::info!(%id, "acknowledged with the button"),
                    Err(declined) => tracing::warn!(%id, "the button was not obeyed: {declined}"),
                }
            }
        });
    }
}

/// A released GPIO line may keep its level, so it is turned off first.
struct Output(Option<Box<dyn Switch>>);

impl Output {
    fn set(&mut self, on: bool) -> Result<(), panel::Error> {
        self.0.as_mut().map_or(Ok(()), |switch| switch.set(on))
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        // Nothing more can be done for a line that fails.
        let _ = self.set(false);
    }
}
