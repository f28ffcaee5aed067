//! The tests that only `tests/run --full` runs. It knows them by this module's name.

mod aarch64;
mod guest;
