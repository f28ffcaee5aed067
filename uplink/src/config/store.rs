//! `[store]`: where undelivered messages and open incidents are kept.

use std::path::PathBuf;

use serde::Deserialize;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StoreConfig {
    #[serde(deserialize_with = "mobridge_model::settings::path")]
    pub path: PathBuf,
    #[serde(rename = "quota_mb")]
    pub quota: Quota,
}

impl Default for StoreConfig {
    fn default() -> Self {
        Self::at("/var/lib/mobridge")
    }
}

impl StoreConfig {
    pub fn at(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), quota: Quota { bytes: 1024 * 1_000_000 } }
    }
}

/// The disk space that queued traffic may take. Alerts are outside it.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "i64")]
pub struct Quota {
    pub bytes: u64,
}

impl TryFrom<i64> for Quota {
    type Error = String;

    fn try_from(megabytes: i64) -> Result<Self, String> {
        match megabytes {
            4..=64_000 => Ok(Self { bytes: megabytes.unsigned_abs() * 1_000_000 }),
            _ => Err(format!("{megabytes} is out of range: give 4 to 64000 megabytes")),
        }
    }
}
