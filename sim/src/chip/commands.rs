//! The chip's firmware: everything that a shutdown forgets.

use std::time::Duration;

use super::antenna::Antenna;
use super::properties::Properties;
use super::stream::{Fifo, Stream};
use super::{Hardware, Violation};

const SPI_ACTIVE: u8 = 2;
const READY: u8 = 3;
const TX_TUNE: u8 = 5;
pub(super) const TX: u8 = 7;
const RX: u8 = 8;

const BAD_COMMAND: u8 = 0x10;
const BAD_ARGUMENT: u8 = 0x11;
pub(super) const STILL_BUSY: u8 = 0x12;
const WRONG_STATE: u8 = 0x13;
const BAD_BOOT_MODE: u8 = 0x31;
const BAD_PROPERTY: u8 = 0x40;

const FIFO_ERROR: u8 = 0x20;
const COMMAND_ERROR: u8 = 0x08;
const CHIP_READY: u8 = 0x04;

const PATCH_COMMANDS: usize = 64;
const PATCH_ID: [u8; 2] = [0xCA, 0x90];

const COMMAND_TIME: Duration = Duration::from_micros(20);
const START_RX_TIME: Duration = Duration::from_micros(100);
const POWER_UP_TIME: Duration = Duration::from_millis(15);
const CALIBRATION_TIME: Duration = Duration::from_millis(125);

/// The reply, or an error code.
type Answer = Result<Vec<u8>, u8>;

pub(super) struct Core {
    pub state: u8,
    pub properties: Properties,
    pub reply: Vec<u8>,
    pub busy_until: Duration,
    pub locked_up: bool,
    hardware: Hardware,
    powered_up: bool,
    patch_commands: usize,
    patch: [u8; 2],
    fifo: Fifo,
    stream: Option<Stream>,
    chip_pending: u8,
    /// The code, and the opcode that caused it.
    last_error: [u8; 2],
    /// Arguments left off START_RX keep their last values.
    start_rx: [u8; 7],
}

impl Core {
    pub(super) fn new(hardware: Hardware) -> Self {
        let properties = Properties::default();
        Self {
            state: SPI_ACTIVE,
            fifo: Fifo::reset(&properties),
            properties,
            reply: Vec::new(),
            busy_until: Duration::ZERO,
            locked_up: false,
            hardware,
            powered_up: false,
            patch_commands: 0,
            patch: [0; 2],
            stream: None,
            chip_pending: 0,
            last_error: [0; 2],
            start_rx: [0, 0, 0, 0, 0, READY, READY],
        }
    }

    pub(super) fn receive(&mut self, now: Duration, antenna: &mut Antenna) {
        let stream = self.stream.as_mut().filter(|_| !self.locked_up);
        if stream.is_some_and(|stream| !stream.run(now, antenna, &mut self.fifo)) {
            self.enter(READY);
        }
    }

    pub(super) fn enter(&mut self, state: u8) {
        self.state = state;
        self.stream = None;
    }

    pub(super) fn stall(&mut self) {
        self.stream.iter_mut().for_each(Stream::stall);
    }

    pub(super) fn pop(&mut self) -> Option<u8> {
        self.fifo.failed |= self.fifo.bytes.is_empty();
        self.fifo.bytes.pop_front()
    }

    pub(super) fn fast_response(&self, register: u16) -> u8 {
        match self.properties.get(0x0200 + register) {
            3 | 4 => self.packet_status(),
            5 | 6 => self.modem_status(),
            7 => self.chip_status(),
            8 => self.chip_pending(),
            9 => self.state,
            _ => 0,
        }
    }

    pub(super) fn refuse(&mut self, opcode: u8, code: u8) -> Violation {
        self.chip_pending |= COMMAND_ERROR;
        self.last_error = [code, opcode];
        Violation::Refused { opcode, code }
    }

    pub(super) fn execute(
        &mut self,
        opcode: u8,
        arguments: &[u8],
        now: Duration,
        antenna: &mut Antenna,
    ) -> Result<(), Violation> {
        let receiving = self.state == RX;
        self.busy_until = now + COMMAND_TIME;
        self.reply.clear();
        let answer = self.answer(opcode, arguments, now, antenna);
        self.reply = answer.map_err(|code| self.refuse(opcode, code))?;
        match (opcode, arguments) {
            (0x31 | 0x66, _) | (0x34, [TX | TX_TUNE, ..]) => Err(Violation::Transmitted),
            (0x15, [reset, ..]) if receiving && reset & 2 != 0 => {
                Err(Violation::FifoResetWhileReceiving)
            }
            _ => Ok(()),
        }
    }

    fn answer(
        &mut self,
        opcode: u8,
        arguments: &[u8],
        now: Duration,
        antenna: &mut Antenna,
    ) -> Answer {
        let [part_high, part_low] = self.hardware.part.to_be_bytes();
        match (opcode, self.powered_up) {
            (0x00, _) | (0x13 | 0x66, true) => {}
            (0x01, _) => {
                return Ok(vec![0x22, part_high, part_low, 0, 0x86, 0, 0, self.hardware.rom]);
            }
            (0x10, _) => {
                return Ok([&[6, 0, 2], &self.patch[..], &[self.powered_up.into()]].concat());
            }
            (0x02, false) => self.power_up(arguments)?,
            (0x04..=0x06 | 0x0A | 0xE0..=0xEF, false) => self.patch_commands += 1,
            (0x11, true) => self.set_properties(arguments)?,
            (0x12, true) => return self.get_properties(arguments),
            (0x15, true) => return Ok(self.fifo_info(arguments)),
            (0x17, true) if self.state == RX => self.busy_until += CALIBRATION_TIME,
            (0x17, true) => return Err(WRONG_STATE),
            (0x20, true) => {
                let (packet, modem) = (self.packet_status(), self.modem_status());
                let chip = self.take_chip_flags(arguments.get(2));
                let groups = |at: usize| {
                    u8::from(chip[at] != 0) << 2 | u8::from(modem != 0) << 1 | u8::from(packet != 0)
                };
                return Ok(vec![
                    groups(0),
                    groups(1),
                    packet,
                    packet,
                    modem,
                    modem,
                    chip[0],
                    chip[1],
                ]);
            }
            (0x22, true) => {
                return Ok(vec![self.modem_status(), self.modem_status(), self.rssi(now, antenna)]);
            }
            (0x23, true) => {
                return Ok([self.take_chip_flags(arguments.first()), self.last_error].concat());
            }
            (0x31, true) => self.enter(TX),
            (0x32, true) => self.start_rx(arguments, now),
            (0x33, true) => return Ok(vec![self.state, 0]),
            (0x34, true) => match arguments.first() {
                Some(&RX) => self.start_rx(&[], now),
                Some(&state @ 1..RX) => self.enter(state),
                _ => return Err(BAD_ARGUMENT),
            },
            _ => return Err(BAD_COMMAND),
        }
        Ok(Vec::new())
    }

    fn power_up(&mut self, arguments: &[u8]) -> Result<(), u8> {
        let &[image, options, _, _, _, _] = arguments else { return Err(BAD_ARGUMENT) };
        match image {
            0x01 => {}
            0x81 if self.patch_commands == PATCH_COMMANDS => self.patch = PATCH_ID,
            _ => return Err(BAD_BOOT_MODE),
        }
        let oscillates = (options & 1 == 1) == self.hardware.tcxo;
        self.busy_until = if oscillates { self.busy_until + POWER_UP_TIME } else { Duration::MAX };
        self.powered_up = true;
        self.chip_pending |= CHIP_READY;
        self.enter(READY);
        Ok(())
    }

    fn set_properties(&mut self, arguments: &[u8]) -> Result<(), u8> {
        let (addresses, values) = addressed(arguments, 12)?;
        if values.len() != addresses.len() {
            return Err(BAD_ARGUMENT);
        }
        addresses.zip(values).for_each(|(address, &value)| self.properties.set(address, value));
        Ok(())
    }

    fn get_properties(&self, arguments: &[u8]) -> Answer {
        let (addresses, _) = addressed(arguments, 16)?;
        Ok(addresses.map(|address| self.properties.get(address)).collect())
    }

    fn fifo_info(&mut self, arguments: &[u8]) -> Vec<u8> {
        if arguments.first().is_some_and(|reset| reset & 2 != 0) {
            self.fifo = Fifo::reset(&self.properties);
        }
        vec![self.fifo.bytes.len() as u8, 0]
    }

    fn start_rx(&mut self, arguments: &[u8], now: Duration) {
        self.start_rx.iter_mut().zip(arguments).for_each(|(kept, &given)| *kept = given);
        let [_, _, high, low, _, after_packet, _] = self.start_rx;
        let length = u32::from(u16::from_be_bytes([high, low]) & 0x1FFF);
        let modem = self.properties.modem(self.hardware.reference_hz);
        self.busy_until = now + START_RX_TIME;
        self.state = RX;
        self.stream = Some(Stream::new(&self.properties, modem, length, after_packet == RX, now));
    }

    fn rssi(&self, now: Duration, antenna: &mut Antenna) -> u8 {
        let Some(stream) = &self.stream else { return 0 };
        let offset = f32::from(self.properties.get(0x204E)) + 70.0;
        (2.0 * (antenna.power_dbm(stream.modem.tuned, now) + offset)).round() as u8
    }

    /// Pending and status as they were. A 0 in the mask clears a pending flag; no mask clears all.
    fn take_chip_flags(&mut self, mask: Option<&u8>) -> [u8; 2] {
        let flags = [self.chip_pending(), self.chip_status()];
        self.chip_pending &= mask.unwrap_or(&0);
        flags
    }

    fn chip_pending(&self) -> u8 {
        self.chip_pending | self.chip_status() & FIFO_ERROR
    }

    fn chip_status(&self) -> u8 {
        if self.fifo.failed { CHIP_READY | FIFO_ERROR } else { CHIP_READY }
    }

    /// RX almost full.
    fn packet_status(&self) -> u8 {
        (self.fifo.bytes.len() >= self.properties.get(0x120C).into()).into()
    }

    /// Sync detected.
    fn modem_status(&self) -> u8 {
        self.stream.as_ref().is_some_and(Stream::has_sync).into()
    }
}

/// The properties that a group, a count and a first index name, and the bytes after those.
fn addressed(arguments: &[u8], most: u8) -> Result<(std::ops::Range<u16>, &[u8]), u8> {
    match *arguments {
        [group, count, first, ref rest @ ..] if (1..=most).contains(&count) => {
            let start = u16::from_be_bytes([group, first]);
            let exist = Properties::exist(group, first, count.into());
            exist.then(|| (start..start + u16::from(count), rest)).ok_or(BAD_PROPERTY)
        }
        _ => Err(BAD_ARGUMENT),
    }
}
