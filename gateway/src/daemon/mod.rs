//! The running program: starts every part, and joins them with bounded channels.
//!
//! - `wiring`: starts the sources and the sinks; `tasks`: ends the daemon if one dies
//! - `hub`: the one loop, which feeds the rules and hands out what they decide
//! - `saved_state`: hands out what was saved, however late it is read
//! - `socket`: commands from the command line; `commands` and `services` carry them out
//! - `beidou_link`, `own_ship`, `update` and `systemd`: the module, GNSS, the updater, the watchdog

pub(crate) mod beidou_link;
mod commands;
mod hub;
pub(crate) mod own_ship;
mod saved_state;
mod services;
pub(crate) mod socket;
mod soundings;
mod systemd;
mod tasks;
mod texts;
pub(crate) mod update;
mod wiring;

use std::path::Path;
use std::time::Duration;

use mobridge_drivers::panel::Panel;
use mobridge_model::clock::Clock;
use mobridge_model::command::ControlHandle;
use mobridge_model::health::{Health, details};
// These paths were released. They cannot be in `compat`, since this module has their name.
pub use mobridge_model::input::Notice;
pub use mobridge_rules::engine::{Engine as Bridge, Turn};
pub use mobridge_rules::saved::{Change, Saved};
use mobridge_uplink::mqtt;
use mobridge_uplink::outbox::Outbox;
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
use crate::sources::nmea::bookmarks::Bookmarks;

/// How long a stop waits for saved state that is still unread.
const LAST_READ_TIMEOUT: Duration = Duration::from_secs(5);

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
        self.run_from(None, radios, stop).await
    }

    /// [`Self::run`]. Commands that name the configuration's `file` reach it, whatever that holds.
    pub(crate) async fn run_from<Radios: Future<Output = ()> + Send + 'static>(
        self,
        file: Option<&Path>,
        radios: impl FnOnce(Intake, &Health) -> Radios,
        stop: impl Future<Output = ()>,
    ) -> anyhow::Result<()> {
        let Self { mut config, clock, simulated, health, observer, panel } = self;
        if let Some(mqtt) = &mut config.mqtt {
            mqtt.simulated |= simulated;
        }
        let address = Address::of(&config);
        address.refuse_a_second_daemon()?;
        let _store_name = Address::claim_store(&config.store.path)?;
        let outbox = Outbox::start(&config.store, &health);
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

        let saved = saved_state::wait_briefly(&outbox, &clock).await?;
        let owners = wiring.start_state_owners(&outbox, &bookmarks)?;
        if saved.is_some() {
            outbox.record(Vec::new(), owners.load(&outbox, None));
        } else {
            owners.start_without(*outbox.loading().borrow());
        }
        wiring.start_sinks(&outbox, observer);
        let siren = wiring.start_siren(panel);
        wiring.start_page(&owners, simulated);

        let Wiring { control, mut tasks, sinks, .. } = wiring;
        if let Some(broker) = config.mqtt.clone() {
            let vessel = config.vessel.mmsi;
            tasks.spawn(
                "MQTT",
                mqtt::run(broker, vessel, outbox.clone(), clock.clone(), &health, control.clone()),
            );
        }
        tasks.spawn_fallible("the store", saved_state::supervise(outbox.clone()));
        if let Some(alias) = file.and_then(Address::of_file) {
            tasks.spawn("the file's control socket", alias.listen(control.clone(), None));
        }
        tasks.spawn("the update monitor", monitor::show(config.update.clone(), health.clone()));
        tasks.spawn("the watchdog", systemd::keep_notified(control.clone()));
        tasks.spawn(
            "the control socket",
            address.listen(control, Some(health.register(details::Control {}))),
        );

        let services = Services {
            keys: owners.keys.clone(),
            tapes,
            updates: UpdateInbox::new(&config.update),
            outbox: outbox.clone(),
        };
        let picture = owners.picture.clone();
        let outputs = Outputs { beidou, siren, outbox: outbox.clone(), sinks, services, owners };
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

        if hub.is_awaiting_saved() {
            let _ = tokio::time::timeout(LAST_READ_TIMEOUT, outbox.flush()).await;
        }
        hub.finish(feeds);
        tasks.stop().await;
        picture.save(true);
        outbox.close().await;
        outcome
    }
}
