//! Bits and sentences to typed messages, and back. No I/O and no clock: callers pass the time.
//!
//! Start with [`Reception`], which every receiver and file format yields.

#![warn(unreachable_pub)]

pub mod ais;
pub mod amrd;
pub mod beidou;
pub mod dsc;
pub mod identity;
pub mod nmea;
pub mod text;

mod channel;
mod geo;
mod payload;
mod reception;
#[cfg(test)]
mod testing;

pub use ais::TooShort;
pub use channel::Channel;
pub use geo::{Metres, Position};
pub use identity::{BeaconKind, Mmsi, Mpp};
pub use payload::{NotArmour, Payload};
pub use reception::{Content, Integrity, Message, Motion, Reception};
