//! Decides which messages may go to a plotter, and encodes them as sentences.

use std::collections::VecDeque;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use mobridge_model::input::Heard;
use mobridge_protocols::identity::Station;
use mobridge_protocols::nmea::VdmEncoder;
use mobridge_protocols::{Channel, Integrity, Message, Reception};
use mobridge_rules::beacon::may_be_alert;

use super::queue::Urgency;

const MAX_PROVISIONAL_CALLS: usize = 16;

/// A message that has passed the filter.
pub(super) struct Encoded {
    pub sentences: Arc<[u8]>,
    /// The same for any copy of the message, whatever channel and sequence number it comes with.
    pub fingerprint: u64,
    pub urgency: Urgency,
    pub is_group_b: bool,
}

#[derive(Default)]
pub(super) struct Filter {
    encoder: VdmEncoder,
    hasher: RandomState,
    /// Undamaged DSC calls whose expansion is still to come.
    provisional_calls: VecDeque<Heard>,
}

impl Filter {
    pub(super) fn pass(&mut self, heard: &Heard) -> Option<Encoded> {
        let provisional_call = self.take_provisional(heard);
        let Reception { message, integrity, provisional, .. } = &heard.reception;
        // A sentence cannot say that it is a guess, and a plotter alarms on the first one.
        let is_repaired_alarm = *integrity == Integrity::Repaired
            && (may_be_alert(message) || matches!(message, Message::Dsc(_)));
        match (provisional, is_repaired_alarm) {
            (false, false) => Some(self.encode(&heard.reception)),
            // If there was a provisional copy, only the expansion was damaged.
            (false, true) => {
                provisional_call.map(|provisional_call| self.encode(&provisional_call.reception))
            }
            (true, false) => {
                if self.provisional_calls.len() == MAX_PROVISIONAL_CALLS {
                    self.provisional_calls.pop_front();
                }
                self.provisional_calls.push_back(heard.clone());
                None
            }
            (true, true) => None,
        }
    }

    fn take_provisional(&mut self, heard: &Heard) -> Option<Heard> {
        let Message::Dsc(call) = &heard.reception.message else { return None };
        let is_same = |provisional_call: &Heard| {
            provisional_call.receiver == heard.receiver
                && provisional_call.reception.message.mmsi() == call.mmsi
        };
        self.provisional_calls.remove(self.provisional_calls.iter().position(is_same)?)
    }

    fn encode(&mut self, reception: &Reception) -> Encoded {
        let Reception { message, channel, .. } = reception;
        let (sentences, fingerprint) = if let Message::Dsc(call) = message {
            let sentences = call.to_sentences().concat();
            let fingerprint = self.hasher.hash_one(&sentences);
            (sentences, fingerprint)
        } else {
            let payload = message.payload().unwrap_or_default();
            let fingerprint = self.hasher.hash_one(payload.significant_bytes());
            (self.encoder.encode(&payload, *channel), fingerprint)
        };
        let is_alert = may_be_alert(message);
        let is_gear = message.mmsi().station() == Station::Amrd;
        Encoded {
            sentences: sentences.into(),
            fingerprint,
            urgency: if is_alert && !is_gear { Urgency::Alert } else { Urgency::Routine },
            is_group_b: is_gear || *channel == Some(Channel::Amrd) && !is_alert,
        }
    }
}
