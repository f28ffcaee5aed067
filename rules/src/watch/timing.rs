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
/// The silence after which a signal is lost. A class M device on DSC alone calls every 10 minutes.
pub(super) const LOST_TIMEOUT: Duration = Duration::from_secs(11 * 60);
/// After this much silence, a closed beacon that sends again is a new alert.
pub(super) const REARMING_SILENCE: Duration = Duration::from_secs(15 * 60);
/// How long relays of a closed alert are taken for old ones, since they go round for a while. A
/// beacon unheard for this long also counts as silent, even if the box was off meanwhile.
pub(super) const OLD_ALERT_WINDOW: Duration = Duration::from_secs(3600);
/// The length of one DSC alert attempt, which is up to five calls on end.
pub(super) const DSC_ATTEMPT_DURATION: Duration = Duration::from_secs(10);
