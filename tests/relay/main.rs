//! The BeiDou relay: real modules' sentences, and the daemon against a module on a pty.
#![allow(clippy::unwrap_used)]

mod daemon;
mod sentences;
