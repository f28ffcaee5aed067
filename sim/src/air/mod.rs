//! Radio signals in noise, for the tests and benchmarks of the modem.
//!
//! Every function here is `#[inline]`, so that it is compiled with its caller. The modem's tests
//! thus get it optimised, and the demo, which has no use for it, does not wait for it.

#![warn(clippy::missing_inline_in_public_items)]

pub mod ais;
pub mod dsc;
pub mod iq;
