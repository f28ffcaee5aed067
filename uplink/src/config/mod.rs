//! The sections of the configuration that belong to this crate.

pub mod mqtt;
pub mod store;
