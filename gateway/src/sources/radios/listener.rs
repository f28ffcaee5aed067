//! One chip's bits, through the modem, into the intake; and its entry in `status`.

use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;
use mobridge_drivers::si446x::{Activity, Chunk, Dbm, Error, Event, Identity, Receiver};
use mobridge_model::health::{Cause, ChipFailure, Part, details};
use mobridge_model::input::{Heard, Input};
use mobridge_protocols::{Channel, Reception};

use super::combining::CombinerHandle;
use super::survey::Survey;
use crate::sources::intake::Intake;

const REPORT_INTERVAL: Duration = Duration::from_secs(1);
/// One overflow is cured in a millisecond and only counted. Another within this time is a fault.
const MIN_OVERFLOW_INTERVAL: Duration = Duration::from_secs(60);
/// After a fault, bits must flow for this long before the chip counts as working.
const RECOVERY_TIME: Duration = Duration::from_secs(2);
/// One level for this long is a fault, since noise never holds it.
const STUCK_LEVEL_TIMEOUT: Duration = Duration::from_secs(10);
/// The FIFO gives whole bytes, so this many of a chunk can be older than the reading before it.
const STRADDLING_BYTES: usize = 2;

/// Decodes one chip's bits and reports its health. Times are the board's uptime.
pub(super) struct Listener {
    channel: Channel,
    modem: mobridge_modem::Receiver,
    survey: Survey,
    gain_db: f32,
    intake: Intake,
    combining: CombinerHandle,
    part: Part<details::Radio>,
    /// The strength of whatever the next bytes complete.
    strength: Option<Dbm>,
    /// The value of `strength` one chunk earlier.
    earlier_strength: Option<Dbm>,
    now: Duration,
    report_due: Duration,
    last_overflow: Option<Duration>,
    /// When the present run of one level began, and its byte.
    level: Option<(Duration, u8)>,
    flow: Flow,
}

/// Whether bits are coming from the chip.
#[derive(Clone, Copy)]
enum Flow {
    Awaited,
    Broken,
    Resumed(Duration),
    Steady,
}

impl Listener {
    pub(super) fn new(
        channel: Channel,
        gain_db: f32,
        intake: Intake,
        combining: CombinerHandle,
        part: Part<details::Radio>,
    ) -> Self {
        Self {
            channel,
            modem: mobridge_modem::Receiver::new(channel),
            survey: Survey::default(),
            gain_db,
            intake,
            combining,
            part,
            strength: None,
            earlier_strength: None,
            now: Duration::ZERO,
            report_due: REPORT_INTERVAL,
            last_overflow: None,
            level: None,
            flow: Flow::Awaited,
        }
    }

    /// Runs until the intake closes, or until the device has to be opened again.
    pub(super) fn listen(
        mut self,
        mut receiver: Receiver<impl SpiDevice, impl OutputPin, impl DelayNs>,
    ) -> Result<(), Error> {
        while !self.intake.is_closed() {
            self.step(&mut receiver)?;
        }
        receiver.stop();
        Ok(())
    }

    pub(super) fn step(
        &mut self,
        receiver: &mut Receiver<impl SpiDevice, impl OutputPin, impl DelayNs>,
    ) -> Result<(), Error> {
        match receiver.step(self.activity()) {
            Ok(Event::Started(identity)) => self.handle_start(identity),
            Ok(Event::Bits(chunk)) => self.handle_bits(&chunk),
            Err(error) => self.handle_error(error)?,
        }
        Ok(())
    }

    fn activity(&self) -> Activity {
        if self.modem.is_busy() {
            Activity::Call
        } else if self.strength.is_some_and(|strength| self.survey.is_signal(strength)) {
            Activity::Signal
        } else {
            Activity::Quiet
        }
    }

    fn handle_start(&mut self, identity: Identity) {
        self.handle_gap();
        self.part.update(|radio| radio.starts += 1);
        self.part.update(|radio| radio.chip = Some(format!("Si{:04X}", identity.part)));
        self.part.update(|radio| radio.patch = identity.patch.map(|id| format!("{id:04X}")));
    }

    fn handle_error(&mut self, error: Error) -> Result<(), Error> {
        self.handle_gap();
        if error == Error::Overflow {
            self.part.update(|radio| radio.overflows += 1);
            let before = self.last_overflow.replace(self.now);
            if before.is_none_or(|before| self.now - before > MIN_OVERFLOW_INTERVAL) {
                return Ok(());
            }
        } else {
            // Figures from before the fault would pass for today's.
            self.part.update(|radio| radio.noise_floor_dbm = None);
            self.part.update(|radio| radio.occupancy_percent = None);
            self.part.update(|radio| radio.air = None);
            if matches!(self.flow, Flow::Resumed(_) | Flow::Steady) {
                self.part.update(|radio| radio.interruptions += 1);
            }
        }
        self.flow = Flow::Broken;
        if let Error::Host(_) = error {
            return Err(error);
        }
        self.part.fail(chip_fault(&error));
        Ok(())
    }

    fn handle_bits(&mut self, chunk: &Chunk<'_>) {
        let (first, rest) = chunk.bytes.split_at(STRADDLING_BYTES.min(chunk.bytes.len()));
        for (bytes, strength) in [(first, self.earlier_strength), (rest, self.strength)] {
            let mut heard = Vec::new();
            self.modem.push(bytes, &mut heard);
            self.deliver(heard, strength);
        }
        self.now = chunk.at;
        self.offer_traces();
        self.intake.tapes.add(self.channel, chunk.bytes);

        // A frame has ended by the time that it is read, so its strength is the reading before.
        // A call ends in a wait for its expansion, so its strength is its peak.
        let reading = Dbm(chunk.rssi.0 - self.gain_db);
        let peak = self.strength.filter(|&peak| self.modem.is_busy() && peak > reading);
        self.earlier_strength = self.strength;
        self.strength = peak.or(Some(reading));
        self.survey.add(self.now, reading);
        self.survey.add_bits(chunk.bytes);
        if !chunk.bytes.is_empty() {
            self.check_flow(chunk.bytes);
        }
        if self.now >= self.report_due {
            self.report_due = self.now + REPORT_INTERVAL;
            let stats = self.survey.stats();
            self.part.update(|radio| radio.noise_floor_dbm = Some(stats.noise_floor.0));
            self.part.update(|radio| radio.occupancy_percent = Some(stats.occupancy_percent));
            self.part.update(|radio| radio.air = Some(stats.air));
        }
    }

    fn check_flow(&mut self, bytes: &[u8]) {
        let same = |level: u8| bytes.iter().all(|&byte| byte == level);
        let begun = || [0x00, 0xFF].into_iter().find(|&level| same(level)).map(|at| (self.now, at));
        self.level = self.level.filter(|&(_, level)| same(level)).or_else(begun);
        self.flow = match self.flow {
            _ if self.level.is_some_and(|(since, _)| self.now - since >= STUCK_LEVEL_TIMEOUT) => {
                self.part.fail(Cause::ChipBitsConstant);
                Flow::Broken
            }
            Flow::Broken => Flow::Resumed(self.now),
            Flow::Resumed(since) if self.now - since < RECOVERY_TIME => return,
            Flow::Steady => return,
            Flow::Awaited | Flow::Resumed(_) => {
                self.part.ok();
                Flow::Steady
            }
        };
    }

    /// Tells the modem that bits were lost, and delivers a call cut short, which may still be an
    /// alert.
    fn handle_gap(&mut self) {
        let mut heard = Vec::new();
        self.modem.gap(&mut heard);
        self.deliver(heard, self.strength);
        self.offer_traces();
    }

    fn deliver(&self, heard: Vec<Reception>, strength: Option<Dbm>) {
        let rssi_dbm = strength.map(|dbm| dbm.0);
        for reception in heard {
            self.part.update(|radio| radio.messages += u64::from(!reception.provisional));
            let receiver = self.part.name().clone();
            self.intake.offer_blocking(Input::Heard(Heard { reception, receiver, rssi_dbm }));
        }
    }

    fn offer_traces(&mut self) {
        let rssi_dbm = self.strength.map(|dbm| dbm.0);
        for trace in self.modem.traces(self.now) {
            self.combining.offer(trace, &self.part, rssi_dbm);
        }
    }
}

pub(super) fn chip_fault(error: &Error) -> Cause {
    let reason = match error {
        Error::Host(_) => ChipFailure::Host,
        Error::Missing => ChipFailure::Missing,
        Error::NoPowerUp => ChipFailure::NoPowerUp,
        Error::Unsupported { .. } => ChipFailure::Unsupported,
        Error::Timeout(_) | Error::Refused { .. } | Error::ReadBack { .. } => ChipFailure::Command,
        Error::Overflow => ChipFailure::Overflow,
        Error::Stalled | Error::NotReceiving(_) | Error::Transmitting => ChipFailure::Stopped,
    };
    Cause::ChipFailed { reason, error: error.to_string() }
}
