//! Corrects the date of something that happened in this run, after the date has stepped.

use jiff::{SignedDuration, Timestamp};
use mobridge_rules::time::{Mono, Now};

/// The least error that is corrected. Clocks drift by less.
const MIN_ERROR: SignedDuration = SignedDuration::from_secs(60);

/// What to add to `date`, which was written at `written`. `None` if it needs no correction, or if
/// there is no better date.
pub(super) fn correction(
    date: Timestamp,
    was_trusted: bool,
    written: Option<Mono>,
    now: Now,
) -> Option<SignedDuration> {
    let error = now.date_of(written?).duration_since(date);
    let is_due = now.trusted && (!was_trusted || error.abs() >= MIN_ERROR);
    // Whole seconds, as the dates are.
    is_due.then(|| SignedDuration::from_secs(error.as_secs()))
}

pub(super) fn shift(date: &mut Timestamp, by: SignedDuration) {
    *date = date.checked_add(by).unwrap_or(*date);
}
