//! The first-board checks of a Si446x that need no signal generator.

use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;
use mobridge_drivers::si446x::{Activity, Board, Error, Event, Receiver, RefreshLock, Settings};
use mobridge_model::health::Health;
use mobridge_model::health::details::Radio;
use mobridge_protocols::Reception;
use mobridge_rules::beacon::may_be_alert;

use super::{Finding, Findings, parts};
use crate::config::radio::RadioConfig;
use crate::sources::radios;

/// How long to listen: enough for the slowest stream to pass the end of the longest packet.
const LISTEN_DURATION: Duration = Duration::from_secs(8);
const MAX_PACKET_BYTES: usize = 8191;
/// How far the byte rate may be off. Noise pulls the chip's bit clock a little, and the wrong
/// crystal is 13% off or more.
const RATE_TOLERANCE: f64 = 0.03;
const HALF_FIFO_BYTES: usize = 64;
/// Pauses in reading, in bytes of stream: enough to pass half of the FIFO, and all of it.
const SHORT_PAUSE_BYTES: u32 = 64;
const LONG_PAUSE_BYTES: u32 = 400;
const MAX_FIFO_ATTEMPTS: usize = 3;
/// The number of reads of the FIFO within which the stream must resume.
const MAX_RESUME_READS: usize = 30;

/// Runs every check on one chip. It blocks for about nine seconds of the board's time.
pub(super) fn check(
    radio: &RadioConfig,
    board: Result<Board<impl SpiDevice, impl OutputPin, impl DelayNs>, Error>,
) -> Vec<Finding> {
    let mut findings = Findings::default();
    findings.on(format_args!("radio.{}", radio.channel));
    let health = Health::default();
    let settings =
        Settings { refresh: None, ..radios::settings(radio, &radios::register(radio, &health)) };
    for (details, _) in health.parts().of_kind::<Radio>() {
        if let Some(warning) = &details.warning {
            findings.warn(warning);
        }
    }
    let outcome = board.and_then(|board| {
        let receiver = Receiver::new(board, settings, RefreshLock::default());
        let mut chip_check = ChipCheck { receiver, radio, findings: &mut findings };
        let outcome = chip_check.run();
        chip_check.receiver.stop();
        outcome
    });
    if let Err(error) = outcome {
        findings.fail(error);
    }
    findings.all
}

struct ChipCheck<'a, Spi, Sdn, Delay> {
    receiver: Receiver<Spi, Sdn, Delay>,
    radio: &'a RadioConfig,
    findings: &'a mut Findings,
}

#[derive(Default)]
struct Stream {
    bytes: Vec<u8>,
    levels_dbm: Vec<f32>,
    length: Duration,
}

impl<Spi: SpiDevice, Sdn: OutputPin, Delay: DelayNs> ChipCheck<'_, Spi, Sdn, Delay> {
    fn run(&mut self) -> Result<(), Error> {
        if let Event::Started(chip) = self.receiver.step(Activity::Quiet)? {
            let patch = chip.patch.map(|id| format!(" with patch {id:04X}")).unwrap_or_default();
            let part = chip.part;
            self.findings
                .ok(format_args!("Si{part:04X}{patch} answers, and every setting reads back"));
        }
        // One overflow may be the host's bad luck.
        let stream = match self.listen() {
            Err(Error::Overflow) => self.listen()?,
            outcome => outcome?,
        };
        self.check_stream(&stream);
        self.check_reception(stream);
        self.check_fifo_size()?;
        self.check_overflow()
    }

    fn listen(&mut self) -> Result<Stream, Error> {
        let mut stream = Stream::default();
        let mut start = None;
        while stream.length < LISTEN_DURATION {
            let Event::Bits(chunk) = self.receiver.step(Activity::Quiet)? else { continue };
            // The first bytes came before the first reading of the time.
            let Some(first_at) = start else {
                start = Some(chunk.at);
                continue;
            };
            stream.bytes.extend(chunk.bytes);
            stream.levels_dbm.push(chunk.rssi.0 - self.radio.gain_db());
            stream.length = chunk.at - first_at;
        }
        Ok(stream)
    }

    fn check_stream(&mut self, Stream { bytes, length, .. }: &Stream) {
        let rate = bytes.len() as f64 / length.as_secs_f64();
        let expected = self.bytes_per_second();
        if (rate / f64::from(expected) - 1.0).abs() > RATE_TOLERANCE {
            self.findings.fail(format_args!(
                "{rate:.0} bytes a second, and not {expected}: check `reference_mhz` and \
                 `properties`"
            ));
            return;
        }
        let ones = bytes.iter().map(|byte| byte.count_ones()).sum::<u32>() as usize;
        match 100 * ones / (8 * bytes.len()) {
            20..=80 => self.findings.ok(format_args!(
                "{rate:.0} bytes a second of mixed bits, with no stop at byte {MAX_PACKET_BYTES}"
            )),
            percent => self.findings.fail(format_args!(
                "{percent}% of the bits are ones, where noise gives half: look for a carrier, or \
                 check `properties`"
            )),
        }
    }

    fn check_reception(&mut self, mut stream: Stream) {
        stream.levels_dbm.sort_by(f32::total_cmp);
        parts::noise(stream.levels_dbm[stream.levels_dbm.len() / 10].into(), self.findings);
        let mut modem = mobridge_modem::Receiver::new(self.radio.channel);
        let mut heard = Vec::new();
        modem.push(&stream.bytes, &mut heard);
        modem.finish(&mut heard);
        heard.retain(|reception: &Reception| !reception.provisional);
        match heard.iter().find(|reception| may_be_alert(&reception.message)) {
            Some(beacon) => self.findings.warn(format_args!(
                "heard what may be an alert, from {}: unless it is your test, start the daemon now",
                beacon.message.mmsi()
            )),
            None if heard.is_empty() => {
                self.findings.ok("no message was heard; a beacon's self-test proves the antenna");
            }
            None => self.findings.ok(format_args!("{} messages were heard", heard.len())),
        }
    }

    /// Checks that the two FIFOs are joined. If not, the host has half the time that it counts on.
    fn check_fifo_size(&mut self) -> Result<(), Error> {
        for _ in 0..MAX_FIFO_ATTEMPTS {
            match self.read_after_pause(SHORT_PAUSE_BYTES) {
                Ok(count) if count > HALF_FIFO_BYTES => {
                    self.findings
                        .ok(format_args!("the FIFO holds more than {HALF_FIFO_BYTES} bytes"));
                    return Ok(());
                }
                Ok(_) | Err(Error::Overflow) => self.resume()?,
                Err(error) => return Err(error),
            }
        }
        self.findings.fail(format_args!(
            "the FIFO holds only {HALF_FIFO_BYTES} bytes: check `properties` for 0003, or try on \
             an idle host"
        ));
        Ok(())
    }

    fn check_overflow(&mut self) -> Result<(), Error> {
        match self.read_after_pause(LONG_PAUSE_BYTES) {
            Err(Error::Overflow) => {
                self.resume()?;
                self.findings.ok("a forced overflow is noticed, and the stream resumes");
            }
            Ok(_) => self.findings.fail("a forced overflow went unnoticed: check `properties`"),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Stops reading for the time of `bytes`, and returns the count of bytes then waiting.
    fn read_after_pause(&mut self, bytes: u32) -> Result<usize, Error> {
        self.receiver.pause_reading(Duration::from_secs(1) * bytes / self.bytes_per_second());
        self.read_count()
    }

    fn resume(&mut self) -> Result<(), Error> {
        for _ in 0..MAX_RESUME_READS {
            if self.read_count()? > 0 {
                return Ok(());
            }
        }
        Err(Error::Stalled)
    }

    fn read_count(&mut self) -> Result<usize, Error> {
        Ok(match self.receiver.step(Activity::Quiet)? {
            Event::Bits(chunk) => chunk.bytes.len(),
            Event::Started(_) => 0,
        })
    }

    fn bytes_per_second(&self) -> u32 {
        self.radio.channel.stream_rate() / 8
    }
}
