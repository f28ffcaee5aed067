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
use mobridge_rules::own_ship::OwnShipState;
use mobridge_rules::time::Mono;
use mobridge_rules::watch;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{ApiError, App, guard};

/// The page hears from the box at least this often, or knows that it has lost it.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// In a flood the page shows the most urgent, and says how many more there are.
const MOST_SHOWN: usize = 40;

#[derive(Deserialize)]
pub(super) struct After {
    after: Option<u64>,
}

/// It needs no fix and no broker: only an alarm path that is turning.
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

/// Everything that the page must never show stale. It waits for news later than `after`.
pub(super) async fn live(
    State(app): State<Arc<App>>,
    Query(query): Query<After>,
    headers: HeaderMap,
) -> Result<Json<Value>, ApiError> {
    let site = &app.site;
    let mut news = site.picture.latest_seq.subscribe();
    let _ = tokio::time::timeout(HEARTBEAT, news.wait_for(|seq| Some(*seq) != query.after))
        .await
        .map(drop);
    let seq = *news.borrow();
    let (mut incidents, status) = (app.incidents().await?, app.status().await?);
    let unshown = incidents.split_off(incidents.len().min(MOST_SHOWN));
    let (now, picture) = (site.picture.clock.now(), site.picture.lock());
    Ok(Json(json!({
        "run": app.run,
        "seq": seq,
        "vessel": site.vessel,
        "simulated": site.simulated,
        "may_act": guard::key_in(&headers).is_some_and(|key| site.keys.is_token(key)),
        "incidents": incidents,
        "more_alerts": unshown.iter().filter(|listed| listed.incident.is_open_alert()).count(),
        "status": status,
        "own": own_ship(&picture.own, now.mono),
        "gear_notices": picture.gear.view(now.mono).iter().filter(|gear| !gear.notices.is_empty()).count(),
        "overdue_beacons": picture.beacon_checks.view(now).iter().filter(|beacon| beacon.overdue).count(),
    })))
}

fn own_ship(own: &OwnShipState, now: Mono) -> Value {
    let position = own.position(now);
    let Motion { speed, course, heading } = own.motion(now);
    json!({
        "lat": position.map(|position| position.lat),
        "lon": position.map(|position| position.lon),
        "speed": speed,
        "course": course,
        "heading": heading,
    })
}

pub(super) async fn targets(State(app): State<Arc<App>>, Query(query): Query<After>) -> Response {
    let picture = &app.site.picture;
    let changes = picture.lock().targets.since(query.after.unwrap_or(0), picture.clock.now().mono);
    Json(changes).into_response()
}

pub(super) async fn gear(State(app): State<Arc<App>>) -> Response {
    let gear = app.site.picture.lock().gear.view(app.site.picture.clock.now().mono);
    Json(gear).into_response()
}

pub(super) async fn beacons(State(app): State<Arc<App>>) -> Response {
    let beacons = app.site.picture.lock().beacon_checks.view(app.site.picture.clock.now());
    Json(beacons).into_response()
}

/// Newest first. The exports have the positions as well.
pub(super) async fn log(State(app): State<Arc<App>>) -> Response {
    let mut log = app.site.picture.lock().log.all().to_vec();
    log.iter_mut().for_each(|logged| logged.entries.retain(|entry| !entry.is_routine()));
    log.reverse();
    Json(log).into_response()
}
