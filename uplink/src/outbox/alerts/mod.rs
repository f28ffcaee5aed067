//! Alerts and the saved state. They have a database and a thread of their own, so that traffic
//! can neither delay nor damage them.

mod keeper;
mod queue;
mod state;

pub use keeper::AlertKeeper;
pub use queue::{AlertQueue, AlertTicket};
pub use state::{SavedState, StateBook};
