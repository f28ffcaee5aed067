//! The running program: starts every part, and joins them with bounded channels.
//!
//! - `bridge`: the alarm path, with no I/O; `saved`: what it keeps across a power cut
//! - `hub`: the one loop that feeds the bridge and hands out what it decides
//! - `orders`: the crew's and the shore's orders; `own_ship`: the date and position from GNSS

pub(crate) mod beidou_link;
mod hub;
mod orders;
mod own_ship;

pub(crate) mod socket;
mod systemd;
mod tasks;
pub(crate) mod update;

use hub::{Feeds, Hub};
use mobridge_drivers::panel::Panel;
use mobridge_model::clock::Clock;
use mobridge_model::command::Helm;
use mobridge_model::health::Health;
pub use mobridge_model::input::Notice;
pub use mobridge_rules::engine::{Engine as Bridge, Turn};
pub use mobridge_rules::saved::{Change, Saved};
use mobridge_uplink::mqtt;
use mobridge_uplink::outbox::Outbox;
pub(crate) use own_ship::Gnss;
use tasks::Tasks;
use tokio::sync::mpsc;

use crate::config::Config;
use crate::config::siren::SirenConfig;
use crate::daemon::socket::Address;
use crate::sinks::picture;
use crate::sinks::picture::Picture;
use crate::sinks::plotter::Outputs;
use crate::sinks::siren::Siren;
use crate::sources::inputs;
use crate::sources::intake::Intake;
use crate::sources::nmea::bookmarks;
use crate::sources::nmea::bookmarks::Bookmarks;
use crate::{own_thread, web};

const WAITING_MODULE_EVENTS: usize = 64;
const WAITING_NOTICES: usize = 4096;
const WAITING_SHORE_ORDERS: usize = 8;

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

        // The receivers first: what they hear waits in the intake while the store opens.
        let mut tasks = Tasks::default();
        let (intake, heard) = Intake::new(health.part("intake"));
        let tapes = intake.tapes.clone();
        tasks.spawn("the radios", radios(intake.clone(), &health));
        let bookmarks = Bookmarks::default();
        tasks.spawn_fallible(
            "the inputs",
            inputs::resume(config.input.clone(), intake.clone(), &health, &bookmarks),
        );
        let (requests, module_requests) = mpsc::channel(1);
        let (module_events, module) = mpsc::channel(WAITING_MODULE_EVENTS);
        if let Some(beidou) = config.beidou.clone() {
            let health = health.clone();
            tasks.spawn("the BeiDou link", async move {
                beidou_link::run(beidou, &health, intake, module_requests, module_events).await;
            });
        }

        let (store, store_health) = (config.store.clone(), health.clone());
        let (outbox, state) =
            tokio::task::spawn_blocking(move || Outbox::open(&store, &store_health)).await?;
        let mut saved = Saved::read(&state);
        saved.clock.into_iter().for_each(|before| clock.resume(before));
        let places = bookmarks::load(&state);
        saved.unreadable.extend(places.as_ref().err().map(|key| key.to_string()));
        bookmarks.restore(places.unwrap_or_default());

        let (helm, orders) = Helm::new();
        let (shore_orders, shore) = mpsc::channel(WAITING_SHORE_ORDERS);
        if let Some(broker) = config.mqtt.clone() {
            let vessel = config.vessel.mmsi;
            tasks.spawn(
                "MQTT",
                mqtt::run(broker, vessel, outbox.clone(), clock.clone(), &health, shore_orders),
            );
        }
        tasks.spawn(
            "the update monitor",
            update::monitor::show(config.update.clone(), health.clone()),
        );
        tasks.spawn("the watchdog", systemd::report(helm.clone()));
        tasks.spawn("the control socket", address.serve(helm.clone(), health.part("control")));

        let mut hub = Hub::new(&config, saved, clock, &health, outbox.clone(), requests);
        hub.observers.extend(observer);
        let (outputs, links) = Outputs::new(&config, &health);
        (hub.outputs, hub.tapes) = (outputs, tapes);
        tasks.spawn_fallible("the outputs", links);
        if let Some(panel) = panel {
            let sound_faults = config.siren.as_ref().is_none_or(|siren| siren.sound_faults);
            let siren = Siren::new(panel, sound_faults, &health);
            let sound = siren.run(hub.siren.subscribe(), helm.clone());
            tasks.spawn_fallible("the siren", own_thread::run("siren", sound));
        }
        let mut picture = None;
        if let Some(web) = config.web.clone() {
            let (keys, new_secret) = web::Keys::open(web.pin.clone().map(|pin| pin.0), &state)?;
            outbox.record(Vec::new(), new_secret.into_iter().collect());
            let shared = picture::Shared::new(
                Picture::new(&config, &state),
                hub.clock.clone(),
                outbox.clone(),
            );
            let (notices, for_picture) = mpsc::channel(WAITING_NOTICES);
            hub.observers.push(notices);
            hub.keys = Some(keys.clone());
            tasks.spawn("the picture", shared.clone().keep(for_picture));
            let site = web::Site {
                config: web,
                vessel: config.vessel.mmsi,
                simulated,
                helm,
                picture: shared.clone(),
                keys,
            };
            tasks.spawn_fallible("the web server", site.serve(health.part("web")));
            picture = Some(shared);
        }
        drop(state);
        let mut feeds = Feeds {
            heard,
            module,
            orders,
            shore,
            health: health.subscribe(),
            bookmarks: bookmarks.subscribe(),
        };
        let outcome = tokio::select! {
            () = hub.run(&mut feeds) => Err(anyhow::anyhow!("every receiver has gone")),
            death = tasks.first_death() => Err(death),
            () = stop => Ok(()),
        };
        hub.finish(feeds);
        tasks.stop().await;
        picture.inspect(|picture| picture.save(true));
        outbox.close().await;
        outcome
    }
}
