//! What the parts of the program say to each other, and what they publish.

#![warn(unreachable_pub)]

pub mod backoff;
pub mod clock;
pub mod command;
pub mod duplicates;
pub mod health;
pub mod input;
pub mod published;
pub mod settings;
pub mod update;
