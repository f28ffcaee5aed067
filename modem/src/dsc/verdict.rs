//! The call that a transmission's evidence spells, and how much of it to believe.
//!
//! docs/development/modem.md works out the rate of false alarms that follows.

use mobridge_protocols::Integrity;
use mobridge_protocols::dsc::{Call, Kind};

use super::evidence::Evidence;
use super::sequence::{CONFIRMED_DOUBT, Sequence};

/// The symbols at the end of a distress call: position, time and comms, and then the EOS and the
/// ECC.
const PLACE_AND_END: usize = 10;

#[derive(Clone, Debug)]
pub(super) struct Verdict {
    /// The call, without its position if even the likeliest is a poor guess.
    pub call: Call,
    pub integrity: Integrity,
    /// Whether it is an alert whose casualty and nature of distress are certain, even if the rest
    /// is not.
    pub is_sure_alert: bool,
}

impl Verdict {
    /// Judges a call by the `evidence` from its format specifier to its ECC.
    pub(super) fn of(evidence: &[Evidence]) -> Option<Self> {
        let sequence = Sequence::read(evidence)?;
        let symbols = [&sequence.symbols[..1], &sequence.symbols].concat();
        let call = Call::from_symbols(&symbols).ok()?;
        let is_alert = matches!(call.kind, Kind::DistressAlert | Kind::DistressRelay);
        let integrity = sequence.integrity();
        if integrity == Some(Integrity::Clean) {
            return Some(Self { call, integrity: Integrity::Clean, is_sure_alert: is_alert });
        }
        // A field that makes no sense is not written back, and in a guess it shows the guess wrong.
        let rewritten = call.to_symbols();
        let integrity = integrity.filter(|_| rewritten == symbols);
        let is_sure_alert = is_alert && rewritten.len() == symbols.len() && {
            let (place, eos) = (evidence.len() - PLACE_AND_END, evidence.len() - 2);
            rewritten[..=place] == symbols[..=place]
                && sequence.doubt_of(evidence, |at| at < place || at == eos) <= CONFIRMED_DOUBT
        };
        let (call, integrity) = match integrity {
            Some(Integrity::Confirmed) if is_sure_alert => (call, Integrity::Confirmed),
            // Only an alert is confirmed: a cancel must be clean.
            Some(_) => (call, Integrity::Repaired),
            None if is_sure_alert => (without_place(call), Integrity::Confirmed),
            None => return None,
        };
        Some(Self { call, integrity, is_sure_alert })
    }

    /// The part of the call that is certain enough to raise an alarm at once.
    pub(super) fn believed(&self) -> (Call, Integrity) {
        match self.integrity {
            Integrity::Repaired if self.is_sure_alert => {
                (without_place(self.call.clone()), Integrity::Confirmed)
            }
            integrity => (self.call.clone(), integrity),
        }
    }

    pub(super) fn is_believed_whole(&self) -> bool {
        self.integrity != Integrity::Repaired && self.call.ecc_ok == Some(true)
    }

    /// A rank for comparing verdicts: the higher, the more of the call can be trusted.
    pub(super) fn worth(&self) -> impl Ord + use<> {
        (self.is_believed_whole(), self.is_sure_alert, self.call.ecc_ok)
    }
}

fn without_place(call: Call) -> Call {
    Call { position: None, utc: None, comms: None, ecc_ok: Some(false), ..call }
}
