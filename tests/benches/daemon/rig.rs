//! A whole box in this process: four chips, GNSS, the BeiDou module, the siren, the page's server,
//! the store on disk, and Mosquitto.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::{ErrorType, Operation, SpiDevice};
use mobridge::config::Config;
use mobridge::control::socket::Address;
use mobridge::daemon::Daemon;
use mobridge::health::Health;
use mobridge::intake::Intake;
use mobridge::radios;
use mobridge_drivers::panel::Panel;
use mobridge_drivers::si446x::Board;
use mobridge_protocols::Channel;
use mobridge_sim::chip::{Burst, Chip, Hardware, Pace};
use mobridge_sim::module::{Card, Module, Pty};
use mobridge_sim::wire::Wire;
use mobridge_tests::{Feed, Mosquitto};
use tempfile::TempDir;
use tokio::sync::oneshot;

use crate::load::{self, Load};

pub const HUB_THREAD: &str = "hub";
pub const LOAD_THREAD: &str = "load";

pub struct Rig {
    pub address: Address,
    pub health: Health,
    pub module: Pty,
    pub pace: Pace,
    pub chip_models: Stopwatch,
    stop: oneshot::Sender<()>,
    daemon: JoinHandle<()>,
    traffic: JoinHandle<f64>,
    asked_rate: bool,
    _ashore_and_disk: (Mosquitto, TempDir),
}

impl Rig {
    pub fn start(load: Load) -> Self {
        let Load { air, times_full_over_tcp, thinned } = load;
        let card = Card { interval: Duration::ZERO, ..Card::default() };
        let module = Pty::start(Module::new(card), 1.0).expect("a pty");
        let (broker, feed) = (Mosquitto::start(), Feed::listen());
        let store = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a folder");
        let radio =
            |channel| format!("[[radio]]\nchannel = '{channel}'\nspi = 'model-{channel}'\n");
        let text = format!(
            "[vessel]\nmmsi = 412345678\n[store]\npath = {:?}\n[mqtt]\nurl = {:?}\n{}\
             [beidou]\nport = {:?}\nrecipient = 15005518\n[web]\nlisten = '127.0.0.1:0'\n{}{}",
            store.path(),
            broker.url(),
            if thinned { "" } else { "target_interval_s = 0\nstatic_interval_s = 0\n" },
            module.path(),
            feed.section(),
            Channel::ALL.map(radio).concat(),
        );
        let config = Config::parse(&text).expect("a valid configuration");
        let address = Address::of(&config);
        let daemon = Daemon { panel: Some(panel()), ..Daemon::new(config) };

        let (pace, chip_models) = (Pace::starting_now(1.0), Stopwatch::default());
        let (health, stopwatch) = (daemon.health.clone(), chip_models.clone());
        let (stop, stopped) = oneshot::channel();
        Self {
            daemon: spawn(HUB_THREAD, move || run(daemon, &air, pace, &stopwatch, stopped)),
            traffic: spawn(LOAD_THREAD, move || load::serve(feed.accept(), times_full_over_tcp)),
            asked_rate: times_full_over_tcp > 0,
            _ashore_and_disk: (broker, store),
            address,
            health,
            module,
            pace,
            chip_models,
            stop,
        }
    }

    /// A figure counts only if every part worked and nothing was dropped.
    pub fn stop(self) {
        let parts = self.health.snapshot();
        for (name, part) in &parts {
            assert!(part.ok, "{name} did not work: {part:?}");
        }
        assert_eq!(parts["intake"].details["dropped"], 0);
        drop(self.stop);
        self.daemon.join().expect("the daemon");
        let rate = self.traffic.join().expect("the load");
        if self.asked_rate {
            eprintln!("{rate:.0} messages a second came over TCP, and none was dropped");
        }
    }
}

fn run(daemon: Daemon, air: &[Burst], pace: Pace, models: &Stopwatch, stop: oneshot::Receiver<()>) {
    let radios = daemon.config.radio.clone();
    let listen = |intake: Intake, health: &Health| {
        let readers = radios::Chips::new(&intake, health);
        for radio in &radios {
            let heard: Vec<_> =
                air.iter().filter(|burst| burst.channel == radio.channel).cloned().collect();
            let chip = Chip::new(Hardware::default(), heard.into_iter());
            let timed = TimedChip { chip, pace, stopwatch: models.clone() };
            readers.start(radio, move || Ok(timed.board()));
        }
        std::future::pending()
    };
    // As many workers as `mobridge run` has.
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build();
    let running = daemon.run(listen, async { drop(stop.await) });
    runtime.expect("a runtime").block_on(running).expect("a clean stop");
}

fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> JoinHandle<T> {
    std::thread::Builder::new().name(name.into()).spawn(work).expect("a thread")
}

fn panel() -> Panel {
    Panel {
        siren: Some(Box::new(Wire::default())),
        lamp: Some(Box::new(Wire::default())),
        button: Some(Box::new(Wire::pulled_up())),
    }
}

/// Adds up time across threads.
#[derive(Clone, Default)]
pub struct Stopwatch(Arc<AtomicU64>);

impl Stopwatch {
    pub fn total(&self) -> Duration {
        Duration::from_nanos(self.0.load(Ordering::Relaxed))
    }

    fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let outcome = work();
        self.0.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        outcome
    }
}

/// A model runs on its reader's thread, so its work is timed. Sleeping is the daemon's own cost.
#[derive(Clone)]
struct TimedChip {
    chip: Chip,
    pace: Pace,
    stopwatch: Stopwatch,
}

impl TimedChip {
    fn board(&self) -> Board<Self, Chip, Self> {
        let clock = self.chip.clone();
        let uptime = Box::new(move || clock.uptime());
        Board { spi: self.clone(), sdn: Some(self.chip.clone()), delay: self.clone(), uptime }
    }
}

impl ErrorType for TimedChip {
    type Error = Infallible;
}

impl SpiDevice for TimedChip {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Infallible> {
        self.stopwatch.time(|| self.chip.transaction(operations))
    }
}

impl DelayNs for TimedChip {
    fn delay_ns(&mut self, ns: u32) {
        self.stopwatch.time(|| self.chip.delay_ns(ns));
        self.pace.wait_for(self.chip.uptime());
    }
}
