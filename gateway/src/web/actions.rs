//! The routes that change something. `guard` has checked the key.

use std::sync::Arc;

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use mobridge_model::command::{Command, IncidentRef};
use mobridge_rules::incident::CloseReason;
use serde::Deserialize;
use serde_json::json;

use super::{App, refusal};
use crate::wording;

#[derive(Deserialize)]
struct Closing {
    reason: CloseReason,
}

#[derive(Deserialize)]
struct DrillPlan {
    beacons: Vec<String>,
    minutes: u32,
}

pub async fn session(State(app): State<Arc<App>>) -> Response {
    Json(json!({ "ok": true, "token": app.site.keys.token() })).into_response()
}

pub async fn acknowledge(State(app): State<Arc<App>>, Path(id): Path<String>) -> Response {
    give(&app, Command::Acknowledge { incident: IncidentRef::Named(id) }).await
}

pub async fn close(State(app): State<Arc<App>>, Path(id): Path<String>, body: Bytes) -> Response {
    match serde_json::from_slice(&body) {
        Ok(Closing { reason }) => {
            give(&app, Command::Close { incident: IncidentRef::Named(id), reason }).await
        }
        Err(_) => refusal(
            StatusCode::BAD_REQUEST,
            r#"send {"reason":"recovered"}, or false_alarm, or stop_relaying"#,
        ),
    }
}

pub async fn reopen(State(app): State<Arc<App>>, Path(id): Path<String>) -> Response {
    give(&app, Command::Reopen { incident: IncidentRef::Named(id) }).await
}

pub async fn start_drill(State(app): State<Arc<App>>, body: Bytes) -> Response {
    match serde_json::from_slice(&body) {
        Ok(DrillPlan { beacons, minutes }) => {
            give(&app, Command::StartDrill { beacons, minutes }).await
        }
        Err(_) => {
            refusal(StatusCode::BAD_REQUEST, r#"send {"beacons":["972123456"],"minutes":30}"#)
        }
    }
}

pub async fn end_drill(State(app): State<Arc<App>>) -> Response {
    give(&app, Command::EndDrill).await
}

pub async fn reset_gear(State(app): State<Arc<App>>, Path(id): Path<u32>) -> Response {
    let picture = &app.site.picture;
    if picture.lock().gear.reset(id, picture.clock.now().mono) {
        Json(json!({ "ok": true })).into_response()
    } else {
        refusal(StatusCode::NOT_FOUND, "there is no such marker; /api/gear lists them")
    }
}

async fn give(app: &App, order: Command) -> Response {
    app.site
        .control
        .send(order)
        .await
        .map(|reply| Json(json!({ "ok": true, "message": wording::reply(&reply), "reply": reply })))
        .map_err(super::ApiError)
        .into_response()
}
