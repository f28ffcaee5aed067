//! How soon an input that has broken is opened again.

use std::time::Duration;

use mobridge_model::backoff::Backoff;

/// The longest delay before an input is reopened. It is well within a beacon's burst.
pub(super) const MAX_REOPEN_DELAY: Duration = Duration::from_secs(2);
pub(super) const REOPEN_BACKOFF: Backoff =
    Backoff::new(Duration::from_millis(100), MAX_REOPEN_DELAY);
