//! What version 0.1.0 did, and every later version must still do. The tests run the built program.
//!
//! `recorded/` holds what that version gave, and `inputs/` what it was given. Names and fields may
//! be added to the program, but none may go or change its type. Answers must stay word for word.
//!
//! - the tests: `commands`, `recordings`, `status`, `topics`, `web`, `answers`, `shore`, `store`
//! - their means: `boat`, `broker`, `control`, `http`, `nmea`, `recorded`

#![allow(clippy::unwrap_used)]

mod answers;
mod boat;
mod broker;
mod commands;
mod control;
mod http;
mod nmea;
mod recorded;
mod recordings;
mod shore;
mod status;
mod store;
mod topics;
mod web;
