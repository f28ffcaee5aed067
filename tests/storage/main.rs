//! Saved state: the built program on a store that is slow, shared, failing or damaged.

#![allow(clippy::unwrap_used)]

mod boat;
mod floods;
mod late;
mod one_daemon;
mod sweep;
