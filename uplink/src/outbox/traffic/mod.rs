//! Everything that is not an alert: sent from memory while the link keeps up, and otherwise
//! written in compressed chunks to a row of small databases, within the quota.

mod chunk;
mod keeper;
mod queue;
mod volumes;

pub use keeper::TrafficKeeper;
pub use queue::{TrafficQueue, TrafficTicket};
