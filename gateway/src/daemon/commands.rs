//! The commands that act on incidents and drills.

use std::time::Duration;

use mobridge_model::command::{
    AlertState, ClosingEffects, CommandError, CommandResult, IncidentRef, Listed, Reply,
    RestartBlocker,
};
use mobridge_rules::engine::Engine;
use mobridge_rules::incident::{CloseReason, IncidentId};
use mobridge_rules::progress::ShoreEffect;
use mobridge_rules::relay::Relay;
use mobridge_rules::time::Now;
use mobridge_rules::watch::{Event, Refusal, State};

use super::soundings::Soundings;

pub(super) fn incidents(
    engine: &Engine,
    soundings: &Soundings,
    delivered: impl Fn(&Event) -> Option<bool>,
    now: Now,
) -> Reply {
    let listed = |incident: Event| {
        let effect = |reason, anyway| engine.effect_of_closing(&incident.id, reason, anyway, now);
        let closing = ClosingEffects {
            recovered: effect(CloseReason::Recovered, false),
            false_alarm: effect(CloseReason::FalseAlarm, false),
            stop_relaying: effect(CloseReason::StopRelaying, false),
            cancel_anyway: effect(CloseReason::FalseAlarm, true),
        };
        Listed {
            would_cancel: closing.recovered == ShoreEffect::CancelDue,
            closing: Some(closing),
            sounding: soundings.of(&incident.id),
            delivered: delivered(&incident),
            incident,
        }
    };
    Reply::Incidents(engine.watch.snapshot(now).into_iter().map(listed).collect())
}

pub(super) fn restart_blocker(engine: &Engine, now: Now) -> Reply {
    Reply::RestartBlocker(if engine.watch.open_alerts().next().is_some() {
        Some(RestartBlocker::OpenIncident)
    } else if engine.relay.as_ref().is_some_and(Relay::has_incident) {
        Some(RestartBlocker::PendingCancel)
    } else {
        engine.watch.drill(now).map(|_| RestartBlocker::Drill)
    })
}

/// Acknowledges. `heard` is the sounding that the person answers, if that is known.
pub(super) fn acknowledge(
    engine: &mut Engine,
    soundings: &Soundings,
    which: &IncidentRef,
    heard: Option<u64>,
    now: Now,
) -> CommandResult {
    let incidents = find(engine, which, Event::sounds_siren, now)?;
    for Event { id, .. } in &incidents {
        if heard.zip(soundings.of(id)).is_some_and(|(heard, latest)| heard != latest) {
            return Err(CommandError::SoundedAgain(id.clone()));
        }
    }
    for incident in &incidents {
        engine.watch.acknowledge(&incident.id, now)?;
    }
    Ok(Reply::Acknowledged(incidents))
}

pub(super) fn acknowledge_from_shore(
    engine: &mut Engine,
    id: IncidentId,
    now: Now,
) -> CommandResult {
    let incident = find_one(engine, &IncidentRef::Id(id), AlertState::Open, now)?;
    engine.watch.acknowledge_from_shore(&incident.id, now)?;
    Ok(Reply::Acknowledged(vec![incident]))
}

pub(super) fn close(
    engine: &mut Engine,
    which: &IncidentRef,
    reason: CloseReason,
    now: Now,
) -> CommandResult {
    let incident = find_one(engine, which, AlertState::Open, now)?;
    let ashore = engine.close(&incident.id, reason, false, now)?;
    Ok(Reply::Closed { incident: Box::new(incident), reason, ashore })
}

/// Closing stops the siren, which the shore may not do for own crew before someone aboard wakes.
pub(super) fn close_from_shore(
    engine: &mut Engine,
    id: IncidentId,
    reason: CloseReason,
    now: Now,
) -> CommandResult {
    let which = IncidentRef::Id(id);
    let incident = find_one(engine, &which, AlertState::Open, now)?;
    if incident.own_crew && incident.sounds_siren() {
        return Err(CommandError::NotAcknowledgedAboard);
    }
    close(engine, &which, reason, now)
}

pub(super) fn cancel_anyway(
    engine: &mut Engine,
    which: &IncidentRef,
    reason: CloseReason,
    now: Now,
) -> CommandResult {
    if reason == CloseReason::StopRelaying {
        return Err(CommandError::CancelWithoutEnding);
    }
    let incident = find_one(engine, which, AlertState::NotCancelled, now)?;
    let ashore = engine.close(&incident.id, reason, true, now)?;
    Ok(Reply::Closed { incident: Box::new(incident), reason, ashore })
}

pub(super) fn relay(engine: &mut Engine, which: &IncidentRef, now: Now) -> CommandResult {
    let incident = match find_one(engine, which, AlertState::HeldOrDrill, now) {
        // A name can also fit the person's other beacon, or an incident that is over.
        Err(CommandError::Ambiguous(mut named)) if named.iter().any(is_held_or_drill) => {
            named.retain(is_held_or_drill);
            only_one(named, AlertState::HeldOrDrill)?
        }
        found => found?,
    };
    engine.watch.declare_real(&incident.id, now)?;
    Ok(Reply::Relayed { incident: Box::new(incident), by_beidou: engine.relay.is_some() })
}

pub(super) fn reopen(engine: &mut Engine, which: &IncidentRef, now: Now) -> CommandResult {
    let incident = find_one(engine, which, AlertState::Closed, now)?;
    engine.watch.reopen(&incident.id, now)?;
    Ok(Reply::Reopened(Box::new(incident)))
}

pub(super) fn start_drill(
    engine: &mut Engine,
    names: &[String],
    minutes: u32,
    now: Now,
) -> CommandResult {
    let named = engine.watch.beacons_named(names).map_err(CommandError::UnknownBeacon)?;
    engine.watch.start_drill_with(named, Duration::from_secs(60) * minutes, now)?;
    let beacons = engine.watch.drill(now).map(|drill| drill.beacons).unwrap_or_default();
    Ok(Reply::DrillStarted { beacons, minutes })
}

pub(super) fn end_drill(engine: &mut Engine, now: Now) -> CommandResult {
    engine.watch.end_drill(now)?;
    Ok(Reply::DrillEnded)
}

fn is_held_or_drill(incident: &Event) -> bool {
    incident.state == State::Active && (incident.held.is_some() || incident.drill)
}

/// The incidents that `which` stands for. If it names none, those that pass `is_default`.
fn find(
    engine: &Engine,
    which: &IncidentRef,
    is_default: fn(&Event) -> bool,
    now: Now,
) -> Result<Vec<Event>, CommandError> {
    let mut incidents = engine.watch.snapshot(now);
    incidents.retain(|incident| match which {
        IncidentRef::Unnamed => is_default(incident),
        IncidentRef::Named(name) => incident.is_called(name),
        IncidentRef::Id(id) => incident.id == *id,
    });
    match Option::from(which.clone()) {
        Some(name) if incidents.is_empty() => Err(Refusal::NoSuchIncident(name).into()),
        _ => Ok(incidents),
    }
}

fn find_one(
    engine: &Engine,
    which: &IncidentRef,
    default_state: AlertState,
    now: Now,
) -> Result<Event, CommandError> {
    let is_default = match default_state {
        AlertState::Open => Event::is_open_alert,
        AlertState::Closed => |event: &Event| event.state == State::Closed,
        AlertState::HeldOrDrill => is_held_or_drill,
        AlertState::NotCancelled => {
            |event: &Event| event.is_open_alert() || event.cancel_withheld.is_some()
        }
    };
    only_one(find(engine, which, is_default, now)?, default_state)
}

fn only_one(incidents: Vec<Event>, default_state: AlertState) -> Result<Event, CommandError> {
    match <[Event; 1]>::try_from(incidents) {
        Ok([incident]) => Ok(incident),
        Err(none) if none.is_empty() => Err(CommandError::NoAlert(default_state)),
        Err(several) => Err(CommandError::Ambiguous(several)),
    }
}
