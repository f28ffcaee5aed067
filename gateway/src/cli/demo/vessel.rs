//! The simulated hardware on board, each piece behind the interface of the real one.

use std::cell::{Cell, RefCell};
use std::fmt::Write;
use std::iter::Peekable;
use std::net::{Ipv4Addr, SocketAddr};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::Context;
use embedded_hal::delay::DelayNs;
use mobridge_drivers::si446x::Board;
use mobridge_model::health::Health;
use mobridge_protocols::Channel;
use mobridge_sim::chip::{Chip, Hardware, Pace};
use mobridge_sim::module::{Card, Downlink, Module, Pty, Uplink};
use mobridge_sim::sea::{CREW, CREW_CARD, OWN_VESSEL, Sea};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpListener;

use super::page::Page;
use crate::config::mqtt::BrokerUrl;
use crate::config::radio::RadioConfig;
use crate::sources::intake::Intake;
use crate::sources::radios;

const FIX_INTERVAL: Duration = Duration::from_secs(1);
const FIX_INTERVAL_BEFORE_START: Duration = Duration::from_millis(20);

type Downlinks = Box<dyn Iterator<Item = (Duration, Downlink)>>;

pub(super) struct Vessel {
    /// One chip for each channel, in the order of [`Channel::ALL`].
    chips: [Chip; 4],
    speed: f64,
    /// Simulated time stands still until this is set.
    pace: Arc<OnceLock<Pace>>,
    gnss: SocketAddr,
    module: Pty,
    blackout: Range<Duration>,
    downlinks: RefCell<Peekable<Downlinks>>,
    uplinks_seen: Cell<usize>,
}

impl Vessel {
    pub(super) async fn start(
        sea: &Sea,
        blackout: Option<Range<Duration>>,
        speed: f64,
    ) -> anyhow::Result<Self> {
        let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
            .await
            .context("cannot listen on loopback")?;
        let module = Pty::start(Module::new(Card::default()), speed);
        let downlinks: Downlinks = Box::new(sea.downlinks());
        let vessel = Self {
            chips: Channel::ALL.map(|_| Chip::new(Hardware::default(), sea.air())),
            speed,
            pace: Arc::default(),
            gnss: port.local_addr()?,
            module: module.context("cannot open a pseudo-terminal for the BeiDou module")?,
            blackout: blackout.unwrap_or_default(),
            downlinks: RefCell::new(downlinks.peekable()),
            uplinks_seen: Cell::new(0),
        };
        vessel.apply_blackout(Duration::ZERO);
        tokio::spawn(serve_gnss(port, sea.clone(), vessel.pace.clone()));
        Ok(vessel)
    }

    /// The daemon's configuration. Every message goes ashore, where a real vessel would thin them
    /// to save airtime.
    pub(super) fn configuration(&self, folder: &Path, broker: &BrokerUrl, page: &Page) -> String {
        let quoted = |text: &str| toml::Value::from(text);
        let store = quoted(&folder.join("store").to_string_lossy());
        let port = quoted(self.module.path());
        let gnss = self.gnss;
        let [deckhand, engineer] = CREW;
        let mut text = format!(
            "[vessel]\nmmsi = {OWN_VESSEL}\n\
             [[crew]]\nname = 'Deckhand'\nmmsi = {deckhand}\n\
             [[crew]]\nname = 'Engineer'\nmmsi = {engineer}\n\
             [[crew]]\nname = 'Cook'\ncard = {CREW_CARD}\n\
             [store]\npath = {store}\n\
             [mqtt]\nurl = '{broker}'\ntarget_interval_s = 0\nstatic_interval_s = 0\nmax_backoff_s = 2\n\
             client_id = 'mobridge-demo-{process}'\n\
             [beidou]\nport = {port}\nrecipient = 15005518\n\
             [[input]]\nname = 'gnss'\nurl = 'tcp://{gnss}'\n",
            process = std::process::id(),
        );
        // Writing to a string cannot fail.
        for channel in Channel::ALL {
            let spi = quoted(&folder.join(format!("simulated-{channel}")).to_string_lossy());
            let _ = write!(text, "[[radio]]\nchannel = '{channel}'\nspi = {spi}\n");
        }
        text + &page.configuration()
    }

    /// Starts the radios as [`radios::run`] does, but on the chip models.
    pub(super) fn listen(
        &self,
        configs: &[RadioConfig],
        intake: &Intake,
        health: &Health,
    ) -> impl Future<Output = ()> + use<> {
        let chips = radios::Chips::new(intake, health);
        for radio in configs {
            let all = self.chips.clone();
            let pace = self.pace.clone();
            let channel = radio.channel;
            let open = move || {
                let chip = all[channel as usize].clone().paced(*pace.wait());
                let clock = chip.clone();
                let uptime = Box::new(move || clock.uptime());
                let delay = LockstepDelay { chip: chip.clone(), all: all.clone() };
                Ok(Board { spi: chip.clone(), sdn: Some(chip), delay, uptime })
            };
            chips.start(radio, open);
        }
        std::future::pending()
    }

    pub(super) fn start_clock(&self) {
        self.pace.get_or_init(|| Pace::starting_now(self.speed));
    }

    /// The simulated time. It is the slowest chip's, so that events keep their order on a machine
    /// that falls behind.
    pub(super) fn time(&self) -> Duration {
        min_uptime(&self.chips)
    }

    /// How far the chips have fallen behind the daemon's clock.
    pub(super) fn lag(&self) -> Duration {
        self.pace.get().map_or(Duration::ZERO, |pace| pace.elapsed().saturating_sub(self.time()))
    }

    /// Hides the satellites from the module during the blackout.
    pub(super) fn apply_blackout(&self, now: Duration) {
        self.module.with(|module| module.sky = !self.blackout.contains(&now));
    }

    /// Gives the module the frames that BeiDou beacons have sent by `now`.
    pub(super) fn deliver_downlinks(&self, now: Duration) {
        while let Some((_, downlink)) = self.downlinks.borrow_mut().next_if(|(at, _)| *at <= now) {
            self.module.with(|module| module.frame_from(downlink));
        }
    }

    /// What the satellite has carried since the last call.
    pub(super) fn new_uplinks(&self) -> Vec<Uplink> {
        self.module.with(|module| {
            let seen = self.uplinks_seen.replace(module.shore.len());
            module.shore[seen..].to_vec()
        })
    }
}

/// A chip's delay, which also waits for the other chips: on a busy machine, one channel must not
/// hear the future.
struct LockstepDelay {
    chip: Chip,
    all: [Chip; 4],
}

impl DelayNs for LockstepDelay {
    fn delay_ns(&mut self, ns: u32) {
        const MAX_LEAD: Duration = Duration::from_millis(500);
        self.chip.delay_ns(ns);
        while self.chip.uptime() > min_uptime(&self.all) + MAX_LEAD {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

fn min_uptime(chips: &[Chip]) -> Duration {
    chips.iter().map(Chip::uptime).min().unwrap_or_default()
}

async fn serve_gnss(port: TcpListener, sea: Sea, pace: Arc<OnceLock<Pace>>) {
    while let Ok((mut stream, _)) = port.accept().await {
        let _ = stream.set_nodelay(true);
        let now = || pace.get().map_or(Duration::ZERO, |pace| pace.elapsed());
        while stream.write_all(&sea.gnss(now())).await.is_ok() {
            let next = pace.get().map(|pace| pace.instant(now() + FIX_INTERVAL));
            tokio::time::sleep_until(
                next.unwrap_or(Instant::now() + FIX_INTERVAL_BEFORE_START).into(),
            )
            .await;
        }
    }
}
