//! The receivers. Each puts what it hears into the [`intake`].
//!
//! ```text
//! radios (Si446x chips) ────────────────────────────┐
//! inputs ─┬─► nmea (serial, TCP, UDP, file, stdin) ─┼─► intake
//!         └─► sdr (rtl_tcp) ────────────────────────┘
//! ```

pub mod inputs;
pub mod intake;
pub mod nmea;
pub mod radios;
pub mod raw_bits;
mod reopen;
mod sdr;
