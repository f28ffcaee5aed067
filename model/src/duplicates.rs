//! Tells a second receiver's copy of a transmission from a new transmission.

use std::collections::{BTreeMap, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use mobridge_protocols::{Channel, Integrity, Message, Reception};
use mobridge_rules::time::Mono;

use crate::input::Heard;

/// How long a transmission is remembered. It allows for a slow serial line and a DSC call's wait
/// for its expansion. A beacon's identical reports on one channel are 4 s apart.
const DUPLICATE_WINDOW: Duration = Duration::from_secs(3);
/// The most transmissions remembered: more than the window holds at 2,000 messages a second. Past
/// it, a duplicate gets through.
const MAX_TRANSMISSIONS: usize = 8192;
/// How many of a frame's latest transmissions a copy is compared with.
const MAX_REPEATS_COMPARED: usize = 64;

/// A frame's fingerprint, and the count of transmissions before it.
type Key = (u64, u64);

/// The transmissions of the last few seconds, and which receivers heard each.
#[derive(Debug, Default)]
pub struct Duplicates {
    hasher: RandomState,
    recent: BTreeMap<Key, Transmission>,
    oldest_first: VecDeque<(Mono, Key)>,
    count: u64,
}

#[derive(Debug)]
struct Transmission {
    channel: Option<Channel>,
    clean: bool,
    receivers: Vec<Arc<str>>,
}

impl Duplicates {
    /// False for a frame that another receiver has just given. A repeat on one receiver, or on
    /// another channel, is a new transmission; and a clean copy after a repaired one counts too.
    pub fn is_first(&mut self, heard: &Heard, now: Mono) -> bool {
        self.drop_expired(now);
        let Heard { reception, receiver, .. } = heard;
        let frame = self.fingerprint(reception);
        let clean = reception.integrity == Integrity::Clean;
        let earlier =
            self.recent.range_mut((frame, 0)..=(frame, u64::MAX)).rev().take(MAX_REPEATS_COMPARED);
        let same = earlier.map(|(_, transmission)| transmission).find(|transmission| {
            let channels = transmission.channel.zip(reception.channel);
            channels.is_none_or(|(one, other)| one == other)
                && !transmission.receivers.contains(receiver)
        });
        if let Some(same) = same {
            let improves = clean && !same.clean;
            same.receivers.push(receiver.clone());
            same.channel = same.channel.or(reception.channel);
            same.clean |= clean;
            return improves;
        }
        let key = (frame, self.count);
        let receivers = vec![receiver.clone()];
        self.count += 1;
        self.recent.insert(key, Transmission { channel: reception.channel, clean, receivers });
        self.oldest_first.push_back((now, key));
        true
    }

    fn drop_expired(&mut self, now: Mono) {
        while let Some(&(heard, key)) = self.oldest_first.front()
            && (now - heard > DUPLICATE_WINDOW || self.oldest_first.len() >= MAX_TRANSMISSIONS)
        {
            self.oldest_first.pop_front();
            self.recent.remove(&key);
        }
    }

    fn fingerprint(&self, reception: &Reception) -> u64 {
        if let Message::Dsc(call) = &reception.message {
            // Only what a radio's sentence and the call on the air both carry.
            let place = call.position.map(|at| (at.lat.to_bits(), at.lon.to_bits()));
            let what = (call.kind, call.distress_mmsi, call.nature, call.channel());
            return self.hasher.hash_one((call.mmsi, what, place, reception.provisional));
        }
        self.hasher.hash_one(reception.message.payload().unwrap_or_default().significant_bytes())
    }
}

#[cfg(test)]
mod tests {
    use mobridge_protocols::dsc::{Call, Kind};
    use mobridge_protocols::{Mmsi, Payload};

    use super::*;

    fn heard(receiver: &str, channel: Option<Channel>, message: Message) -> Heard {
        let reception = Reception::clean(message, channel);
        Heard { reception, receiver: receiver.into(), rssi_dbm: None }
    }

    fn text(armoured: &str, fill: u8) -> Message {
        Message::from_payload(Payload::from_armoured(armoured.as_bytes(), fill).unwrap()).unwrap()
    }

    fn active(receiver: &str, channel: Option<Channel>) -> Heard {
        heard(receiver, channel, text(">>O5Q6@lt:04=@UHD0", 4))
    }

    fn firsts<const N: usize>(copies: [(u64, Heard); N]) -> [bool; N] {
        let mut duplicates = Duplicates::default();
        copies
            .map(|(ms, heard)| duplicates.is_first(&heard, Mono::ZERO + Duration::from_millis(ms)))
    }

    #[test]
    fn each_transmission_counts_once_whoever_hears_it() {
        let copies = [(0, "a"), (50, "b"), (60, "c"), (2000, "b"), (2050, "a"), (6000, "c")];
        let copies = copies.map(|(ms, receiver)| (ms, active(receiver, None)));
        assert_eq!(firsts(copies), [true, false, false, true, false, true]);
    }

    #[test]
    fn a_receiver_that_lags_by_two_repeats_adds_none() {
        let copies = ["a", "a", "b", "b", "b"].map(|receiver| (0, active(receiver, None)));
        assert_eq!(firsts(copies), [true, true, false, false, true]);
    }

    #[test]
    fn the_same_frame_on_the_other_channel_is_a_new_transmission() {
        let (one, two) = (Some(Channel::Ais1), Some(Channel::Ais2));
        let copies = [(0, active("chip1", one)), (2000, active("chip2", two))];
        assert_eq!(firsts(copies), [true, true]);
    }

    #[test]
    fn padding_does_not_make_another_frame() {
        let padded = heard("b", None, text(">>O5Q6@lt:04=@UHD00", 2));
        assert_eq!(firsts([(0, active("a", None)), (0, padded)]), [true, false]);
    }

    #[test]
    fn a_repaired_copy_never_hides_a_clean_one() {
        let mut repaired = active("a", None);
        repaired.reception.integrity = Integrity::Repaired;
        let copies = [(0, repaired), (0, active("b", None)), (0, active("c", None))];
        assert_eq!(firsts(copies), [true, true, false]);
    }

    #[test]
    fn a_call_from_a_chip_and_from_a_radio_is_one_and_its_early_copy_hides_neither() {
        let printed = Call::new(Mmsi(972_123_456), 112, Kind::DistressAlert);
        let on_air = Call { ecc_ok: Some(true), eos: Some(127), ..printed.clone() };
        let radio = heard("radio", None, Message::Dsc(printed));
        let mut early = radio.clone();
        early.reception.provisional = true;
        let copies = [(0, early), (400, heard("chip", None, Message::Dsc(on_air))), (1500, radio)];
        assert_eq!(firsts(copies), [true, true, false]);
    }

    #[test]
    fn memory_is_bounded_when_the_clock_stands_still() {
        let mut duplicates = Duplicates::default();
        let heard = active("a", None);
        assert!((0..MAX_TRANSMISSIONS + 100).all(|_| duplicates.is_first(&heard, Mono::ZERO)));
        assert_eq!(
            (duplicates.recent.len(), duplicates.oldest_first.len()),
            (MAX_TRANSMISSIONS, MAX_TRANSMISSIONS)
        );
    }
}
