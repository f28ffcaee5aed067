//! `status` from parts that are maps of plain fields.

use std::time::Duration;

use mobridge_model::health::untyped::Parts;
use mobridge_model::published::Date;
use mobridge_rules::time::Now;
pub use mobridge_uplink::report::Reporter;
use serde::Serialize;

#[derive(Debug, Serialize)]
pub struct Status {
    online: bool,
    /// Whether every part is.
    pub ok: bool,
    version: &'static str,
    uptime_s: u64,
    #[serde(flatten)]
    date: Date,
    parts: Parts,
}

pub fn status(parts: Parts, now: Now, uptime: Duration) -> Status {
    Status {
        online: true,
        ok: parts.values().all(|part| part.ok),
        version: env!("CARGO_PKG_VERSION"),
        uptime_s: uptime.as_secs(),
        date: now.into(),
        parts,
    }
}
