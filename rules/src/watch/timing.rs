//! The durations that several rules share.

use std::time::Duration;

/// How long an AIS burst may last. It repeats one fix for 14 s, and one that is under way may
/// outlast a self-cancel.
pub(super) const MAX_BURST_DURATION: Duration = Duration::from_secs(15);

/// The time from a burst's first message to its last, with no more slack than telling two beacons
/// apart allows.
pub(super) const BURST_SPAN: Duration = Duration::from_millis(14_300);
/// The silence after which a beacon has stopped sending. It sends an AIS burst every minute, give
/// or take 6 s.
pub(super) const AIS_SILENCE_TIMEOUT: Duration = Duration::from_secs(75);
/// The age at which a fix is stale, and gives way to a coarser or second-hand one.
pub(super) const STALE_FIX_AGE: Duration = Duration::from_secs(5 * 60);
