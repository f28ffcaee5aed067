//! What is believed and what is done. There is no I/O, runtime or clock here: callers pass the
//! time.
//!
//! ```text
//! messages, own ship, commands ─► watch ─► casualties ─► relay ─► BeiDou requests
//!                                   └─► incident events
//! ```
//!
//! Start with [`engine::Engine`], which joins the two and says what to save.

#![warn(unreachable_pub)]

pub mod beacon;
pub mod date;
pub mod engine;
pub mod incident;
pub mod own_ship;
pub mod progress;
pub mod relay;
pub mod saved;
pub mod time;
pub mod watch;
