//! AIS and AMRD. docs/development/modem.md gives the method and the odds of a false alarm.
//!
//! ```text
//! chip  ─► levels ───┐  clean frames, at once
//! IQ    ─► baseband ─┼─────────────────────────────► Reception
//! audio ─► audio ────┘  and a Trace of each frame ─► combine ─► Reception
//! ```

pub(crate) mod hdlc;

mod audio;
mod baseband;
mod combine;
mod length;
mod levels;
mod linear;
mod routine;
mod slicer;
mod stream;
mod sync;
mod trace;

pub use audio::{AisAudio, AisRateError};
pub use baseband::AisBaseband;
pub(crate) use baseband::{Canceller, FirstPass, Handover};
pub use combine::Combiner;
pub(crate) use levels::AisLevels;
pub use trace::Trace;
