//! Samples to frames. No I/O and no clock: time is counted in samples.
//!
//! [`Receiver`] reads a chip's FIFO stream on any channel, and [`DscAudio`] reads channel 70 from
//! a discriminator's audio. [`AisAudio`] does that for AIS, and [`AisBaseband`] reads it from IQ.
//! They deliver clean AIS frames at once, and leave a [`Trace`] of the rest for one [`Combiner`].
//! [`IqReceiver`] joins these up for every channel in an SDR's band.
//! [`transmit`] makes such signals for the simulator.

#![warn(unreachable_pub)]

pub mod transmit;

mod ais;
mod dsc;
mod iq;
mod lanes;
mod occupancy;
mod receiver;

pub use ais::{AisAudio, AisBaseband, AisRateError, Combiner, Trace};
pub use dsc::{DscAudio, RateError};
pub use iq::{
    AirReport, Band, BandError, Carrier, ChannelAir, IqReceiver, IqSearch, SampleFormat, SearchJob,
    TOLERATED_PPM,
};
pub use receiver::Receiver;
