//! The character slots of one transmission, and the call and expansion that they spell.

use std::cell::OnceCell;
use std::time::Duration;

use mobridge_protocols::Integrity;
use mobridge_protocols::dsc::frame::{self, CALL_START, RX_DELAY};
use mobridge_protocols::dsc::symbol::{LOST, eos, format};
use mobridge_protocols::dsc::{Call, Kind};

use super::balance::Balance;
use super::evidence::Evidence;
use super::repeats::Repeats;
use super::sequence::Sequence;
use super::tones::Slot;
use super::verdict::Verdict;

const SECOND_FORMAT: usize = CALL_START + 2;
const FIRST_FIELD: usize = SECOND_FORMAT + 2;
/// The slots up to the last copy of the format specifier.
pub(super) const FORMAT_SLOTS: usize = SECOND_FORMAT + RX_DELAY + 1;
/// From the first copy of an EOS to the end: EOS, ECC, EOS, EOS and the RX slots between them.
const ENDING_SLOTS: usize = 8;
/// The least probability at which a format specifier is accepted. It is over a half, which two
/// copies each of two different symbols would give.
const FORMAT_CHANCE: f64 = 0.6;
/// The least probability at which a symbol is accepted without an ECC to confirm it.
const UNCHECKED_CHANCE: f64 = 0.9995;

#[derive(Debug)]
pub(super) struct Burst {
    /// The slots received, from the start of phasing.
    slots: Vec<Slot>,
    balance: Balance,
    /// Each slot's evidence at this balance, cached on first use.
    readings: Vec<OnceCell<Box<Evidence>>>,
}

impl Burst {
    pub(super) fn new(phasing: Vec<Slot>) -> Self {
        let readings = vec![OnceCell::new(); phasing.len()];
        Self { balance: Balance::estimate(&phasing), slots: phasing, readings }
    }

    pub(super) fn push(&mut self, slot: Slot) {
        self.slots.push(slot);
        self.readings.push(OnceCell::new());
    }

    pub(super) fn slots(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn balance(&self) -> &Balance {
        &self.balance
    }

    /// The format specifier, from whatever is left of its four copies.
    pub(super) fn format(&mut self) -> Option<u8> {
        self.rebalance();
        let evidence = self.both_formats();
        format::ALL.into_iter().find(|&value| evidence.chance(value) > FORMAT_CHANCE)
    }

    /// The call, if it ends with the latest slot.
    pub(super) fn call(
        &mut self,
        format: u8,
        repeats: &mut Repeats,
        now: Duration,
    ) -> Option<Verdict> {
        self.ending()?;
        self.rebalance();
        let head = self.both_formats().only(|value| value == format);
        let may_hold = |index, value| frame::may_hold(format, index, value);
        let evidence = self.sequence(head, FIRST_FIELD, may_hold)?;
        let alone = Verdict::of(&evidence);
        // A guess that depends on an earlier call would look to the watch like independent
        // confirmation.
        let combined = repeats
            .add(format, &evidence, now)
            .filter(|_| !alone.as_ref().is_some_and(Verdict::is_believed_whole))
            .and_then(|both| Verdict::of(&both))
            .filter(|verdict| verdict.is_sure_alert);
        let verdict = combined.into_iter().chain(alone).max_by_key(Verdict::worth)?;
        if matches!(format, format::DISTRESS | format::ALL_SHIPS) && !self.has_twice(format) {
            return Some(Verdict {
                integrity: Integrity::Repaired,
                is_sure_alert: false,
                ..verdict
            });
        }
        Some(verdict)
    }

    /// Whether the symbol first sent in this slot could begin an expansion.
    pub(super) fn may_expand_at(&self, dx: usize) -> bool {
        let symbol = self.symbol(dx);
        let mut specifiers = Call::EXPANSION_SPECIFIERS;
        specifiers.any(|specifier| symbol.allows(specifier))
    }

    /// The expansion that starts in slot `dx`, if it ends with the latest slot.
    pub(super) fn expansion(&self, dx: usize) -> Option<(Vec<u8>, Integrity)> {
        let head = self.symbol(dx).only(|value| Call::EXPANSION_SPECIFIERS.contains(&value));
        let evidence = self.sequence(head, dx + 2, |_, value| !eos::ALL.contains(&value))?;
        let sequence = Sequence::read(&evidence)?;
        sequence.integrity().map(|integrity| (sequence.symbols, integrity))
    }

    /// What is certain of a casualty's own alert that could not be read to its ECC.
    pub(super) fn broken_alert(&self) -> Option<Call> {
        let certain = |dx| {
            let symbol = self.symbol(dx);
            Some(symbol.likeliest()).filter(|&value| symbol.chance(value) >= UNCHECKED_CHANCE)
        };
        let dx_slots = (CALL_START..self.slots()).step_by(2);
        let symbols: Vec<u8> = dx_slots.map(|dx| certain(dx).unwrap_or(LOST)).collect();
        let call = Call::from_symbols(&symbols).ok()?;
        let own = matches!(call.kind, Kind::DistressAlert | Kind::DistressRelay)
            && call.distress_mmsi == Some(call.mmsi)
            && call.nature.is_some();
        own.then_some(Call { position: None, utc: None, ecc_ok: Some(false), ..call })
    }

    /// Estimates the balance again. The start of phasing is left out: it is often lost while a
    /// squelch or an AGC settles.
    fn rebalance(&mut self) {
        let settled = self.slots.get(CALL_START / 2..).unwrap_or_default();
        self.balance = Balance::estimate(settled);
        self.readings.fill(OnceCell::new());
    }

    /// The EOS, from all four of its copies, if the latest slot could end a sequence.
    fn ending(&self) -> Option<Evidence> {
        let dx = self.slots().checked_sub(ENDING_SLOTS).filter(|dx| dx % 2 == 0)?;
        let end = self.copies(&[dx, dx + RX_DELAY, dx + 4, dx + 6]);
        let is_eos = |value| eos::ALL.contains(&value);
        is_eos(end.likeliest()).then(|| end.only(is_eos))
    }

    /// A specifier, fields from slot `first`, and the EOS and ECC that the latest slot ends.
    fn sequence(
        &self,
        specifier: Evidence,
        first: usize,
        may_hold: impl Fn(usize, u8) -> bool,
    ) -> Option<Vec<Evidence>> {
        let end_dx = self.slots().checked_sub(ENDING_SLOTS).filter(|&dx| dx > first)?;
        let ending = [self.ending()?, self.symbol(end_dx + 2)];
        let field = |(index, dx)| self.symbol(dx).only(|value| may_hold(index, value));
        let fields = (first..end_dx).step_by(2).enumerate().map(field);
        Some([specifier].into_iter().chain(fields).chain(ending).collect())
    }

    fn has_twice(&self, format: u8) -> bool {
        let shows = |symbol: Evidence| symbol.has_valid_copy(format) || symbol.chance(format) > 0.5;
        [CALL_START, SECOND_FORMAT].into_iter().all(|dx| shows(self.symbol(dx)))
    }

    fn both_formats(&self) -> Evidence {
        self.copies(&[CALL_START, CALL_START + RX_DELAY, SECOND_FORMAT, SECOND_FORMAT + RX_DELAY])
    }

    fn symbol(&self, dx: usize) -> Evidence {
        self.copies(&[dx, dx + RX_DELAY])
    }

    fn copies(&self, slots: &[usize]) -> Evidence {
        let reading = |&slot: &usize| {
            let read = || Box::new(Evidence::of_copy(&self.slots[slot], &self.balance));
            Some(&**self.readings.get(slot)?.get_or_init(read))
        };
        Evidence::of(slots.iter().filter_map(reading))
    }
}
