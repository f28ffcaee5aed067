//! Repairs a frame that has no other copy, which is most of a ship's.
//!
//! Soft symbols say where their errors are, and then the CRC is proof enough. A chip's levels do
//! not, and one repair in 200 would be wrong. So those need a sender that has been heard before,
//! whose last message settles half of the bits.

use std::collections::VecDeque;
use std::ops::Range;

use mobridge_protocols::{Message, Mmsi, Payload};

use super::bits::{Bits, CRC_BITS};
use super::check::Checked;
use super::lattice::{self, Lattice};
use super::line::{Grade, Line};
use super::memory::keep;
use super::template::{MMSI, TYPE, Template};
use crate::ais::hdlc;
use crate::ais::length::{self, Fit};
use crate::ais::routine::is_routine;
use crate::ais::trace::{ONE_SLOT, Symbols};

/// The greatest odds of error at which an unknown sender's frame is reported.
const DOUBT: f64 = 1e-4;
/// The greatest odds of error for a frame that agrees with its sender's last, which leaves little
/// to get wrong.
const DOUBT_IF_KNOWN: f64 = 1e-3;
/// Seconds for which a clean message is remembered. Static data comes every six minutes.
const REMEMBERED: f64 = 6.5 * 60.0;
/// The bits in which a damaged MMSI may differ from a known one: two wrong levels.
const NEAR: u32 = 4;
/// The expected errors below which a field is taken as it was read.
const PLAIN: f32 = 0.15;

#[derive(Debug, Default)]
pub(super) struct Repairer {
    /// Recent clean messages. The MMSI is stored separately, so that a search need not read the
    /// payloads.
    clean: VecDeque<(f64, (u32, Payload))>,
}

impl Repairer {
    pub(super) fn learn(&mut self, message: &Message, at: f64) {
        if let Some(payload) = message.payload() {
            keep(&mut self.clean, (field(&payload, MMSI), payload), at, REMEMBERED);
        }
    }

    /// Repairs one frame. It never returns anything that could raise an alarm or a caution.
    pub(super) fn repair(&self, symbols: &Symbols) -> Option<Message> {
        /// The most expected errors at which a repair can be certain enough: in the first half of a
        /// slot, and in the whole frame.
        const MOST_EXPECTED_ERRORS: f32 = 2.0;
        const MOST_EXPECTED_ERRORS_IN_ALL: f32 = 2.2;
        if symbols.expected_errors(ONE_SLOT / 2) > MOST_EXPECTED_ERRORS {
            return None;
        }
        let plain = Payload::from_bytes(&hdlc::unchecked(&symbols.bits()));
        // A beacon's frame would be refused below, after all the work.
        if Mmsi(field(&plain, MMSI)).beacon_kind().is_some() {
            return None;
        }
        let line = Line::new(symbols, Grade::FAIR);
        // A chip's hard levels do not tell noise from a frame, and some noise comes close to a
        // right CRC.
        let is_surely_signal = !matches!(symbols, Symbols::Hard(_));
        // An MMSI that was plainly read is nobody else's.
        let is_plain = is_surely_signal && symbols.expected_errors(MMSI.end + 2) < PLAIN;
        let near = if is_plain { 0 } else { NEAR };
        let repaired = lengths(&plain, symbols.len()).find_map(|length| {
            if symbols.expected_errors(8 * length + CRC_BITS) > MOST_EXPECTED_ERRORS_IN_ALL {
                return None;
            }
            let mut to_beat = 0.0;
            if is_surely_signal {
                let any = Template::frame(length);
                let stranger = Lattice::new(&line, &any);
                if let Some(message) = attempt(&stranger, DOUBT) {
                    return Some(message);
                }
                to_beat = stranger.evidence();
            }
            // The apparent sender must explain the frame better than a stranger does.
            let known = self.expectation(&plain, length, near)?;
            let fits = lattice::evidence(&line, &known) >= to_beat.max(0.0);
            fits.then(|| attempt(&Lattice::new(&line, &known), DOUBT_IF_KNOWN))?
        });
        repaired.filter(is_routine)
    }

    /// A template for the frame, from the last message of a sender within `near` bits of its MMSI.
    fn expectation(&self, plain: &Payload, length: usize, near: u32) -> Option<Template> {
        let seeming = field(plain, MMSI);
        let all =
            self.clean.iter().rev().map(|(_, (mmsi, last))| ((mmsi ^ seeming).count_ones(), last));
        let near = all.filter(|&(distance, _)| distance <= near);
        let (_, last) =
            near.min_by_key(|&(distance, last)| (distance, last.as_bytes().len() != length))?;
        let mut template = Template::frame(length).expect(MMSI, field(last, MMSI), 1e-3);
        if last.as_bytes().len() == length {
            for (steady, doubt) in steady_fields(field(last, TYPE), length) {
                for at in steady {
                    template = template.expect(at..at + 1, last.uint(at, 1), doubt);
                }
            }
        }
        Some(template)
    }
}

fn field(payload: &Payload, bits: Range<usize>) -> u32 {
    payload.uint(bits.start, bits.len())
}

/// The fields that seldom change between a sender's messages, and the chance that a bit does.
fn steady_fields(message_type: u32, length: usize) -> Vec<(Range<usize>, f32)> {
    // A coordinate's last 11 bits are 380 m, and its last 14 are 3 km.
    let position = |lon: usize| {
        [(lon, 28), (lon + 28, 27)].into_iter().flat_map(|(start, bits)| {
            [(start..start + bits - 14, 0.005), (start + bits - 14..start + bits - 11, 0.1)]
        })
    };
    match message_type {
        1..=3 => position(61)
            .chain([(0..4, 0.01), (6..8, 0.01), (38..42, 0.02), (50..54, 0.05), (143..149, 0.02)])
            .collect(),
        18 => position(57).chain([(0..8, 0.05), (38..50, 0.05), (139..148, 0.02)]).collect(),
        4 => position(79).chain([(0..8, 0.02), (38..66, 0.01), (134..149, 0.01)]).collect(),
        5 | 21 => vec![(0..8, 0.01), (38..8 * length, 0.03)],
        _ => Vec::new(),
    }
}

/// The lengths to try, in data bytes: what the type suggests, where a flag seems to be, and the
/// commonest.
fn lengths(plain: &Payload, symbols: usize) -> impl Iterator<Item = usize> {
    const COMMONEST: usize = 21;
    let flagged = plain.as_bytes().len().saturating_sub(2);
    let allowed = length::allowed(plain.uint(0, 6) as u8).unwrap_or(COMMONEST..=COMMONEST);
    let mut lengths = vec![flagged.clamp(*allowed.start(), *allowed.end()), COMMONEST];
    lengths.dedup();
    // A long frame comes twice, first as far as one slot goes.
    let room = if symbols > ONE_SLOT { COMMONEST + 1..=Bits::LONGEST } else { 0..=COMMONEST };
    lengths.into_iter().filter(move |length| room.contains(length))
}

fn attempt(lattice: &Lattice, doubt: f64) -> Option<Message> {
    if lattice.evidence() < 0.0 {
        return None;
    }
    let (checked, length) = (Checked::single(lattice, doubt), lattice.template().length());
    let bits = checked.passed.first().filter(|_| checked.doubt() <= doubt)?.bits;
    bits.message(length).filter(|_| length::fit(&bits.bytes()[..length]) != Fit::Odd)
}
