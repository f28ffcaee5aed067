//! How a copy reads as a beacon's message. `beacon` works it out, and the copy caches it.

use super::line::Line;

/// A copy, interpreted as one of a beacon's messages.
#[derive(Debug)]
pub(super) struct Reading {
    pub line: Line,
    pub kind: Kind,
    /// The log of how much likelier that interpretation is than noise.
    pub evidence: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Report,
    /// A report whose end was lost to a wave or a collision.
    Head,
    Text,
}
