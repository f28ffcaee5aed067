//! The wheelhouse page and its API. The routes are listed in docs/reference/http.md.
//!
//! ```text
//! server ─► guard ─► reads, actions ─► the hub, by `ControlHandle`
//!                 └► assets (page/)  └► the picture
//! ```

mod access;
mod actions;
mod assets;
mod export;
mod guard;
mod metrics;
mod reads;
mod server;

use std::sync::Arc;
use std::time::Instant;

pub use access::Keys;
use axum::http::StatusCode;
use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use mobridge_model::command::{Command, CommandError, ControlHandle, Listed, Reply};
use mobridge_model::health::{Part, details};
use mobridge_model::published::Status;
use mobridge_protocols::Mmsi;
use mobridge_rules::watch::Refusal;
use serde_json::json;
use tokio::sync::Mutex;

use crate::config::web::WebConfig;
use crate::sinks::picture;

/// However many ask, reading takes no more than one part in this many of the hub's time.
const READERS_SHARE: u32 = 4;

pub struct Site {
    pub config: WebConfig,
    pub vessel: Mmsi,
    pub simulated: bool,
    pub control: ControlHandle,
    pub picture: picture::SharedPicture,
    pub keys: Keys,
}

struct App {
    site: Site,
    /// Tells a page that the daemon has restarted, and its revisions with it.
    run: u32,
    /// When the hub may next be read.
    turn_to_read: Mutex<Instant>,
}

impl Site {
    /// Serves on a thread of its own, so that no client can take time from the receivers or the relay.
    pub async fn serve(self, part: Part<details::Web>) -> anyhow::Result<()> {
        let address = self.config.listen.0;
        let app = Arc::new(App {
            site: self,
            run: fastrand::u32(..),
            turn_to_read: Mutex::new(Instant::now()),
        });
        let changes = Router::new()
            .route("/api/session", post(actions::session))
            .route("/api/incidents/{id}/acknowledge", post(actions::acknowledge))
            .route("/api/incidents/{id}/close", post(actions::close))
            .route("/api/incidents/{id}/reopen", post(actions::reopen))
            .route("/api/drill", post(actions::start_drill))
            .route("/api/drill/end", post(actions::end_drill))
            .route("/api/gear/{id}/reset", post(actions::reset_gear))
            .route_layer(from_fn_with_state(app.clone(), guard::require_key));
        let routes = Router::new()
            .route("/healthz", get(reads::healthz))
            .route("/metrics", get(metrics::get))
            .route("/api/status", get(reads::status))
            .route("/api/incidents", get(reads::incidents))
            .route("/api/live", get(reads::live))
            .route("/api/targets", get(reads::targets))
            .route("/api/gear", get(reads::gear))
            .route("/api/beacons", get(reads::beacons))
            .route("/api/log", get(reads::log))
            .route("/api/log.csv", get(export::csv))
            .route("/api/log.gpx", get(export::gpx))
            .merge(changes)
            .fallback(get(assets::get))
            .layer(axum::extract::DefaultBodyLimit::max(16 * 1024))
            .layer(from_fn_with_state(app.clone(), guard::same_site))
            .with_state(app);
        server::on_own_thread(address, routes, part).await
    }
}

impl App {
    /// Readers wait in line. An order that changes something does not.
    async fn read(&self, order: Command) -> Result<Reply, ApiError> {
        let mut turn = self.turn_to_read.lock().await;
        if *turn > Instant::now() {
            tokio::time::sleep_until((*turn).into()).await;
        }
        let asked = Instant::now();
        let answer = self.site.control.send(order).await?;
        *turn = asked + (asked.elapsed() * READERS_SHARE).min(std::time::Duration::from_millis(50));
        Ok(answer)
    }

    async fn incidents(&self) -> Result<Vec<Listed>, ApiError> {
        Ok(self.read(Command::Incidents).await?.into_incidents()?)
    }

    async fn status(&self) -> Result<Status, ApiError> {
        Ok(self.read(Command::Status).await?.into_status()?)
    }
}

fn refusal(status: StatusCode, error: impl ToString) -> Response {
    (status, Json(json!({ "ok": false, "error": error.to_string() }))).into_response()
}

/// A command's error, as an HTTP response.
pub(crate) struct ApiError(CommandError);

impl From<CommandError> for ApiError {
    fn from(error: CommandError) -> Self {
        Self(error)
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let status = match self.0 {
            CommandError::Rules(Refusal::NoSuchIncident(_)) => StatusCode::NOT_FOUND,
            CommandError::Timeout | CommandError::UnexpectedReply => {
                StatusCode::SERVICE_UNAVAILABLE
            }
            _ => StatusCode::CONFLICT,
        };
        (status, Json(json!({ "ok": false, "error": self.0.to_string(), "refusal": self.0 })))
            .into_response()
    }
}
