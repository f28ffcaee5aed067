//! Starting one chip, and reading its FIFO.

use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;

use super::bus::{FIFO_BYTES, Opcode};
use super::tables::{Block, PKT_LEN, Properties, RSSI_COMP};
use super::{Board, Error, ImageCalibration, Oscillator, Patch, Reference, Settings};

/// The ROM ID of revisions C2A and A2A. Older ones have no endless packet.
const SUPPORTED_ROM: u8 = 6;
/// The parts of revision A2A, which do not take the patch for C2A.
const UNPATCHED_PARTS: [u16; 2] = [0x4467, 0x4468];

const BOOT_LOADER: u8 = 0;

const READY: u8 = 3;
const TX_TUNE: u8 = 5;
const TX: u8 = 7;
const RX: u8 = 8;

const FIFO_ERROR: u8 = 0x20;
const COMMAND_ERROR: u8 = 0x08;
const RESET_BOTH_FIFOS: u8 = 0x03;
const INFINITE_LEN: u8 = 0x40;
/// In an interrupt mask a 1 keeps the pending flag.
const KEEP: u8 = 0xFF;
const START_ENDLESS: [u8; 7] = [0; 7];
/// The arguments of START_RX for when an override turns the endless packet off: receive the longest
/// packet, then start again.
const START_REPEATING: [u8; 7] = [0, 0, 0x1F, 0xFF, 0, RX, RX];

/// Uncalibrated power at the chip's input.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Dbm(pub f32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity {
    /// The part number, which in hexadecimal reads as the part's name, such as 4463.
    pub part: u16,
    /// The ID of the patch that runs.
    pub patch: Option<u16>,
}

pub(super) struct Reading {
    /// How many bytes the FIFO gave.
    pub count: usize,
    pub rssi: Dbm,
    pub at: Duration,
}

pub(super) struct Chip<Spi, Sdn, Delay> {
    pub board: Board<Spi, Sdn, Delay>,
    properties: Properties,
    blocks: Vec<Block>,
    next_to_verify: usize,
}

impl<Spi: SpiDevice, Sdn: OutputPin, Delay: DelayNs> Chip<Spi, Sdn, Delay> {
    pub(super) fn new(board: Board<Spi, Sdn, Delay>, settings: &Settings) -> Self {
        let properties = Properties::for_reception(settings);
        Self { board, blocks: properties.blocks(), properties, next_to_verify: 0 }
    }

    /// Brings the chip from any state to receiving.
    pub(super) fn start(&mut self, settings: &Settings) -> Result<Identity, Error> {
        let mut identity = self.boot(settings, None)?;
        let patchable = self.board.sdn.is_some() && !UNPATCHED_PARTS.contains(&identity.part);
        if let Some(patch) = settings.patch.as_ref().filter(|_| patchable) {
            // The chip works without it, so a damaged patch must not cost the channel.
            identity = self.boot(settings, Some(patch)).or_else(|_| self.boot(settings, None))?;
        }
        // A chip that could not be reset is still receiving, and has refused POWER_UP.
        self.board.command(Opcode::ChangeState, &[READY])?;
        self.clear_interrupts()?;
        if settings.image_calibration == ImageCalibration::Run
            && settings.reference == Reference::Mhz30
        {
            self.calibrate_image()?;
        }
        self.blocks.iter().try_for_each(|block| write(&mut self.board, block))?;
        let [pending, _, code, opcode] = self.board.query(Opcode::GetChipStatus, &[KEEP])?;
        if pending & COMMAND_ERROR != 0 {
            return Err(Error::Refused { opcode, code });
        }
        (0..self.blocks.len()).try_for_each(|_| self.verify_next_block())?;
        self.listen().map(|()| identity)
    }

    /// Starts the stream afresh. The FIFO must never be reset while receiving, and only this
    /// reset makes it the joined one.
    pub(super) fn listen(&mut self) -> Result<(), Error> {
        self.board.command(Opcode::ChangeState, &[READY])?;
        self.board.command(Opcode::FifoInfo, &[RESET_BOTH_FIFOS])?;
        self.clear_interrupts()?;
        let endless = self.properties.get(PKT_LEN) & INFINITE_LEN != 0;
        self.board.command(Opcode::StartRx, if endless { &START_ENDLESS } else { &START_REPEATING })
    }

    /// Shuts the chip down, or idles it if it has no shutdown line. Errors are ignored, since
    /// nothing can be done for a chip that does not answer.
    pub(super) fn stop(&mut self) {
        if self.board.sdn.is_none() || self.board.shut_down().is_err() {
            let _ = self.board.command(Opcode::ChangeState, &[READY]);
        }
    }

    pub(super) fn drain(&mut self, buffer: &mut [u8; FIFO_BYTES]) -> Result<Reading, Error> {
        let [count] = self.board.query(Opcode::FifoInfo, &[0])?;
        let at = self.board.now();
        // An empty socket reads as all ones, which passes for CTS.
        let bytes = buffer.get_mut(..usize::from(count)).ok_or(Error::Missing)?;
        if !bytes.is_empty() {
            self.board.read(Opcode::ReadRxFifo, bytes)?;
        }
        // Checked after the read: what an overflow overwrites is not documented.
        let mut registers = [0; 2];
        self.board.read(Opcode::FastResponseA, &mut registers)?;
        match (registers[0] & 0x0F, registers[1]) {
            (TX | TX_TUNE, _) => Err(Error::Transmitting),
            (_, pending) if pending & FIFO_ERROR != 0 => Err(Error::Overflow),
            (RX, _) => Ok(Reading { count: bytes.len(), rssi: self.rssi()?, at }),
            (state, _) => Err(Error::NotReceiving(state)),
        }
    }

    /// Reads back one block, and on the next call the next.
    pub(super) fn verify_next_block(&mut self) -> Result<(), Error> {
        let block = &self.blocks[self.next_to_verify];
        self.next_to_verify = (self.next_to_verify + 1) % self.blocks.len();
        let mut read = vec![0; block.values.len()];
        self.board.query_into(Opcode::GetProperty, &header(block), &mut read)?;
        let mut pairs = (block.address..).zip(block.values.iter().copied().zip(read));
        match pairs.find(|(_, (written, read))| written != read) {
            Some((address, (written, read))) => Err(Error::ReadBack { address, written, read }),
            None => Ok(()),
        }
    }

    fn boot(&mut self, settings: &Settings, patch: Option<&Patch>) -> Result<Identity, Error> {
        self.board.reset().map_err(|error| on_timeout(error, Error::Missing))?;
        patch.map_or(Ok(()), |patch| self.board.load(patch))?;
        let image = if patch.is_some() { 0x81 } else { 0x01 };
        let tcxo = u8::from(settings.oscillator == Oscillator::Tcxo);
        let arguments = [&[image, tcxo][..], &settings.reference.hz().to_be_bytes()].concat();
        let powered = self.board.command(Opcode::PowerUp, &arguments);
        powered.map_err(|error| on_timeout(error, Error::NoPowerUp))?;

        let [_, high, low, .., rom] = self.board.query::<8>(Opcode::PartInfo, &[])?;
        let part = match (u16::from_be_bytes([high, low]), rom) {
            (0x0000 | 0xFFFF, _) => return Err(Error::Missing),
            (part @ (0x4362 | 0x4460..=0x4468), SUPPORTED_ROM) => part,
            (part, rom) => return Err(Error::Unsupported { part, rom }),
        };
        let [.., high, low, function] = self.board.query::<6>(Opcode::FuncInfo, &[])?;
        if function == BOOT_LOADER {
            return Err(Error::NoPowerUp);
        }
        Ok(Identity { part, patch: Some(u16::from_be_bytes([high, low])).filter(|&id| id != 0) })
    }

    fn calibrate_image(&mut self) -> Result<(), Error> {
        const COARSE: [u8; 4] = [0x56, 0x10, 0xCA, 0xF0];
        const FINE: [u8; 4] = [0x13, 0x10, 0xCA, 0xF0];
        let blocks = Properties::for_image_calibration().blocks();
        blocks.iter().try_for_each(|block| write(&mut self.board, block))?;
        self.board.command(Opcode::StartRx, &START_ENDLESS)?;
        self.board.command(Opcode::ImageCalibration, &COARSE)?;
        self.board.command(Opcode::ImageCalibration, &FINE)?;
        self.board.command(Opcode::ChangeState, &[READY])
    }

    fn clear_interrupts(&mut self) -> Result<(), Error> {
        self.board.command(Opcode::GetIntStatus, &[0, 0, 0])
    }

    /// Reads the current RSSI, since the latched one is subject to an erratum.
    fn rssi(&mut self) -> Result<Dbm, Error> {
        let [_, _, raw] = self.board.query(Opcode::GetModemStatus, &[KEEP])?;
        Ok(Dbm(f32::from(raw) / 2.0 - f32::from(self.properties.get(RSSI_COMP)) - 70.0))
    }
}

fn write(
    board: &mut Board<impl SpiDevice, impl OutputPin, impl DelayNs>,
    block: &Block,
) -> Result<(), Error> {
    board.command(Opcode::SetProperty, &[&header(block)[..], &block.values].concat())
}

fn header(block: &Block) -> [u8; 3] {
    let [group, index] = block.address.to_be_bytes();
    [group, block.values.len() as u8, index]
}

fn on_timeout(error: Error, cause: Error) -> Error {
    if matches!(error, Error::Timeout(_)) { cause } else { error }
}
