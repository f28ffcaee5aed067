//! What people can ask of the running daemon: by the control socket, the page, the button or MQTT.
//!
//! A [`Command`] goes through a [`ControlHandle`], and comes back as a [`Reply`] or a
//! [`CommandError`]. Whoever shows the result puts it into words.

mod error;
mod handle;
mod reply;
mod request;

pub use error::{AlertState, CommandError, UpdateRefusal};
pub use handle::{CommandQueue, CommandResult, ControlHandle};
pub use reply::{ClosingEffects, Excerpt, Listed, Reply, RestartBlocker};
pub use request::{Command, IncidentRef};
