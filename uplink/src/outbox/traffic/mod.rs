//! Everything that is not an alert: sent from memory while the link keeps up, and otherwise
//! written in compressed chunks to a series of small databases, within the quota.

mod chunk;
mod queue;
mod volumes;
mod writer;

pub(super) use queue::{TrafficQueue, TrafficTicket};
pub(super) use writer::TrafficWriter;
