//! Logs and recordings, read as the receivers would have delivered them.
//!
//! ```text
//! Source ─► InputFile ─► nmea | bits | ais_audio | dsc_audio | iq | rescue ─► Sink ─► Record,
//! Summary
//! ```

#![warn(unreachable_pub)]

mod ais_audio;
mod bits;
mod date_check;
mod detect;
mod dsc_audio;
mod format;
mod input_file;
mod iq;
mod nmea;
mod progress;
mod record;
mod rescue;
mod rescue_line;
mod sink;
mod source;
mod summary;
#[cfg(test)]
mod tests;
mod timeline;
mod tuning;
pub mod wav;

pub use format::Format;
pub use progress::{Progress, ProgressCounts};
pub use record::{Item, Record};
pub use source::Source;
pub use summary::Summary;
pub use tuning::Tuning;
