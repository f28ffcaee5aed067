//! NMEA 0183 (IEC 61162-1) as real boats speak it.
//!
//! ```text
//! bytes ─► SentenceSplitter ─► Decoder: scan ─┬─► vdm ─► AIS, AMRD
//!                                             ├─► dsc::SentenceJoiner
//!                                             └─► navigation ─► OwnShip
//! ```

pub mod sentence;

mod context;
mod decoder;
mod encoder;
mod event;
mod lines;
mod navigation;
mod own_ship;
mod scan;
mod splitter;
mod stamp;
mod vdm;

#[cfg(test)]
mod tests;

pub use context::{Context, ReceiverStamp};
pub use decoder::Decoder;
pub use encoder::VdmEncoder;
pub use event::{Event, Skip};
pub use lines::{LineSplitter, TooLong, trim};
pub use own_ship::OwnShip;
pub use splitter::SentenceSplitter;
pub use stamp::Stamp;

/// The longest line in bytes. The standard's 82 is no guide: lines carry tag blocks, several
/// sentences, or a BeiDou message of 4.1 kB.
pub const MAX_LINE: usize = 8192;
