//! When repaired copies may be believed.
//!
//! One repaired frame can be an invention. Two that were sent apart and name the same casualty
//! in distress are not: docs/development/modem.md works out the odds. A confirmed one has met the
//! same odds within the modem, which repairs no AIS alert to any lesser standard
//! (docs/development/modem.md).

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_protocols::{Integrity, Metres, Position};

use super::signal::{Bearer, CautionReason, Meaning, Signal};
use super::subject::Subject;
use crate::time::Mono;

/// How long a copy can confirm another: longer than the 5 minutes between a class M device's calls.
const MAX_COPY_AGE: Duration = Duration::from_secs(6 * 60);
/// The least time between independent copies. Closer ones can be one transmission on two receivers,
/// with the same errors.
const MIN_COPY_INTERVAL: Duration = Duration::from_millis(400);
const MAX_COPY_DISTANCE: Metres = Metres(25.0);
const MAX_COPIES: usize = 1024;

#[derive(Debug, Default)]
pub(super) struct Evidence {
    copies: VecDeque<Sighting>,
    /// A clean DSC call whose expansion is still to come.
    early: Option<Signal>,
}

#[derive(Debug)]
struct Sighting {
    subject: Subject,
    meaning: Meaning,
    position: Option<Position>,
    heard: Mono,
}

impl Evidence {
    /// The signal, cut down to what can be believed.
    pub(super) fn weigh(
        &mut self,
        signal: Signal,
        integrity: Integrity,
        now: Mono,
    ) -> Option<Signal> {
        let early = self.early.take_if(|early| {
            signal.bearer == Bearer::Dsc
                && (early.subject, early.meaning) == (signal.subject, signal.meaning)
        });
        let signal = Signal { repaired: integrity == Integrity::Confirmed, ..signal };
        match (integrity, signal.provisional, early) {
            // Those odds are for raising an alarm. Only a clean frame may end one.
            (Integrity::Confirmed, ..) if signal.meaning == Meaning::SelfCancel => None,
            (Integrity::Clean | Integrity::Confirmed, true, _) => {
                self.early = Some(signal.clone());
                Some(signal)
            }
            (Integrity::Clean | Integrity::Confirmed, false, _) => {
                self.remember(&signal, now);
                Some(signal)
            }
            (Integrity::Repaired, true, _) => None,
            // Only the expansion was damaged.
            (Integrity::Repaired, false, Some(early)) => {
                Some(Signal { provisional: false, ..early })
            }
            (Integrity::Repaired, false, None) => self.weigh_repaired(signal, now),
        }
    }

    fn weigh_repaired(&mut self, signal: Signal, now: Mono) -> Option<Signal> {
        let Meaning::Distress(_) = signal.meaning else { return None };
        let mut others = self.copies.iter().filter(|copy| {
            (copy.subject, copy.meaning) == (signal.subject, signal.meaning)
                && (MIN_COPY_INTERVAL..=MAX_COPY_AGE).contains(&(now - copy.heard))
        });
        let corroborated = others.clone().next().is_some();
        let report = signal.report.filter(|report| {
            others.any(|copy| {
                copy.position.is_some_and(|at| at.range_to(report.position) <= MAX_COPY_DISTANCE)
            })
        });
        self.remember(&signal, now);
        let meaning =
            if corroborated { signal.meaning } else { Meaning::Caution(CautionReason::Repaired) };
        Some(Signal { meaning, report, mpp: None, repaired: true, ..signal })
    }

    fn remember(&mut self, signal: &Signal, now: Mono) {
        if let Meaning::Distress(_) = signal.meaning {
            if self.copies.len() == MAX_COPIES {
                self.copies.pop_front();
            }
            let position = signal.report.map(|report| report.position);
            let Signal { subject, meaning, .. } = *signal;
            self.copies.push_back(Sighting { subject, meaning, position, heard: now });
        }
    }
}
