//! NMEA 0183 from the boat's own receivers.
//!
//! ```text
//! link (serial, TCP, UDP, file, standard input) ─► talkers ─► intake
//!    ▲ reopened by session                            └─► counters
//! ```

pub(crate) mod bookmarks;
mod counters;
mod follow;
mod link;
mod session;
mod talkers;

pub(crate) use session::Session;
