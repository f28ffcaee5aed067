//! The daemon's side of an update. It has no privilege: it shows the updater's progress, and passes
//! on the shore's command, through files in a shared `folder`.

pub(crate) mod folder;
pub(crate) mod monitor;
pub(crate) mod progress;
