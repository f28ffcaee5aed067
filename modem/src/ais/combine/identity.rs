//! The odds that a burst is not from the beacon, or does not have the status, that it seems to.

use std::ops::Range;

use mobridge_protocols::ais::PositionReport;
use mobridge_protocols::{Message, Mmsi, Payload};

use super::bits::Bits;
use super::check::Checked;
use super::joint::Guess;
use super::template::{MMSI, STATUS, TYPE};
use crate::ais::hdlc;
use crate::ais::trace::Symbols;

/// The weight of the guesses that the search dropped. They could be anything, so they count for
/// more than a plain rival.
const UNSEEN: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Identity {
    pub mmsi: Mmsi,
    pub status: u8,
    message_type: u8,
}

impl Identity {
    fn read(bits: &Bits) -> Self {
        let (status, message_type) = (bits.field(STATUS) as u8, bits.field(TYPE) as u8);
        Self { mmsi: Mmsi(bits.field(MMSI)), status, message_type }
    }

    /// The identity that a damaged frame has if none of its first symbols is wrong.
    pub(super) fn at_face_value(symbols: &Symbols) -> Option<Self> {
        let plain = Payload::from_bytes(&hdlc::unchecked(&symbols.bits()));
        let field = |bits: Range<usize>| plain.uint(bits.start, bits.len());
        let (status, message_type) = (field(STATUS) as u8, field(TYPE) as u8);
        let is_whole = 8 * plain.as_bytes().len() >= STATUS.end;
        is_whole.then_some(Self { mmsi: Mmsi(field(MMSI)), status, message_type })
    }

    /// The identity in a beacon's position report, or `None` for any other message.
    pub(super) fn of(message: &Message) -> Option<Self> {
        let Message::Ais(ais) = message else { return None };
        let (status, message_type) = (ais.position_report()?.status, ais.message_type());
        Some(Self { mmsi: ais.mmsi, status, message_type }).filter(|identity| identity.is_beacon())
    }

    fn is_beacon(self) -> bool {
        let status = matches!(self.status, PositionReport::ACTIVE | PositionReport::UNDEFINED);
        self.message_type == 1 && status && self.mmsi.beacon_kind().is_some()
    }

    /// How much more it counts against `claim` than another beacon in the same state would:
    /// roughly, how much more often it is on the air.
    fn weight_against(self, claim: Self) -> f64 {
        let active = |identity: Self| identity.status == PositionReport::ACTIVE;
        match (self.mmsi.beacon_kind().is_some(), active(claim), active(self)) {
            _ if self == claim => 0.0,
            // A ship taken for a casualty.
            (false, true, false) => 10_000.0,
            // A test taken for distress.
            (true, true, false) if self.is_beacon() => 100.0,
            // A ship or a net buoy taken for a test.
            (false, false, false) => 10.0,
            _ if self.is_beacon() => 1.0,
            // Nothing that keeps to the standard sends it.
            _ => 0.1,
        }
    }
}

/// Who may have sent a burst, without regard to the CRC.
pub(super) struct Shortlist {
    entries: Vec<Entry>,
    /// The probability of everyone else.
    unseen: f64,
}

struct Entry {
    identity: Identity,
    probability: f64,
    /// How much likelier earlier bursts make it.
    expectation: f64,
}

impl Shortlist {
    pub(super) fn new(guesses: &[Guess], expectation: impl Fn(Mmsi) -> f64) -> Self {
        let mut entries = Vec::<Entry>::new();
        for &Guess { ref bits, probability, .. } in guesses {
            let identity = Identity::read(bits);
            match entries.iter_mut().find(|entry| entry.identity == identity) {
                Some(same) => same.probability += probability,
                None => entries.push(Entry {
                    identity,
                    probability,
                    expectation: expectation(identity.mmsi),
                }),
            }
        }
        let unseen = 1.0 - entries.iter().map(|entry| entry.probability).sum::<f64>();
        Self { entries, unseen: unseen.max(0.0) }
    }

    /// The likeliest beacon, and the odds against it.
    pub(super) fn favourite(&self) -> Option<(Identity, f64)> {
        /// The least probability at which a beacon is worth examining further.
        const LEAST: f64 = 0.01;
        let beacons = self.entries.iter().filter(|entry| entry.identity.is_beacon());
        let best = beacons.max_by(|a, b| a.weight().total_cmp(&b.weight()))?;
        (best.probability >= LEAST)
            .then(|| (best.identity, self.against(best.identity) / best.weight()))
    }

    /// Whether those on the list alone make the odds against `claim` worse than `doubt`.
    pub(super) fn has_rival(&self, claim: Identity, doubt: f64) -> bool {
        let own = self.entries.iter().filter(|entry| entry.identity == claim);
        self.rivals(claim) > doubt * own.map(Entry::weight).sum::<f64>()
    }

    /// The likeliest beacon, and the odds against it with the CRC taken into account.
    pub(super) fn checked(&self, checked: &Checked) -> Option<(Identity, f64)> {
        let claim = Identity::read(&checked.passed.first()?.bits);
        let own = self.entries.iter().find(|entry| entry.identity == claim && claim.is_beacon())?;
        // The rivals that were tried have failed. Only the rest could pass by chance.
        let untried = (checked.untried / (1.0 - own.probability)).abs().min(1.0);
        let (mut right, mut wrong) = (0.0, self.against(claim) * untried * checked.chance_pass);
        for passed in &checked.passed {
            let identity = Identity::read(&passed.bits);
            let entry = self.entries.iter().find(|entry| entry.identity == identity);
            let weight = passed.probability * entry.map_or(1.0, |entry| entry.expectation);
            right += if identity == claim { weight } else { 0.0 };
            wrong += weight * identity.weight_against(claim);
        }
        Some((claim, wrong / right))
    }

    /// Each beacon with its probability, for the next burst to build on.
    pub(super) fn suspects(&self) -> impl Iterator<Item = (Mmsi, f64)> {
        let all = self.unseen + self.entries.iter().map(Entry::weight).sum::<f64>();
        let beacons = self.entries.iter().filter(|entry| entry.identity.is_beacon());
        beacons.map(move |entry| (entry.identity.mmsi, entry.weight() / all))
    }

    fn against(&self, claim: Identity) -> f64 {
        self.rivals(claim) + UNSEEN * self.unseen
    }

    fn rivals(&self, claim: Identity) -> f64 {
        self.entries.iter().map(|entry| entry.weight() * entry.identity.weight_against(claim)).sum()
    }
}

impl Entry {
    fn weight(&self) -> f64 {
        self.probability * self.expectation
    }
}
