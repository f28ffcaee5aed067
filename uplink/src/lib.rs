//! The way ashore by MQTT, and the store that keeps what has not gone yet and the saved state.
//!
//! ```text
//! report ─► outbox (memory and disk) ─► mqtt ─► broker
//! ```

#![warn(unreachable_pub)]

pub mod config;
pub mod mqtt;
pub mod outbox;
pub mod report;
