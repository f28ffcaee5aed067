//! Own ship's position. No single reading is believed.
//!
//! - `source`: a fix that repeats its time is none; "no fix" and silence end a position
//! - `tracker`: keeps to one source until it fails; a jump needs three fixes in a row
//! - `history`: where own ship was, and whether a beacon's fix was aboard or away

mod history;
mod latest;
mod reading;
mod source;
#[cfg(test)]
mod tests;
mod tracker;

pub(crate) use history::{ABOARD_RANGE, Proximity};
pub use latest::OwnShipState;
pub use reading::{FixStamp, Reading, SourceId};
pub use tracker::OwnShipTracker;
pub(crate) use tracker::STAND_IN_WINDOW;
