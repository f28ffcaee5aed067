//! The wheelhouse page and its API. The routes are listed in docs/reference/http.md.
//!
//! ```text
//! server ─► guard ─► reads, actions ─► the hub, by `ControlHandle`
//!                 └► assets (page/)  └► the picture
//! ```

mod access;
mod actions;
mod assets;
mod error;
mod export;
mod guard;
mod metrics;
mod reads;
mod server;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) use access::Keys;
use axum::Router;
use axum::middleware::from_fn_with_state;
use axum::routing::{get, post};
pub(crate) use error::ApiError;
use mobridge_model::command::{Command, ControlHandle, Listed, Reply};
use mobridge_model::health::{Part, details};
use mobridge_model::published::Status;
use mobridge_protocols::Mmsi;
use tokio::sync::Mutex;

use crate::config::web::WebConfig;
use crate::sinks::picture;

/// Reads take at most one part in this many of the hub's time, however many clients ask.
const READ_TIME_DIVISOR: u32 = 4;
const MAX_READ_INTERVAL: Duration = Duration::from_millis(50);

/// What the web server is started with.
pub(crate) struct WebContext {
    pub config: WebConfig,
    pub vessel: Mmsi,
    pub simulated: bool,
    pub control: ControlHandle,
    pub picture: picture::SharedPicture,
    pub keys: Keys,
}

/// The state that the routes share.
struct App {
    context: WebContext,
    /// A random ID of this run. It tells a page that the daemon, and so its revisions, restarted.
    run: u32,
    /// When the hub may next be read.
    next_read_at: Mutex<Instant>,
}

impl WebContext {
    /// Serves on a thread of its own, so that no client can take time from the receivers or the
    /// relay.
    pub(crate) async fn serve(self, part: Part<details::Web>) -> anyhow::Result<()> {
        let address = self.config.listen.0;
        let app = Arc::new(App {
            context: self,
            run: fastrand::u32(..),
            next_read_at: Mutex::new(Instant::now()),
        });
        let changes = Router::new()
            .route("/api/session", post(actions::session))
            .route("/api/incidents/{id}/acknowledge", post(actions::acknowledge))
            .route("/api/incidents/{id}/close", post(actions::close))
            .route("/api/incidents/{id}/relay", post(actions::relay))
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
    /// Sends a command that only reads. Reads queue; a command that changes something does not.
    async fn read(&self, command: Command) -> Result<Reply, ApiError> {
        let mut next_read_at = self.next_read_at.lock().await;
        if *next_read_at > Instant::now() {
            tokio::time::sleep_until((*next_read_at).into()).await;
        }
        let asked = Instant::now();
        let answer = self.context.control.send(command).await?;
        *next_read_at = asked + (asked.elapsed() * READ_TIME_DIVISOR).min(MAX_READ_INTERVAL);
        Ok(answer)
    }

    async fn incidents(&self) -> Result<Vec<Listed>, ApiError> {
        Ok(self.read(Command::Incidents).await?.into_incidents()?)
    }

    async fn status(&self) -> Result<Status, ApiError> {
        Ok(self.read(Command::Status).await?.into_status()?)
    }
}
