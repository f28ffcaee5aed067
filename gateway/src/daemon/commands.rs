//! The commands that act on incidents and drills.

use std::time::Duration;

use mobridge_model::command::{
    AlertState, CommandError, CommandResult, IncidentRef, Listed, Reply, RestartBlocker,
    ShoreEffect,
};
use mobridge_rules::engine::Engine;
use mobridge_rules::incident::CloseReason;
use mobridge_rules::progress::Stage;
use mobridge_rules::relay::Relay;
use mobridge_rules::time::Now;
use mobridge_rules::watch::{Event, Refusal, State};

pub(super) fn incidents(engine: &Engine, now: Now) -> Reply {
    let listed = |incident| Listed { would_cancel: would_cancel(engine, &incident, now), incident };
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

pub(super) fn acknowledge(engine: &mut Engine, which: &IncidentRef, now: Now) -> CommandResult {
    let incidents = find(engine, which, Event::sounds_siren, now)?;
    for incident in &incidents {
        engine.watch.acknowledge(&incident.id, now)?;
    }
    Ok(Reply::Acknowledged(incidents))
}

pub(super) fn close(
    engine: &mut Engine,
    which: &IncidentRef,
    reason: CloseReason,
    now: Now,
) -> CommandResult {
    let incident = find_one(engine, which, AlertState::Open, now)?;
    let ashore = match (incident.relay.as_ref().map(|relay| relay.state), reason) {
        (None, _) => ShoreEffect::NeverRelayed,
        (Some(Stage::Queued | Stage::Withdrawn | Stage::Cancelled), CloseReason::StopRelaying) => {
            ShoreEffect::NoRequestStands
        }
        (_, CloseReason::StopRelaying) => ShoreEffect::RequestStands,
        _ if would_cancel(engine, &incident, now) => ShoreEffect::CancelDue,
        _ => ShoreEffect::NoCancel,
    };
    engine.watch.close(&incident.id, reason, now)?;
    Ok(Reply::Closed { incident: Box::new(incident), ashore })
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
    let mut beacons = Vec::new();
    for name in names {
        let named = engine.watch.settings().beacons_called(name);
        beacons.extend(named.map_err(CommandError::UnknownBeacon)?);
    }
    engine.watch.start_drill(beacons.clone(), Duration::from_secs(60) * minutes, now)?;
    Ok(Reply::DrillStarted { beacons, minutes })
}

pub(super) fn end_drill(engine: &mut Engine, now: Now) -> CommandResult {
    engine.watch.end_drill(now)?;
    Ok(Reply::DrillEnded)
}

fn would_cancel(engine: &Engine, incident: &Event, now: Now) -> bool {
    engine.relay.as_ref().is_some_and(|relay| relay.would_cancel(&incident.id, now))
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
    };
    match <[Event; 1]>::try_from(find(engine, which, is_default, now)?) {
        Ok([incident]) => Ok(incident),
        Err(none) if none.is_empty() => Err(CommandError::NoAlert(default_state)),
        Err(several) => Err(CommandError::Ambiguous(several)),
    }
}
