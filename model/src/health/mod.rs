//! The health of every part of the daemon.
//!
//! A part registers its [`details`] with [`Health`], and reports through the [`Part`] that it gets.
//! A [`Fault`] has a [`Cause`], which is a code with its particulars, and an [`Impact`].
//! The siren, the updater, `doctor`, the page and `/metrics` all read [`Parts`].

pub mod details;
mod fault;
mod fields;
mod kind;
mod metric;
mod registry;
mod status;
#[cfg(test)]
mod tests;
pub mod untyped;

pub use fault::{
    BrokerFailure, Cause, ChipFailure, Fault, Impact, PanelLine, RecipientKey, Remedy,
};
pub use kind::{Details, PartDetails};
pub use metric::{Metric, MetricType};
pub use registry::{Health, Part};
pub use status::{PartStatus, Parts};
