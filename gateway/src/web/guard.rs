//! Keeps other sites' pages out, and asks for the key before any change.
//!
//! The key travels in a header and never in a cookie, so a browser cannot be tricked into
//! sending it.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;

use super::App;
use super::access::Denied;
use super::error::error_response;

/// Domain suffixes that nobody on the internet can own.
const PRIVATE_SUFFIXES: [&str; 6] =
    [".local", ".lan", ".home", ".home.arpa", ".internal", ".localhost"];
const CONTENT_SECURITY_POLICY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// Refuses a foreign host name, and adds the security headers.
pub(super) async fn same_site(
    State(app): State<Arc<App>>,
    request: Request,
    next: Next,
) -> Response {
    let host = request.headers().get(header::HOST).map(|host| host.to_str().unwrap_or("?.?"));
    // A site can point its own name at our address, and its pages could then read ours.
    let mut response = if host.is_none_or(|host| is_allowed_host(host, &app.context.config.names)) {
        next.run(request).await
    } else {
        error_response(
            StatusCode::MISDIRECTED_REQUEST,
            "use the box's address, or add this name to [web] names",
        )
    };
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

pub(super) async fn require_key(
    State(app): State<Arc<App>>,
    request: Request,
    next: Next,
) -> Response {
    let verdict = key_in(request.headers()).map(|key| app.context.keys.check(key, Instant::now()));
    let (mut response, name, value) = match verdict {
        Some(Ok(())) => return next.run(request).await,
        Some(Err(Denied::TooManyGuesses { wait })) => {
            let error = "too many wrong PINs: wait a minute";
            (
                error_response(StatusCode::TOO_MANY_REQUESTS, error),
                header::RETRY_AFTER,
                (wait.as_secs() + 1).into(),
            )
        }
        Some(Err(Denied::Wrong)) | None => {
            let error = "send the PIN as `Authorization: Bearer PIN`; `mobridge pin` shows it";
            (
                error_response(StatusCode::UNAUTHORIZED, error),
                header::WWW_AUTHENTICATE,
                HeaderValue::from_static("Bearer"),
            )
        }
    };
    response.headers_mut().insert(name, value);
    response
}

pub(super) fn key_in(headers: &HeaderMap) -> Option<&str> {
    let (scheme, key) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| key.trim())
}

fn is_allowed_host(host: &str, names: &[String]) -> bool {
    let is_ipv6 = host.starts_with('[');
    let name =
        host.split(':').next().unwrap_or_default().trim_end_matches('.').to_ascii_lowercase();
    is_ipv6
        || name.parse::<IpAddr>().is_ok()
        || !name.contains('.')
        || PRIVATE_SUFFIXES.iter().any(|suffix| name.ends_with(suffix))
        || names.iter().any(|allowed| allowed.eq_ignore_ascii_case(&name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_addresses_private_names_and_listed_names_are_ours() {
        let names = ["Boat.example".to_owned()];
        for host in
            ["127.0.0.1:8080", "[::1]:80", "localhost", "mobridge.local:8080", "boat.example."]
        {
            assert!(is_allowed_host(host, &names), "{host}");
        }
        for host in ["other.example", "127.0.0.1.other.example:8080", "local.example"] {
            assert!(!is_allowed_host(host, &names), "{host}");
        }
    }
}
