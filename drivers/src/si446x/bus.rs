//! Commands and replies over SPI (data sheet, "Controller Interface").

use std::fmt::Debug;
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;

use super::{Error, Patch};

/// The size of the transmit and receive FIFOs joined.
pub(super) const FIFO_BYTES: usize = 129;
const CLEAR_TO_SEND: u8 = 0xFF;
const MAX_COMMAND_BYTES: usize = 16;
/// The first wait for CTS. Most commands take 20 µs.
const FIRST_CTS_WAIT: Duration = Duration::from_micros(40);
const MAX_CTS_WAIT: Duration = Duration::from_millis(2);
const SHUTDOWN_PULSE: Duration = Duration::from_millis(1);
/// The wait after a power-on reset. The vendor asks for 14 ms.
const POWER_ON_RESET: Duration = Duration::from_millis(20);

/// What one chip is wired to.
pub struct Board<Spi, Sdn, Delay> {
    pub spi: Spi,
    /// The shutdown line. Without it the chip can be set up again, but never reset.
    pub sdn: Option<Sdn>,
    pub delay: Delay,
    /// Monotonic time, for which embedded-hal has no trait.
    pub uptime: Box<dyn Fn() -> Duration + Send>,
}

/// Every opcode that the driver can send. START_TX and WRITE_TX_FIFO are absent on purpose.
#[derive(Clone, Copy)]
pub(super) enum Opcode {
    Nop = 0x00,
    PartInfo = 0x01,
    PowerUp = 0x02,
    FuncInfo = 0x10,
    SetProperty = 0x11,
    GetProperty = 0x12,
    FifoInfo = 0x15,
    ImageCalibration = 0x17,
    GetIntStatus = 0x20,
    GetModemStatus = 0x22,
    GetChipStatus = 0x23,
    StartRx = 0x32,
    ChangeState = 0x34,
    ReadCommandBuffer = 0x44,
    FastResponseA = 0x50,
    ReadRxFifo = 0x77,
}

impl Opcode {
    fn deadline(self) -> Duration {
        Duration::from_millis(match self {
            Self::PowerUp => 200,
            Self::ImageCalibration => 10_000,
            _ => 50,
        })
    }
}

impl<Spi: SpiDevice, Sdn: OutputPin, Delay: DelayNs> Board<Spi, Sdn, Delay> {
    pub(super) fn now(&self) -> Duration {
        (self.uptime)()
    }

    pub(super) fn sleep(&mut self, time: Duration) {
        self.delay.delay_us(time.as_micros().try_into().unwrap_or(u32::MAX));
    }

    pub(super) fn shut_down(&mut self) -> Result<(), Error> {
        self.sdn.as_mut().map_or(Ok(()), |sdn| sdn.set_high().map_err(sdn_failed))
    }

    /// Leaves the chip in its boot loader, if there is a shutdown line.
    pub(super) fn reset(&mut self) -> Result<(), Error> {
        self.shut_down()?;
        self.sleep(SHUTDOWN_PULSE);
        self.sdn.as_mut().map_or(Ok(()), |sdn| sdn.set_low().map_err(sdn_failed))?;
        self.sleep(POWER_ON_RESET);
        // The first transaction after a reset must be a short one, which asking for CTS is.
        self.reply(Opcode::Nop as u8, Opcode::Nop.deadline(), &mut [])
    }

    pub(super) fn command(&mut self, opcode: Opcode, arguments: &[u8]) -> Result<(), Error> {
        self.query_into(opcode, arguments, &mut [])
    }

    pub(super) fn query<const N: usize>(
        &mut self,
        opcode: Opcode,
        arguments: &[u8],
    ) -> Result<[u8; N], Error> {
        let mut reply = [0; N];
        self.query_into(opcode, arguments, &mut reply).map(|()| reply)
    }

    pub(super) fn query_into(
        &mut self,
        opcode: Opcode,
        arguments: &[u8],
        reply: &mut [u8],
    ) -> Result<(), Error> {
        let mut command = [opcode as u8; MAX_COMMAND_BYTES];
        command[1..=arguments.len()].copy_from_slice(arguments);
        self.spi.write(&command[..=arguments.len()]).map_err(spi_failed)?;
        self.reply(opcode as u8, opcode.deadline(), reply)
    }

    pub(super) fn load(&mut self, patch: &Patch) -> Result<(), Error> {
        patch.commands().iter().try_for_each(|command| {
            self.spi.write(command).map_err(spi_failed)?;
            self.reply(command[0], Opcode::Nop.deadline(), &mut [])
        })
    }

    /// Reads with an opcode that the hardware serves at once, with no CTS.
    pub(super) fn read(&mut self, opcode: Opcode, data: &mut [u8]) -> Result<(), Error> {
        let mut buffer = [0; 1 + FIFO_BYTES];
        buffer[0] = opcode as u8;
        let buffer = &mut buffer[..=data.len()];
        self.spi.transfer_in_place(buffer).map_err(spi_failed)?;
        data.copy_from_slice(&buffer[1..]);
        Ok(())
    }

    fn reply(&mut self, opcode: u8, deadline: Duration, reply: &mut [u8]) -> Result<(), Error> {
        let mut buffer = [0; 1 + MAX_COMMAND_BYTES];
        let buffer = &mut buffer[..=reply.len()];
        let (sent, mut pause) = (self.now(), FIRST_CTS_WAIT);
        loop {
            // Judged before asking, so that a host that stalled here does not blame the chip.
            let late = self.now().saturating_sub(sent) > deadline;
            self.read(Opcode::ReadCommandBuffer, buffer)?;
            if buffer[0] == CLEAR_TO_SEND {
                reply.copy_from_slice(&buffer[1..]);
                return Ok(());
            } else if late {
                return Err(Error::Timeout(opcode));
            }
            self.sleep(pause);
            pause = MAX_CTS_WAIT.min(pause * 2);
        }
    }
}

fn spi_failed(error: impl Debug) -> Error {
    Error::Host(format!("an SPI transfer failed: {error:?}"))
}

fn sdn_failed(error: impl Debug) -> Error {
    Error::Host(format!("the SDN line cannot be driven: {error:?}"))
}
