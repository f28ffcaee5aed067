//! Keeps one chip receiving, whatever happens to it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;
use mobridge_protocols::Channel;

use super::bus::FIFO_BYTES;
use super::chip::{Chip, Reading};
use super::{Board, Dbm, Error, Identity, Settings};

/// The interval between reads of the FIFO, which lasts 107 ms on AIS and 71 ms on DSC.
const POLL: Duration = Duration::from_millis(10);
/// How long the FIFO may stay empty before that is a fault. Noise makes bits all the time.
const STALL: Duration = Duration::from_millis(200);
const VERIFY_A_BLOCK: Duration = Duration::from_millis(200);
/// How long a stream must run to count as recovered.
const CURED: Duration = Duration::from_secs(2);
const RETRY: Duration = Duration::from_secs(1);
/// The longest that a signal delays a refresh, so that an endless carrier cannot put it off for
/// good.
const WAIT_FOR_QUIET: Duration = Duration::from_secs(60);

/// A lock that a box's receivers share, so that no two stop for a refresh at the same moment.
#[derive(Clone, Debug, Default)]
pub struct RefreshLock(Arc<Mutex<()>>);

/// The former name of [`RefreshLock`].
pub type Rota = RefreshLock;

/// What the caller's decoder makes of the channel just now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Quiet,
    /// Something is on the air. A refresh waits for a while.
    Signal,
    /// A DSC call is being read. A refresh waits for its end.
    Call,
}

/// What one look at the FIFO gave.
#[derive(Debug)]
pub struct Chunk<'a> {
    /// The bits received, with the earliest in bit 7.
    pub bytes: &'a [u8],
    /// The signal strength, read just after the last of the bytes.
    pub rssi: Dbm,
    /// The board's uptime.
    pub at: Duration,
}

#[derive(Debug)]
pub enum Event<'a> {
    /// The chip was set up from scratch, and a new stream begins.
    Started(Identity),
    Bits(Chunk<'a>),
}

#[derive(Clone, Copy)]
enum Next {
    Start,
    StartAfterPause,
    Listen,
    Poll,
}

pub struct Receiver<Spi, Sdn, Delay> {
    chip: Chip<Spi, Sdn, Delay>,
    settings: Settings,
    refresh_lock: RefreshLock,
    next: Next,
    buffer: [u8; FIFO_BYTES],
    last_bytes: Duration,
    last_verified: Duration,
    last_interruption: Option<Duration>,
    refresh_due: Option<Duration>,
}

impl<Spi: SpiDevice, Sdn: OutputPin, Delay: DelayNs> Receiver<Spi, Sdn, Delay> {
    pub fn new(
        board: Board<Spi, Sdn, Delay>,
        settings: Settings,
        refresh_lock: RefreshLock,
    ) -> Self {
        // Each channel has its own quarter of the period.
        let quarters = Channel::ALL.len() as u32;
        let first = |period| period + period / quarters * settings.channel as u32;
        Self {
            refresh_due: settings.refresh.map(|period| board.now() + first(period)),
            chip: Chip::new(board, &settings),
            settings,
            refresh_lock,
            next: Next::Start,
            buffer: [0; FIFO_BYTES],
            last_bytes: Duration::ZERO,
            last_verified: Duration::ZERO,
            last_interruption: None,
        }
    }

    /// Waits for the next event, usually 10 ms. After an error the stream has a gap, and the next
    /// call tries to recover.
    pub fn step(&mut self, activity: Activity) -> Result<Event<'_>, Error> {
        match self.next {
            Next::Start => self.start(),
            Next::StartAfterPause => {
                self.chip.board.sleep(RETRY);
                self.start()
            }
            Next::Poll if self.wants_refresh(activity) => {
                match self.refresh_lock.clone().0.try_lock() {
                    Ok(_guard) => self.start(),
                    Err(_) => self.poll(),
                }
            }
            Next::Listen | Next::Poll => self.poll(),
        }
    }

    /// Leaves the FIFO unread for a while, to see what the chip makes of a late host.
    pub fn pause_reading(&mut self, time: Duration) {
        self.chip.board.sleep(time);
    }

    /// The former name of [`Self::pause_reading`].
    pub fn neglect(&mut self, time: Duration) {
        self.pause_reading(time);
    }

    /// Leaves the chip shut down, or idle if it has no shutdown line.
    pub fn stop(mut self) {
        self.chip.stop();
    }

    fn wants_refresh(&self, activity: Activity) -> bool {
        let overdue = self.refresh_due.and_then(|due| self.chip.board.now().checked_sub(due));
        overdue.is_some_and(|overdue| match activity {
            Activity::Quiet => true,
            Activity::Signal => overdue >= WAIT_FOR_QUIET,
            Activity::Call => false,
        })
    }

    fn start(&mut self) -> Result<Event<'static>, Error> {
        self.next = Next::StartAfterPause;
        let identity = self.chip.start(&self.settings).inspect_err(|_| self.chip.stop())?;
        self.next = Next::Poll;
        self.last_bytes = self.chip.board.now();
        // Whole periods, so that the chips stay staggered.
        if let (Some(due), Some(period)) = (&mut self.refresh_due, self.settings.refresh) {
            while *due <= self.last_bytes {
                *due += period.max(POLL);
            }
        }
        Ok(Event::Started(identity))
    }

    fn poll(&mut self) -> Result<Event<'_>, Error> {
        let outcome = self.read();
        self.next = outcome.as_ref().map_or_else(|error| self.remedy(error), |_| Next::Poll);
        let Reading { count, rssi, at } = outcome?;
        Ok(Event::Bits(Chunk { bytes: &self.buffer[..count], rssi, at }))
    }

    fn read(&mut self) -> Result<Reading, Error> {
        if let Next::Listen = self.next {
            self.chip.listen()?;
            self.last_bytes = self.chip.board.now();
        }
        self.chip.board.sleep(until_next_poll(self.chip.board.now()));
        let reading = self.chip.drain(&mut self.buffer)?;
        if reading.count > 0 {
            self.last_bytes = reading.at;
        } else if reading.at.saturating_sub(self.last_bytes) >= STALL {
            return Err(Error::Stalled);
        }
        if reading.at.saturating_sub(self.last_verified) >= VERIFY_A_BLOCK {
            self.last_verified = reading.at;
            self.chip.verify_next_block()?;
        }
        Ok(reading)
    }

    fn remedy(&mut self, error: &Error) -> Next {
        match error {
            // The host's fault, which no reset of the chip would cure.
            Error::Overflow => Next::Listen,
            Error::Stalled | Error::NotReceiving(_) => {
                let now = self.chip.board.now();
                let before = self.last_interruption.replace(now);
                let again = before.is_some_and(|before| now.saturating_sub(before) < CURED);
                if again { Next::Start } else { Next::Listen }
            }
            _ => {
                self.chip.stop();
                Next::Start
            }
        }
    }
}

/// Chips that share a clock are polled at the same moments, so the processor wakes once for all.
fn until_next_poll(now: Duration) -> Duration {
    Duration::from_micros((POLL.as_micros() - now.as_micros() % POLL.as_micros()) as u64)
}
