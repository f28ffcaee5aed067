//! Simulated hardware behind the interfaces of the real thing, so that the real drivers run.
//!
//! The [`sea`] fills the air, a [`chip`] hears it behind `SpiDevice`, and the BeiDou [`module`]
//! answers on a pty. The siren, the lamp and the button are each a [`wire`]. For the modem's own
//! tests, [`air`] makes signals in noise.

#![warn(unreachable_pub)]

pub mod air;
pub mod chip;
pub mod module;
pub mod sea;
pub mod wire;
