//! The API's error responses.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use mobridge_model::command::CommandError;
use mobridge_rules::watch::Refusal;
use serde_json::json;

pub(super) fn error_response(status: StatusCode, error: impl ToString) -> Response {
    (status, Json(json!({ "ok": false, "error": error.to_string() }))).into_response()
}

/// A command's error, as an HTTP response.
pub(crate) struct ApiError(pub(super) CommandError);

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
            CommandError::CancelWithoutEnding => StatusCode::BAD_REQUEST,
            _ => StatusCode::CONFLICT,
        };
        (status, Json(json!({ "ok": false, "error": self.0.to_string(), "refusal": self.0 })))
            .into_response()
    }
}
