//! How a frame begins, and how to find that in a chip's line levels.

pub(super) const PREAMBLE_LEVELS: usize = 32;
/// Training and the start flag as line levels, the latest in bit 0. Transmitters end their
/// training on either bit, and either may come upside down.
pub(super) const PREAMBLES: [u32; 2] = [0x3333_3301, 0x9999_9901];
/// The mask of the preamble's last 24 levels. A receiver's clock and slicer are still settling
/// before them.
const SETTLED: u32 = 0x00FF_FFFF;

/// The type, the repeat count and the top of the MMSI, which beacons and markers share.
pub(super) const HEADER_LEVELS: usize = 16;
const HEADERS: [u16; 6] = [
    header(1, 231),
    header(1, 232),
    header(14, 231),
    header(14, 232),
    header(60, 233),
    header(61, 233),
];

/// The levels that follow a preamble which ended high.
const fn header(message_type: u8, top_of_mmsi: u8) -> u16 {
    let bits = u16::from_le_bytes([message_type << 2, top_of_mmsi]);
    let (mut levels, mut level, mut ones, mut next, mut count) = (0, 1, 0, 0, 0);
    while count < HEADER_LEVELS {
        let stuffed = ones == 5;
        let one = !stuffed && bits >> next & 1 == 1;
        (ones, level) = if one { (ones + 1, level) } else { (0, level ^ 1) };
        (levels, next, count) = (levels << 1 | level, next + !stuffed as u32, count + 1);
    }
    levels
}

/// Wrong levels among the last 24 of a preamble that ends at bit 0, if one does.
pub(super) fn settled_errors(levels: u32) -> u32 {
    let errors = PREAMBLES.map(|preamble| ((levels ^ preamble) & SETTLED).count_ones());
    errors.into_iter().fold(u32::MAX, |least, errors| least.min(errors).min(24 - errors))
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Likeness {
    /// Agreements less disagreements, in standard deviations of what noise gives.
    pub score: f32,
    pub inverted: bool,
}

/// How much these levels look like a preamble and the [`HEADER_LEVELS`] after it. A beacon's
/// header counts in its favour, so it is found where a ship's preamble would be lost.
pub(super) fn likeness(levels: u64) -> Likeness {
    let score =
        |errors: u32, count: u32| (count as f32 - 2.0 * errors as f32) / (count as f32).sqrt();
    let mut best = Likeness { score: 0.0, inverted: false };
    for preamble in PREAMBLES {
        let wrong = (levels >> HEADER_LEVELS) as u32 ^ preamble;
        let errors = wrong.count_ones().min(wrong.count_zeros());
        if errors <= 10 {
            let inverted = wrong.count_ones() > errors;
            let (wrong, rest) = if inverted { (!wrong, !levels) } else { (wrong, levels) };
            let in_header = HEADERS.iter().map(|header| (rest as u16 ^ header).count_ones()).min();
            let score = score(errors, 32)
                .max(score((wrong & SETTLED).count_ones(), 24))
                .max(score(errors + in_header.unwrap_or(0), 48));
            if score > best.score {
                best = Likeness { score, inverted };
            }
        }
    }
    best
}

/// One of [`PREAMBLES`] as -1 and 1, the earliest first.
pub(super) fn signs(preamble: u32) -> [f32; PREAMBLE_LEVELS] {
    std::array::from_fn(|at| if preamble << at >> 31 == 1 { 1.0 } else { -1.0 })
}
