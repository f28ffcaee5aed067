//! Alerts and the saved state. They have a database and a thread of their own, so that traffic
//! can neither delay nor damage them.

pub(super) mod delivery;
mod queue;
mod state;
mod topic;
mod unsaved;
mod writer;

pub(super) use queue::{AlertQueue, AlertTicket};
pub use state::{SavedState, Slot, StateStore};
pub(super) use unsaved::Unsaved;
pub(super) use writer::AlertWriter;
