//! The mobridge program. Its modules import in one direction:
//!
//! ```text
//! cli ─► daemon ─► web ─► sinks, sources ─► config
//! ```
//!
//! [`daemon`] joins the parts. The library exists for the system tests and benchmarks, and
//! `compat` keeps the paths that a release made public.

#![warn(unreachable_pub)]

mod cli;
mod compat;
pub mod config;
pub mod daemon;
mod own_thread;
mod sinks;
mod sources;
mod web;
mod wording;

pub use cli::main;
pub use compat::*;
