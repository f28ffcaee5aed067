//! Saved state: the built program on a store that is slow, shared, failing or damaged.

mod boat;
mod floods;
mod late;
mod one_daemon;
mod sweep;
