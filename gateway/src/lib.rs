//! The mobridge program. The library exists for the system tests and benchmarks, and is no
//! stable interface.
//!
//! ```text
//! radios, inputs ─► intake ─► watch ─┬─► report ─► outbox ─► mqtt
//!                                    ├─► relay ─► BeiDou module
//!                                    └─► siren, outputs, web, control
//! ```
//!
//! [`daemon`] joins them; [`commands`] is the way in.

pub mod commands;
mod compat;
pub mod config;
pub mod control;
pub mod daemon;
mod doctor;

pub mod inputs;
pub mod intake;
mod logging;

mod outputs;
mod own_thread;
mod picture;
pub mod radios;

mod siren;
pub mod update;

mod web;

pub use compat::*;
