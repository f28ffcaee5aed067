//! The Si446x chips, each read on a thread of its own that never touches the disk.
//!
//! A chip that starts, calibrates or hangs therefore costs the other channels nothing.

mod combining;
mod listener;
mod survey;

#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Duration;

use combining::CombinerHandle;
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;
use listener::Listener;
use mobridge_drivers::si446x::{Board, Error, Patch, Receiver, RefreshLock, Settings, linux};
use mobridge_model::health::{Cause, Health, Part, details};

use crate::config::radio::RadioConfig;
use crate::sources::intake::Intake;

const REOPEN_DELAY: Duration = Duration::from_secs(1);
/// The priority of a chip's thread. The FIFO lasts 71 ms, so its reader goes before the rest of the
/// daemon.
const NICENESS: i32 = -10;
/// The most that is read of a patch file. The vendor's text is about 5 kB.
const MAX_PATCH_FILE_BYTES: u64 = 256 * 1024;

/// Listens on the configured chips until the intake closes. It recovers from every fault by
/// itself, so the future never ends.
pub fn run(
    radios: Vec<RadioConfig>,
    intake: Intake,
    health: &Health,
) -> impl Future<Output = ()> + use<> {
    let chips = Chips::new(&intake, health);
    for radio in radios {
        let wiring = radio.wiring();
        let open = move || {
            // On Linux this is the calling thread's alone. Without the privilege it stays as it is.
            let _ = rustix::process::setpriority_process(None, NICENESS);
            linux::open(&wiring)
        };
        chips.start(&radio, open);
    }
    std::future::pending()
}

/// What a box's chips share. Their boards' uptimes must come from one clock.
pub struct Chips {
    intake: Intake,
    health: Health,
    combining: CombinerHandle,
}

impl Chips {
    pub fn new(intake: &Intake, health: &Health) -> Self {
        Self {
            intake: intake.clone(),
            health: health.clone(),
            combining: CombinerHandle::start(intake.clone()),
        }
    }

    /// Starts one chip's thread on whatever board `open` gives: a real one, or the simulator's.
    pub fn start<Spi: SpiDevice, Sdn: OutputPin, Delay: DelayNs>(
        &self,
        radio: &RadioConfig,
        mut open: impl FnMut() -> Result<Board<Spi, Sdn, Delay>, Error> + Send + 'static,
    ) {
        static REFRESH_LOCK: std::sync::LazyLock<RefreshLock> =
            std::sync::LazyLock::new(RefreshLock::default);
        let part = register(radio, &self.health);
        let settings = settings(radio, &part);
        let gain_db = radio.gain_db();
        let intake = self.intake.clone();
        let thread_part = part.clone();
        let combining = self.combining.clone();
        let thread = std::thread::Builder::new().name(part.name().to_string()).spawn(move || {
            while !intake.is_closed() {
                let outcome = catch_unwind(AssertUnwindSafe(|| {
                    let receiver = Receiver::new(open()?, settings.clone(), REFRESH_LOCK.clone());
                    Listener::new(
                        settings.channel,
                        gain_db,
                        intake.clone(),
                        combining.clone(),
                        thread_part.clone(),
                    )
                    .listen(receiver)
                }));
                match outcome {
                    Ok(Ok(())) => return,
                    Ok(Err(error)) => thread_part.fail(listener::chip_fault(&error)),
                    Err(_) => thread_part.fail(Cause::ChipReaderCrashed),
                }
                std::thread::sleep(REOPEN_DELAY);
            }
        });
        if let Err(error) = thread {
            part.fail(Cause::ChipReaderNotStarted { error: error.to_string() });
        }
    }
}

pub(crate) fn register(radio: &RadioConfig, health: &Health) -> Part<details::Radio> {
    let details = details::Radio { channel: Some(radio.channel), ..Default::default() };
    health.register_as(radio.channel, details)
}

/// The chip's settings, with the patch read from its file.
pub(crate) fn settings(radio: &RadioConfig, part: &Part<details::Radio>) -> Settings {
    let patch = radio.patch.as_deref().and_then(|file| patch_or_warning(file, part));
    Settings { patch, ..radio.settings() }
}

/// Reads the patch, or only warns: the chip works without it, so a bad file must not cost the
/// channel.
fn patch_or_warning(file: &Path, part: &Part<details::Radio>) -> Option<Patch> {
    let read = || -> anyhow::Result<Patch> {
        let mut bytes = Vec::new();
        File::open(file)?.take(MAX_PATCH_FILE_BYTES).read_to_end(&mut bytes)?;
        Ok(Patch::parse(&bytes)?)
    };
    let warn = |error: &anyhow::Error| {
        let warning = format!("running unpatched, for {} is of no use: {error}", file.display());
        tracing::warn!("{}: {warning}", part.name());
        part.update(|radio| radio.warning = Some(warning));
    };
    read().inspect_err(warn).ok()
}
