//! The routes that change something. `guard` has checked the key.

use std::sync::Arc;

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use mobridge_model::command::{Command, IncidentRef, Reply};
use mobridge_rules::incident::CloseReason;
use serde::Deserialize;
use serde_json::{Value, json};

use super::App;
use super::error::error_response;
use crate::wording;

#[derive(Default, Deserialize)]
struct AcknowledgeRequest {
    sounding: Option<u64>,
}

#[derive(Deserialize)]
struct CloseRequest {
    reason: CloseReason,
    #[serde(default)]
    cancel_anyway: bool,
}

#[derive(Deserialize)]
struct DrillRequest {
    beacons: Vec<String>,
    minutes: u32,
}

pub(super) async fn session(State(app): State<Arc<App>>) -> Response {
    Json(json!({ "ok": true, "token": app.context.keys.token() })).into_response()
}

pub(super) async fn acknowledge(
    State(app): State<Arc<App>>,
    Path(id): Path<String>,
    body: Bytes,
) -> Response {
    let AcknowledgeRequest { sounding } = serde_json::from_slice(&body).unwrap_or_default();
    send(&app, Command::Acknowledge { incident: IncidentRef::Named(id), sounding }).await
}

pub(super) async fn close(
    State(app): State<Arc<App>>,
    Path(id): Path<String>,
    body: Bytes,
) -> Response {
    match serde_json::from_slice(&body) {
        Ok(CloseRequest { reason, cancel_anyway: true }) => {
            send(&app, Command::CancelAnyway { incident: IncidentRef::Named(id), reason }).await
        }
        Ok(CloseRequest { reason, cancel_anyway: false }) => {
            send(&app, Command::Close { incident: IncidentRef::Named(id), reason }).await
        }
        Err(_) => error_response(
            StatusCode::BAD_REQUEST,
            r#"send {"reason":"recovered"}, or false_alarm, or stop_relaying"#,
        ),
    }
}

pub(super) async fn relay(State(app): State<Arc<App>>, Path(id): Path<String>) -> Response {
    send(&app, Command::Relay { incident: IncidentRef::Named(id) }).await
}

pub(super) async fn reopen(State(app): State<Arc<App>>, Path(id): Path<String>) -> Response {
    send(&app, Command::Reopen { incident: IncidentRef::Named(id) }).await
}

pub(super) async fn start_drill(State(app): State<Arc<App>>, body: Bytes) -> Response {
    match serde_json::from_slice(&body) {
        Ok(DrillRequest { beacons, minutes }) => {
            send(&app, Command::StartDrill { beacons, minutes }).await
        }
        Err(_) => error_response(
            StatusCode::BAD_REQUEST,
            r#"send {"beacons":["972123456"],"minutes":30}"#,
        ),
    }
}

pub(super) async fn end_drill(State(app): State<Arc<App>>) -> Response {
    send(&app, Command::EndDrill).await
}

pub(super) async fn reset_gear(State(app): State<Arc<App>>, Path(id): Path<u32>) -> Response {
    let picture = &app.context.picture;
    if picture.lock().gear.reset(id, picture.clock.now().mono) {
        Json(json!({ "ok": true })).into_response()
    } else {
        error_response(StatusCode::NOT_FOUND, "there is no such marker; /api/gear lists them")
    }
}

async fn send(app: &App, command: Command) -> Response {
    app.context
        .control
        .send(command)
        .await
        .map(|reply| {
            Json(json!({ "ok": true, "message": wording::reply(&reply), "reply": summary(&reply) }))
        })
        .map_err(super::ApiError)
        .into_response()
}

/// A reply without its incidents, which show the state before the action.
fn summary(reply: &Reply) -> Value {
    match reply {
        Reply::Acknowledged(_) => json!({ "code": "acknowledged" }),
        Reply::Reopened(_) => json!({ "code": "reopened" }),
        Reply::Closed { reason, ashore, .. } => {
            json!({ "code": "closed", "particulars": { "reason": reason, "ashore": ashore } })
        }
        Reply::Relayed { by_beidou, .. } => {
            json!({ "code": "relayed", "particulars": { "by_beidou": by_beidou } })
        }
        other => json!(other),
    }
}
