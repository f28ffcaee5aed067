//! When the messages of a burst are sent.

/// Seconds between the messages of a burst: 75 slots.
pub(super) const STEP: f64 = 2.0;
/// A burst has at most this many places.
pub(super) const PLACES: usize = 8;
