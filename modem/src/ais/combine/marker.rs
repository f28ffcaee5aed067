//! An AMRD group B burst: four identical messages (M.2135 annex 3).

use std::sync::LazyLock;

use mobridge_protocols::Message;

use super::bits::Bits;
use super::check::Checked;
use super::copy::Copy;
use super::joint::{Effort, Member, Search};
use super::lattice::{self, Lattice};
use super::template::{MMSI_TOP, Template};

pub(super) const PLACES: usize = 4;
/// The greatest odds of error at which a frame is reported. Such a frame can raise no alarm.
const DOUBT: f64 = 1e-4;
const EFFORT: Effort = Effort { width: 256, faintest: 1e-5, hopeless: 0.2 };
/// The prior odds that a frame on the burst's grid belongs to the burst.
const ODDS: f64 = 3.0;

/// Messages 60 to 63 from 979, at each length that one slot allows.
static FRAMES: LazyLock<Vec<Template>> = LazyLock::new(|| {
    let frame =
        |length| Template::frame(length).expect(0..4, 0b1111, 0.01).expect(MMSI_TOP, 233, 0.01);
    (10..=21).map(frame).collect()
});
static HEAD: LazyLock<Template> = LazyLock::new(|| FRAMES[0].beginning(3));

pub(super) fn may_be_message(copy: &Copy) -> bool {
    !HEAD.rules_out(&copy.symbols, MMSI_TOP.start)
        && lattice::evidence(&copy.rough_line(), &HEAD) > 4.0
}

/// The message that the burst confirms. The first copy is the latest.
pub(super) fn combine(burst: &[(usize, &Copy)]) -> Option<Message> {
    let rough = burst.iter().map(|&(place, copy)| (place, copy, copy.rough_line()));
    let alike: Vec<_> = rough.filter(|(.., line)| lattice::evidence(line, &HEAD) > 0.0).collect();
    if alike.len() < 2 {
        return None;
    }
    // Only the end flag tells the length.
    let evidence =
        |frame| alike.iter().map(|(.., line)| lattice::evidence(line, frame)).sum::<f32>();
    let (frame, _) =
        FRAMES.iter().map(|frame| (frame, evidence(frame))).max_by(|a, b| a.1.total_cmp(&b.1))?;

    let lines: Vec<_> =
        alike.iter().map(|(place, copy, _)| (*place, copy.graded_line(frame).0)).collect();
    let members: Vec<_> = lines
        .iter()
        .map(|(place, line)| Member {
            lattice: Lattice::new(line, frame),
            place: *place,
            odds: ODDS,
            shared: !Bits::default(),
        })
        .collect();
    let guesses = Search { members: &members, variations: &[], effort: EFFORT }.run(frame);
    let checked = Checked::burst(&guesses, &members).filter(|checked| checked.doubt() <= DOUBT)?;
    let message = checked.passed.first()?.bits.message(frame.length())?;
    matches!(message, Message::Amrd(_)).then_some(message)
}
