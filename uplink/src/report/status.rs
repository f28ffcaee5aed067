//! The box's own condition.

use std::time::Duration;

use mobridge_model::health::Parts;
use mobridge_rules::time::Now;
use serde::Serialize;

use super::Dated;

#[derive(Debug, Serialize)]
pub struct Status {
    /// Only the will says otherwise.
    online: bool,
    /// Whether every part is.
    pub ok: bool,
    version: &'static str,
    uptime_s: u64,
    #[serde(flatten)]
    when: Dated<()>,
    parts: Parts,
}

pub fn status(parts: Parts, now: Now, uptime: Duration) -> Status {
    Status {
        online: true,
        ok: parts.values().all(|part| part.ok),
        version: env!("CARGO_PKG_VERSION"),
        uptime_s: uptime.as_secs(),
        when: Dated::new((), now),
        parts,
    }
}
