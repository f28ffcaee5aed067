//! BeiDou's regional short-message service: the rescue frame of CCS GD32-2023 appendix 2, and the
//! sentences of the modules that send it.
//!
//! A [`Request`] goes to the module and a [`Reply`] comes back; [`shore`] reads what arrives.

pub mod shore;
pub mod time;

mod card;
mod event;
mod extension;
mod frame;
mod hex;
mod reply;
mod request;

pub use card::{Card, CardId, CardService, Dialect};
pub use event::{Event, Outcome, Status};
pub use extension::{CasualtyKind, Extension, PositionSource};
pub use frame::{Frame, FrameError, RescueData, Subtype};
pub use reply::{Beam, Feedback, Incoming, Receipt, Refusal, Reply};
pub use request::{Carrier, Content, Path, Rate, Request, Transmitter};

use crate::Position;

/// Whether a place lies in the area for which the IMO recognises the regional service.
pub fn in_service_area(position: Position) -> bool {
    (75.0..=135.0).contains(&position.lon) && (10.0..=55.0).contains(&position.lat)
}

#[cfg(test)]
mod tests;
