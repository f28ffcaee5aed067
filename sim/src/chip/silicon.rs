//! The chip's pins and its time: reset, the SPI shift register and CTS.

use std::time::Duration;

use super::antenna::{Air, Antenna};
use super::commands::{Core, STILL_BUSY, TX};
use super::{Fault, Hardware, Violation};

/// At 2 MHz.
const SPI_BYTE: Duration = Duration::from_micros(4);
const POWER_ON_RESET: Duration = Duration::from_millis(6);
/// Longer than the eight samples by which the FIFO can trail the air.
const SLICER_LAG: Duration = Duration::from_millis(2);
const HOST_AWAY: Duration = Duration::from_millis(150);
const MAX_COMMAND_BYTES: usize = 16;

const READ_CMD_BUFF: u8 = 0x44;
const READ_RX_FIFO: u8 = 0x77;
const FAST_RESPONSE: [u8; 4] = [0x50, 0x51, 0x53, 0x57];

pub(super) struct Silicon {
    pub now: Duration,
    pub core: Core,
    pub violations: Vec<Violation>,
    hardware: Hardware,
    antenna: Antenna,
    /// When the receiver was last brought up to date.
    received_until: Duration,
    /// When the reset ends. `None` while SDN is high.
    awake_at: Option<Duration>,
    /// What the bus reads while there is no chip.
    missing: Option<u8>,
    /// The bytes clocked in since nSEL fell.
    selected: Vec<u8>,
    clear_to_send: bool,
}

impl Silicon {
    pub(super) fn new(hardware: Hardware, air: Air) -> Self {
        Self {
            now: Duration::ZERO,
            core: Core::new(hardware),
            violations: Vec::new(),
            hardware,
            antenna: Antenna::new(air),
            received_until: Duration::ZERO,
            awake_at: Some(Duration::ZERO),
            missing: None,
            selected: Vec::new(),
            clear_to_send: false,
        }
    }

    pub(super) fn wait(&mut self, time: Duration) {
        self.now += time;
        self.antenna.cover(self.received_until.saturating_sub(SLICER_LAG)..self.now);
        self.core.receive(self.now, &mut self.antenna);
        self.received_until = self.now;
    }

    pub(super) fn shut_down(&mut self) {
        self.awake_at = None;
        self.core = Core::new(self.hardware);
    }

    pub(super) fn wake(&mut self) {
        self.awake_at.get_or_insert(self.now + POWER_ON_RESET);
    }

    pub(super) fn refit(&mut self) {
        self.missing = None;
        self.core = Core::new(self.hardware);
    }

    pub(super) fn inject(&mut self, fault: Fault) {
        match fault {
            Fault::Missing(level) => self.missing = Some(level),
            Fault::Stall => self.core.stall(),
            Fault::LockUp => self.core.locked_up = true,
            Fault::Hang => self.core.busy_until = Duration::MAX,
            Fault::Overflow => self.wait(HOST_AWAY),
            Fault::Brownout => self.core = Core::new(self.hardware),
            Fault::Corrupt(address) => {
                self.core.properties.set(address, !self.core.properties.get(address));
            }
            Fault::Transmit => self.core.enter(TX),
        }
    }

    /// One byte in, one byte out.
    pub(super) fn clock(&mut self, byte: u8) -> u8 {
        self.now += SPI_BYTE;
        match (self.missing, self.awake_at) {
            (Some(level), _) => return level,
            // SDO is pulled up.
            (None, None) => return 0xFF,
            (None, Some(awake)) if self.now < awake => {
                self.note(Violation::SpiDuringReset);
                return 0xFF;
            }
            _ => self.selected.push(byte),
        }
        match (self.selected[0], self.selected.len() - 1) {
            (_, 0) => 0xFF,
            (READ_CMD_BUFF, 1) => {
                self.clear_to_send = self.now >= self.core.busy_until;
                if self.clear_to_send { 0xFF } else { 0 }
            }
            (READ_CMD_BUFF, at) if self.clear_to_send => {
                self.core.reply.get(at - 2).copied().unwrap_or(0)
            }
            (READ_RX_FIFO, _) => self.core.pop().unwrap_or_else(|| {
                self.note(Violation::FifoUnderflow);
                0
            }),
            (opcode, at) => match FAST_RESPONSE.iter().position(|&read| read == opcode) {
                Some(first) => self.core.fast_response((first + at - 1) as u16 % 4),
                None => 0,
            },
        }
    }

    /// A command runs when nSEL rises.
    pub(super) fn deselect(&mut self) {
        let command = std::mem::take(&mut self.selected);
        let Some(&opcode) = command.first() else { return };
        if matches!(opcode, READ_CMD_BUFF | READ_RX_FIFO) || FAST_RESPONSE.contains(&opcode) {
            return;
        }
        let outcome = if self.now < self.core.busy_until {
            Err(self.core.refuse(opcode, STILL_BUSY))
        } else {
            let arguments = &command[1..command.len().min(MAX_COMMAND_BYTES)];
            self.core.execute(opcode, arguments, self.now, &mut self.antenna)
        };
        if let Err(violation) = outcome {
            self.note(violation);
        }
    }

    fn note(&mut self, violation: Violation) {
        if !self.violations.contains(&violation) {
            self.violations.push(violation);
        }
    }
}
