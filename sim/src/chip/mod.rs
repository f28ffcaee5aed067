//! A Si446x at the level of its commands, behind `SpiDevice`, its SDN pin and a delay.
//!
//! It gives the signal on the air only when its properties tune it to that channel with a modem
//! that could receive it. Otherwise it gives noise or nothing, as the chip would.
//!
//! Its time moves only with the driver's delays and transfers. A [`Pace`] holds that time back to
//! the wall clock, and a host that falls behind catches up without losing a bit.

mod antenna;
mod commands;
mod properties;
mod silicon;
mod stream;
#[cfg(test)]
mod tests;

use std::convert::Infallible;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub use antenna::{Burst, NOISE_FLOOR_DBM};
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{self, OutputPin};
use embedded_hal::spi::{self, Operation, SpiDevice};
use silicon::Silicon;

/// What is soldered to the board, whatever the driver has been told.
#[derive(Clone, Copy, Debug)]
pub struct Hardware {
    pub part: u16,
    pub rom: u8,
    pub reference_hz: u32,
    pub tcxo: bool,
}

/// A Si4463 of revision C2A with a 30 MHz crystal.
impl Default for Hardware {
    fn default() -> Self {
        Self { part: 0x4463, rom: 6, reference_hz: 30_000_000, tcxo: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// Every byte reads as this until [`Chip::refit`]: an empty socket.
    Missing(u8),
    /// The FIFO stops filling until reception is started again.
    Stall,
    /// The FIFO stops filling until the chip is shut down.
    LockUp,
    /// No command finishes until the chip is shut down.
    Hang,
    /// The host is away for longer than the FIFO lasts.
    Overflow,
    /// A dip in the supply sends the chip back to its boot loader.
    Brownout,
    /// The property at this address changes.
    Corrupt(u16),
    /// The chip is found in its transmit state.
    Transmit,
}

/// Something that a driver must not do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Violation {
    /// The chip raised CMD_ERROR with this code.
    Refused {
        opcode: u8,
        code: u8,
    },
    Transmitted,
    FifoResetWhileReceiving,
    FifoUnderflow,
    SpiDuringReset,
}

/// Simulated time against the wall clock.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    started: Instant,
    speed: f64,
}

impl Pace {
    pub fn starting_now(speed: f64) -> Self {
        Self { started: Instant::now(), speed }
    }

    /// When simulated time reaches `time`.
    pub fn instant(self, time: Duration) -> Instant {
        self.started + time.div_f64(self.speed)
    }

    pub fn elapsed(self) -> Duration {
        self.started.elapsed().mul_f64(self.speed)
    }

    /// Sleeps until simulated time reaches `time`.
    pub fn wait_for(self, time: Duration) {
        /// Shorter sleeps cost more than they are worth; the next one makes up for them.
        const MIN_SLEEP: Duration = Duration::from_millis(2);
        let ahead = self.instant(time).saturating_duration_since(Instant::now());
        if ahead >= MIN_SLEEP {
            std::thread::sleep(ahead);
        }
    }
}

/// Clones are the same chip: give one to the driver for each of its three roles.
#[derive(Clone)]
pub struct Chip {
    silicon: Arc<Mutex<Silicon>>,
    pace: Option<Pace>,
}

impl Chip {
    /// `air` is everything sent on any channel, in order of starting time.
    pub fn new(hardware: Hardware, air: impl Iterator<Item = Burst> + Send + 'static) -> Self {
        Self { silicon: Arc::new(Mutex::new(Silicon::new(hardware, Box::new(air)))), pace: None }
    }

    /// Without a pace, delays take no real time.
    pub fn paced(self, pace: Pace) -> Self {
        Self { pace: Some(pace), ..self }
    }

    pub fn uptime(&self) -> Duration {
        self.silicon().now
    }

    pub fn inject(&self, fault: Fault) {
        self.silicon().inject(fault);
    }

    /// Puts a missing chip back, fresh from its reset.
    pub fn refit(&self) {
        self.silicon().refit();
    }

    /// Each kind once, in the order in which they first happened.
    pub fn violations(&self) -> Vec<Violation> {
        self.silicon().violations.clone()
    }

    pub fn property(&self, address: u16) -> u8 {
        self.silicon().core.properties.get(address)
    }

    pub fn is_transmitting(&self) -> bool {
        self.silicon().core.state == commands::TX
    }

    fn silicon(&self) -> MutexGuard<'_, Silicon> {
        self.silicon.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl spi::ErrorType for Chip {
    type Error = Infallible;
}

impl SpiDevice for Chip {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Infallible> {
        let mut silicon = self.silicon();
        for operation in operations {
            match operation {
                Operation::Write(bytes) => bytes.iter().for_each(|&byte| _ = silicon.clock(byte)),
                Operation::Read(bytes) => bytes.fill_with(|| silicon.clock(0)),
                Operation::TransferInPlace(bytes) => {
                    bytes.iter_mut().for_each(|byte| *byte = silicon.clock(*byte));
                }
                Operation::Transfer(read, written) => {
                    for at in 0..read.len().max(written.len()) {
                        let answer = silicon.clock(written.get(at).copied().unwrap_or(0));
                        read.get_mut(at).into_iter().for_each(|byte| *byte = answer);
                    }
                }
                Operation::DelayNs(ns) => silicon.wait(Duration::from_nanos((*ns).into())),
            }
        }
        silicon.deselect();
        Ok(())
    }
}

impl digital::ErrorType for Chip {
    type Error = Infallible;
}

/// The SDN pin.
impl OutputPin for Chip {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.silicon().wake();
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.silicon().shut_down();
        Ok(())
    }
}

impl DelayNs for Chip {
    fn delay_ns(&mut self, ns: u32) {
        self.silicon().wait(Duration::from_nanos(ns.into()));
        if let Some(pace) = self.pace {
            pace.wait_for(self.uptime());
        }
    }
}
