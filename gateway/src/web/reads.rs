//! The routes that change nothing.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::{Query, State};
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use mobridge_model::command::{Command, Listed};
use mobridge_model::published::Status;
use mobridge_protocols::Motion;
use mobridge_rules::watch;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{ApiError, App, guard};
use crate::sinks::OwnShipView;

/// The longest wait of a live request. A page that hears nothing for longer knows the box is lost.
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);
/// The most incidents in a live answer. In a flood the page shows the most urgent, and says how
/// many more there are.
const MAX_LIVE_INCIDENTS: usize = 40;

#[derive(Deserialize)]
pub(super) struct AfterQuery {
    after: Option<u64>,
}

/// Answers if the alarm path is running. It needs no fix and no broker.
pub(super) async fn healthz(State(app): State<Arc<App>>) -> Result<Json<Value>, ApiError> {
    app.read(Command::Ping).await.map(|_| Json(json!({ "ok": true })))
}

pub(super) async fn status(State(app): State<Arc<App>>) -> Result<Json<Status>, ApiError> {
    app.status().await.map(Json)
}

pub(super) async fn incidents(State(app): State<Arc<App>>) -> Result<Json<Vec<Listed>>, ApiError> {
    let mut incidents = app.incidents().await?;
    incidents.retain(|listed| listed.incident.state != watch::State::Closed);
    Ok(Json(incidents))
}

/// Everything that the page must never show stale. It waits for a change later than `after`.
pub(super) async fn live(
    State(app): State<Arc<App>>,
    Query(query): Query<AfterQuery>,
    headers: HeaderMap,
) -> Result<Json<Value>, ApiError> {
    let context = &app.context;
    let mut changes = context.picture.latest_seq.subscribe();
    let changed = changes.wait_for(|seq| Some(*seq) != query.after);
    let _ = tokio::time::timeout(HEARTBEAT_INTERVAL, changed).await;
    let seq = *changes.borrow();
    let mut incidents = app.incidents().await?;
    let status = app.status().await?;
    let mut unshown = incidents.split_off(incidents.len().min(MAX_LIVE_INCIDENTS));
    // Whatever withholds a cancel stays in view.
    let withheld = unshown.extract_if(.., |listed| listed.incident.cancel_withheld.is_some());
    incidents.extend(withheld.take(MAX_LIVE_INCIDENTS));
    let now = context.picture.clock.now();
    let picture = context.picture.lock();
    Ok(Json(json!({
        "run": app.run,
        "seq": seq,
        "vessel": context.vessel,
        "simulated": context.simulated,
        "may_act": guard::key_in(&headers).is_some_and(|key| context.keys.is_token(key)),
        "incidents": incidents,
        "more_alerts": unshown.iter().filter(|listed| listed.incident.is_open_alert()).count(),
        "status": status,
        "own": own_ship(picture.own),
        "gear_notices": picture.gear.view(now.mono).iter().filter(|gear| !gear.notices.is_empty()).count(),
        "overdue_beacons": picture.beacon_checks.view(now).iter().filter(|beacon| beacon.overdue).count(),
    })))
}

fn own_ship(own: OwnShipView) -> Value {
    let OwnShipView { position, motion: Motion { speed, course, heading } } = own;
    json!({
        "lat": position.map(|position| position.lat),
        "lon": position.map(|position| position.lon),
        "speed": speed,
        "course": course,
        "heading": heading,
    })
}

pub(super) async fn targets(
    State(app): State<Arc<App>>,
    Query(query): Query<AfterQuery>,
) -> Response {
    let picture = &app.context.picture;
    let changes = picture.lock().targets.since(query.after.unwrap_or(0), picture.clock.now().mono);
    Json(changes).into_response()
}

pub(super) async fn gear(State(app): State<Arc<App>>) -> Response {
    let gear = app.context.picture.lock().gear.view(app.context.picture.clock.now().mono);
    Json(gear).into_response()
}

pub(super) async fn beacons(State(app): State<Arc<App>>) -> Response {
    let beacons = app.context.picture.lock().beacon_checks.view(app.context.picture.clock.now());
    Json(beacons).into_response()
}

/// The incident log, newest first, without the routine positions, which the exports have.
pub(super) async fn log(State(app): State<Arc<App>>) -> Response {
    let mut log = app.context.picture.lock().log.all().to_vec();
    for logged in &mut log {
        logged.entries.retain(|entry| !entry.is_routine());
    }
    log.reverse();
    Json(log).into_response()
}
