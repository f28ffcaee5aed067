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

/// Long enough for the slowest stream to pass the end of the longest packet.
const LISTENING: Duration = Duration::from_secs(8);
const LONGEST_PACKET: usize = 8191;
/// Noise pulls the chip's bit clock a little. The wrong crystal is 13% off or more.
const RATE_TOLERANCE: f64 = 0.03;
const HALF_FIFO: usize = 64;
/// The host stays away for so many bytes: enough to pass half of the FIFO, and all of it.
const SHORT_ABSENCE: u32 = 64;
const LONG_ABSENCE: u32 = 400;
const TRIES: usize = 3;
/// Looks at the FIFO, in which a stream must come back.
const RECOVERY: usize = 30;

/// Blocks for about nine seconds of the board's time.
pub fn examine(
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
        let mut trial = Trial { receiver, radio, findings: &mut findings };
        let outcome = trial.run();
        trial.receiver.stop();
        outcome
    });
    if let Err(error) = outcome {
        findings.fail(error);
    }
    findings.all
}

struct Trial<'a, Spi, Sdn, Delay> {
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

impl<Spi: SpiDevice, Sdn: OutputPin, Delay: DelayNs> Trial<'_, Spi, Sdn, Delay> {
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
        self.judge_stream(&stream);
        self.judge_air(stream);
        self.fill_fifo()?;
        self.overflow()
    }

    fn listen(&mut self) -> Result<Stream, Error> {
        let (mut stream, mut start) = (Stream::default(), None);
        while stream.length < LISTENING {
            let Event::Bits(chunk) = self.receiver.step(Activity::Quiet)? else { continue };
            // The first bytes came before the first reading of the time.
            if let Some(start) = start {
                stream.bytes.extend(chunk.bytes);
                stream.levels_dbm.push(chunk.rssi.0 - self.radio.gain_db());
                stream.length = chunk.at - start;
            }
            start.get_or_insert(chunk.at);
        }
        Ok(stream)
    }

    fn judge_stream(&mut self, Stream { bytes, length, .. }: &Stream) {
        let (rate, due) = (bytes.len() as f64 / length.as_secs_f64(), self.bytes_a_second());
        if (rate / f64::from(due) - 1.0).abs() > RATE_TOLERANCE {
            return self.findings.fail(format_args!(
                "{rate:.0} bytes a second, and not {due}: check `reference_mhz` and `properties`"
            ));
        }
        let ones = bytes.iter().map(|byte| byte.count_ones()).sum::<u32>() as usize;
        match 100 * ones / (8 * bytes.len()) {
            20..=80 => self.findings.ok(format_args!(
                "{rate:.0} bytes a second of mixed bits, with no stop at byte {LONGEST_PACKET}"
            )),
            percent => self.findings.fail(format_args!(
                "{percent}% of the bits are ones, where noise gives half: look for a carrier, or \
                 check `properties`"
            )),
        }
    }

    fn judge_air(&mut self, mut stream: Stream) {
        stream.levels_dbm.sort_by(f32::total_cmp);
        parts::noise(stream.levels_dbm[stream.levels_dbm.len() / 10].into(), self.findings);
        let (mut modem, mut heard) =
            (mobridge_modem::Receiver::new(self.radio.channel), Vec::new());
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

    /// The two FIFOs must have been joined, or the host has half the time that it counts on.
    fn fill_fifo(&mut self) -> Result<(), Error> {
        for _ in 0..TRIES {
            match self.after_absence(SHORT_ABSENCE) {
                Ok(count) if count > HALF_FIFO => {
                    self.findings.ok(format_args!("the FIFO holds more than {HALF_FIFO} bytes"));
                    return Ok(());
                }
                Ok(_) | Err(Error::Overflow) => self.resume()?,
                Err(error) => return Err(error),
            }
        }
        self.findings.fail(format_args!(
            "the FIFO holds only {HALF_FIFO} bytes: check `properties` for 0003, or try on an idle host"
        ));
        Ok(())
    }

    fn overflow(&mut self) -> Result<(), Error> {
        match self.after_absence(LONG_ABSENCE) {
            Err(Error::Overflow) => {
                self.resume()?;
                self.findings.ok("a forced overflow is noticed, and the stream resumes");
            }
            Ok(_) => self.findings.fail("a forced overflow went unnoticed: check `properties`"),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// The count of bytes that were waiting.
    fn after_absence(&mut self, bytes: u32) -> Result<usize, Error> {
        self.receiver.pause_reading(Duration::from_secs(1) * bytes / self.bytes_a_second());
        self.count()
    }

    fn resume(&mut self) -> Result<(), Error> {
        for _ in 0..RECOVERY {
            if self.count()? > 0 {
                return Ok(());
            }
        }
        Err(Error::Stalled)
    }

    fn count(&mut self) -> Result<usize, Error> {
        Ok(match self.receiver.step(Activity::Quiet)? {
            Event::Bits(chunk) => chunk.bytes.len(),
            Event::Started(_) => 0,
        })
    }

    fn bytes_a_second(&self) -> u32 {
        self.radio.channel.stream_rate() / 8
    }
}
