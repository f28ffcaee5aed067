//! The running program: starts every part, and joins them with bounded channels.
//!
//! - `wiring`: starts the sources and the sinks; `tasks`: ends the daemon if one dies
//! - `hub`: the one loop, which feeds the rules and hands out what they decide
//! - `socket`: commands from the command line; `commands` and `services` carry them out
//! - `beidou_link`, `own_ship`, `update` and `systemd`: the module, GNSS, the updater, the watchdog

pub(crate) mod beidou_link;
mod commands;
mod hub;
pub(crate) mod own_ship;
mod services;
pub(crate) mod socket;
mod soundings;
mod systemd;
mod tasks;
mod texts;
pub(crate) mod update;
mod wiring;

use mobridge_drivers::panel::Panel;
use mobridge_model::clock::Clock;
use mobridge_model::command::ControlHandle;
use mobridge_model::health::{Health, details};
// These paths were released. They cannot be in `compat`, since this module has their name.
pub use mobridge_model::input::Notice;
pub use mobridge_rules::engine::{Engine as Bridge, Turn};
pub use mobridge_rules::saved::{Change, Saved};
use mobridge_uplink::mqtt;
use mobridge_uplink::outbox::{Outbox, SavedState};
use tokio::sync::mpsc;

use self::hub::{Feeds, Hub, Outputs};
use self::services::Services;
use self::socket::Address;
use self::tasks::Tasks;
use self::update::monitor::{self, UpdateInbox};
use self::wiring::Wiring;
use crate::config::Config;
use crate::config::siren::SirenConfig;
use crate::sources::intake::Intake;
use crate::sources::nmea::bookmarks::{self, Bookmarks};

pub struct Daemon {
    pub config: Config,
    pub clock: Clock,
    /// Marks everything that is published, so that nobody ashore takes the demo for real.
    pub simulated: bool,
    pub health: Health,
    /// Gets a copy of what happens. One that falls behind misses some, and delays nothing.
    pub observer: Option<mpsc::Sender<Notice>>,
    /// The siren, the lamp and the button.
    pub panel: Option<Panel>,
}

impl Daemon {
    pub fn new(config: Config) -> Self {
        Self {
            panel: config.siren.as_ref().map(SirenConfig::panel),
            config,
            clock: Clock::real(),
            simulated: false,
            health: Health::default(),
            observer: None,
        }
    }

    /// Runs until `stop`, or until a part dies. `radios` starts the chips, real or simulated.
    pub async fn run<Radios: Future<Output = ()> + Send + 'static>(
        self,
        radios: impl FnOnce(Intake, &Health) -> Radios,
        stop: impl Future<Output = ()>,
    ) -> anyhow::Result<()> {
        let Self { mut config, clock, simulated, health, observer, panel } = self;
        if let Some(mqtt) = &mut config.mqtt {
            mqtt.simulated |= simulated;
        }
        let address = Address::of(&config);
        address.refuse_a_second_daemon()?;
        let (control, commands) = ControlHandle::new();
        let mut wiring = Wiring {
            config: &config,
            health: &health,
            clock: &clock,
            control,
            tasks: Tasks::default(),
            sinks: Vec::new(),
        };

        // The receivers first: what they hear waits in the intake while the store opens.
        let (intake, heard) = Intake::open(&health);
        let tapes = intake.tapes.clone();
        let bookmarks = Bookmarks::default();
        wiring.start_sources(radios(intake.clone(), &health), &intake, &bookmarks);
        let (beidou, module) = wiring.start_beidou(intake);

        let (outbox, state) = open_store(&config, &health).await?;
        let saved = restore(&state, &clock, &bookmarks);
        wiring.start_sinks(&outbox, observer);
        let siren = wiring.start_siren(panel);
        let page = wiring.start_page(&outbox, &state, simulated)?;
        drop(state);

        let Wiring { control, mut tasks, sinks, .. } = wiring;
        if let Some(broker) = config.mqtt.clone() {
            let vessel = config.vessel.mmsi;
            tasks.spawn(
                "MQTT",
                mqtt::run(broker, vessel, outbox.clone(), clock.clone(), &health, control.clone()),
            );
        }
        tasks.spawn("the update monitor", monitor::show(config.update.clone(), health.clone()));
        tasks.spawn("the watchdog", systemd::keep_notified(control.clone()));
        tasks.spawn(
            "the control socket",
            address.listen(control, health.register(details::Control {})),
        );

        let services = Services {
            keys: page.as_ref().map(|page| page.keys.clone()),
            tapes,
            updates: UpdateInbox::new(&config.update),
            outbox: outbox.clone(),
        };
        let outputs = Outputs { beidou, siren, outbox: outbox.clone(), sinks, services };
        let mut hub = Hub::new(&config, saved, clock, &health, outputs);
        let mut feeds = Feeds {
            heard,
            module,
            commands,
            health: health.changes(),
            bookmarks: bookmarks.subscribe(),
        };
        let outcome = tokio::select! {
            () = hub.run(&mut feeds) => Err(anyhow::anyhow!("every receiver has gone")),
            failure = tasks.first_failure() => Err(failure),
            () = stop => Ok(()),
        };

        hub.finish(feeds);
        tasks.stop().await;
        if let Some(page) = page {
            page.picture.save(true);
        }
        outbox.close().await;
        outcome
    }
}

async fn open_store(config: &Config, health: &Health) -> anyhow::Result<(Outbox, SavedState)> {
    let store = config.store.clone();
    let health = health.clone();
    Ok(tokio::task::spawn_blocking(move || Outbox::open(&store, &health)).await?)
}

/// Takes up the clock and the bookmarks, and gives the rules' saved state.
fn restore(state: &SavedState, clock: &Clock, bookmarks: &Bookmarks) -> Saved {
    let mut saved = Saved::read(state);
    if let Some(before) = saved.clock {
        clock.resume_without_downtime(before);
    }
    match bookmarks::load(state) {
        Ok(places) => bookmarks.restore(places),
        Err(key) => {
            saved.unreadable.insert(0, key.into());
            bookmarks.restore(Default::default());
        }
    }
    saved
}
