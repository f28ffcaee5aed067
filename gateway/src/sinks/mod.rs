//! What shows or passes on what the daemon knows.

pub mod picture;
pub mod plotter;
pub mod siren;
