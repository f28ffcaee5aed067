//! The receivers. Each puts what it hears into the [`intake`].
//!
//! ```text
//! radios (Si446x chips) ────────────────────────────┐
//! inputs ─┬─► nmea (serial, TCP, UDP, file, stdin) ─┼─► intake
//!         └─► sdr (rtl_tcp) ────────────────────────┘
//! ```

pub(crate) mod inputs;
pub(crate) mod intake;
pub(crate) mod nmea;
pub(crate) mod radios;
pub(crate) mod raw_bits;
mod reopen;
mod sdr;
