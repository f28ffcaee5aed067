//! What shows or passes on what the daemon knows.
//!
//! The hub feeds every [`Sink`] alike. Only the `siren` is apart: it follows a state, so that no
//! lost message can leave it wrong.

pub(crate) mod observer;
pub(crate) mod picture;
pub(crate) mod plotter;
pub(crate) mod shore;
mod sink;
pub(crate) mod siren;

pub(crate) use sink::{OwnShipView, Sink, Traffic};
