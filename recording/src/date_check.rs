//! Tells a gap in a log from one wrong GNSS date, by reading on to the next date.

use jiff::{SignedDuration, Timestamp};

/// A step between two dates that needs no confirming.
const MAX_PLAIN_STEP: SignedDuration = SignedDuration::from_secs(10);
/// The longest step forward that is believed when no later date confirms it.
const MAX_UNCONFIRMED_STEP: SignedDuration = SignedDuration::from_hours(24);
/// The most items that wait for the next date.
const MAX_WAITING: usize = 4096;

/// Holds back a log's items from a date that jumps until the next one.
#[derive(Debug)]
pub(crate) struct DateCheck<T> {
    believed: Option<Timestamp>,
    /// The date that jumped. The first waiting item has it.
    doubted: Option<Timestamp>,
    waiting: Vec<T>,
}

impl<T> DateCheck<T> {
    pub(crate) fn new() -> Self {
        Self { believed: None, doubted: None, waiting: Vec::new() }
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.doubted.is_some()
    }

    /// Takes an item, and its GNSS date if it has one. `emit` gets the items in order, each with
    /// whether a date in it may be believed.
    pub(crate) fn push(
        &mut self,
        item: T,
        date: Option<Timestamp>,
        emit: &mut impl FnMut(T, bool),
    ) {
        // Several sentences give one second, and do not confirm each other.
        if let Some(date) = date.filter(|date| Some(*date) != self.doubted) {
            if let (Some(before), Some(doubted)) = (self.believed, self.doubted) {
                let is_nearer = distance(date, doubted) < distance(date, before);
                // In a sparse log each date is a jump, but they keep their order.
                let is_right = if doubted > before { date > doubted } else { is_nearer };
                self.release(is_right, emit);
            }
            if self.believed.is_some_and(|before| distance(date, before) > MAX_PLAIN_STEP) {
                self.doubted = Some(date);
            } else {
                self.believed = Some(date);
            }
        }
        if !self.is_waiting() {
            emit(item, true);
            return;
        }
        self.waiting.push(item);
        if self.waiting.len() >= MAX_WAITING {
            self.flush(emit);
        }
    }

    /// Decides without the next date.
    pub(crate) fn flush(&mut self, emit: &mut impl FnMut(T, bool)) {
        if let (Some(before), Some(doubted)) = (self.believed, self.doubted) {
            let step = doubted.duration_since(before);
            self.release(step.is_positive() && step <= MAX_UNCONFIRMED_STEP, emit);
            // If it was right after all, the next date is believed.
            self.believed = Some(doubted);
        }
    }

    fn release(&mut self, is_right: bool, emit: &mut impl FnMut(T, bool)) {
        self.believed = self.doubted.take().filter(|_| is_right).or(self.believed);
        for item in self.waiting.drain(..) {
            emit(item, is_right);
        }
    }
}

fn distance(one: Timestamp, other: Timestamp) -> SignedDuration {
    one.duration_since(other).abs()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROLLOVER: i64 = 1024 * 7 * 86_400;

    fn believed(seconds: &[i64]) -> Vec<i64> {
        let mut check = DateCheck::new();
        let mut believed = Vec::new();
        let mut emit = |second, is_right: bool| believed.extend(is_right.then_some(second));
        for &second in seconds {
            check.push(second, Timestamp::from_second(1_700_000_000 + second).ok(), &mut emit);
        }
        check.flush(&mut emit);
        believed
    }

    #[test]
    fn one_wrong_date_is_left_out_however_often_it_is_said() {
        for wrong in [ROLLOVER, -ROLLOVER, 3600, -3600, 90] {
            assert_eq!(believed(&[0, 1, wrong, wrong, 3, 4]), [0, 1, 3, 4]);
        }
        assert_eq!(believed(&[0, 1, ROLLOVER]), [0, 1]);
    }

    #[test]
    fn a_gap_a_sparse_log_and_an_older_log_are_believed_whole() {
        for seconds in [[0, 1, ROLLOVER, ROLLOVER + 1], [0, 600, 1200, 9000], [0, 1, -9000, -8999]]
        {
            assert_eq!(believed(&seconds), seconds);
        }
    }
}
