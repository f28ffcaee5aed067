//! What shows or passes on what the daemon knows.
//!
//! The hub feeds every [`Sink`] alike. Only the `siren` is apart: it follows a state, so that no
//! lost message can leave it wrong.

pub mod observer;
pub mod picture;
pub mod plotter;
pub mod shore;
mod sink;
pub mod siren;

pub use sink::{Sink, Traffic};
