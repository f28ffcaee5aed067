//! Follows one transmission from its phasing to the end of its expansion.

use std::time::Duration;

use mobridge_protocols::dsc::frame::{self, RX_DELAY};
use mobridge_protocols::dsc::{Call, Kind};
use mobridge_protocols::{Channel, Integrity, Message, Reception};

use super::burst::{Burst, FORMAT_SLOTS};
use super::clock::{History, SlotClock};
use super::phasing::PHASING_SLOTS;
use super::repeats::Repeats;
use super::tones::Slot;

/// The slots in the longest expansion: room for every item of M.821 at once.
const LONGEST_EXPANSION_SLOTS: usize = 112;
/// The last slots of a sequence, which it can be read without: they only repeat the EOS and the
/// ECC.
const SPARE_SLOTS: usize = 5;

#[derive(Debug)]
pub(super) struct Reader {
    clock: SlotClock,
    burst: Burst,
    stage: Stage,
}

#[derive(Debug)]
enum Stage {
    Format,
    Call { format: u8 },
    Expansion { call: Box<Call>, integrity: Integrity, first_slot: usize },
    Done,
}

impl Reader {
    pub(super) fn after_phasing(history: &History) -> Self {
        let burst = Burst::new(history.phasing());
        Self { clock: SlotClock::after_phasing(), burst, stage: Stage::Format }
    }

    pub(super) fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }

    /// Whether a format specifier has borne out the phasing.
    pub(super) fn is_in_call(&self) -> bool {
        matches!(self.stage, Stage::Call { .. } | Stage::Expansion { .. })
    }

    /// Another reader has given a call after so many slots. This one stops if it began with the
    /// same phasing sequence, which repeats itself and so starts several.
    pub(super) fn yield_to(&mut self, other_slots: usize) {
        let has_call = matches!(self.stage, Stage::Expansion { .. });
        if !has_call && self.slots().abs_diff(other_slots) < PHASING_SLOTS {
            self.stage = Stage::Done;
        }
    }

    pub(super) fn slots(&self) -> usize {
        self.burst.slots()
    }

    pub(super) fn tick(
        &mut self,
        history: &History,
        repeats: &mut Repeats,
        heard: &mut Vec<Reception>,
    ) {
        if let Some(slot) = self.clock.tick(history, self.burst.balance()) {
            self.read(slot, repeats, history.elapsed(), heard);
        }
    }

    /// Ends the reading when no more signal will come.
    pub(super) fn finish(
        mut self,
        history: &History,
        repeats: &mut Repeats,
        heard: &mut Vec<Reception>,
    ) {
        for _ in 0..SPARE_SLOTS {
            self.read(Slot::default(), repeats, history.elapsed(), heard);
        }
        self.give_up(heard);
    }

    fn read(
        &mut self,
        slot: Slot,
        repeats: &mut Repeats,
        now: Duration,
        heard: &mut Vec<Reception>,
    ) {
        self.burst.push(slot);
        let slots = self.burst.slots();
        match &mut self.stage {
            Stage::Format if slots == FORMAT_SLOTS => {
                self.stage =
                    self.burst.format().map_or(Stage::Done, |format| Stage::Call { format });
            }
            Stage::Format | Stage::Done => {}
            Stage::Call { format } => match self.burst.call(*format, repeats, now) {
                Some(verdict) if verdict.call.kind.is_expandable() => {
                    let (call, integrity) = verdict.believed();
                    heard.push(Reception { provisional: true, ..reception(&call, integrity) });
                    let (call, integrity) = (Box::new(verdict.call), verdict.integrity);
                    self.stage = Stage::Expansion { call, integrity, first_slot: slots };
                }
                Some(verdict) => {
                    heard.push(reception(&verdict.call, verdict.integrity));
                    self.stage = Stage::Done;
                }
                None if slots >= frame::slots(frame::longest_call(*format)) => self.give_up(heard),
                None => {}
            },
            Stage::Expansion { call, integrity, first_slot } => {
                let expansion = self.burst.expansion(*first_slot);
                if let Some((symbols, theirs)) = &expansion
                    && call.ecc_ok == Some(true)
                    && call.expand(symbols)
                    && *theirs != Integrity::Clean
                    && *integrity != Integrity::Repaired
                {
                    let is_alert = matches!(call.kind, Kind::DistressAlert | Kind::DistressRelay);
                    *integrity = if is_alert { *theirs } else { Integrity::Repaired };
                }
                let read = slots - *first_slot;
                let absent = read == RX_DELAY + 1 && !self.burst.may_expand_at(*first_slot);
                if expansion.is_some() || absent || read >= LONGEST_EXPANSION_SLOTS {
                    self.give_up(heard);
                }
            }
        }
    }

    /// Gives the call as it stands.
    fn give_up(&mut self, heard: &mut Vec<Reception>) {
        match std::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Format | Stage::Done => {}
            Stage::Call { .. } => {
                if let Some(call) = self.burst.broken_alert() {
                    let last = reception(&call, Integrity::Repaired);
                    heard.extend([Reception { provisional: true, ..last.clone() }, last]);
                }
            }
            Stage::Expansion { call, integrity, .. } => heard.push(reception(&call, integrity)),
        }
    }
}

fn reception(call: &Call, integrity: Integrity) -> Reception {
    Reception { integrity, ..Reception::clean(Message::Dsc(call.clone()), Some(Channel::Dsc)) }
}
