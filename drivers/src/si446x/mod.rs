//! A Si446x (revision C2A or A2A) as a receiver of one channel's raw bits.
//!
//! Give a [`Receiver`] a [`Board`] and [`Settings`], and call [`Receiver::step`] in a loop on a
//! thread of its own. It blocks, and recovers from every fault by itself.
//!
//! It cannot transmit: it has no opcode or state for that, an [`Override`] or a [`Patch`] cannot
//! bring one in, and a chip found transmitting all the same is stopped at once.

mod bus;
mod chip;
mod error;
pub mod linux;
mod patch;
mod receiver;
mod settings;
mod tables;
#[cfg(test)]
mod tests;

pub use bus::Board;
pub use chip::{Dbm, Identity};
pub use error::Error;
pub use patch::{Patch, PatchError};
pub use receiver::{Activity, Chunk, Event, Receiver, RefreshLock, Rota};
pub use settings::{ImageCalibration, Oscillator, Override, OverrideError, Reference, Settings};
