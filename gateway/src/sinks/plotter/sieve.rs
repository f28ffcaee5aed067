//! What may go to a plotter, as sentences; and what has been there already.

use std::collections::{HashSet, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::input::Heard;
use mobridge_protocols::identity::Station;
use mobridge_protocols::nmea::VdmEncoder;
use mobridge_protocols::{Channel, Integrity, Message, Reception};
use mobridge_rules::beacon::may_be_alert;
use mobridge_rules::time::Mono;

use super::queue::Urgency;

/// Longer than a message can wait in a queue, and shorter than the minute between a beacon's
/// bursts, which may be the same to the bit.
const REMEMBERED: Duration = Duration::from_secs(50);
const MOST_REMEMBERED: usize = 65_536;
const MOST_EARLY_CALLS: usize = 16;

pub struct Passed {
    pub sentences: Arc<[u8]>,
    /// The same for any copy of the message, whatever channel and sequence number it comes with.
    pub fingerprint: u64,
    pub urgency: Urgency,
    pub is_group_b: bool,
}

#[derive(Default)]
pub struct Sieve {
    encoder: VdmEncoder,
    hasher: RandomState,
    /// Sound DSC calls whose expansion is still to come.
    early: VecDeque<Heard>,
}

impl Sieve {
    pub fn pass(&mut self, heard: &Heard) -> Option<Passed> {
        let early = self.take_early(heard);
        let Reception { message, integrity, provisional, .. } = &heard.reception;
        // A sentence cannot say that it is a guess, and a plotter alarms on the first one.
        let is_doubtful = *integrity == Integrity::Repaired
            && (may_be_alert(message) || matches!(message, Message::Dsc(_)));
        match (provisional, is_doubtful) {
            (false, false) => Some(self.encode(&heard.reception)),
            // If there was an early copy, only the expansion was damaged.
            (false, true) => early.map(|early| self.encode(&early.reception)),
            (true, false) => {
                if self.early.len() == MOST_EARLY_CALLS {
                    self.early.pop_front();
                }
                self.early.push_back(heard.clone());
                None
            }
            (true, true) => None,
        }
    }

    fn take_early(&mut self, heard: &Heard) -> Option<Heard> {
        let Message::Dsc(call) = &heard.reception.message else { return None };
        let is_same = |early: &Heard| {
            early.receiver == heard.receiver && early.reception.message.mmsi() == call.mmsi
        };
        self.early.remove(self.early.iter().position(is_same)?)
    }

    fn encode(&mut self, reception: &Reception) -> Passed {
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
        Passed {
            sentences: sentences.into(),
            fingerprint,
            urgency: if is_alert && !is_gear { Urgency::Alert } else { Urgency::Routine },
            is_group_b: is_gear || *channel == Some(Channel::Amrd) && !is_alert,
        }
    }
}

/// Stops a second receiver's copy, and our own sentence that something has sent back.
#[derive(Default)]
pub struct Sent {
    fingerprints: HashSet<u64>,
    oldest_first: VecDeque<(Mono, u64)>,
}

impl Sent {
    pub fn is_news(&mut self, fingerprint: u64, now: Mono) -> bool {
        while let Some(&(sent, old)) = self.oldest_first.front()
            && (now - sent >= REMEMBERED || self.oldest_first.len() >= MOST_REMEMBERED)
        {
            self.oldest_first.pop_front();
            self.fingerprints.remove(&old);
        }
        let is_news = self.fingerprints.insert(fingerprint);
        if is_news {
            self.oldest_first.push_back((now, fingerprint));
        }
        is_news
    }
}
