//! The hardware: Si446x VHF receivers on SPI, the BeiDou module on a UART, the siren on GPIO.

#![warn(unreachable_pub)]

pub mod beidou;
pub mod panel;
pub mod si446x;
