//! A distress beacon's burst: first who sent it and whether in earnest, then from where.

use std::ops::Range;
use std::sync::LazyLock;

use mobridge_protocols::ais::PositionReport;
use mobridge_protocols::{Message, Mmsi};

use super::bits::{Bits, CRC_BITS, sent};
use super::check::Checked;
use super::copy::Copy;
use super::grid::PLACES;
use super::identity::{Identity, Shortlist};
use super::joint::{Effort, Guess, Member, Search, Variation};
use super::lattice::{self, Lattice};
use super::memory::{Memory, Told};
use super::reading::{Kind, Reading};
use super::template::{MMSI, MMSI_TOP, REPEAT, TYPE, Template};

/// The greatest odds of error at which identity and status are reported, and likewise a position.
/// docs/development/modem.md turns these into false alarms a century.
const DOUBT: f64 = 1e-5;
/// The greatest odds of error for the bits in which one copy differs from the rest: its time, its
/// course and the last 95 m of its position.
const DOUBT_OF_DETAIL: f64 = 1e-3;
const DETAIL_BITS: usize = 9;

const LENGTH: usize = 21;
/// The bytes that hold identity and status, and one more that bears on the last of those bits.
const HEAD: usize = 7;
const SPEED: Range<usize> = 50..60;
const LONGITUDE: Range<usize> = 61..89;
const LATITUDE: Range<usize> = 89..116;
const COURSE: Range<usize> = 116..128;
const SECOND: Range<usize> = 137..143;
/// In three bursts of eight, the end of the communication state is the slot's number.
const SLOT: Range<usize> = 156..168;

/// The effort of a first, cheap search: enough to tell whether there is a beacon, and whether it
/// has been reported already.
const GLANCE: Effort = Effort { width: 12, faintest: 1e-4, hopeless: 0.2 };
/// The effort of the search that confirms an identity. It must find even a very improbable rival,
/// since a ship taken for a casualty is weighted 10,000 times.
const SCRUTINY: Effort = Effort { width: 128, faintest: 1e-10, hopeless: 0.2 };
/// The effort of a search for the whole frame: `EARLY` while more copies will probably come, and
/// `LATE` when few are left.
const EARLY: Effort = Effort { width: 32, faintest: 1e-4, hopeless: 0.8 };
const LATE: Effort = Effort { width: 192, faintest: 2e-5, hopeless: 0.7 };

/// Message 1 as beacons send it. Status is left open, and the MMSI nearly so: the search must see
/// a test or a ship for what it is.
static REPORT: LazyLock<Template> = LazyLock::new(|| {
    Template::frame(LENGTH)
        .expect(TYPE, 1, 0.01)
        .expect(REPEAT, 0, 0.01)
        .expect(8..12, 0b1110, 0.15)
        // No rate of turn, little speed, no heading, no manoeuvre and spare bits.
        .expect(42..50, 0x80, 0.02)
        .expect(50..55, 0, 0.25)
        .expect(128..137, 511, 0.02)
        .expect(143..147, 0, 0.02)
        .expect(147..151, 0, 0.25)
});
static REPORT_HEAD: LazyLock<Template> = LazyLock::new(|| REPORT.beginning(HEAD));
/// The start of message 14, which shares only the MMSI with the report.
static TEXT: LazyLock<Template> =
    LazyLock::new(|| REPORT.beginning(5).expect(TYPE, 14, 0.01).expect(38..40, 0, 0.02));
/// Every MMSI from 970 to 974 begins with one of these two bytes.
static STRICT_HEADS: LazyLock<[Template; 2]> = LazyLock::new(|| {
    [231, 232].map(|top| REPORT.beginning(HEAD).expect(MMSI_TOP, top, 1e-4).expect(38..41, 7, 1e-4))
});

static VARIATIONS: LazyLock<Vec<Variation>> = LazyLock::new(|| {
    let crc = Bits::mask(8 * LENGTH..8 * LENGTH + CRC_BITS);
    let low_bits = |field: Range<usize>, ways: &[(usize, f64)]| {
        let widest = ways.iter().map(|way| way.0).max().unwrap_or(0);
        let from = (field.end - widest..field.end).map(sent).min().unwrap_or(0);
        let way = |&(bits, chance): &(usize, f64)| {
            (Bits::mask(field.end - bits..field.end) | crc, chance)
        };
        Variation { from, ways: ways.iter().map(way).collect() }
    };
    // A new fix differs by metres, but a carry can reach further up.
    let fix = [(4, 0.08), (6, 0.1), (DETAIL_BITS, 0.06), (14, 0.02)];
    vec![
        low_bits(SPEED, &[(5, 0.1)]),
        low_bits(LONGITUDE, &fix),
        low_bits(LATITUDE, &fix),
        low_bits(COURSE, &[(12, 0.15)]),
        low_bits(SECOND, &[(6, 0.3)]),
        low_bits(SLOT, &[(12, 0.4)]),
    ]
});

impl Reading {
    fn of(copy: &Copy) -> Option<&Self> {
        /// The log of how much more often a report is whole than cut short.
        const WHOLE: f32 = 3.0;
        let read = || {
            let ((line, evidence), rough) = (copy.graded_line(&REPORT), copy.rough_line());
            let [head, text] = [&REPORT_HEAD, &TEXT].map(|part| lattice::evidence(&rough, part));
            let (kind, part) =
                if text > head - WHOLE { (Kind::Text, text) } else { (Kind::Head, head - WHOLE) };
            let reading = if part > evidence {
                Self { line: rough, kind, evidence: part }
            } else {
                Self { line, kind: Kind::Report, evidence }
            };
            Some(reading).filter(|reading| reading.evidence > 0.0)
        };
        copy.as_beacon.get_or_init(read).as_ref()
    }

    fn member<'a>(&'a self, place: usize, report: &'a Template) -> Member<'a> {
        /// The prior odds that a frame on the burst's grid is the beacon's, and not another's.
        const ODDS: f64 = 3.0;
        /// How much more often a start is noise than a frame.
        const NOISE: f64 = 30.0;
        let (template, shared) = match self.kind {
            Kind::Report => (report, !Bits::default()),
            Kind::Head => (&*REPORT_HEAD, Bits::mask(0..8 * HEAD)),
            Kind::Text => (&*TEXT, Bits::mask(MMSI)),
        };
        let odds = ODDS / (1.0 + NOISE * f64::from(-self.evidence).exp());
        Member { lattice: Lattice::new(&self.line, template), place, odds, shared }
    }
}

/// Whether a search is worth starting from this copy. Any frame may then join it, or the copies
/// that happen to look most like a beacon's would be the only ones to vote.
pub(super) fn may_be_report(copy: &Copy) -> bool {
    if STRICT_HEADS.iter().all(|head| head.rules_out(&copy.symbols, MMSI_TOP.end)) {
        return false;
    }
    let line = &copy.rough_line();
    let any = lattice::evidence(line, &REPORT_HEAD);
    any > 2.0 && STRICT_HEADS.iter().any(|head| lattice::evidence(line, head) > any - 1.0)
}

/// The message that the burst confirms, unless it has been reported already. The first copy is the
/// latest.
pub(super) fn combine(burst: &[(usize, &Copy)], memory: &mut Memory) -> Option<Message> {
    /// The odds of error beyond which the CRC cannot add enough evidence.
    const HOPELESS: f64 = 3.0;
    let (_, latest) = *burst.first()?;
    let at = latest.at;
    // Most of a burst comes after it has been reported.
    if Identity::at_face_value(&latest.symbols).and_then(|it| memory.told(it, at))
        == Some(Told::Everything)
    {
        return None;
    }
    Reading::of(latest).filter(|latest| latest.kind != Kind::Text)?;
    let mut readings: Vec<_> =
        burst.iter().filter_map(|&(place, copy)| Some((place, Reading::of(copy)?))).collect();
    let glance = Shortlist::new(&sort_out(&mut readings)?, |mmsi| memory.expectation(mmsi, at));
    let (favourite, doubt) = glance.favourite()?;
    memory.suspect(glance.suspects(), at);
    let told = memory.told(favourite, at);
    if told == Some(Told::Everything) || doubt > HOPELESS {
        return None;
    }

    let whole = members(&readings, &REPORT);
    let effort = if readings.iter().any(|&(place, _)| place >= 5) { LATE } else { EARLY };
    let search = Search { members: &whole, variations: &VARIATIONS, effort };
    let checked = Checked::burst(&search.run(&REPORT), &whole);
    let passes = checked.as_ref().is_some_and(|checked| checked.doubt() < 1.0);
    if !passes && (told.is_some() || glance.has_rival(favourite, DOUBT)) {
        return None;
    }

    let heads = heads(&readings, SCRUTINY);
    let shortlist = Shortlist::new(&heads, |mmsi| memory.expectation(mmsi, at));
    let sure = |&(_, doubt): &(Identity, f64)| doubt <= DOUBT;
    let with_crc = checked.as_ref().and_then(|checked| shortlist.checked(checked)).filter(sure);
    let (identity, _) = with_crc.or_else(|| shortlist.favourite().filter(sure))?;
    let frame = with_crc.and(checked).and_then(|checked| whole_frame(&checked));
    let telling = if frame.is_some() { Told::Everything } else { Told::Identity };
    if memory.told(identity, at) >= Some(telling) {
        return None;
    }
    memory.tell(identity, telling, at);
    frame.or_else(|| Some(without_position(identity.mmsi, identity.status)))
}

fn members<'a>(readings: &[(usize, &'a Reading)], report: &'a Template) -> Vec<Member<'a>> {
    readings.iter().map(|(place, reading)| reading.member(*place, report)).collect()
}

fn heads(readings: &[(usize, &Reading)], effort: Effort) -> Vec<Guess> {
    Search { members: &members(readings, &REPORT_HEAD), variations: &[], effort }.run(&REPORT_HEAD)
}

/// Leaves in `readings` those that may be from the sender of the first, and gives the guesses at
/// who that is, unless noise could explain them.
fn sort_out(readings: &mut Vec<(usize, &Reading)>) -> Option<Vec<Guess>> {
    /// How many other senders to set aside, since beacons in neighbouring slots share a grid.
    const NEIGHBOURS: usize = 2;
    /// The odds of belonging to the best guess below which a copy is dropped. It will then belong
    /// to no guess that matters.
    const FOREIGN: f64 = 1e-3;
    for _ in 0..=NEIGHBOURS {
        let guesses = heads(readings, GLANCE);
        let odds = &guesses.first()?.odds;
        let mut each = odds.iter();
        if odds[0] > 1.0 {
            let present = is_present(readings, odds);
            readings.retain(|_| each.next().is_some_and(|&odds| odds > FOREIGN));
            return present.then_some(guesses);
        }
        readings.retain(|_| each.next().is_some_and(|&odds| odds <= 1.0));
    }
    None
}

/// Whether these copies, with their odds of belonging together, are more than noise.
fn is_present(readings: &[(usize, &Reading)], odds: &[f64]) -> bool {
    /// The log likelihood ratio that shows a signal to be present. It is 33, which noise reaches
    /// once in 2,000 years, plus 23 for choosing the best of all heads and 2 for the best of the
    /// grades, less the 6 of `PICKED`, which does not apply to the latest copy.
    const BEYOND_NOISE: f64 = 52.0;
    /// The penalty on a copy's log likelihood for being the best of some hundreds of starts.
    const PICKED: f64 = 6.0;
    let mut by_place = [0.0_f64; PLACES];
    for ((place, reading), odds) in readings.iter().zip(odds) {
        let evidence = f64::from(reading.evidence) + odds.ln() - PICKED;
        by_place[*place] = by_place[*place].max(evidence);
    }
    by_place.iter().sum::<f64>() >= BEYOND_NOISE
}

fn whole_frame(checked: &Checked) -> Option<Message> {
    let best = checked.passed.first()?;
    let coarse = |field: Range<usize>| Bits::mask(field.start..field.end - DETAIL_BITS);
    let only_detail = (best.varying & (coarse(LONGITUDE) | coarse(LATITUDE))).is_empty();
    let (doubt, varying) = (checked.doubt(), best.doubt_of_varying);
    let sure = if only_detail {
        doubt <= DOUBT && varying <= DOUBT_OF_DETAIL
    } else {
        doubt + varying <= DOUBT
    };
    best.bits.message(LENGTH).filter(|_| sure)
}

/// A report with only identity and status, which is all that the burst has confirmed.
fn without_position(mmsi: Mmsi, status: u8) -> Message {
    Message::Ais(PositionReport { status, ..PositionReport::default() }.encode(mmsi))
}
