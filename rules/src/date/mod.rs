//! The date, and how long the box was switched off. No single reading is believed.
//!
//! - `gnss`: which GNSS dates may set the date
//! - `calendar`: the date now, from GNSS, the system clock or the last one saved
//! - `downtime`: the time between the last run and this one

mod calendar;
mod downtime;
mod gnss;
#[cfg(test)]
mod tests;

pub use calendar::Calendar;
pub(crate) use downtime::Downtime;
pub(crate) use gnss::GnssDates;
